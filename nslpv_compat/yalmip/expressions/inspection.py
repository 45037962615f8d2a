"""From an expression to its variables' numbers and coefficients, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import lmi
from ...arrays import Array, whole_numbers
from ...lmi.expression import entries, of_scalars
from .algebra import monomial_of
from .calls import guarded
from .constraints import Relation
from .expression import operand, wrap
from .workspace import WORKSPACE, Operation, scalars_of


def _expressions(value: Any) -> list[lmi.Expression]:
    if isinstance(value, list | tuple):
        return [expression for part in value for expression in _expressions(part)]
    return [(value if isinstance(value, Relation) else operand(value)).expression]


def variables_in(expression: lmi.Expression) -> list[int]:
    """The declared scalars that an expression depends on, in their order of creation."""
    found: set[int] = set()
    for scalar in scalars_of(expression).tolist():
        for base, _ in monomial_of(scalar):
            definition = WORKSPACE.definitions.get(base)
            is_operation = isinstance(definition, Operation)
            found.update(variables_in(definition.argument) if is_operation else [base])  # type: ignore[union-attr]
    return sorted(found)


@guarded
def getvariables(expression: Any) -> list[int]:
    """The numbers of the scalars in expressions or constraints, from 1 in order of creation.

    A product, or an operator, has a number of its own.
    """
    scalars = {s for part in _expressions(expression) for s in scalars_of(part).tolist()}
    return sorted(map(WORKSPACE.number, scalars))


@guarded
def depends(expression: Any) -> list[int]:
    """Like `getvariables`, but with products and operators traced to the declared variables."""
    scalars = {s for part in _expressions(expression) for s in variables_in(part)}
    return sorted(map(WORKSPACE.number, scalars))


@guarded
def recover(numbers: Any) -> Any:
    """The column of the variables with these numbers, or of those in an expression."""
    if hasattr(numbers, "expression"):
        numbers = depends(numbers)
    wanted = whole_numbers(numbers, "A variable's number").ravel(order="F").tolist()
    return wrap(of_scalars(list(map(WORKSPACE.scalar, wanted))))


@guarded
def getbase(expression: Any) -> Array:
    """M with ``vec(X) = M @ [1; recover(getvariables(X))]``."""
    value = operand(expression).expression
    scalars, core, rows = scalars_of(value), entries(value), value.shape[0]
    base = np.zeros((value.constant.size, 1 + scalars.size))
    base[:, 0] = value.constant.ravel(order="F")
    base[core.column * rows + core.row, 1 + np.searchsorted(scalars, core.scalar)] = core.weight
    return base
