"""Result files: the reduced model, and all that is needed to check its bound or truncate again."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import real_matrix
from ...errors import InputError
from ...files import PathLike
from ...reduction import Balanced, CoprimeFactors, ErrorBound, Reduction
from ...reduction.certificates.balanced import in_frame
from ...reduction.certificates.compression import Projection
from ...reduction.pipeline.preparation import Preparation
from ...reduction.pipeline.reduction import MATCHES
from ...reduction.pipeline.variants import METHODS
from ...solvers import SolverSettings
from ...systems import BlockDiagonal, System
from ...systems.blocks import from_diagonal
from ...systems.enclosed import EnclosedSystem
from ..formats.io import loadmat, savemat
from ..formats.values import fields, is_cell, number, required, row_of_cells, text
from ..models.layout import (
    FORMAT_VERSION,
    block_variables,
    check_version,
    is_result,
    read_blocks,
    read_labels,
    read_system,
    system_variables,
)

_SETTINGS = ("tol_gap", "max_iterations")
_LOW_PARTS = ("T_low", "Tinv_low")


def _balancing_variables(balanced: Balanced) -> dict[str, Any]:
    parts = {"Sigma": balanced.sigma, "T": balanced.T, "Tinv": balanced.T_inverse}
    if balanced.low:
        parts |= dict(zip(_LOW_PARTS, balanced.low, strict=True))
    return {name: block_variables(operator) for name, operator in parts.items()}


def save_result(path: PathLike, result: Reduction, *, format: str = "7") -> None:
    """Write a reduction in format 1. The file also loads as a model: the reduced one.

    The parameters are as for `save_model`.
    """
    if not isinstance(result, Reduction):
        raise InputError(
            f"save_result needs a path and then a Reduction, not {type(result).__name__}."
        )
    plan, certificate = result.preparation, result.certificate
    variables = system_variables(result.reduced) | _balancing_variables(result.balanced)
    variables |= {
        "format_version": float(FORMAT_VERSION),
        "method": result.method,
        "bound": result.bound,
        "bound_source": result.bound_source,
        "Gfull": system_variables(result.full),
        "balanced": system_variables(result.balanced.system),
        "solver": {"name": plan.settings.name}
        | {name: float(getattr(plan.settings, name)) for name in _SETTINGS},
    }
    if plan.bases != (result.whole,):
        variables["bases"] = row_of_cells([_balancing_variables(base) for base in plan.bases])
    if result.match != "none":
        variables["match"] = result.match
    if not result.factors and result.whole.system.structure != result.full.structure:
        variables["Gsmall"] = system_variables(result.whole.original)
    if result.first_cut:
        variables["first_cut"] = _balancing_variables(result.first_cut) | {
            "balanced": system_variables(result.first_cut.system),
            "cut": system_variables(result.balanced.original),
        }
    if result.refined:
        variables["refined"] = 1.0
    if plan.projection:
        variables["W" if plan.projection.dual else "V"] = plan.projection.basis
    if result.factors and result.reduced_factors:
        variables |= {
            "H": system_variables(result.factors.H),
            "Hred": system_variables(result.reduced_factors.H),
        }
    if certificate.groups is not None:
        variables["groups"] = block_variables(
            from_diagonal(result.balanced.system.structure, certificate.groups.astype(float))
        )
    if certificate.kyp is not None:
        variables["Xerror"] = block_variables(certificate.kyp)
    optional = {"margin": plan.margin, "bilinear_frequency": result.frequency}
    savemat(
        path,
        variables | {name: float(value) for name, value in optional.items() if value is not None},
        format=format,
    )


def _balancing(variables: Mapping[str, Any], original: System, realisation: System) -> Balanced:
    def blocks(name: str) -> BlockDiagonal:
        stored = required(variables, name)
        return read_blocks(stored, original.structure, name, diagonal=name == "Sigma")

    low = (blocks("T_low"), blocks("Tinv_low")) if _LOW_PARTS[0] in variables else None
    return Balanced(realisation, blocks("Sigma"), blocks("T"), blocks("Tinv"), original, low)


def _rebuilt(variables: Mapping[str, Any], original: System) -> Balanced:
    """A realisation of which only the coordinates are stored."""
    stored = _balancing(variables, original, original)
    try:
        return in_frame(stored.frame, stored.sigma.diagonal())
    except np.linalg.LinAlgError:
        return _balancing(variables, original, original.transformed(stored.T, stored.T_inverse))


def _projection(variables: Mapping[str, Any], full: System, small: System) -> Projection | None:
    for name in {"V", "W"} & variables.keys() if "Gsmall" in variables else ():
        basis = real_matrix(variables[name], name)
        if basis.shape != (full.structure.states, small.structure.states):
            raise InputError(
                f"{name} must have a row for each state of Gfull, and a column for each of Gsmall."
            )
        return Projection(basis, dual=name == "W")
    return None


def _system(variables: Mapping[str, Any], name: str) -> System:
    struct = fields(required(variables, name), name)
    try:
        return read_system(struct, "it")
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def _first_cut(stored: Mapping[str, Any], H: System) -> tuple[Balanced, System]:
    """The balanced realisation of all of H, and what the first cut left of it."""
    realisation, cut = _system(stored, "balanced"), _system(stored, "cut")
    whole, part = H.structure, cut.structure
    is_part = whole.same_graph_and_timing(part) and (part.sizes <= whole.sizes).all()
    if realisation.structure != whole or not is_part:
        raise InputError(
            "In first_cut, balanced must have the sizes of the full model, and cut no more."
        )
    return _balancing(stored, H, realisation), cut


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
    reduced = read_system(variables)
    full = _system(variables, "Gfull")
    realisation = _system(variables, "balanced")
    if method == "bt":
        H, Hred = _system(variables, "Gsmall") if "Gsmall" in variables else full, reduced
    else:
        H, Hred = _system(variables, "H"), _system(variables, "Hred")
    first_cut, truncated = None, H
    if "first_cut" in variables:
        first_cut, truncated = _first_cut(fields(variables["first_cut"], "first_cut"), H)
    structure = truncated.structure
    if realisation.structure != structure or not full.structure.same_graph_and_timing(structure):
        raise InputError("H and balanced must have the same sizes, and Gfull's graph and timing.")
    match = text(variables["match"], "match") if "match" in variables else "none"
    if match not in MATCHES:
        raise InputError(f"The file's match is {match!r}; expected {' or '.join(MATCHES)}.")
    if not (
        full.structure.same_graph_and_timing(reduced.structure)
        and Hred.structure == reduced.structure
    ):
        raise InputError(
            "The reduced model and Hred must have Gfull's graph and timing, and the same sizes."
        )
    margin, frequency = (
        number(variables[n], n) if n in variables else None
        for n in ("margin", "bilinear_frequency")
    )
    original = EnclosedSystem.of(H).to_discrete(frequency).rounded if frequency else truncated
    balanced = _balancing(variables, original, realisation)
    stored = variables["bases"].ravel() if is_cell(variables.get("bases")) else ()
    bases = tuple(_rebuilt(fields(base, "An entry of bases"), H) for base in stored)
    if frequency and not bases:
        bases = (_rebuilt(variables, H),)
    groups = (
        read_labels(variables["groups"], structure, "groups") if "groups" in variables else None
    )
    kyp: BlockDiagonal | None = None
    if "Xerror" in variables:
        kyp = read_blocks(
            variables["Xerror"],
            structure.resized(structure.sizes + reduced.structure.sizes),
            "Xerror",
        )
    bound = ErrorBound(
        number(variables["bound"], "bound"),
        text(required(variables, "bound_source"), "bound_source"),
        groups,
        kyp,
    )
    plan = Preparation(
        method,
        full,
        bases or (first_cut or balanced,),
        _settings(variables),
        margin,
        _projection(variables, full, H),
    )
    refined = "refined" in variables and number(variables["refined"], "refined") != 0
    before, after = (None if method == "bt" else CoprimeFactors(part) for part in (H, Hred))
    parts = method, full, reduced, bound.value, bound.source, before, after, balanced, bound, plan
    return Reduction(
        *parts,
        match=match,
        projection=plan.projection,
        frequency=frequency,
        first_cut=first_cut,
        refined=refined,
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
