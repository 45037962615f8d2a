"""Constraints on affine expressions."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, Indices, symmetric_part
from ..errors import InputError
from .expression import Expression, as_expression, evaluate
from .matrices import full, inner, scalar

_TOL_SYMMETRY = 1e-10


class Cone(enum.Enum):
    SEMIDEFINITE = "semidefinite"
    NONNEGATIVE = "entry-wise"
    ZERO = "equality"
    #: A column (t, x) with norm(x) <= t.
    SECOND_ORDER = "second-order cone"
    #: A column (x, y, z) with y exp(x / y) <= z.
    EXPONENTIAL = "exponential cone"


@dataclass(frozen=True, eq=False)
class Constraint:
    """A condition on an expression, made by `positive_definite` and its kin."""

    expression: Expression
    cone: Cone
    strict: bool = False

    def __repr__(self) -> str:
        rows, columns = self.expression.shape
        return f"<{'strict ' if self.strict else ''}{self.cone.value} constraint, {rows}x{columns}>"


def _probe(scalars: Indices) -> Array:
    """Fixed, unrelated values for the variables, so that no coefficients cancel by design."""
    return 1.5 + np.sin(scalars * 1.0) / 2


def asymmetry(expression: Expression) -> float:
    """How far a square expression is from symmetric, relative to the size of its terms."""
    worst = 0.0
    # Apart, so that neither part can hide behind the size of the other.
    for part in (
        Expression(expression.constant),
        Expression(0 * expression.constant, expression.terms),
    ):
        value = evaluate(part, _probe)
        difference = abs(value - value.T)
        if difference.any():
            size = evaluate(part, _probe, absolute=True)
            root = np.sqrt(size.diagonal())
            # The last term forgives rounding left where the exact entry is zero.
            size = size + size.T + np.outer(root, root) + 1e-4 * size.max()
            worst = max(worst, float((difference / size).max()))
    return worst


def is_symmetric(expression: Expression) -> bool:
    return expression.shape[0] == expression.shape[1] and asymmetry(expression) <= _TOL_SYMMETRY


def _matrix_inequality(value: Any, strict: bool) -> Constraint:
    expression = as_expression(value)
    if not is_symmetric(expression):
        raise InputError(
            f"A matrix inequality needs a symmetric matrix, and this {expression!r} is not. "
            "Look for a missing transpose, or pass (M + M.T) / 2."
        )
    return Constraint(expression, Cone.SEMIDEFINITE, strict)


def positive_definite(expression: Any) -> Constraint:
    """``expression > 0`` as a matrix: solved with a margin, then checked by its eigenvalues."""
    return _matrix_inequality(expression, strict=True)


def negative_definite(expression: Any) -> Constraint:
    """``expression < 0`` as a matrix; see `positive_definite`."""
    return _matrix_inequality(-as_expression(expression), strict=True)


def semidefinite(expression: Any) -> Constraint:
    """``expression >= 0`` as a matrix, with no margin; it is met to a tolerance."""
    return _matrix_inequality(expression, strict=False)


def nonnegative(expression: Any) -> Constraint:
    """Every entry is at least zero."""
    return Constraint(as_expression(expression), Cone.NONNEGATIVE)


def zero(expression: Any) -> Constraint:
    """Every entry is zero."""
    return Constraint(as_expression(expression), Cone.ZERO)


def one_norm(
    vector: Expression, *, typical: float | None = None
) -> tuple[Expression, list[Constraint]]:
    """An upper bound on the sum of absolute entries, and the constraints that make it one.

    For n entries it adds n + 1 variables and 2n + 1 rows, as YALMIP's ``norm(v, 1)`` does.
    """
    sizes, bound = full(*vector.shape, typical=typical), scalar(typical=typical)
    rows = (sizes - vector, sizes + vector, bound - inner(1.0, sizes))
    return bound, [nonnegative(row) for row in rows]


def distance_inside(values: Array | None, cone: Cone | None) -> float:
    """How far inside its cone a value is; negative outside."""
    if values is None or np.isnan(values).any():
        return np.nan
    if cone is Cone.SEMIDEFINITE:
        return float(np.linalg.eigvalsh(symmetric_part(values))[0])
    if cone is Cone.SECOND_ORDER:
        return float(values[0, 0] - np.linalg.norm(values[1:]))
    return float(-abs(values).max() if cone is Cone.ZERO else values.min())
