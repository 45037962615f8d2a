"""Positivity of a matrix polynomial on a set: M = Q0 + sum of q Q, each Q a sum of squares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import lmi
from ..arrays import EPS, Array, symmetric_part
from ..errors import InputError
from ..lmi.conic import conic_form
from ..lmi.expression import of_scalars
from ..lmi.sos import from_gram, pairs_by_product
from ..lti.enclosure import Enclosure, is_positive
from ..polynomials import Exponents
from ._sets import Rounded

_NOISE = 1e-7


class Plan(NamedTuple):
    """The degree of the monomials in Q0 and in each multiplier; negative leaves one out."""

    free: int
    multipliers: list[int]

    @classmethod
    def of(
        cls,
        degree: int,
        factors: Sequence[lmi.Polynomial],
        Q0: int | None = None,
        Q: int | Sequence[int] | None = None,
    ) -> Plan:
        highest = max(degree, *(q.degree for q in factors)) if degree else 0
        even = highest + highest % 2
        listed = [Q] * len(factors) if isinstance(Q, int) else Q
        given = [] if listed is None else list(listed)
        if len(given) > len(factors):
            raise InputError(
                f"Got {len(given)} degrees for Q, but the set has {len(factors)} inequalities."
            )
        defaults = [(even - q.degree) // 2 for q in factors]
        return cls(
            (even if Q0 is None else Q0) // 2, [d // 2 for d in given] + defaults[len(given) :]
        )

    def variables(self, size: int, count: int) -> int:
        """How many scalars the sums of squares add."""
        orders = [
            size * math.comb(count + half, count)
            for half in (self.free, *self.multipliers)
            if half >= 0
        ]
        return (
            sum(n * (n + 1) // 2 for n in orders)
            - math.comb(count + 2 * self.free, count) * size * (size + 1) // 2
        )


def positive_on(
    M: lmi.Polynomial, factors: Sequence[lmi.Polynomial], plan: Plan
) -> tuple[list[lmi.Expression], list[lmi.Constraint]]:
    """The Gram matrices of Q0 and of the multipliers, and the constraints on them."""
    grams: list[lmi.Expression] = []
    constraints: list[lmi.Constraint] = []
    for q, half in zip(factors, plan.multipliers, strict=True):
        if half < 0:
            grams.append(lmi.symmetric(0))
            continue
        Q, squares = lmi.unknown_sum_of_squares(
            lmi.monomials(M.indeterminates, half), M.shape[0], strict=True, typical=1.0
        )
        M, constraints = M - Q * q, constraints + squares.constraints
        grams.append(squares.gram)
    squares = lmi.sum_of_squares(
        M, basis=lmi.monomials(M.indeterminates, plan.free), strict=True, typical=1.0
    )
    definite, *equations = squares.constraints
    return [squares.gram, *grams], [*constraints, definite, *_significant(equations)]


def _significant(equations: list[lmi.Constraint]) -> list[lmi.Constraint]:
    """The equations that are more than an earlier solve's rounding; the rest is left to `flaw`.

    They arise only when Q0's degree is below the inequality's.
    """
    form = conic_form(equations, lmi.as_expression(0.0))
    if not form.scalars.size:
        return equations if abs(form.offset).max(initial=0) > _NOISE else []
    left, values, right = np.linalg.svd(form.matrix.toarray(), full_matrices=False)
    kept = values > _NOISE
    along = left[:, kept].T @ form.offset
    if abs(form.offset - left[:, kept] @ along).max() > _NOISE:
        return equations
    return [lmi.zero(right[kept] @ of_scalars(form.scalars) + along / values[kept])]


def _basis(gram: Array, size: int, count: int) -> list[Exponents] | None:
    degree = 0
    while size * len(basis := lmi.monomials(count, degree)) < len(gram):
        degree += 1
    return basis if gram.shape == (size * len(basis),) * 2 else None


def flaw(
    M: lmi.Polynomial,
    magnitude: lmi.Polynomial,
    factors: Sequence[Rounded],
    grams: Sequence[Array],
    depth: int = 0,
) -> str:
    """Why these Gram matrices do not show M > 0 on the set; empty if they do.

    Whatever the identity misses counts against Q0's least eigenvalue. So does rounding, which
    `magnitude`, M with no cancellation, bounds; `depth` is the length of any inner
    product in M beyond its own size. The parameters are normalised, so no monomial
    exceeds 1 in size; 2 per power is allowed for, as the box around a general set is approximate.
    """
    size, count = M.shape[0], M.indeterminates
    if not size:
        return ""
    if len(grams) != 1 + len(factors):
        return "there is not one Gram matrix for each multiplier"
    one = lmi.Polynomial({(0,) * count: 1.0})
    for q, gram in zip([Rounded(one, one), *factors], grams, strict=True):
        if not gram.size:
            continue
        if (basis := _basis(gram, size, count)) is None or not is_positive(gram):
            return "a Gram matrix has the wrong size, or is not positive definite"
        M = M - from_gram(basis, symmetric_part(gram)) * q.value
        magnitude = magnitude + from_gram(basis, abs(gram)) * q.magnitude
    if (basis := _basis(grams[0], size, count)) is None:
        return "Q0 is missing"
    gram, pairs = symmetric_part(grams[0]), pairs_by_product(basis)
    units = np.sqrt(gram.diagonal().reshape(-1, size).min(axis=0))
    loose, rounding = 0.0, np.zeros_like(gram)
    # No term has been through more roundings than this, each of at most eps / 2.
    roundings = 2 * size + depth + 4 * len(M.terms) + len(factors) + 24
    for powers, residual in M.terms.items():
        noise = roundings * EPS / 2 * magnitude.coefficient(powers)
        if powers in pairs:
            # Put it back into Q0, where the eigenvalue check sees it.
            rows, columns = (slice(k * size, (k + 1) * size) for k in pairs[powers][0])
            for target, part in ((gram, symmetric_part(residual)), (rounding, noise)):
                target[rows, columns] += part / 2
                target[columns, rows] += part / 2
        else:
            loose += 2.0 ** sum(powers) * np.linalg.norm(
                (abs(residual) + noise) / np.outer(units, units)
            )
    gram[:size, :size] -= loose * np.diag(units**2)
    holds = is_positive(Enclosure(gram, None, rounding + 2 * EPS * abs(gram)))
    return "" if holds else "the identity's residual is larger than Q0's margin"
