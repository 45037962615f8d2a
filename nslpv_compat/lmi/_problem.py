"""Semidefinite programs, their sizes and their checked solutions."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, Indices, real_array
from ..errors import InputError, UndecidedError
from ..solvers.memory import require_memory
from ..solvers.settings import SolverSettings, Status, as_settings, remaining
from ..solvers.solve import Outcome, solve
from ..tables import Tabular
from ._compile import Compiled, compile_problem, is_block
from .constraints import Cone, Constraint
from .expression import as_expression, evaluate


@dataclass(frozen=True)
class Sizes(Tabular):
    """A problem's size in SDPT3's words, as in Table 1 of Abou Jaoude and Farhood (2018).

    Attributes
    ----------
    sdp_dim : int
        Rows of all matrix inequalities larger than 1 x 1.
    linear_dim : int
        Scalar inequalities, 1 x 1 matrix inequalities included.
    constraints : int
        Scalar decision variables.
    blocks : int
        Matrix inequalities larger than 1 x 1.
    """

    sdp_dim: int
    linear_dim: int
    constraints: int
    blocks: int


@dataclass(frozen=True, kw_only=True)
class Report(Tabular):
    """How a solve went.

    Attributes
    ----------
    status : Status
    objective : float
        NaN unless a point was certified.
    gap : float
        Relative duality gap of that point, or its dual residual if that is larger.
    sizes : Sizes
    solver : str
        The back end that gave the result.
    message : str
        Why that back end stopped.
    iterations : int
    seconds : float
        Time spent in `Problem.solve`.
    """

    status: Status
    objective: float
    gap: float
    sizes: Sizes
    solver: str
    message: str
    iterations: int
    seconds: float

    def _in_one_line(self) -> str:
        return f"{self.status.value}, objective {self.objective:.7g}, in {self.seconds:.2g} s"

    @property
    def certified(self) -> bool:
        """Whether a point passed the eigenvalue check."""
        return self.status in (Status.SOLVED, Status.FEASIBLE)


def require_margin(margin: float | None) -> None:
    if margin is not None and real_array(margin, "margin") < 0:
        raise InputError(f"margin must be 0 or more, not {margin}.")


def look_up(scalars: Indices, values: Array, wanted: Indices, missing: float) -> Array:
    """The values of the wanted scalars, given those of the sorted `scalars`."""
    if not scalars.size:
        return np.full(wanted.shape, missing)
    places = np.searchsorted(scalars, wanted).clip(max=scalars.size - 1)
    return np.where(scalars[places] == wanted, values[places], missing)


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of `Problem.solve`: its `report`, and the values that it found."""

    report: Report
    compiled: Compiled = field(repr=False)
    outcome: Outcome = field(repr=False)

    def value(self, expression: Any) -> Array:
        """An expression's value at the certified point. Variables outside the problem are 0.

        Raises
        ------
        UndecidedError
            If no point was certified.
        """
        scalars, point = self.compiled.scalars, self.outcome.point
        if not self.report.certified or point is None:
            raise UndecidedError(f"There are no values: the problem is {self.report.status.value}.")
        return evaluate(
            as_expression(expression), lambda wanted: look_up(scalars, point, wanted, 0)
        )

    @cached_property
    def _multipliers(self) -> tuple[dict[int, Array], Array]:
        if self.outcome.multipliers is None:
            raise UndecidedError(f"There are no dual values: {self.report.message}.")
        Z, w = self.outcome.multipliers
        pairs = zip(self.compiled.program.stacks, Z, strict=True)
        return {n: z for s, zs in pairs for n, z in zip(s.numbers.tolist(), zs, strict=True)}, w

    def dual(self, constraint: Constraint) -> Array:
        """A constraint's multiplier Z, in the Lagrangian ``objective - <Z, expression>``.

        For `negative_definite` the expression counts with its sign changed, so Z >= 0 always.
        If the problem is infeasible, the multipliers are the evidence.
        """
        if constraint not in self.compiled.places:
            raise InputError("That constraint is not part of the problem that was solved.")
        first, (rows, columns) = self.compiled.places[constraint], constraint.expression.shape
        Z, w = self._multipliers
        if is_block(constraint):
            return Z[first][:rows, :rows].copy()
        numbers = range(first, first + rows * columns)
        values = (
            w[numbers]
            if constraint.cone in (Cone.ZERO, Cone.EXPONENTIAL)
            else [Z[n][0, 0] for n in numbers]
        )
        return np.reshape(values, (rows, columns))


class Problem:
    """Minimise a 1 x 1 expression subject to constraints.

    Parameters
    ----------
    constraints : iterable of Constraint
        Empty ones are allowed and count for nothing.
    objective : Expression, optional
        Without one, any point that meets the constraints will do.

    Examples
    --------
    >>> import numpy as np
    >>> from nslpv_compat import lmi
    >>> A, X = np.array([[0.5]]), lmi.symmetric(1)
    >>> lyapunov = lmi.negative_definite(A @ X @ A.T - X + np.eye(1))
    >>> round(lmi.Problem([lyapunov], lmi.trace(X)).solve().report.objective, 5)
    1.33333
    """

    def __init__(self, constraints: Iterable[Constraint], objective: Any = 0.0) -> None:
        self.constraints = tuple(constraints)
        self.objective = as_expression(objective)
        if self.objective.shape != (1, 1):
            raise InputError(f"The objective must be 1x1, not {self.objective!r}.")
        for constraint in self.constraints:
            if not isinstance(constraint, Constraint):
                raise InputError(
                    f"{constraint!r} is no constraint; wrap it in positive_definite or its kin."
                )

    @cached_property
    def compiled(self) -> Compiled:
        return compile_problem(self.constraints, self.objective)

    def _require_room(self, limit: float) -> None:
        """A low first estimate, since compiling a huge inequality already takes much memory."""
        blocks = [c.expression for c in self.constraints if is_block(c)]
        shapes = [
            (e.shape[0], max((term.core.row.size for term in e.terms), default=0) // 2)
            for e in blocks
        ]
        rows, scalars = max(shapes, default=(0, 0))
        sizes = (
            f"{len(shapes)} matrix inequalities, "
            f"of up to {rows} rows and {scalars} variables or more,"
        )
        require_memory(sum(64.0 * n * d for n, d in shapes), limit, sizes)

    def sizes(self) -> Sizes:
        """Count the problem as it is handed to the solver."""
        program = self.compiled.program
        rows = [n for stack in program.stacks for n in stack.real.sum(axis=1).tolist()]
        linear = rows.count(1)
        return Sizes(sum(rows) - linear, linear, program.cost.size, len(rows) - linear)

    def solve(
        self,
        *,
        margin: float | None = None,
        solver: str | SolverSettings = "builtin",
        central: bool = False,
    ) -> Solution:
        """Solve, and check the answer. Infeasibility is a status, not an exception.

        Parameters
        ----------
        margin : float, optional
            Solve each strict inequality as ``>= margin * I``, as a MATLAB script would. By
            default the margin is 1e-9 of each row's size, so that units do not matter.
        solver : str or SolverSettings
        central : bool
            With no objective, go on to a point that is well inside, and of order one if it can be.
        """
        require_margin(margin)
        started = time.perf_counter()
        settings = as_settings(solver)
        if "compiled" not in vars(self):
            self._require_room(settings.memory_limit)
        program = self.compiled.program
        outcome = solve(program, remaining(settings, started), margin, central=central)
        objective = np.nan
        if outcome.status in (Status.SOLVED, Status.FEASIBLE) and outcome.point is not None:
            objective = float(program.cost @ outcome.point + self.objective.constant.item())
        report = Report(
            status=outcome.status,
            objective=objective,
            gap=outcome.gap,
            sizes=self.sizes(),
            solver=outcome.solver,
            message=outcome.message,
            iterations=outcome.iterations,
            seconds=time.perf_counter() - started,
        )
        return Solution(report, self.compiled, outcome)
