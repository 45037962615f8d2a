"""Models that are polynomial in constant parameters, and their results, in MAT-files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import lmi
from .._arrays import Array, cells, real_array, real_matrix, whole_numbers
from .._errors import InputError
from .._files import PathLike
from ..parametric import (
    Certificate,
    ParameterSet,
    ParametricReduction,
    ParametricSystem,
    ball,
    box,
    semialgebraic,
)
from ..parametric._inequality import Frame
from ._io import loadmat, savemat
from ._layout import FORMAT_VERSION, check_version, sample_time_from
from ._values import fields, is_cell, number, required


def is_parametric(variables: Mapping[str, Any]) -> bool:
    return "exponents" in variables


def _row_of_cells(matrices: Sequence[Array]) -> Any:
    return cells([np.array(matrix, float) for matrix in matrices], (1, len(matrices)))


def _exponents(value: Any, name: str) -> list[tuple[int, ...]]:
    rows = [tuple(row) for row in whole_numbers(real_matrix(value, name), name).tolist()]
    if len(set(rows)) < len(rows) or not (rows and rows[0]):
        raise InputError(
            f"{name} needs one row for each monomial, all different, "
            "and one column for each parameter."
        )
    return rows


def _terms(value: Any, exponents: list[tuple[int, ...]], name: str) -> dict[tuple[int, ...], Array]:
    """A cell or a 3-D array with one coefficient per monomial, or one constant matrix."""
    if is_cell(value):
        given = [
            real_matrix(item, f"{name}{{{k}}}") for k, item in enumerate(value.ravel(), start=1)
        ]
    elif (array := real_array(value, name)).ndim == 3:
        given = list(np.moveaxis(array, 2, 0))
    else:
        return {
            exponents[0] if len(exponents) == 1 else (0,) * len(exponents[0]): real_matrix(
                array, name
            )
        }
    if len(given) != len(exponents):
        raise InputError(
            f"{name} has {len(given)} coefficients, but exponents has {len(exponents)} rows. "
            "Use [] for a zero."
        )
    return {
        e: matrix for e, matrix in zip(exponents, given, strict=True) if matrix.shape != (0, 0)
    } or {exponents[0]: given[0]}


def _read_set(variables: Mapping[str, Any]) -> ParameterSet:
    forms = [name for name in ("ranges", "radius", "inequalities") if name in variables]
    if len(forms) != 1:
        problem = f"it has {' and '.join(forms)}" if forms else "without one it is unbounded"
        raise InputError(
            "The parameter set needs just one of ranges, centre with radius, "
            f"and inequalities; {problem}."
        )
    if forms == ["ranges"]:
        return box(variables["ranges"])
    if forms == ["radius"]:
        return ball(required(variables, "centre"), number(variables["radius"], "radius"))
    value, polynomials = variables["inequalities"], []
    for k, item in enumerate(value.ravel() if is_cell(value) else [value], start=1):
        table = real_matrix(item, f"inequalities{{{k}}}")
        polynomials.append(
            dict(
                zip(
                    _exponents(table[:, 1:], f"inequalities{{{k}}}(:, 2:end)"),
                    table[:, 0],
                    strict=True,
                )
            )
        )
    if "enclosure" not in variables:
        return semialgebraic(polynomials)
    ranges, inside = (
        real_matrix(variables["enclosure"], "enclosure"),
        real_array(required(variables, "inside"), "inside").ravel(),
    )
    region = ParameterSet(tuple(map(lmi.Polynomial, polynomials)), box(ranges).ranges, inside)
    if (
        any(q.indeterminates != len(ranges) for q in region.inequalities)
        or inside.size != len(ranges)
        or not region.contains(inside)
    ):
        raise InputError(
            "enclosure and inside do not fit the inequalities; remove both, "
            "and they are worked out again."
        )
    return region


def read_parametric(variables: Mapping[str, Any], continuous: bool = False) -> ParametricSystem:
    check_version(variables)
    exponents = _exponents(required(variables, "exponents"), "exponents")
    A, B, C = (_terms(required(variables, name), exponents, name) for name in "ABC")
    D = _terms(variables.get("D", np.zeros((0, 0))), exponents, "D")
    sample_time = sample_time_from(variables.get("Ts", 0 if continuous else -1))
    if continuous and sample_time != 0:
        raise InputError("The file's Ts says discrete time, but continuous time was asked for.")
    nonzero = any(matrix.any() or matrix.size > 1 for matrix in D.values())
    return ParametricSystem(
        A, B, C, D if nonzero else None, parameters=_read_set(variables), sample_time=sample_time
    )


def _polynomial_variables(polynomials: Mapping[str, lmi.Polynomial]) -> dict[str, Any]:
    exponents = sorted(
        {e for M in polynomials.values() for e in M.terms}, key=lambda e: (sum(e), [-p for p in e])
    )
    matrices = {
        name: _row_of_cells([M.coefficient(e) for e in exponents])
        for name, M in polynomials.items()
    }
    return {"exponents": np.array(exponents, float), **matrices}


def _model_variables(system: ParametricSystem) -> dict[str, Any]:
    region = system.parameters
    tables = [np.array([[c.item(), *e] for e, c in q.terms.items()]) for q in region.inequalities]
    return _polynomial_variables(dict(zip("ABCD", system._matrices, strict=True))) | {
        "Ts": -1.0 if system.sample_time is None else system.sample_time,
        "inequalities": _row_of_cells(tables),
        "enclosure": region.ranges,
        "inside": region.inside[None],
    }


def save_parametric(
    path: PathLike, item: ParametricSystem | ParametricReduction, *, format: str = "7"
) -> None:
    """Write a polynomial model, or a result, which also loads as its reduced model."""
    if isinstance(item, ParametricSystem):
        savemat(path, _model_variables(item), format=format)
        return
    proof = item.certificate
    certificate = (
        _polynomial_variables({"P": proof._P})
        | vars(proof._frame)
        | {"compact": float(proof._compact)}
    )
    certificate |= {
        "grams_of_P": _row_of_cells(proof._grams_of_p),
        "grams": _row_of_cells(proof._grams),
    }
    figures: dict[str, Any] = {
        "bound": item.bound,
        "measured": item.measured,
        "lower_bound": item.lower_bound,
    }
    figures |= {
        "keep": np.array([item.keep], float) + 1,
        "history": np.array([item.history], float),
    }
    extras = {
        "format_version": float(FORMAT_VERSION),
        "method": "sos",
        "Gfull": _model_variables(item.full),
        "certificate": certificate,
    }
    savemat(path, _model_variables(item.reduced) | figures | extras, format=format)


def read_parametric_result(variables: Mapping[str, Any]) -> ParametricReduction:
    if "certificate" not in variables:
        raise InputError(
            "The file is a model, not a result: it has no certificate. nslpv reduce writes one."
        )
    reduced, full = (
        read_parametric(variables),
        read_parametric(fields(required(variables, "Gfull"), "Gfull")),
    )
    stored = fields(variables["certificate"], "certificate")

    def field(name: str) -> Any:
        return required(stored, name, "certificate")

    P = lmi.Polynomial(
        _terms(field("P"), _exponents(field("exponents"), "certificate.exponents"), "certificate.P")
    )
    frame = Frame(
        real_matrix(field("T"), "certificate.T"),
        *(number(field(name), name) for name in ("gain", "speed")),
    )
    first, second = (
        tuple(real_matrix(gram, name) for gram in np.ravel(field(name)))
        for name in ("grams_of_P", "grams")
    )
    bound, measured, lower = (
        number(required(variables, name), name) for name in ("bound", "measured", "lower_bound")
    )
    certificate = Certificate(
        bound, full, reduced, frame, bool(number(field("compact"), "compact")), P, first, second
    )
    keep, history = (
        whole_numbers(required(variables, "keep"), "keep") - 1,
        real_array(variables.get("history", ()), "history"),
    )
    return ParametricReduction(
        certificate, tuple(keep.ravel().tolist()), measured, lower, tuple(history.ravel().tolist())
    )


def load_parametric(path: PathLike, *, continuous: bool = False) -> ParametricSystem:
    """Read a polynomial model. `continuous` stands in for a missing Ts = 0."""
    return read_parametric(loadmat(path), continuous)


def load_parametric_result(path: PathLike) -> ParametricReduction:
    """Read the result for a polynomial model as it stands; ``parametric.verify`` checks it."""
    return read_parametric_result(loadmat(path))
