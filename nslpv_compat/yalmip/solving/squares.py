"""Sum-of-squares constraints: which variables are indeterminates, and their Gram matrices."""

from __future__ import annotations

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ... import lmi
from ...arrays import Indices
from ...errors import InputError
from ...lmi.constraints import Cone, is_symmetric
from ..expressions.algebra import Entry, assemble, split
from ..expressions.calls import guarded
from ..expressions.constraints import Relation
from ..expressions.expression import matrix
from ..expressions.inspection import variables_in
from ..expressions.workspace import WORKSPACE


class Decomposition(NamedTuple):
    indeterminates: list[int]
    polynomial: lmi.Polynomial
    squares: lmi.SumOfSquares


#: The latest decomposition of each constraint, under the part that its tagged copies share.
DECOMPOSITIONS: WeakKeyDictionary[Any, Decomposition] = WeakKeyDictionary()


@guarded
def sos(polynomial: Any) -> Relation:
    """The constraint that a polynomial, or a symmetric matrix of them, is a sum of squares."""
    if not is_symmetric(expression := matrix(polynomial)):
        raise InputError("sos needs a scalar or a symmetric matrix.")
    return Relation(expression, None)


def as_polynomial(expression: lmi.Expression, indeterminates: list[int]) -> lmi.Polynomial:
    """The expression by powers of the indeterminates; the rest stays in the coefficients."""
    rows, columns = expression.shape
    grids: dict[tuple[int, ...], list[list[Entry]]] = {}
    for i, row in enumerate(split(expression)):
        for j, entry in enumerate(row):
            for monomial, weight in entry.items():
                powers = dict(monomial)
                exponents = tuple(int(powers.pop(base, 0)) for base in indeterminates)
                hidden = {
                    v
                    for base in powers
                    if base in WORKSPACE.definitions
                    for v in variables_in(assemble([[{((base, 1),): 1.0}]]))
                }
                if min(exponents, default=0) < 0 or hidden.intersection(indeterminates):
                    raise InputError("This is not a polynomial in those variables.")
                if exponents not in grids:
                    grids[exponents] = [[{} for _ in range(columns)] for _ in range(rows)]
                grids[exponents][i][j][tuple(powers.items())] = weight
    return lmi.Polynomial(
        {e: assemble(grid) for e, grid in grids.items()}
        or {(0,) * len(indeterminates): np.zeros(expression.shape)}
    )


def with_gram_matrices(
    constraints: list[Relation], objective: lmi.Expression, parameters: Indices | None = None
) -> list[Relation]:
    """Replace each sum of squares by matrix inequalities.

    As in YALMIP, the decision variables are those that are listed, or are in the objective or in
    another kind of constraint. All the rest are indeterminates.
    """
    plain = [constraint for constraint in constraints if constraint.cone]
    if len(plain) == len(constraints):
        return constraints
    decided = {
        v
        for expression in (objective, *(c.expression for c in plain))
        for v in variables_in(expression)
    }
    decided.update([] if parameters is None else parameters.tolist())
    for constraint in (c for c in constraints if not c.cone):
        indeterminates = [v for v in variables_in(constraint.expression) if v not in decided]
        polynomial = as_polynomial(constraint.expression, indeterminates)
        squares = lmi.sum_of_squares(polynomial)
        DECOMPOSITIONS[constraint.multiplier] = Decomposition(indeterminates, polynomial, squares)
        for part in squares.constraints:
            scalar = part.cone is Cone.SEMIDEFINITE and part.expression.shape[0] <= 1
            plain.append(
                Relation(
                    part.expression,
                    Cone.NONNEGATIVE if scalar else part.cone,
                    name=constraint.name or "sos",
                )
            )
    return plain
