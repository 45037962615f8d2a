"""Models that are polynomial in constant parameters, and their results, in MAT-files."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import lmi
from ...arrays import Array, real_array, real_matrix, whole_numbers
from ...errors import InputError
from ...files import PathLike
from ...parametric import ParameterSet, ParametricSystem, ball, box, semialgebraic
from ..formats.io import loadmat
from ..formats.values import is_cell, number, required, row_of_cells
from .layout import check_version, sample_time_from


def is_parametric(variables: Mapping[str, Any]) -> bool:
    return "exponents" in variables


def read_exponents(value: Any, name: str) -> list[tuple[int, ...]]:
    rows = [tuple(row) for row in whole_numbers(real_matrix(value, name), name).tolist()]
    if len(set(rows)) < len(rows) or not (rows and rows[0]):
        raise InputError(
            f"{name} needs one row for each monomial, all different, "
            "and one column for each parameter."
        )
    return rows


def read_terms(
    value: Any, exponents: list[tuple[int, ...]], name: str
) -> dict[tuple[int, ...], Array]:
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
                    read_exponents(table[:, 1:], f"inequalities{{{k}}}(:, 2:end)"),
                    table[:, 0],
                    strict=True,
                )
            )
        )
    if "enclosure" not in variables:
        return semialgebraic(polynomials)
    ranges = real_matrix(variables["enclosure"], "enclosure")
    inside = real_array(required(variables, "inside"), "inside").ravel()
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
    exponents = read_exponents(required(variables, "exponents"), "exponents")
    A, B, C = (read_terms(required(variables, name), exponents, name) for name in "ABC")
    D = read_terms(variables.get("D", np.zeros((0, 0))), exponents, "D")
    sample_time = sample_time_from(variables.get("Ts", 0 if continuous else -1))
    if continuous and sample_time != 0:
        raise InputError("The file's Ts says discrete time, but continuous time was asked for.")
    nonzero = any(matrix.any() or matrix.size > 1 for matrix in D.values())
    system = ParametricSystem(
        A, B, C, D if nonzero else None, parameters=_read_set(variables), sample_time=sample_time
    )
    return system.relative_to(variables["relative_to"]) if "relative_to" in variables else system


def polynomial_variables(polynomials: Mapping[str, lmi.Polynomial]) -> dict[str, Any]:
    exponents = sorted(
        {e for M in polynomials.values() for e in M.terms}, key=lambda e: (sum(e), [-p for p in e])
    )
    matrices = {
        name: row_of_cells([M.coefficient(e) for e in exponents]) for name, M in polynomials.items()
    }
    return {"exponents": np.array(exponents, float), **matrices}


def model_variables(system: ParametricSystem) -> dict[str, Any]:
    region = system.parameters
    tables = [np.array([[c.item(), *e] for e, c in q.terms.items()]) for q in region.inequalities]
    nominal = {} if system.nominal is None else {"relative_to": system.nominal[None]}
    return polynomial_variables(dict(zip("ABCD", system.matrices, strict=True))) | {
        **nominal,
        "Ts": -1.0 if system.sample_time is None else system.sample_time,
        "inequalities": row_of_cells(tables),
        "enclosure": region.ranges,
        "inside": region.inside[None],
    }


def load_parametric(path: PathLike, *, continuous: bool = False) -> ParametricSystem:
    """Read a polynomial model. `continuous` stands in for a missing Ts = 0."""
    return read_parametric(loadmat(path), continuous)
