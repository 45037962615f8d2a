"""Solve a step's problem, or say why there is no solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ... import lmi
from ...errors import OUR_LIMIT, InfeasibleError, UndecidedError
from ...log import LOG
from ...solvers import SolverSettings, Status
from ...solvers.evidence import names_a_limit
from ...systems import BlockDiagonal, System
from .problems import least_weighted
from .variables import BlockVariable, per_block, units_of

# No bound rests on these solves being optimal, and their last digits change nothing visible.
_SEARCH_GAP = 1e-3


def searching(settings: SolverSettings) -> SolverSettings:
    return replace(settings, tol_gap=max(settings.tol_gap, _SEARCH_GAP))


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
        f"No certified solution of {name} was found ({report.message}). {OUR_LIMIT} "
        "Another solver, or other state coordinates, may help."
    )


def solved(
    problem: lmi.Problem, name: str, margin: float | None, solver: str | SolverSettings
) -> lmi.Solution:
    """A certified solution."""
    solution = problem.solve(margin=margin, solver=solver)
    if not solution.report.certified:
        raise failure(name, solution.report, margin)
    return solution


def least_trace(
    system: System, settings: SolverSettings, *, dual: bool, plant: System | None = None
) -> tuple[BlockDiagonal, System | None]:
    """The gramian of least trace in natural units, and the plant if it met Remark 5.2."""
    LOG.info("finding the %s gramian", "observability" if dual else "controllability")
    settings, scale = searching(settings), units_of(system).scale ** (2 if dual else -2)
    weights = [np.diag(entries) for entries in per_block(system.structure, scale)]
    X = BlockVariable.new(system.structure, units_of(system).gain / scale)
    if plant is not None:
        problem = least_weighted(system, X, weights, dual, plant)
        solution = problem.solve(solver=replace(settings, fallback=False))
        if solution.report.certified:
            return X.value(solution), plant
    problem = least_weighted(system, X, weights, dual)
    return X.value(solved(problem, "the gramian", None, settings)), None
