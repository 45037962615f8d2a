"""The norm bound and the minimum-trace gramians of a strongly stable system."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ... import lmi
from ...arrays import EPS
from ...errors import OUR_LIMIT, InfeasibleError, InputError, UndecidedError, undecided_on_breakdown
from ...solvers import SolverSettings, Status
from ...solvers.settings import as_settings
from ...solvers.threads import limited_threads
from ...systems import BlockDiagonal, Structure, System
from ...systems.coordinates import Frame, conditioned, roughly_balanced
from ...systems.enclosed import EnclosedSystem, as_discrete
from ...systems.graph import parts_of
from ...systems.system import require_system
from ...tables import Tabular
from ..certificates.cascades import swept_balancing
from ..certificates.large import is_large, lifted_norm, require_tractable, unless_too_large
from ..certificates.lifting import Lifting
from ..certificates.lyapunov import strict_gramian
from ..certificates.problems import p1, p4
from ..certificates.proofs import is_norm_certificate
from ..certificates.riccati import riccati_norm
from ..certificates.solving import failure, solved
from ..certificates.variables import units_of
from ..verdicts.evidence import near_boundary
from ..verdicts.stability import STABLE, decide, required
from ..verdicts.verdict import Finding, require

#: Above this many states in a block, an SDP takes minutes where an equation takes none.
LARGEST_QUICK_SDP = 30
# A norm this far below the size of its parts is limited by the margin, until the parts are set
# apart.
_CANCELLATION = 0.03
# The norm of a large model exceeds the least gamma by a few times this share.
_NORM_ROOM = 1e-4


@dataclass(frozen=True, eq=False)
class NormBound(Tabular):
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

    _BOUNDS = ("gamma",)


class Gramian(BlockDiagonal):
    """A certified gramian: a `BlockDiagonal` with the `report` of its SDP, if it took one."""

    report: lmi.Report | None

    def __init__(self, operator: BlockDiagonal, report: lmi.Report | None) -> None:
        vars(self).update(structure=operator.structure, values=operator.values, report=report)


@undecided_on_breakdown()
def norm_bound(
    system: System, *, margin: float | None = None, solver: str | SolverSettings = "builtin"
) -> NormBound:
    """(P1) of Abou Jaoude and Farhood (2018): the least gamma that inequality (4) certifies.

    With no edges or parameters, no margin and the built-in solver, a Riccati equation replaces
    the SDP. With 30 or more states in a temporal block and no margin, a small SDP and a Riccati
    equation do, and gamma is the least to about three digits.

    The model may be continuous. X is checked in extra precision in coordinates that suit
    it, and then rounded into yours.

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
    require_system(system)
    return certified_norm(EnclosedSystem.of(system), as_settings(solver), margin)[0]


def certified_norm(
    exact: EnclosedSystem, settings: SolverSettings, margin: float | None = None
) -> tuple[NormBound, Frame]:
    """`norm_bound`, and the coordinates in which it was checked."""
    require_tractable(exact.structure, settings)
    try:
        with limited_threads(settings):
            if margin is not None:
                return _least_gamma(Frame(_in_discrete_time(exact)), margin, settings)
            return _in_good_coordinates(exact, settings)
    except (UndecidedError, InfeasibleError, np.linalg.LinAlgError):
        verdict = decide(exact.rounded, STABLE, settings)
        if verdict.finding is not Finding.CERTIFIED:
            require(verdict, "So (4) has no solution. Its coprime factors have a norm, and reduce.")
        raise


def _in_discrete_time(exact: EnclosedSystem) -> EnclosedSystem:
    return exact.for_search() if exact.sample_time == 0 else exact


def _in_good_coordinates(
    exact: EnclosedSystem, settings: SolverSettings
) -> tuple[NormBound, Frame]:
    """Gamma does not depend on the coordinates, so this takes good ones."""
    if _needs_no_sdp(exact.structure, None, settings):
        if found := riccati_norm(exact, 10 * settings.tol_gap):
            T, X = found.frame.T, BlockDiagonal(exact.structure, found.X)
            return NormBound(found.gamma, T.T @ X @ T, None), found.frame
        raise UndecidedError(
            f"No solution of the bounded real equation passed its check{near_boundary(exact)}. "
            f"{OUR_LIMIT}"
        )
    parts, frame = parts_of(exact.structure), Frame(exact)
    if parts:
        frame, sigma = swept_balancing(exact, parts, replace(settings, tol_gap=1e-3))
    if is_large(exact.structure):
        with unless_too_large(exact.structure):
            lifting, room = (
                Lifting(frame.exact.for_search().rounded),
                max(_NORM_ROOM, settings.tol_gap),
            )
            gamma, X = lifted_norm(lifting, frame.exact, settings, room)
            return NormBound(gamma, frame.T.T @ X @ frame.T, None), frame
    if parts:
        return _least_gamma(frame, None, settings, sigma.max())
    best = _least_gamma(conditioned(exact.for_search()), None, settings)
    if best[0].gamma < _CANCELLATION * units_of(best[1].system).gain:
        with suppress(UndecidedError, InfeasibleError, np.linalg.LinAlgError):
            again = _least_gamma(roughly_balanced(best[1]), None, settings)
            best = min(best, again, key=lambda found: found[0].gamma)
    return best


def _least_gamma(
    frame: Frame, margin: float | None, settings: SolverSettings, balanced_at: float | None = None
) -> tuple[NormBound, Frame]:
    posed = p1(frame.system, balanced_at)
    solution = solved(posed.problem, "(P1)", margin, settings)
    gamma = float(np.sqrt(max(solution.report.objective, 0)) * (1 + 4 * EPS))
    X = posed.unknown.value(solution)
    if not is_norm_certificate(frame.exact, X, gamma):
        raise UndecidedError(
            f"The solution of (P1) has less to spare than rounding takes. {OUR_LIMIT} A larger "
            "margin may help."
        )
    return NormBound(gamma, frame.T.T @ X @ frame.T, solution.report), frame


def _needs_no_sdp(structure: Structure, margin: float | None, solver: str | SolverSettings) -> bool:
    return structure.is_temporal and margin is None and as_settings(solver).name == "builtin"


@undecided_on_breakdown()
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
    require_system(system)
    given, system = system, as_discrete(system)[0]
    structure = system.structure
    # With a horizon, two stages write step h, and no single equation gives the least X.
    if _needs_no_sdp(structure, margin, solver) and not constant and (dual or not structure.h):
        if X := strict_gramian(system, dual):
            return Gramian(X, None)
        required(given, STABLE, solver)
        if structure.sizes.max() > LARGEST_QUICK_SDP:
            raise UndecidedError(
                "No gramian that floating point can hold was found in these state coordinates. "
                f"{OUR_LIMIT} reduce finds coordinates of its own."
            )
    posed = p4(system, dual, plant, constant)
    solution = posed.problem.solve(margin=margin, solver=solver)
    if solution.report.certified:
        return Gramian(posed.unknown.value(solution), solution.report)
    required(given, STABLE, solver)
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
    return _minimum_trace(
        system, dual=False, plant=plant, constant=constant_over_period, margin=margin, solver=solver
    )


def observability_gramian(
    system: System,
    *,
    plant: System | None = None,
    constant_over_period: bool = False,
    margin: float | None = None,
    solver: str | SolverSettings = "builtin",
) -> Gramian:
    """The Y of least trace in (6); the dual of `controllability_gramian`, with its parameters."""
    return _minimum_trace(
        system, dual=True, plant=plant, constant=constant_over_period, margin=margin, solver=solver
    )
