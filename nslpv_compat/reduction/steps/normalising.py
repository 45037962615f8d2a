"""Feedback gains that make coprime factors nearly normalised."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ...arrays import Cells, positive_number
from ...errors import InfeasibleError, UndecidedError, undecided_on_breakdown
from ...solvers import SolverSettings
from ...solvers.settings import as_settings
from ...systems import BlockDiagonal, System
from ...systems.coordinates import Frame, conditioned, starting_frames
from ...systems.enclosed import EnclosedSystem
from ..certificates.large import is_large, lifted_regulator
from ..certificates.lyapunov import LEAST_SLACK
from ..certificates.problems import contractive_gramian, p3_without_q
from ..certificates.riccati import Regulator, regulator, regulator_from
from ..certificates.solving import searching, solved
from ..certificates.variables import stages_of
from .coprime import CoprimeFactors, factors_from, stabilising


def in_own_coordinates(gains: Any, frame: Frame, *, dual: bool = False) -> Cells:
    """Gains that were found in a frame; with `dual`, transposed output injections."""
    into = frame.T_inverse.T if dual else frame.T
    pairs = zip(gains, stages_of(frame.original, dual), strict=True)
    return frame.system.per_stage([F @ into.read(s) for F, s in pairs])


def _regulator(exact: EnclosedSystem, settings: SolverSettings, *, dual: bool) -> Regulator | None:
    if exact.structure.is_temporal:
        found = (regulator(frame, LEAST_SLACK, dual=dual) for frame in starting_frames(exact))
        return next(filter(None, found), None)
    if is_large(exact.structure):
        return lifted_regulator(exact, settings, dual=dual)
    frame = conditioned(exact)
    posed = p3_without_q(frame.system, dual=dual)
    P = posed.unknown.value(solved(posed.problem, "(P3)", None, searching(settings)))
    return regulator_from(frame, list(P.inverse()), dual=dual)


def checked_normalising_gain(
    system: System, settings: SolverSettings, *, dual: bool
) -> Cells | None:
    """The F of (P3) or, with `dual`, the like L of an observer, if one is shown to stabilise."""
    with suppress(UndecidedError, InfeasibleError, np.linalg.LinAlgError):
        if found := _regulator(EnclosedSystem.of(system), settings, dual=dual):
            gains = in_own_coordinates(found.F, found.frame, dual=dual)
            return system.per_stage([F.T for F in gains.ravel()]) if dual else gains
    return None


def _better_feedback(
    system: System, F: Cells, settings: SolverSettings
) -> tuple[Regulator, float] | None:
    frame = conditioned(factors_from(system, F).H)
    posed = contractive_gramian(frame.system)
    Y = posed.unknown.value(solved(posed.problem, "(P6)", None, searching(settings)))
    found = regulator_from(frame.on(EnclosedSystem.of(system)), list(Y), dual=False)
    return found and (found, (frame.T.T @ BlockDiagonal(Y.structure, found.Y) @ frame.T).trace())


@undecided_on_breakdown()
def iterated_factors(
    system: System,
    F: Any = None,
    *,
    tol: float = 1e-2,
    max_rounds: int = 10,
    solver: str | SolverSettings = "builtin",
) -> CoprimeFactors:
    """Remark 5.3 of Abou Jaoude and Farhood (2018): move Method 2's factors towards normalisation.

    Each round solves (13) for the present F, with the inverse of T as small as can be. It then
    takes the F and Z that are best for that T, by (9). The factors of every round are contractive.
    ``reduce(system, "ccf2", F=factors.F)`` goes on from the result.

    Parameters
    ----------
    system : System
    F : N x K matrices, optional
        The strongly stabilising feedback to start from; by default Theorem 27's.
    tol : float
        Stop when a round changes the trace of the inverse of T by less than this share.
    max_rounds : int
    solver : str or SolverSettings
    """
    gain, settings = stabilising(system, F, solver), as_settings(solver)
    tol, factors, before = positive_number(tol, "tol"), None, np.inf
    for _ in range(int(positive_number(max_rounds, "max_rounds"))):
        if (better := _better_feedback(system, gain, settings)) is None:
            break
        found, size = better
        gain = in_own_coordinates(found.F, found.frame)
        factors = factors_from(system, gain, system.per_stage(found.Z))
        if abs(before - size) <= tol * size:
            break
        before = size
    if factors is None:
        raise UndecidedError("No round's factors passed their check. Start from another F.")
    return factors
