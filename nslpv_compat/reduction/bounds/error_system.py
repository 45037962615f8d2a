"""The error of a reduction as a system, and inequality (4) for it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import EPS, Array
from ...errors import InfeasibleError, InputError, UndecidedError
from ...solvers import SolverSettings
from ...systems import BlockDiagonal, Structure, System
from ...systems.algebra import exactly_joined
from ...systems.enclosed import EnclosedSystem
from ...systems.stage import Stage
from ..certificates.balanced import SPARE, Balanced
from ..certificates.large import ROOM, is_laborious, lifted_norm
from ..certificates.lifting import Lifting
from ..certificates.problems import least_gamma
from ..certificates.proofs import is_norm_certificate
from ..certificates.riccati import riccati_norm_as_given
from ..certificates.solving import searching, solved
from .orders import removed_states
from .theorems import ErrorBound

KYP_SOURCE = "inequality (4) on the error system"
# The gap is in the square of the bound, so this leaves it two digits.
_GAP = 1e-2
_ROOM = 3e-3


def reduction_error(system: System, reduced: System | EnclosedSystem) -> EnclosedSystem:
    """G - Gred with the states (x, x1 - xr), where x1 is each block's leading part.

    If Gred is close to a truncation, nothing cancels in these states.
    """
    structure = system.structure
    leading = structure.first_blocks(reduced.structure.sizes)

    def combine(s: Stage, r: Stage) -> tuple[Any, ...]:
        rows, columns = (leading[structure.positions(side)] for side in (s.writes, s.reads))
        spread = np.argsort(np.argsort(~columns, kind="stable"))

        def widened(M: Any) -> Any:
            return np.pad(M, ((0, 0), (0, int((~columns).sum()))))[:, spread]

        top = np.pad(s.A, ((0, 0), (0, r.A.shape[1])))
        return (
            np.vstack([top, np.hstack([s.A[rows] - widened(r.A), r.A])]),
            np.vstack([s.B, s.B[rows] - r.B]),
            np.hstack([s.C - widened(r.C), r.C]),
            s.D - r.D,
        )

    return exactly_joined(EnclosedSystem.of(system), EnclosedSystem.of(reduced), combine)


def error_level(balanced: Balanced, kept: Structure) -> float:
    """The largest singular value removed, which is about the size of the error."""
    removed = removed_states(balanced.system.structure, kept.sizes)
    return float(balanced.sigma.diagonal()[removed].max(initial=0))


def typical_certificate(balanced: Balanced, kept: Structure) -> list[tuple[Array, Array]]:
    """For each block, the expected diagonal of X in (4): on x, and on x1 - xr."""
    level = error_level(balanced, kept)
    floored = (np.maximum(sigma, level) for sigma in balanced.sigma)
    return [(level**2 / own, own[:n]) for own, n in zip(floored, kept.sizes, strict=True)]


def _solution(
    balanced: Balanced, error: EnclosedSystem, kept: Structure, settings: SolverSettings
) -> tuple[float, BlockDiagonal] | None:
    level = error_level(balanced, kept)
    typical = np.concatenate([part for own in typical_certificate(balanced, kept) for part in own])
    units = np.sqrt(level / typical)
    if error.structure.is_temporal:
        return riccati_norm_as_given(error, level, units, searching(settings).tol_gap)
    image = error.for_search().rounded
    if is_laborious(error.structure):
        lifting = Lifting(image, units=units, level=level)
        return lifted_norm(
            lifting, error, settings, _ROOM if error.structure.nT.size == 1 else ROOM
        )
    posed = least_gamma(image, typical, level)
    rough = replace(settings, tol_gap=max(settings.tol_gap, _GAP), fallback=False)
    solution = solved(posed.problem, "(4) for the error", None, rough)
    gamma = float(np.sqrt(max(solution.report.objective, 0)) * (1 + 4 * EPS))
    X = posed.unknown.value(solution)
    return (gamma, X) if is_norm_certificate(error, X, gamma) else None


def bound_on_error_system(
    balanced: Balanced, reduced: System | EnclosedSystem, settings: SolverSettings
) -> ErrorBound | None:
    """A checked bound by (4), or None where none is found."""
    # An InputError says that the SDP would not fit in memory. The theorems' bounds still hold.
    with suppress(UndecidedError, InfeasibleError, InputError, np.linalg.LinAlgError):
        error = reduction_error(balanced.system, reduced)
        if found := _solution(balanced, error, reduced.structure, settings):
            return ErrorBound(found[0] + SPARE * balanced.rounding, KYP_SOURCE, kyp=found[1])
    return None
