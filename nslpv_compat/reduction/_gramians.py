"""The norm bound and the minimum-trace gramians of a strongly stable system."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from .. import lmi
from .._errors import InfeasibleError, InputError, UndecidedError
from ..solvers import SolverSettings, Status
from ..solvers._settings import as_settings
from ..systems import BlockDiagonal, System
from ..systems._coordinates import Frame, conditioned, roughly_balanced, rounding_allowance
from ..systems._discretisation import as_discrete
from ..systems._system import require_discrete
from ._ordinary import lyapunov_gramian, riccati_norm
from ._problems import p1, p4
from ._solving import failure, require_stable, solved
from ._variables import units_of

# A norm this far below the size of its parts is limited by the margin, until the parts are set
# apart.
_CANCELLATION = 0.03


@dataclass(frozen=True, eq=False)
class NormBound:
    """The solution of (P1).

    Attributes
    ----------
    gamma : float
        A certified bound on the l2 gain, for all parameter trajectories in [-1, 1].
    X : BlockDiagonal
        Its certificate in (4).
    report : Report or None
        None where a Riccati equation did the work of the SDP.
    """

    gamma: float
    X: BlockDiagonal = field(repr=False)
    report: lmi.Report | None = field(repr=False)


class Gramian(BlockDiagonal):
    """A certified gramian: a `BlockDiagonal` with the `report` of its SDP, if it took one."""

    report: lmi.Report | None

    def __init__(self, operator: BlockDiagonal, report: lmi.Report | None) -> None:
        vars(self).update(structure=operator.structure, values=operator.values, report=report)


def norm_bound(
    system: System, *, margin: float | None = None, solver: str | SolverSettings = "builtin"
) -> NormBound:
    """(P1) of Abou Jaoude and Farhood (2018): the least gamma that inequality (4) certifies.

    With no edges or parameters, no margin and the built-in solver, a Riccati equation replaces
    the SDP. A continuous model is taken through the bilinear map, which keeps gamma and X.

    Parameters
    ----------
    system : System
    margin : float, optional
        An absolute margin on every matrix inequality, as in a MATLAB script. The default is
        relative to each row's size.
    solver : str or SolverSettings

    Raises
    ------
    InfeasibleError
        If the system is not strongly stable.
    """
    system = as_discrete(system)[0]
    require_discrete(system)
    if margin is not None:
        return _least_gamma(system, margin, solver)
    # Gamma does not depend on the coordinates, so take good ones.
    frame = conditioned(system)
    bound, size = _in_frame(frame, solver), units_of(frame.system).gain
    if bound.gamma < _CANCELLATION * size:
        with suppress(UndecidedError, InfeasibleError, np.linalg.LinAlgError):
            frame = roughly_balanced(frame)
            again = _in_frame(frame, solver)
            gamma = again.gamma + size * rounding_allowance(system, frame.T, frame.T_inverse)
            bound = min(bound, replace(again, gamma=gamma), key=lambda found: found.gamma)
    return bound


def _in_frame(frame: Frame, solver: str | SolverSettings) -> NormBound:
    bound = None
    if _needs_no_sdp(frame.system, None, solver):
        require_stable(frame.system, solver)
        if found := riccati_norm(frame.system, 10 * as_settings(solver).tol_gap):
            bound = NormBound(*found, None)
    bound = bound or _least_gamma(frame.system, None, solver)
    return replace(bound, X=frame.T.T @ bound.X @ frame.T)


def _least_gamma(system: System, margin: float | None, solver: str | SolverSettings) -> NormBound:
    posed = p1(system)
    solution = solved(posed.problem, "(P1)", margin, solver, stable=system)
    gamma = float(np.nextafter(np.sqrt(max(solution.report.objective, 0)), np.inf))
    return NormBound(gamma, posed.unknown.value(solution), solution.report)


def _needs_no_sdp(system: System, margin: float | None, solver: str | SolverSettings) -> bool:
    return system.structure._ordinary and margin is None and as_settings(solver).name == "builtin"


def _minimum_trace(
    system: System,
    dual: bool,
    plant: System | None,
    constant: bool,
    margin: float | None,
    solver: str | SolverSettings,
) -> Gramian:
    if plant is not None and plant.structure != system.structure:
        raise InputError("The plant must have the structure of the factors.")
    require_discrete(system)
    # With a horizon, two stages write step h, and no single equation gives the least X.
    if _needs_no_sdp(system, margin, solver) and not constant and (dual or not system.structure.h):
        if X := lyapunov_gramian(system, dual):
            return Gramian(X, None)
        require_stable(system, solver)
    posed = p4(system, dual, plant, constant)
    solution = posed.problem.solve(margin=margin, solver=solver)
    if solution.report.certified:
        return Gramian(posed.unknown.value(solution), solution.report)
    require_stable(system, solver)
    if constant and solution.report.status is Status.INFEASIBLE:
        raise InfeasibleError(
            "No gramian is constant over the period in these coordinates; let it vary."
        )
    if plant is not None and solution.report.status is Status.INFEASIBLE:
        raise InfeasibleError(
            "No gramian also meets the inequality of Remark 5.2. Leave it out, and test the "
            "reduced plant with well_posedness."
        )
    raise failure("the observability inequality (6)" if dual else "(P4)", solution.report, margin)


def controllability_gramian(
    system: System,
    *,
    plant: System | None = None,
    constant_over_period: bool = False,
    margin: float | None = None,
    solver: str | SolverSettings = "builtin",
) -> Gramian:
    """The X of least trace in (5) of Abou Jaoude and Farhood (2018); for coprime factors, (P4).

    Parameters
    ----------
    system : System
    plant : System, optional
        When `system` holds this plant's coprime factors, add the inequality of Remark 5.2, so
        that every reduced plant is well-posed. This is also Corollary 16 (v) of Beck (2006).
    constant_over_period : bool
        Use one X for all steps of the period, so that its singular values count once in a bound:
        Remark 21 of Farhood and Dullerud (2007).
    margin, solver
        As for `norm_bound`.

    Raises
    ------
    InfeasibleError
        If the system is not strongly stable, or Remark 5.2 cannot be met.
    """
    return _minimum_trace(system, False, plant, constant_over_period, margin, solver)


def observability_gramian(
    system: System,
    *,
    plant: System | None = None,
    constant_over_period: bool = False,
    margin: float | None = None,
    solver: str | SolverSettings = "builtin",
) -> Gramian:
    """The Y of least trace in (6); the dual of `controllability_gramian`, with its parameters."""
    return _minimum_trace(system, True, plant, constant_over_period, margin, solver)
