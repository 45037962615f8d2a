"""Compact semi-algebraic sets of parameters."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import lmi
from ..arrays import (
    EPS,
    Array,
    Mask,
    frozen,
    positive_number,
    real_array,
    real_matrix,
    whole_numbers,
)
from ..errors import InputError
from ..lti.enclosure import Enclosure
from ..lti.exact import fractions
from ..polynomials import Exponents
from ..solvers import SolverSettings, Status
from ..systems.builders.polynomial import centred

# Points on the boundary may miss it by rounding.
_TOL_MEMBER = 1e-12


def as_polynomial(value: Any, count: int | None, name: str) -> lmi.Polynomial:
    """A numeric polynomial from a Polynomial, a dict of exponents, or a constant matrix."""
    terms = value.terms if isinstance(value, lmi.Polynomial) else value
    terms = terms if isinstance(terms, Mapping) else {(0,) * (count or 0): terms}
    checked = {
        tuple(whole_numbers(key, f"An exponent in {name}").ravel().tolist()): real_matrix(
            matrix, f"The coefficient {key!r} of {name}"
        )
        for key, matrix in terms.items()
    }
    if len({(len(key), matrix.shape) for key, matrix in checked.items()}) != 1:
        raise InputError(
            f"{name} needs coefficients of one size, each under one exponent per parameter."
        )
    polynomial = lmi.Polynomial({key: frozen(matrix) for key, matrix in checked.items()})
    if count is not None and polynomial.indeterminates != count:
        raise InputError(
            f"{name} has {polynomial.indeterminates} exponents in each term, "
            f"for {count} parameters."
        )
    return polynomial


def normalised(polynomial: lmi.Polynomial, ranges: Array) -> lmi.Polynomial:
    """The polynomial in parameters that run over [-1, 1] as its own run over their ranges."""
    return lmi.Polynomial(centred(dict(polynomial.terms), ranges))


def exactly_normalised(terms: Mapping[Exponents, Array], ranges: Array) -> dict[Exponents, Array]:
    """`normalised` in Fractions. Its sums cancel where a range is narrow beside its centre."""
    return centred({powers: fractions(M) for powers, M in terms.items()}, fractions(ranges))


class Rounded(NamedTuple):
    """A polynomial that is off by at most eps times `magnitude`, which also bounds its terms."""

    value: lmi.Polynomial
    magnitude: lmi.Polynomial

    @classmethod
    def of(cls, terms: Mapping[Exponents, Enclosure]) -> Rounded:
        ordered = sorted(terms.items())
        return cls(
            lmi.Polynomial({powers: M.value for powers, M in ordered}),
            lmi.Polynomial({powers: abs(M.value) + M.error / EPS for powers, M in ordered}),
        )


def _of_unit_size(q: lmi.Polynomial) -> lmi.Polynomial:
    return q * (1 / (max(abs(c).max() for c in q.terms.values()) or 1))


def restored(polynomial: lmi.Polynomial, ranges: Array) -> lmi.Polynomial:
    """The inverse of `normalised`."""
    radius = np.diff(ranges) / 2
    return normalised(polynomial, (np.array([-1, 1]) - ranges.mean(axis=1, keepdims=True)) / radius)


@dataclass(frozen=True, eq=False, repr=False)
class ParameterSet:
    """The parameters at which every inequality is at least zero: see `semialgebraic`.

    Attributes
    ----------
    inequalities : tuple of Polynomial
    ranges : (p, 2) ndarray
        A box that holds the set.
    inside : (p,) ndarray
        A point in its interior.
    """

    inequalities: tuple[lmi.Polynomial, ...]
    ranges: Array
    inside: Array

    def __repr__(self) -> str:
        return (
            f"<ParameterSet of {len(self.inequalities)} inequalities within {self.ranges.tolist()}>"
        )

    def contains(self, points: ArrayLike) -> Mask:
        """Whether each point, along the last axis, is in the set."""
        at = np.asarray(points, float)
        return np.all(
            [
                q(at)[..., 0, 0] >= -_TOL_MEMBER * q.map(abs)(abs(at))[..., 0, 0]
                for q in self.inequalities
            ],
            axis=0,
        )

    @cached_property
    def _rounded_factors(self) -> list[Rounded]:
        """Polynomials that are at least zero on the set, in normalised parameters and of size 1."""
        origin, factors = (0,) * len(self.ranges), []
        for q in with_products(self.inequalities):
            terms = exactly_normalised(q.terms, self.ranges)
            # The inequality itself was rounded when it was multiplied out, as a box's is.
            terms[origin] += Fraction(4 * EPS * q.map(abs)(abs(self.ranges).max(axis=1)).item())
            size = max(abs(c.item()) for c in terms.values())
            if q.degree:
                factors.append(
                    Rounded.of({e: Enclosure.of_fractions(c / size) for e, c in terms.items()})
                )
        return factors

    def _factors(self) -> list[lmi.Polynomial]:
        return [q.value for q in self._rounded_factors]

    def _drawn_in(self, points: Array, towards: Array) -> Array:
        """Move each point that is outside to the boundary, along the line to one that is inside."""
        low, high = np.where(self.contains(points), 1.0, 0.0)[:, None], np.ones((len(points), 1))
        for _ in range(0 if low.all() else 40):
            middle = (low + high) / 2
            inside = self.contains(towards + middle * (points - towards))[:, None]
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        return np.where(low == 1, points, towards + low * (points - towards))

    def _lattice(self, size: int) -> Array:
        """About `size` points of the box, its corners and centre among them if they fit."""
        count = len(self.ranges)
        side = min(41, max(3, 2 * int(round(size ** (1 / count), 6) / 2 - 0.5) + 1))
        if side**count > 4 * size:
            unit = np.random.default_rng(0).choice([0, 0.5, 1], (size, count), p=[0.45, 0.1, 0.45])
        else:
            unit = np.array(list(itertools.product(np.linspace(0, 1, side), repeat=count)))
        return self.ranges[:, 0] + unit * np.diff(self.ranges).ravel()

    def grid(self, size: int) -> Array:
        return np.unique(
            self._drawn_in(np.vstack([self._lattice(size), self.inside]), self.inside), axis=0
        )

    def _fibres(self, size: int, keep: Sequence[int]) -> list[Array]:
        """Groups of points of the set that agree in the kept parameters."""
        lattice = self._lattice(size)
        group = np.unique(lattice[:, list(keep)], axis=0, return_inverse=True)[1].ravel()
        fibres = []
        for points in (lattice[group == number] for number in range(group.max() + 1)):
            if (within := points[self.contains(points)]).size:
                fibres.append(np.unique(self._drawn_in(points, within[len(within) // 2]), axis=0))
        return fibres


def with_products(inequalities: Sequence[lmi.Polynomial]) -> list[lmi.Polynomial]:
    """A square cannot outweigh a term of odd degree, so such inequalities are also paired."""
    odd = [q for q in inequalities if q.degree % 2]
    return [*inequalities, *(a * b for a, b in itertools.combinations(odd, 2))]


def _squared_distance(centre: Array, which: Sequence[int]) -> lmi.Polynomial:
    origin, axes = (0,) * centre.size, np.eye(centre.size, dtype=int)
    offsets = [lmi.Polynomial({tuple(axes[j]): 1.0, origin: -centre[j]}) for j in which]
    return sum((offset * offset for offset in offsets), lmi.Polynomial({origin: 0.0}))


def box(ranges: ArrayLike) -> ParameterSet:
    """Each parameter between its own two limits: ``box([(-1, 1), (0, 5)])``."""
    if np.isinf(np.asarray(ranges, float)).any():
        raise InputError("The parameter set is unbounded: every range needs two finite limits.")
    limits = np.atleast_2d(real_array(ranges, "ranges"))
    if limits.ndim != 2 or limits.shape[1] != 2:
        raise InputError("ranges needs one (least, greatest) pair per parameter.")
    for j in np.flatnonzero(limits[:, 0] >= limits[:, 1]):
        raise InputError(
            f"The parameter set is empty or flat: parameter {j + 1} runs from "
            f"{limits[j, 0]:g} to {limits[j, 1]:g}. Put a fixed value into the matrices."
        )
    centre, radius = limits.mean(axis=1), np.diff(limits).ravel() / 2
    return ParameterSet(
        tuple(radius[j] ** 2 - _squared_distance(centre, [j]) for j in range(len(limits))),
        frozen(limits),
        frozen(centre),
    )


def ball(centre: ArrayLike, radius: float) -> ParameterSet:
    """The parameters within a Euclidean distance of a centre."""
    middle, size = real_array(centre, "centre").ravel(), positive_number(radius, "The radius")
    ranges = middle[:, None] + [-size, size]
    return ParameterSet(
        (size**2 - _squared_distance(middle, range(middle.size)),), frozen(ranges), frozen(middle)
    )


def _upper_limit(inequalities: Sequence[lmi.Polynomial], direction: Array) -> lmi.Report:
    """The least t for which a sum of squares shows direction' a <= t on the set."""
    count, factors = direction.size, with_products(inequalities)
    least = max(1, *((q.degree + 1) // 2 for q in inequalities))
    for half in (least, least + 1):
        limit = lmi.scalar()
        rest = lmi.Polynomial(
            {(0,) * count: limit}
            | {tuple(axis): -d for axis, d in zip(np.eye(count, dtype=int), direction, strict=True)}
        )
        constraints: list[lmi.Constraint] = []
        for q in (q for q in factors if q.degree <= 2 * half):
            multiplier, squares = lmi.unknown_sum_of_squares(
                lmi.monomials(count, (2 * half - q.degree) // 2), 1
            )
            rest, constraints = rest - multiplier * q, constraints + squares.constraints
        report = (
            lmi.Problem(constraints + lmi.sum_of_squares(rest).constraints, limit)
            .solve(solver=SolverSettings(fallback=False))
            .report
        )
        if report.status in (Status.SOLVED, Status.UNBOUNDED):
            break
    return report


def _interior_point(inequalities: Sequence[lmi.Polynomial], ranges: Array) -> Array | None:
    from scipy.optimize import minimize

    scaled = [_of_unit_size(normalised(q, ranges)) for q in inequalities]

    def depth(points: Array) -> Array:
        return np.min([q(points)[..., 0, 0] for q in scaled], axis=0)

    samples = np.random.default_rng(0).uniform(-1, 1, (2000, len(ranges)))
    best = minimize(
        lambda point: -depth(point), samples[depth(samples).argmax()], method="Nelder-Mead"
    )
    return ranges.mean(axis=1) + best.x * np.diff(ranges).ravel() / 2 if -best.fun > 1e-9 else None


def _unbounded(j: int) -> InputError:
    return InputError(
        f"The parameter set is unbounded in parameter {j + 1}, or cannot be shown to be bounded. "
        "Add an inequality such as R^2 - a'a >= 0."
    )


def semialgebraic(inequalities: Sequence[Any]) -> ParameterSet:
    """The set where every polynomial is at least zero, as in Theorem 3.4 of Farokhi et al. (2013).

    Parameters
    ----------
    inequalities : sequence of dict or Polynomial
        Each maps exponents to coefficients: ``{(0, 0): 1, (2, 0): -1, (0, 4): -1}`` is
        1 - a1^2 - a2^4 >= 0.

    Raises
    ------
    InputError
        If the set is empty, has no interior, or cannot be shown to be bounded.
    """
    given = [as_polynomial(q, None, f"Inequality {n}") for n, q in enumerate(inequalities, start=1)]
    count = given[0].indeterminates if given else 0
    if not count or any((q.indeterminates, q.shape) != (count, (1, 1)) for q in given):
        raise InputError(
            "The parameter set needs scalar polynomials, "
            "all with one exponent per parameter; with none it is unbounded."
        )
    ranges = np.zeros((count, 2))
    for j, (side, sign) in itertools.product(range(count), enumerate((-1, 1))):
        report = _upper_limit(given, sign * np.eye(count)[j])
        if report.status is Status.UNBOUNDED:
            raise InputError(
                "The parameter set is empty: its inequalities contradict one another. "
                "Each is read as >= 0."
            )
        if not report.certified:
            raise _unbounded(j)
        ranges[j, side] = sign * report.objective
    inside = _interior_point(given, ranges) if (np.diff(ranges) > 0).all() else None
    if (np.diff(ranges) > 0).all():
        # An unbounded set can pass with huge limits, by rounding. It cannot do so again in
        # parameters scaled to those limits.
        scaled = [_of_unit_size(normalised(q, ranges)) for q in given]
        for j, sign in itertools.product(range(count), (-1, 1)):
            report = _upper_limit(scaled, sign * np.eye(count)[j])
            if not report.certified or report.objective > 1.001:
                raise _unbounded(j)
    if inside is None:
        raise InputError(
            "The parameter set is empty, or has no interior. Each inequality is read as >= 0."
        )
    return ParameterSet(tuple(given), frozen(ranges), frozen(inside))
