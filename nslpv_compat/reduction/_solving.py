"""Solve a step's problem, or say why there is no solution."""

from __future__ import annotations

from .. import lmi
from .._errors import InfeasibleError, UndecidedError
from ..solvers import SolverSettings, Status
from ..solvers._evidence import names_a_limit
from ..systems import System
from ._stability import strong_detectability, strong_stabilisability, strong_stability
from ._verdicts import Verdict, require


def require_stable(system: System, solver: str | SolverSettings) -> Verdict:
    way_out = (
        "Reduce its coprime factors instead: use the method ccf1, ccf2 or cfr (auto picks ccf1)."
    )
    return require(strong_stability(system, solver=solver), way_out)


def require_stabilisable(system: System, solver: str | SolverSettings) -> Verdict:
    way_out = (
        "Coprime factors need every unstable part to be reached by an input: check B, or add one."
    )
    return require(strong_stabilisability(system, solver=solver), way_out)


def require_detectable(system: System, solver: str | SolverSettings) -> Verdict:
    way_out = (
        "Coprime factors need every unstable part to be seen by an output: check C, or add one."
    )
    return require(strong_detectability(system, solver=solver), way_out)


def failure(name: str, report: lmi.Report, margin: float | None) -> Exception:
    """The error for a problem that has strict solutions, of which the solver found none."""
    if report.status is Status.INFEASIBLE and margin:
        return InfeasibleError(
            f"{name} is infeasible with the margin {margin:g}; lower it, or leave it out."
        )
    if names_a_limit(report.message):
        return UndecidedError(
            f"There is no certified solution of {name} yet ({report.message}); raise that limit."
        )
    return UndecidedError(
        f"No certified solution of {name} was found ({report.message}). "
        "The model may be very close "
        "to unstable, or badly conditioned; another solver or a larger margin may help."
    )


def solved(
    problem: lmi.Problem,
    name: str,
    margin: float | None,
    solver: str | SolverSettings,
    stable: System | None = None,
) -> lmi.Solution:
    """A certified solution. `stable` is the system whose strong stability the problem needs."""
    solution = problem.solve(margin=margin, solver=solver)
    if not solution.report.certified:
        if stable is not None:
            require_stable(stable, solver)
        raise failure(name, solution.report, margin)
    return solution
