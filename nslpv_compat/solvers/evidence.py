"""Checks of what a back end returns. They work on the scaled program, whichever solver ran."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, is_definite
from .program import Multipliers, Program, diagonal_of, project

#: How far a constraint that is not strict may be missed, in scaled units. It does not grow with the
#: point, or a large enough point would pass for a solution of an infeasible problem.
TOL_FEASIBLE = 1e-7
#: A ray must lower the objective this many times faster than it harms any constraint.
RADIUS = 1e10
#: Degenerate optima stall short of `tol_gap`; a gap this small still counts as solved.
STALLED_GAP = 1e-4
#: Evidence of infeasibility must exclude all points up to this size, in scaled units.
CLEARANCE = 1e5
#: The largest `refutation_error` accepted. Solvers usually stop at 1e-8, which a feasible but
#: badly conditioned problem can reach too.
TOL_INFEASIBLE = 1e-11
# An objective smaller than this, in scaled units, counts as zero when a gap is made relative.
_OBJECTIVE_FLOOR = 1e-6
TIME_LIMIT, ITERATION_LIMIT = "time limit reached", "iteration limit reached"


@dataclass
class Attempt:
    """What one run of a back end offers for checking."""

    #: Candidate points, the best last.
    points: list[Array] = field(default_factory=list)
    #: Multipliers of the inequalities and the equations, for the optimum or against feasibility.
    multipliers: Multipliers | None = None
    #: Where the solver stood when it stopped; a ray if the problem is unbounded.
    last: Array | None = None
    iterations: int = 0
    #: Why the solver stopped, in its own words.
    message: str = ""
    #: Whether an outside solver says that the problem is infeasible or unbounded.
    claims_no_optimum: bool = False


def names_a_limit(message: str) -> bool:
    """Whether a back end says that it stopped at a limit on time or iterations."""
    return TIME_LIMIT in message or ITERATION_LIMIT in message


def is_feasible(program: Program, y: Array) -> bool:
    """Strict inequalities hold beyond rounding, and everything else to `TOL_FEASIBLE`."""
    if not np.isfinite(y).all():
        return False
    for stack in program.stacks:
        value, magnitude = stack.constant + stack.linear_part(y), stack.magnitude(y)
        slack = np.where(
            stack.strict[:, None], 0, TOL_FEASIBLE * (1 + abs(diagonal_of(stack.constant)))
        )
        diagonal_of(value)[:] += stack.margin + slack
        diagonal_of(magnitude)[:] += slack
        if not is_definite(value, magnitude).all():
            return False
    rows, count = program.equations @ y + program.offset, program.equation_rows
    slack = TOL_FEASIBLE * (1 + abs(program.offset))
    x, one, z = (rows[count:].reshape(-1, 3) + slack[count:].reshape(-1, 3) * [-1, 0, 1]).T
    in_cone = (z > 0).all() and (one > 0).all() and (x <= one * np.log(z / one)).all()
    return bool(in_cone and (abs(rows[:count]) <= slack[:count]).all())


def relative_gap(objective: float, gap: float) -> float:
    return abs(gap) / max(abs(objective), _OBJECTIVE_FLOOR)


def optimality_errors(
    program: Program, points: list[Array], Z: list[Array], w: Array
) -> list[float]:
    """Each point's relative duality gap, or the relative dual residual if that is larger."""
    residual = float(abs(program.cost - program.adjoint(Z, w)).max(initial=0))
    lowest, objectives = program.dual_value(Z, w), [float(program.cost @ y) for y in points]
    return [max(relative_gap(value, value - lowest), residual) for value in objectives]


def refutation_error(program: Program, Z: list[Array], w: Array, own_margin: float = 0.0) -> float:
    """How much the data must change, relatively, for the multipliers to exclude every point.

    Z >= 0 and w give ``0 <= <Z, F(y)> + w'(E y + e) = g'y - v`` at every feasible y, where g is
    their adjoint and v their dual value. So g = 0 and v > 0 leave no feasible y. With
    `own_margin` given back, v >= 0 must remain, or only that margin has been refuted.
    """
    if not all(np.isfinite(part).all() for part in [*Z, w]):
        return np.inf
    size, clipped = float(abs(w) @ (abs(program.equations).sum(axis=1) + abs(program.offset))), []
    for stack, z in zip(program.stacks, Z, strict=True):
        z = z * (stack.real[:, :, None] & stack.real[:, None, :])
        diagonal_of(z)[:] += np.maximum(-np.linalg.eigvalsh(z)[:, :1], 0) * stack.real
        size += project(abs(stack.left), abs(stack.right), abs(z)).sum() + np.vdot(
            abs(stack.constant), abs(z)
        )
        clipped.append(z)
    residual = float(abs(program.adjoint(clipped, w)).sum())
    value = program.dual_value(clipped, w)
    if not value > max(CLEARANCE * residual, 1e-13 * size):
        return np.inf
    pairs = zip(program.stacks, clipped, strict=True)
    owed = own_margin * sum(float(diagonal_of(z)[stack.strict].sum()) for stack, z in pairs)
    return max(residual, owed - value) / size


def is_ray(program: Program, y: Array) -> bool:
    """Moving along y lowers the objective and, to 1 / RADIUS, harms no constraint."""
    descent = -float(program.cost @ y)
    if not (np.isfinite(descent) and descent > TOL_FEASIBLE * abs(y).max(initial=0)):
        return False
    harm = [-np.linalg.eigvalsh(stack.linear_part(y))[:, 0].min() for stack in program.stacks]
    return bool(max([abs(program.equations @ y).max(initial=0), *harm]) * RADIUS <= descent)
