"""A problem that is quicker to solve with some variables eliminated, and put back afterwards."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..solvers.evidence import names_a_limit
from ..solvers.settings import SolverSettings, Status, as_settings, remaining
from ..solvers.solve import is_solution
from ._problem import Problem, Solution, look_up, require_margin
from .constraints import Constraint
from .expression import Expression, entries


class Eliminable(Problem):
    """The built-in solver gets the lean problem first. Its answer is checked against this one.

    Parameters
    ----------
    constraints, objective
        As for `Problem`.
    lean : callable
        Given the margin, constraints in fewer variables that every solution of these meets. The
        gap then carries over, though the multipliers do not.
    restored : callable
        Given their solution and the margin, each eliminated variable with its value.
    """

    def __init__(
        self,
        constraints: Iterable[Constraint],
        objective: Any,
        lean: Callable[[float], list[Constraint]],
        restored: Callable[[Solution, float], Iterable[tuple[Expression, Array]]],
    ) -> None:
        super().__init__(constraints, objective)
        self._lean, self._restored = lean, restored

    def solve(
        self,
        *,
        margin: float | None = None,
        solver: str | SolverSettings = "builtin",
        central: bool = False,
    ) -> Solution:
        require_margin(margin)
        started, settings, solution = time.perf_counter(), as_settings(solver), None
        if settings.name == "builtin":
            solution = self._by_elimination(margin, replace(settings, fallback=False))
        if solution is None:
            rest = remaining(settings, started)
            solution = super().solve(margin=margin, solver=rest, central=central)
        report = replace(solution.report, sizes=self.sizes(), seconds=time.perf_counter() - started)
        return replace(solution, report=report)

    def _by_elimination(self, margin: float | None, settings: SolverSettings) -> Solution | None:
        lean = Problem(self._lean(margin or 0.0), self.objective)
        found = lean.solve(margin=margin, solver=settings)
        if not found.report.certified and names_a_limit(found.report.message):
            outcome = replace(found.outcome, point=None, multipliers=None)
            return Solution(found.report, self.compiled, outcome)
        is_final = found.report.status is Status.SOLVED or names_a_limit(found.report.message)
        if not is_final or found.outcome.point is None:
            return None
        scalars = self.compiled.scalars
        point = look_up(lean.compiled.scalars, found.outcome.point, scalars, 0.0)
        try:
            for variable, value in self._restored(found, margin or 0.0):
                core = entries(variable)
                point[np.searchsorted(scalars, core.scalar)] = value[core.row, core.column]
        except np.linalg.LinAlgError:
            return None
        if not is_solution(self.compiled.program, point, margin):
            return None
        outcome = replace(found.outcome, point=point, multipliers=None)
        return Solution(found.report, self.compiled, outcome)
