"""optimize, and YALMIP's codes for how it went."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ... import lmi
from ...errors import NslpvError, give_notice
from ...lmi.constraints import Cone, distance_inside
from ...lmi.second_order import LONGEST_ARROW
from ...solvers import SolverSettings, Status
from ...solvers.evidence import TOL_FEASIBLE, names_a_limit
from ...solvers.settings import remaining
from ..expressions.calls import guarded
from ..expressions.constraints import Relation, flattened, is_homogeneous
from ..expressions.expression import operand
from ..expressions.workspace import WORKSPACE, is_defined
from .lowering import Lowered, Unsolvable, lower, objective_of
from .robust import at_vertices
from .settings import Options, as_options, chosen_solver
from .squares import with_gram_matrices

_MEANINGS = {
    0: "Successfully solved",
    1: "Infeasible problem",
    2: "Unbounded objective",
    3: "Iteration or time limit reached",
    4: "Numerical problems",
    5: "The solver stalled",
    9: "The solver failed",
    11: "Another known error",
    12: "Infeasible or unbounded",
    14: "The model could not be built",
    15: "Infeasible or unbounded",
    16: "Stopped by the user",
    19: "The convexity rules are broken",
    21: "Bisection found no starting interval",
    -1: "Unknown error",
    -2: "No installed solver fits",
    -3: "The solver is not installed",
    -4: "The solver cannot take this kind of problem",
    -5: "Licence trouble",
    -9: "Unknown solver name",
    -10: "NaN in the data",
}


@dataclass(frozen=True)
class Diagnostics:
    """What `optimize` returns.

    Attributes
    ----------
    problem : int
        YALMIP's code; 0 means solved, and no residual of `check` is below -1e-7 (1 + |constant|).
        See `yalmiperror`.
    info : str
        The code in words, with the solver or the reason in brackets.
    solvertime, yalmiptime : float
        Seconds in the solver, and in preparing for it.
    report : Report or None
        Our own account of the solve, with the problem's sizes.
    """

    problem: Any
    info: str
    solvertime: float = 0.0
    yalmiptime: float = 0.0
    report: lmi.Report | None = field(default=None, repr=False)


@guarded
def yalmiperror(code: int | None = None, solver: str = "") -> str:
    """What one of YALMIP's codes means; with no code, all of them."""
    if code is None:
        return "\n".join(f"{number:3} {meaning}" for number, meaning in sorted(_MEANINGS.items()))
    meaning = _MEANINGS.get(code, _MEANINGS[-1])
    return f"{meaning} ({solver})" if solver else meaning


def _is_missed(constraint: Relation) -> bool:
    """The solver checks in its own units; this is what `check` would show the user."""
    allowed = TOL_FEASIBLE * (1 + abs(constraint.expression.constant).max(initial=0))
    values = WORKSPACE.value(constraint.expression)
    return values.size > 0 and distance_inside(values, constraint.cone) < -allowed


def _stored(solution: lmi.Solution, constraints: list[Relation]) -> int:
    """Give the variables their values, and return the code."""
    scalars, point, report = solution.compiled.scalars, solution.outcome.point, solution.report
    if point is not None:
        declared = ~is_defined(scalars)
        WORKSPACE.values.update(
            zip(scalars[declared].tolist(), point[declared].tolist(), strict=True)
        )
    if report.status is Status.SOLVED:
        return 4 if any(map(_is_missed, constraints)) else 0
    codes = {Status.INFEASIBLE: 1, Status.UNBOUNDED: 2}
    return codes.get(report.status, 3 if names_a_limit(report.message) else 4)


def _solve(
    lowered: Lowered, settings: SolverSettings, insist: bool
) -> tuple[lmi.Solution, dict[lmi.Constraint, lmi.Constraint]]:
    """The solution, and the constraint that carries each cone's dual value.

    With `insist`, a model with no margin counts as feasible only if it is strictly so.
    """
    pieces = lowered.pieces
    constraints = [piece for parts in pieces.values() for piece in parts]
    has_no_margin, started = is_homogeneous(list(pieces)), time.perf_counter()
    if has_no_margin and not lowered.objective.terms:
        strict = [replace(c, strict=c.cone is Cone.SEMIDEFINITE) for c in constraints]
        interior = lmi.Problem(strict).solve(solver=replace(settings, fallback=False), central=True)
        if insist or interior.report.certified:
            return interior, dict(zip(constraints, strict, strict=True))
    problem = lmi.Problem(constraints, lowered.objective)
    solution = problem.solve(solver=remaining(settings, started), central=not has_no_margin)
    if has_no_margin and solution.report.certified:
        give_notice(
            "These LMIs have no margin, so zero satisfies them, and the solution found is zero or "
            "singular. It proves nothing; write P >= eye(n), or another margin."
        )
    return solution, {constraint: parts[0] for constraint, parts in pieces.items()}


def _multiplier(
    constraint: Relation, solution: lmi.Solution, cone: lmi.Constraint, kept: Any
) -> Any:
    Z = solution.dual(cone)
    if constraint.cone is Cone.SECOND_ORDER:
        x = WORKSPACE.value(constraint.expression)[1:]
        # A long cone was solved in pieces; complementarity then gives its dual from its bound's.
        rest = (
            2 * Z[1:, :1]
            if len(x) < LONGEST_ARROW
            else -np.trace(Z) * x / max(np.linalg.norm(x), 1e-300)
        )
        return np.vstack([np.trace(Z), rest])
    if kept is None:
        return Z
    values = np.zeros((kept.size, 1))
    values[kept] = Z
    whole = constraint.cone is Cone.ZERO and kept.size == constraint.expression.constant.size
    return values.reshape(constraint.expression.shape, order="F") if whole else values


def convex_model(
    constraints: list[Relation], objective: lmi.Expression, parameters: Any = None
) -> tuple[list[Relation], lmi.Expression]:
    """The model with no uncertain variables and no sums of squares."""
    constraints, objective = at_vertices(constraints, objective)
    return with_gram_matrices(constraints, objective, parameters), objective


def solve_model(
    constraints: list[Relation],
    objective: lmi.Expression,
    options: Options,
    *,
    insist: bool = False,
    lowering: Callable[[list[Relation], lmi.Expression], Lowered] = lower,
) -> Diagnostics:
    started = time.perf_counter()
    try:
        settings, lowered = chosen_solver(options), lowering(constraints, objective)
        solution, carriers = _solve(lowered, settings, insist)
        if (code := _stored(solution, constraints)) and solution.report.status is Status.SOLVED:
            # With no interior, the constraints are met only as closely as the gap is closed.
            closer = replace(remaining(settings, started), tol_gap=settings.tol_gap / 1e3)
            solution, carriers = _solve(lowered, closer, insist)
            code = _stored(solution, constraints)
    except Unsolvable as failure:
        give_notice(str(failure))
        return Diagnostics(
            failure.code,
            yalmiperror(failure.code, str(failure)),
            0.0,
            time.perf_counter() - started,
        )
    except (ArithmeticError, np.linalg.LinAlgError, NslpvError) as failure:
        if options.debug or (
            isinstance(failure, ValueError) and not isinstance(failure, np.linalg.LinAlgError)
        ):
            raise
        return Diagnostics(9, yalmiperror(9, str(failure)), 0.0, time.perf_counter() - started)
    for constraint in constraints:
        cone, kept = lowered.origins.get(constraint, (None, None))
        known = options.saveduals and cone in carriers and solution.outcome.multipliers is not None
        constraint.multiplier.value = (
            _multiplier(constraint, solution, carriers[cone], kept) if cone and known else None
        )
    report, elapsed = solution.report, time.perf_counter() - started
    return Diagnostics(
        code, yalmiperror(code, report.solver), report.seconds, elapsed - report.seconds, report
    )


def announced(outcome: Diagnostics, options: Options) -> Diagnostics:
    if options.verbose and outcome.report:
        report = outcome.report
        objective = f"objective {report.objective:.8g}, " if report.certified else ""
        print(
            f"{outcome.info}: {objective}{report.iterations} iterations, {outcome.solvertime:.2f} s"
        )
    return outcome


@guarded
def optimize(constraints: Any, objective: Any = None, options: Any = None) -> Diagnostics:
    """Minimise the objective. Failures come back as codes, and values are read with `value`.

    Parameters
    ----------
    constraints : constraint, or a list of them
    objective : scalar expression, optional
        A vector is solved for entry by entry; `problem` is then a list, and values are the last
        solve's.
    options : from `sdpsettings`, optional

    Examples
    --------
    >>> from nslpv_compat.yalmip import sdpsettings, sdpvar, value
    >>> t = sdpvar(1)
    >>> optimize([t >= 2], t, sdpsettings(verbose=0)).problem, round(value(t), 5)
    (0, 2.0)
    """
    options, model = as_options(options), flattened(constraints)
    if objective is not None and operand(objective).size > 1:
        each = [optimize(model, entry, options) for entry in operand(operand(objective)[:])]
        solving, preparing = (
            sum(getattr(outcome, name) for outcome in each) for name in ("solvertime", "yalmiptime")
        )
        return Diagnostics(
            [outcome.problem for outcome in each],
            "; ".join(outcome.info for outcome in each),
            solving,
            preparing,
        )
    cost = objective_of(objective)
    return announced(solve_model(*convex_model(model, cost), options), options)


solvesdp = optimize
