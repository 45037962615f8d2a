"""What YALMIP keeps between calls: values, the numbering of variables, and nonlinear terms.

A product of variables, or an operator such as a norm, is one more scalar with a definition. Every
expression therefore stays affine in its scalars, and `optimize` deals with the definitions.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import lmi
from ...arrays import Array, Indices, Mask
from ...errors import InputError
from ...lmi.expression import evaluate, join
from ...lmi.matrices import SCALARS_PER_VARIABLE, new_number

#: (scalar, exponent) pairs in order of scalar; () is the constant 1.
Monomial = tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Function:
    """A scalar function of one matrix."""

    name: str
    value: Callable[[Array, Any], float]
    #: 1 if convex, -1 if concave, and 0 if it can only be evaluated.
    curvature: int = 0
    #: Constraints that put a scalar above a convex function, or below a concave one.
    model: Callable[[lmi.Expression, lmi.Expression, Any], list[lmi.Constraint]] | None = None
    nonnegative: bool = False


@dataclass(frozen=True, eq=False)
class Operation:
    function: Function
    argument: lmi.Expression
    option: Any


class Workspace:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.values: dict[int, float] = {}
        self.definitions: dict[int, Monomial | Operation] = {}
        self._known: dict[Hashable, int] = {}
        self._firsts, self._numbers, self._count = [new_number()], [0], 0

    def register(self, first: int, count: int) -> None:
        """Give the next numbers to the scalars from `first` on."""
        self._firsts.append(first)
        self._numbers.append(self._count + 1)
        self._count += count

    def number(self, scalar: int) -> int:
        """YALMIP's number for a scalar: its place in the order of creation, from 1."""
        place = bisect_right(self._firsts, scalar) - 1
        if scalar - self._firsts[place] >= SCALARS_PER_VARIABLE - 1:
            self.register(scalar, 1)  # made by an operator's model
            return self._count
        return self._numbers[place] + scalar - self._firsts[place]

    def scalar(self, number: int) -> int:
        """The inverse of `number`."""
        if not 1 <= number <= self._count:
            raise InputError(f"There is no variable {number}; they run from 1 to {self._count}.")
        place = bisect_right(self._numbers, number) - 1
        return self._firsts[place] + number - self._numbers[place]

    def define(self, key: Hashable, definition: Monomial | Operation) -> int:
        """The scalar that stands for a definition; equal keys share one."""
        if key not in self._known:
            self._known[key] = scalar = new_number()
            self.definitions[scalar] = definition
            self.register(scalar, 1)
        return self._known[key]

    def require_current(self, scalars: Indices) -> None:
        if (scalars < self._firsts[0]).any():
            raise InputError("This uses a variable from before yalmip('clear'). Declare it again.")

    def value(self, expression: lmi.Expression) -> Array:
        """NaN in every entry that depends on a scalar with no value."""
        involved = scalars_of(expression)
        self.require_current(involved)
        known = np.array([self._scalar_value(scalar) for scalar in involved.tolist()], float)

        def values(scalars: Indices) -> Array:
            return known[np.searchsorted(involved, scalars)]

        if np.isfinite(known).all():
            return evaluate(expression, values)
        result = evaluate(expression, lambda s: np.nan_to_num(values(s), posinf=0, neginf=0))
        linear = lmi.Expression(np.zeros(expression.shape), expression.terms)
        infinite = evaluate(linear, lambda s: np.where(np.isinf(values(s)), np.sign(values(s)), 0))
        result[infinite != 0] = np.copysign(np.inf, infinite[infinite != 0])
        return np.where(
            evaluate(linear, lambda s: np.isnan(values(s)), absolute=True) > 0, np.nan, result
        )

    def _scalar_value(self, scalar: int) -> float:
        definition = self.definitions.get(scalar)
        if definition is None:
            return self.values.get(scalar, np.nan)
        with np.errstate(all="ignore"):
            if isinstance(definition, Operation):
                argument = self.value(definition.argument)
                if np.isfinite(argument).all():
                    return float(definition.function.value(argument, definition.option))
                return np.nan
            return float(
                np.prod(
                    [np.float64(self._scalar_value(base)) ** power for base, power in definition]
                )
            )


WORKSPACE = Workspace()


def scalars_of(expression: lmi.Expression) -> Indices:
    return np.unique(join([term.core for term in expression.terms]).scalar)


def is_defined(scalars: Indices) -> Mask:
    """Declared variables have places from 1 in their range of numbers; definitions have place 0."""
    return scalars % SCALARS_PER_VARIABLE == 0


def is_affine(expression: lmi.Expression) -> bool:
    return not any(is_defined(term.core.scalar).any() for term in expression.terms)
