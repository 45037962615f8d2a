"""Result files: the reduced model, and all that is needed to check its bound or truncate again."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError
from .._files import PathLike
from ..reduction import Balanced, CoprimeFactors, ErrorBound, Reduction
from ..reduction._preparation import METHODS, Preparation
from ..solvers import SolverSettings
from ..systems import BlockDiagonal, System
from ..systems._blocks import from_diagonal
from ..systems._discretisation import bilinear
from ._io import loadmat, savemat
from ._layout import (
    FORMAT_VERSION,
    block_variables,
    check_version,
    read_blocks,
    read_labels,
    read_system,
    system_variables,
)
from ._values import fields, is_cell, number, required, text

_SETTINGS = ("tol_gap", "max_iterations")


def _balancing_variables(balanced: Balanced) -> dict[str, Any]:
    parts = {"Sigma": balanced.sigma, "T": balanced.T, "Tinv": balanced.T_inverse}
    return {name: block_variables(operator) for name, operator in parts.items()}


def save_result(path: PathLike, result: Reduction, *, format: str = "7") -> None:
    """Write a reduction in format 1. The file also loads as a model: the reduced one.

    The parameters are as for `save_model`.
    """
    if not isinstance(result, Reduction):
        raise InputError(
            f"save_result needs a path and then a Reduction, not {type(result).__name__}."
        )
    plan, certificate = result._preparation, result._certificate
    bases = np.empty((1, len(plan.bases)), object)
    bases[0] = [_balancing_variables(base) for base in plan.bases]
    variables = system_variables(result.reduced) | _balancing_variables(result.balanced)
    variables |= {
        "format_version": float(FORMAT_VERSION),
        "method": result.method,
        "bound": result.bound,
        "bound_source": result.bound_source,
        "Gfull": system_variables(result.full),
        "balanced": system_variables(result.balanced.system),
        "bases": bases,
        "solver": {"name": plan.settings.name}
        | {name: float(getattr(plan.settings, name)) for name in _SETTINGS},
    }
    if result.factors and result.reduced_factors:
        variables |= {
            "H": system_variables(result.factors.H),
            "Hred": system_variables(result.reduced_factors.H),
        }
    if certificate._groups is not None:
        variables["groups"] = block_variables(
            from_diagonal(result.full.structure, certificate._groups.astype(float))
        )
    if certificate._kyp is not None:
        variables["Xerror"] = block_variables(certificate._kyp)
    optional = {"margin": plan.margin, "bilinear_frequency": plan.frequency}
    savemat(
        path,
        variables | {name: float(value) for name, value in optional.items() if value is not None},
        format=format,
    )


def _balancing(
    variables: Mapping[str, Any], original: System, realisation: System | None = None
) -> Balanced:
    sigma, T, inverse = (
        read_blocks(required(variables, name), original.structure, name, diagonal=name == "Sigma")
        for name in ("Sigma", "T", "Tinv")
    )
    return Balanced(realisation or original.transformed(T, inverse), sigma, T, inverse, original)


def _system(variables: Mapping[str, Any], name: str) -> System:
    struct = fields(required(variables, name), name)
    try:
        return read_system(struct, "it")
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def is_result(variables: Mapping[str, Any]) -> bool:
    return {"method", "bound", "format_version"} <= variables.keys()


def read_result(variables: Mapping[str, Any]) -> Reduction:
    if not is_result(variables):
        raise InputError(
            "The file is no result file: it lacks method, bound or format_version. "
            "nslpv reduce writes one."
        )
    check_version(variables)
    method = text(variables["method"], "method")
    if method not in METHODS:
        raise InputError(f"The file's method is {method!r}; expected one of {', '.join(METHODS)}.")
    reduced, full, realisation = (
        read_system(variables),
        _system(variables, "Gfull"),
        _system(variables, "balanced"),
    )
    H, Hred = (
        (full, reduced) if method == "bt" else (_system(variables, "H"), _system(variables, "Hred"))
    )
    if H.structure != full.structure or realisation.structure != full.structure:
        raise InputError("Gfull, H and balanced must have the same graph and sizes.")
    if not (full.structure._same_frame(reduced.structure) and Hred.structure == reduced.structure):
        raise InputError(
            "The reduced model and Hred must have Gfull's graph and timing, and the same sizes."
        )
    margin, frequency = (
        number(variables[n], n) if n in variables else None
        for n in ("margin", "bilinear_frequency")
    )
    original = bilinear(H, frequency) if frequency else H
    balanced = _balancing(variables, original, realisation)
    stored = variables["bases"].ravel() if is_cell(variables.get("bases")) else ()
    bases = tuple(_balancing(fields(base, "An entry of bases"), original) for base in stored)
    groups = (
        read_labels(variables["groups"], full.structure, "groups")
        if "groups" in variables
        else None
    )
    kyp: BlockDiagonal | None = None
    if "Xerror" in variables:
        kyp = read_blocks(
            variables["Xerror"],
            full.structure._resized(full.structure.sizes + reduced.structure.sizes),
            "Xerror",
        )
    bound = ErrorBound(
        number(variables["bound"], "bound"),
        text(required(variables, "bound_source"), "bound_source"),
        groups,
        kyp,
    )
    plan = Preparation(method, full, bases or (balanced,), _settings(variables), frequency, margin)
    before, after = (None if method == "bt" else CoprimeFactors(part) for part in (H, Hred))
    return Reduction(
        method, full, reduced, bound.value, bound.source, before, after, balanced, bound, plan
    )


def _settings(variables: Mapping[str, Any]) -> SolverSettings:
    """The stored settings. A file from matlab_refs names a solver that only MATLAB has."""
    stored = fields(variables["solver"], "solver") if "solver" in variables else {}
    if not stored.keys() >= set(_SETTINGS):
        return SolverSettings()
    gap, iterations = (number(stored[name], f"solver.{name}") for name in _SETTINGS)
    return SolverSettings(
        name=text(required(stored, "name", "solver"), "solver.name"),
        tol_gap=gap,
        max_iterations=int(iterations),
    )


def load_result(path: PathLike) -> Reduction:
    """Read a result file as it stands. It can be truncated again; `verify` checks its bound."""
    return read_result(loadmat(path))
