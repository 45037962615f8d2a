"""The arithmetic of every polynomial here: a dict from monomials to coefficients of any kind."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

#: A monomial, as the power of each indeterminate.
Exponents = tuple[int, ...]


def times(first: Exponents, second: Exponents) -> Exponents:
    return tuple(a + b for a, b in zip(first, second, strict=True))


def collected(terms: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """Add up the coefficients of equal monomials."""
    sums: dict[Any, Any] = {}
    for monomial, value in terms:
        sums[monomial] = sums[monomial] + value if monomial in sums else value
    return sums


def product(
    first: Mapping[Any, Any],
    second: Mapping[Any, Any],
    multiply: Callable[[Any, Any], Any] = operator.mul,
    join: Callable[[Any, Any], Any] = times,
) -> dict[Any, Any]:
    """`multiply` takes two coefficients, and `join` two monomials."""
    pairs = itertools.product(first.items(), second.items())
    return collected((join(m, n), multiply(a, b)) for (m, a), (n, b) in pairs)
