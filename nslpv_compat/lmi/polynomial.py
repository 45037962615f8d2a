"""Matrix polynomials whose coefficients are affine in the decision variables."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, real_array
from ..errors import InputError
from ..polynomials import Exponents, collected, product
from .expression import Expression, as_expression
from .matrices import block, full, symmetric


def monomials(count: int, degree: int, least: int = 0) -> list[Exponents]:
    """The exponents of monomials in `count` indeterminates, by degree: 1, x, y, x^2, xy, y^2."""
    return [
        tuple(factors.count(i) for i in range(count))
        for total in range(least, degree + 1)
        for factors in itertools.combinations_with_replacement(range(count), total)
    ]


def _coefficient(value: Any) -> Any:
    return value if isinstance(value, Expression) else as_expression(value).constant


class Polynomial:
    """A matrix polynomial. It supports ``+``, ``-``, ``@``, ``.T``, and ``*`` with a scalar one.

    Parameters
    ----------
    terms : dict
        Maps exponents to coefficients, which are arrays or expressions of one shape:
        ``{(0, 0): M0, (2, 1): M21}`` is M0 + a1^2 a2 M21.
    """

    __array_ufunc__ = None

    def __init__(self, terms: Mapping[Exponents, Any]) -> None:
        self._coefficients = {
            tuple(map(int, powers)): _coefficient(value) for powers, value in terms.items()
        }
        kinds = {(len(powers), value.shape) for powers, value in self._coefficients.items()}
        if len(kinds) != 1:
            raise InputError(
                "A polynomial needs terms that all have one shape and one number of exponents."
            )
        self._count, self._shape = kinds.pop()

    @classmethod
    def unknown(
        cls,
        exponents: Iterable[Exponents],
        rows: int,
        columns: int | None = None,
        *,
        typical: Any = None,
    ) -> Polynomial:
        """A polynomial of new variables, which are symmetric unless `columns` is given."""
        return cls(
            {
                e: symmetric(rows, typical=typical)
                if columns is None
                else full(rows, columns, typical=typical)
                for e in exponents
            }
        )

    @classmethod
    def block(cls, rows: Sequence[Sequence[Any]]) -> Polynomial:
        """A block matrix of polynomials, constants and None; at least one must be a polynomial."""
        some = next(value for row in rows for value in row if isinstance(value, Polynomial))
        grid = [[None if value is None else some._like(value) for value in row] for row in rows]
        exponents = dict.fromkeys(e for row in grid for value in row if value for e in value.terms)
        blocks = {
            e: block(
                [[None if value is None else value.coefficient(e) for value in row] for row in grid]
            )
            for e in exponents
        }
        return cls({e: value if value.terms else value.constant for e, value in blocks.items()})

    @property
    def terms(self) -> Mapping[Exponents, Any]:
        return MappingProxyType(self._coefficients)

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    @property
    def indeterminates(self) -> int:
        return self._count

    @property
    def support(self) -> list[Exponents]:
        """The exponents whose coefficients are not plainly zero."""
        return [
            e
            for e, c in self._coefficients.items()
            if (c.terms or c.constant.any() if isinstance(c, Expression) else c.any())
        ]

    @property
    def degree(self) -> int:
        return max(map(sum, self.support), default=0)

    @property
    def T(self) -> Polynomial:
        return self.map(lambda coefficient: coefficient.T)

    def __repr__(self) -> str:
        return (
            f"<{self.shape[0]}x{self.shape[1]} polynomial of degree {self.degree} in "
            f"{self._count} indeterminates>"
        )

    def coefficient(self, exponents: Exponents) -> Any:
        """The coefficient of one monomial; zero if it is absent."""
        return self._coefficients.get(exponents, np.zeros(self.shape))

    def map(self, function: Callable[[Any], Any]) -> Polynomial:
        """Apply a function to every coefficient; ``map(solution.value)`` reads a solution."""
        return Polynomial({powers: function(value) for powers, value in self._coefficients.items()})

    def __call__(self, points: ArrayLike) -> Array:
        """The value at a point, or at each of a stack of points, for numeric coefficients."""
        at = real_array(points, "The point")
        if at.shape[-1:] != (self._count,):
            raise InputError(
                f"The point has shape {at.shape}; "
                f"expected {self._count} values along its last axis."
            )
        weights = np.prod(
            at[..., None, :]
            ** np.array(list(self._coefficients), int).reshape(len(self._coefficients), -1),
            axis=-1,
        )
        return np.tensordot(weights, np.array(list(self._coefficients.values()), float), 1)

    def _like(self, other: Any) -> Polynomial:
        if not isinstance(other, Polynomial):
            return Polynomial({(0,) * self._count: other})
        if other._count != self._count:
            raise InputError(
                f"The polynomials have {self._count} and {other._count} indeterminates."
            )
        return other

    def __add__(self, other: Any) -> Polynomial:
        other = self._like(other)
        if other.shape != self.shape:
            raise InputError(f"Cannot add {self!r} and {other!r}.")
        return Polynomial(collected([*self.terms.items(), *other.terms.items()]))

    __radd__ = __add__

    def __neg__(self) -> Polynomial:
        return self.map(lambda coefficient: -coefficient)

    def __sub__(self, other: Any) -> Polynomial:
        return self + -self._like(other)

    def __rsub__(self, other: Any) -> Polynomial:
        return -self + other

    def __mul__(self, other: Any) -> Polynomial:
        other = self._like(other)
        if (1, 1) not in (self.shape, other.shape):
            raise InputError("* needs a scalar on one side; use @ for the matrix product.")
        return Polynomial(product(self.terms, other.terms))

    __rmul__ = __mul__

    def __matmul__(self, other: Any) -> Polynomial:
        other = self._like(other)
        if self.shape[1] != other.shape[0]:
            raise InputError(f"Cannot multiply {self!r} by {other!r}.")
        return Polynomial(product(self.terms, other.terms, operator.matmul))

    def __rmatmul__(self, other: Any) -> Polynomial:
        return self._like(other) @ self
