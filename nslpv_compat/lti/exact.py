"""Questions that rounding cannot settle, answered in rational arithmetic on the stored numbers."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from math import isqrt, lcm
from typing import Any

import numpy as np

from ..arrays import Array

#: Exact polynomials take about a second at this size.
LARGEST_POLYNOMIAL = 28
# Bases are found modulo this prime, where numbers do not grow. It recovers fractions of 260 bits.
_PRIME = 2**521 - 1


def fractions(M: Array) -> Array:
    return np.vectorize(Fraction, otypes=[object])(M)


def _residue(x: Fraction) -> int:
    return x.numerator * pow(x.denominator, -1, _PRIME) % _PRIME if x else 0


def residues(M: Array) -> Array:
    """A matrix of doubles or Fractions, modulo the prime."""
    return np.vectorize(_residue, otypes=[object])(fractions(M))


def _small_fraction(residue: int) -> Fraction:
    """The fraction of least numerator and denominator with this residue, by Euclid's algorithm."""
    (a, b), (p, q), limit = (_PRIME, residue), (0, 1), isqrt(_PRIME // 2)
    while b > limit:
        whole = a // b
        a, b, p, q = b, a - whole * b, q, p - whole * q
    return Fraction(b, q)


class Span:
    """A growing subspace, modulo the prime. Its basis is the identity on the rows `pivots`."""

    def __init__(self, size: int) -> None:
        self.pivots: list[int] = []
        self._basis = np.zeros((size, 0), object)

    def add(self, vector: Array) -> Array | None:
        """Take in a vector of residues, and return the new direction in it, if any."""
        if len(self.pivots) == len(vector):
            return None
        vector = (vector - self._basis @ vector[self.pivots]) % _PRIME
        if not (rows := np.flatnonzero(vector)).size:
            return None
        pivot = int(rows[0])
        vector = vector * pow(vector[pivot], -1, _PRIME) % _PRIME
        cleared = (self._basis - np.outer(vector, self._basis[pivot])) % _PRIME
        self._basis = np.column_stack([cleared, vector])
        self.pivots.append(pivot)
        return vector

    def guess(self) -> tuple[Array, list[int]]:
        """The simplest rational basis with these residues, and its pivots, in increasing order.

        It may be wrong, so check what it is used for.
        """
        basis = self._basis[:, np.argsort(self.pivots)]
        return np.vectorize(_small_fraction, otypes=[object])(basis), sorted(self.pivots)


def times(left: Array, right: Array) -> Array:
    """The product of two matrices of Fractions, skipping the zeros of the second."""
    product = np.full((len(left), right.shape[1]), Fraction(0), object)
    for row, column in zip(*np.nonzero(right), strict=True):
        product[:, column] += left[:, row] * right[row, column]
    return product


def independent_columns(M: Array) -> list[int]:
    """Columns that span all the others, by elimination."""
    rest, found = fractions(M), []
    for j in range(M.shape[1]):
        if (rows := np.flatnonzero(rest[:, j])).size:
            found.append(j)
            rest = rest - np.outer(rest[:, j], rest[rows[0]] / rest[rows[0], j])
    return found


def _whole(M: Array) -> tuple[Array, int]:
    """A matrix of integers, and the number that it is to be divided by."""
    exact = fractions(M)
    scale = lcm(*(x.denominator for x in exact.flat))
    return np.vectorize(int, otypes=[object])(exact * scale), scale


def characteristic_polynomial(A: Array) -> list[Fraction]:
    """The coefficients of det(sI - A), the highest first, by Faddeev and LeVerrier's recursion."""
    whole, scale = _whole(A)
    identity = np.eye(len(A), dtype=int).astype(object)
    coefficients, M = [1], identity
    for k in range(1, len(A) + 1):
        M = whole @ M
        coefficients.append(-np.trace(M) // k)
        M = M + coefficients[-1] * identity
    return [Fraction(c, scale**k) for k, c in enumerate(coefficients)]


def _in_s(polynomial: list[Fraction]) -> list[Fraction]:
    """(1 - s)^n p((1 + s) / (1 - s)), which takes roots in the disc to the left half-plane."""
    result: Any = np.array(polynomial[:1], object)
    power: Any = np.array([1], object)
    for coefficient in polynomial[1:]:
        power = np.convolve(power, np.array([-1, 1], object))
        result = np.convolve(result, np.array([1, 1], object)) + coefficient * power
    return list(result)


def is_stable(A: Array, continuous: bool) -> bool:
    """Whether every pole is strictly inside the boundary, by Routh's table."""
    polynomial = characteristic_polynomial(A)
    polynomial = polynomial if continuous else _in_s(polynomial)
    upper, lower = polynomial[::2], polynomial[1::2]
    while lower:
        if upper[0] * lower[0] <= 0:
            return False
        ratio = upper[0] / lower[0]
        upper, lower = (
            lower,
            [a - ratio * b for a, b in zip(upper[1:], [*lower[1:], Fraction(0)], strict=False)],
        )
    return True


def is_singular(M: Array) -> bool:
    """Whether a null vector of simple fractions was found, and checked."""
    exact, span = fractions(M), Span(len(M))
    for column in residues(exact).T:
        span.add(column)
    if len(span.pivots) == len(M):
        return False
    basis, pivots = span.guess()
    row = min(set(range(len(M))) - set(pivots))
    return bool((times(exact[pivots].T, basis[[row]].T).ravel() == exact[row]).all())


def has_negative_determinant(M: Array) -> bool:
    """Whether the determinant is zero or below, by Bareiss's elimination."""
    rest, sign, last = _whole(M)[0], 1, 1
    while len(rest):
        if not (rows := np.flatnonzero(rest[:, 0])).size:
            return True
        if rows[0]:
            rest[[0, rows[0]]], sign = rest[[rows[0], 0]], -sign
        pivot = rest[0, 0]
        rest, last = (pivot * rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:])) // last, pivot
    return sign * last < 0


def has_real_eigenvalue_from_one(A: Array) -> bool:
    """Whether some eigenvalue is real and at least 1, by Sturm's chain."""
    chain = [characteristic_polynomial(A)]
    if sum(chain[0]) <= 0:
        return True
    chain.append([c * (len(A) - k) for k, c in enumerate(chain[0][:-1])])
    while len(chain[-1]) > 1:
        rest, divisor = chain[-2], chain[-1]
        while rest and (len(rest) >= len(divisor) or not rest[0]):
            ratio, padded = rest[0] / divisor[0], divisor + [Fraction(0)] * len(rest)
            rest = [a - ratio * b for a, b in zip(rest[1:], padded[1:], strict=False)]
        if not rest:
            break
        chain.append([-c / abs(rest[0]) for c in rest])

    def changes(values: list[Fraction]) -> int:
        return sum(a != b for a, b in pairwise(value > 0 for value in values if value))

    return changes([sum(p, Fraction(0)) for p in chain]) > changes([p[0] for p in chain])
