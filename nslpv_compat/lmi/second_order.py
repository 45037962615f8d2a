"""Second-order cones, and their exact form as matrix inequalities."""

from __future__ import annotations

from typing import Any

import numpy as np

from .constraints import Cone, Constraint
from .expression import Expression, remap
from .matrices import block, full

# An arrow matrix costs the cube of its length, so longer cones are cut into pieces.
LONGEST_ARROW = 24


def second_order(bound: Any, column: Any) -> Constraint:
    """norm(column) <= bound."""
    return Constraint(block([[bound], [column]]), Cone.SECOND_ORDER)


def arrow(cone: Expression) -> Expression:
    """[t x'; x tI], which is semidefinite exactly when norm(x) <= t."""
    size = cone.shape[0]
    rest = np.arange(1, size)
    sources = np.r_[np.zeros(size, np.intp), rest, rest]
    targets = np.r_[np.arange(size) * (size + 1), rest, rest * size]
    return remap(cone, sources, targets, (size, size))


def as_blocks(constraint: Constraint) -> list[Constraint]:
    """Constraints that the solvers take. The first one carries the cone's bound."""
    if constraint.cone is not Cone.SECOND_ORDER:
        return [constraint]
    cone = constraint.expression
    if cone.shape[0] <= LONGEST_ARROW:
        return [Constraint(arrow(cone), Cone.SEMIDEFINITE, constraint.strict)]
    starts = range(1, cone.shape[0], LONGEST_ARROW // 2)
    norms = full(len(starts), 1)
    cones = [second_order(cone[0, 0], norms)]
    cones += [
        second_order(norms[i, 0], cone[start : start + starts.step, 0])
        for i, start in enumerate(starts)
    ]
    return [piece for part in cones for piece in as_blocks(part)]
