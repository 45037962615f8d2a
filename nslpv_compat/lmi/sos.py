"""Matrix sums of squares: M(a) = (z(a) x I)' G (z(a) x I) with G >= 0, for monomials z."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..polynomials import Exponents, times
from .constraints import Cone, Constraint, is_symmetric, zero
from .expression import Expression, as_expression
from .matrices import block, full, skew, symmetric
from .polynomial import Polynomial, monomials


@dataclass(frozen=True, eq=False)
class SumOfSquares:
    """A polynomial's Gram matrix, and the constraints that make it a sum of squares.

    Attributes
    ----------
    basis : list of exponents
        The monomials z.
    gram : Expression
        G, with one block row for each of them.
    constraints : list of Constraint
    """

    basis: list[Exponents]
    gram: Expression
    constraints: list[Constraint]


def pairs_by_product(basis: Sequence[Exponents]) -> dict[Exponents, list[tuple[int, int]]]:
    """The places i <= j whose monomials multiply to each product, a diagonal place first."""
    pairs: dict[Exponents, list[tuple[int, int]]] = {}
    for i, j in sorted(
        itertools.combinations_with_replacement(range(len(basis)), 2), key=lambda p: p[0] != p[1]
    ):
        pairs.setdefault(times(basis[i], basis[j]), []).append((i, j))
    return pairs


def _useful_basis(polynomial: Polynomial) -> list[Exponents]:
    """Drop each monomial whose square neither the polynomial nor any other pair could cancel."""
    support = set(polynomial.support)
    basis = monomials(polynomial.indeterminates, polynomial.degree // 2)
    while True:
        pairs = pairs_by_product(basis)
        kept = [e for e in basis if times(e, e) in support or len(pairs[times(e, e)]) > 1]
        if len(kept) == len(basis):
            return basis
        basis = kept


def from_gram(basis: Sequence[Exponents], gram: Any) -> Polynomial:
    """The polynomial of a Gram matrix, which may be numeric or an expression."""
    size = gram.shape[0] // len(basis)

    def part(i: int, j: int) -> Any:
        piece = gram[i * size : (i + 1) * size, j * size : (j + 1) * size]
        return piece if i == j else piece + piece.T

    return Polynomial(
        {
            e: sum((part(*p) for p in places[1:]), part(*places[0]))
            for e, places in pairs_by_product(basis).items()
        }
    )


def sum_of_squares(
    polynomial: Polynomial,
    *,
    basis: Sequence[Exponents] | None = None,
    strict: bool = False,
    typical: float | None = None,
) -> SumOfSquares:
    """Constrain a symmetric matrix polynomial to be a sum of squares. Any back end can solve it.

    One block of G for each monomial is solved for, so the identity holds by construction and
    adds no equations; only terms that the basis cannot make are constrained to be zero.

    Parameters
    ----------
    polynomial : Polynomial
    basis : list of exponents, optional
        By default all monomials up to half the degree that can take part.
    strict : bool
        Demand G > 0, with a margin and an eigenvalue check.
    typical : float, optional
        The expected size of G's entries, as for `symmetric`.
    """
    if not all(is_symmetric(as_expression(value)) for value in polynomial.terms.values()):
        raise InputError(f"A sum of squares must be symmetric, and this {polynomial!r} is not.")
    basis = _useful_basis(polynomial) if basis is None else list(basis)
    size, pairs = polynomial.shape[0], pairs_by_product(basis)
    grid: list[list[Any]] = [[None] * len(basis) for _ in basis]
    for product, ((i, j), *others) in pairs.items():
        rest = as_expression(polynomial.coefficient(product))
        for m, n in others:
            grid[m][n] = free = full(size, size, typical=typical)
            grid[n][m], rest = free.T, rest - free - free.T
        grid[i][j] = rest if i == j else rest / 2 + skew(size, typical=typical)
        grid[j][i] = grid[i][j] if i == j else grid[i][j].T
    gram = block(grid)
    constraints = [Constraint(gram, Cone.SEMIDEFINITE, strict)]
    constraints += [zero(polynomial.coefficient(e)) for e in polynomial.support if e not in pairs]
    return SumOfSquares(basis, gram, constraints)


def unknown_sum_of_squares(
    basis: Sequence[Exponents], size: int, *, strict: bool = False, typical: float | None = None
) -> tuple[Polynomial, SumOfSquares]:
    """A new size x size sum of squares in these monomials: its polynomial, and its constraint."""
    gram = symmetric(len(basis) * size, typical=typical)
    return from_gram(basis, gram), SumOfSquares(
        list(basis), gram, [Constraint(gram, Cone.SEMIDEFINITE, strict)]
    )
