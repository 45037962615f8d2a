"""LFTs from matrices that are affine, polynomial or rational in parameters with given ranges."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np

from ...arrays import Array, real_array, whole_numbers
from ...errors import InputError, give_notice
from ...lti.statespace import spans
from ...polynomials import Exponents, collected, product
from ..labels import Labels, Parameter, parameters_from
from ..system import System
from ._sequences import over_time, timing
from .single import nslpv_system
from .static_lft import StaticLft

ANY_RATE = (
    "The rate bounds were not used. Our bounds hold however fast the parameters vary, so they hold "
    "for these rates too, but may be cautious."
)
# Up to this many factors, every order of taking them out is tried.
_MOST_PERMUTED = 4
#: Set while a model is followed over time, which needs channels that mean the same throughout.
KEEP_COPIES: ContextVar[bool] = ContextVar("keep_copies", default=False)


def centred(terms: dict[Exponents, Array], ranges: Array) -> dict[Exponents, Array]:
    """Substitute centre + radius * delta for each parameter."""
    centre, radius = ranges.sum(axis=1) / 2, np.diff(ranges).ravel() / 2
    origin, units = (0,) * len(ranges), np.eye(len(ranges), dtype=int).tolist()
    parameters = [{origin: c, tuple(e): r} for c, r, e in zip(centre, radius, units, strict=True)]

    def expanded(powers: Exponents) -> dict[Exponents, float]:
        factors = (parameters[j] for j, power in enumerate(powers) for _ in range(power))
        return functools.reduce(product, factors, {origin: 1.0})

    return collected(
        (lower, weight * matrix)
        for powers, matrix in terms.items()
        for lower, weight in expanded(powers).items()
    )


def _last_parameter(powers: Exponents) -> int:
    return max(j for j, power in enumerate(powers) if power)


def _parent(powers: Exponents) -> Exponents:
    j = _last_parameter(powers)
    return (*powers[:j], powers[j] - 1, *powers[j + 1 :])


def _realise(terms: dict[Exponents, Array], count: int) -> StaticLft:
    """The static LFT of a matrix polynomial M.

    Each monomial is one parameter times a lower monomial, so it needs one channel for each
    entry of M's input that it, or a higher monomial, multiplies.
    """
    constant, needed = terms[(0,) * count], set()
    for powers, matrix in terms.items():
        while any(powers):
            needed |= {
                (_last_parameter(powers), powers, j) for j in np.flatnonzero(matrix.any(axis=0))
            }
            powers = _parent(powers)
    place = {(powers, column): i for i, (_, powers, column) in enumerate(sorted(needed))}
    size = len(place)
    loop = np.zeros((size, size))
    into = np.zeros((size, constant.shape[1]))
    out = np.zeros((len(constant), size))
    for (powers, column), i in place.items():
        out[:, i] = terms[powers][:, column]
        if any(_parent(powers)):
            loop[i, place[_parent(powers), column]] = 1
        else:
            into[i, column] = 1
    owners = np.array([j for j, *_ in sorted(needed)], np.intp)
    return StaticLft(loop, into, out, constant, owners)


def _realisations(terms: dict[Exponents, Array], count: int) -> Iterator[StaticLft]:
    """Parameters commute, so each order of the factors, from either side, gives an LFT."""
    yield _realise(terms, count)
    if all(np.count_nonzero(powers) <= 1 for powers in terms):
        return
    plain = tuple(range(count))
    for order in itertools.permutations(plain) if count <= _MOST_PERMUTED else (plain, plain[::-1]):
        moved = {tuple(powers[j] for j in order): M for powers, M in terms.items()}
        flipped = _realise({powers: M.T for powers, M in moved.items()}, count).transposed()
        for static in (_realise(moved, count), flipped):
            yield static._replace(owners=np.array(order)[static.owners])


def _laurent(
    terms: dict[Exponents, Array], parameters: tuple[Parameter, ...]
) -> Iterator[StaticLft]:
    """Each 1 / (c + r delta) is a further variable, linear in delta / (1 + r delta / c)."""
    ranges, count = np.array([p[1:] for p in parameters]), len(parameters)
    divisors = np.flatnonzero((np.array(list(terms)) < 0).any(axis=0))
    for j in divisors[ranges[divisors].prod(axis=1) <= 0]:
        raise InputError(
            f"The model divides by {parameters[j]}, which can be 0. Narrow that range."
        )
    centre, radius = ranges[divisors].mean(axis=1), np.diff(ranges[divisors]).ravel() / 2
    reciprocal = 1 / centre[:, None] + np.outer(radius / centre**2, (1, -1))
    split = {
        (*(max(n, 0) for n in powers), *(max(-powers[j], 0) for j in divisors)): M
        for powers, M in terms.items()
    }
    owners, feedback = np.r_[np.arange(count), divisors], np.r_[np.zeros(count), -radius / centre]
    for static in _realisations(centred(split, np.vstack([ranges, reciprocal])), owners.size):
        loop = static.loop + np.diag(feedback[static.owners])
        yield static._replace(loop=loop, owners=owners[static.owners])


def _explicit(static: StaticLft, n: int) -> StaticLft:
    """Solve the first n rows, set to zero, for the last n columns, which they then stand for."""
    M = np.block([[static.constant, static.out], [static.into, static.loop]])
    (rows, columns), unknown = static.constant.shape, np.arange(-n, 0) + static.constant.shape[1]
    known = np.delete(M, unknown, axis=1)
    if (
        np.linalg.cond(M[:n, unknown] / abs(M[:n, unknown]).max(axis=1, keepdims=True).clip(1e-300))
        > 1e12
    ):
        raise InputError(
            "E is singular in the middle of the ranges. Eliminate the algebraic states."
        )
    solved = -np.linalg.solve(M[:n, unknown], known[:n])
    M = np.vstack([solved, known[n:] + M[n:, unknown] @ solved])
    return StaticLft.cut_from(
        M, np.arange(rows, len(M)), np.arange(columns - n, M.shape[1]), static.owners
    )


def polynomial_system(
    A: Any,
    B: Any,
    C: Any,
    D: Any = None,
    *,
    ranges: Any,
    h: int = 0,
    q: int | None = None,
    sample_time: float | None = None,
    E: Any = None,
    rates: Any = None,
    fewest_copies: bool | None = None,
) -> System:
    """The LFT of matrices that are rational in parameters: (18) of Farhood and Dullerud (2007).

    The LFT's parameter j runs over [-1, 1] as yours runs over its range, and keeps its name and
    that range in `System.labels`. States keep their coordinates.

    Parameters
    ----------
    A, B, C, D : dict or matrix
        Each maps exponents to coefficients: ``{(0, 0): A0, (-1, 2): A1}`` is A0 + p2^2 / p1 A1.
        A plain matrix does not depend on the parameters. Any coefficient may vary with time, as
        in `nslpv_system`.
    ranges : dict or (r, 2) array_like
        The least and greatest value of each parameter. A dict also names them.
    h, q, sample_time
        As for `nslpv_system`.
    E : dict or matrix, optional
        Given like A, it multiplies the next state or the derivative. Any denominator can go here.
    rates : array_like, optional
        Bounds on the parameters' rates. They are not used, and a notice says so.
    fewest_copies : bool, optional
        Whether to search for the fewest parameter copies, by n-D minimal realisation. That is the
        default, except for a continuous polynomial, whose channels are copies of its states.

    Examples
    --------
    >>> polynomial_system({0: 0.5, 2: 0.1}, 1, 1, ranges=[(-1, 1)]).structure.nP.item()
    2
    """
    parameters = parameters_from(ranges)
    origin, given = (0,) * len(parameters), {}
    for name, value in zip("ABCDE", (A, B, C, D, E), strict=True):
        for key, matrices in value.items() if isinstance(value, Mapping) else [(origin, value)]:
            if matrices is not None:
                given[name, _exponents(key, name, len(origin))] = matrices
    if rates is not None:
        give_notice(ANY_RATE)
    h, q = timing(given.values(), h, q)
    coefficients = {
        at: over_time(value, f"{at[0]}{list(at[1])}", h + q) for at, value in given.items()
    }
    if fewest_copies is None:
        is_rational = any(name == "E" or min(powers) < 0 for name, powers in given)
        fewest_copies = sample_time != 0 or is_rational
    compress = fewest_copies and not (sample_time == 0 and KEEP_COPIES.get())
    stages = [
        _stage({at: m[step] for at, m in coefficients.items()}, parameters, step, compress=compress)
        for step in range(h + q)
    ]
    *matrices, sizes = map(list, zip(*stages, strict=True))
    system = nslpv_system(*matrices, parameters=np.array(sizes), h=h, q=q, sample_time=sample_time)
    return system.labelled(Labels((parameters,)))


def _exponents(key: Any, name: str, count: int) -> Exponents:
    given = real_array(key, f"An exponent in {name}").ravel()
    sizes = whole_numbers(abs(given), f"An exponent in {name}")
    if given.size != count:
        raise InputError(
            f"The key {key!r} of {name} needs one exponent for each of {count} ranges."
        )
    return tuple(np.where(given < 0, -sizes, sizes).tolist())


def _stage(
    given: dict[tuple[str, Exponents], Array],
    parameters: tuple[Parameter, ...],
    step: int,
    *,
    compress: bool,
) -> tuple[Array, ...]:
    """The terms are those of [A B -E; C D 0], or with no E of [A B; C D]."""
    shapes = {name: matrix.shape for (name, _), matrix in reversed(given.items())}
    if not {"A", "B", "C"} <= shapes.keys():
        raise InputError("A, B and C each need at least one coefficient.")
    (rows, columns), inputs, outputs = shapes["A"], shapes["B"][1], shapes["C"][0]
    implicit = rows if "E" in shapes else 0
    state, signal, following = spans([columns, inputs, implicit])
    terms = {powers: np.zeros((rows + outputs, following.stop)) for _, powers in given}
    for (name, powers), matrix in given.items():
        part = terms[powers][slice(rows) if name in "ABE" else slice(rows, None)]
        part = part[:, {"A": state, "C": state, "E": following}.get(name, signal)]
        if matrix.shape != part.shape:
            raise InputError(
                f"{name}{list(powers)} at step {step + 1} is {matrix.shape[0]}x{matrix.shape[1]}; "
                f"expected {part.shape[0]}x{part.shape[1]}."
            )
        part[:] = -matrix if name == "E" else matrix
    found = (_explicit(lft, rows) if implicit else lft for lft in _laurent(terms, parameters))
    if compress:
        best = min((lft.with_fewest_copies() for lft in found), key=lambda lft: lft.owners.size)
    else:
        best = next(found)
    return best.as_stage(rows, columns, len(parameters))


def affine_system(
    A: Sequence[Any],
    B: Sequence[Any],
    C: Sequence[Any],
    D: Sequence[Any] = (),
    *,
    ranges: Any,
    h: int = 0,
    q: int | None = None,
    sample_time: float | None = None,
    E: Any = None,
    rates: Any = None,
    fewest_copies: bool | None = None,
) -> System:
    """The LFT of A(p) = A[0] + p1 A[1] + ... + pr A[r], and of B, C, D and E likewise.

    A list may stop early, and None is a zero coefficient. Otherwise as `polynomial_system`.
    """
    count = len(parameters_from(ranges))
    exponents, keyed = [tuple(row) for row in np.eye(count + 1, count, -1, dtype=int).tolist()], []
    for name, terms in zip("ABCDE", (A, B, C, D, () if E is None else E), strict=True):
        if not isinstance(terms, list | tuple) or len(terms) > count + 1:
            raise InputError(
                f"{name} must be a list of up to {count + 1} coefficients, the constant first."
            )
        keyed.append({key: m for key, m in zip(exponents, terms, strict=False) if m is not None})
    return polynomial_system(
        *keyed[:4],
        ranges=ranges,
        h=h,
        q=q,
        sample_time=sample_time,
        E=keyed[4],
        rates=rates,
        fewest_copies=fewest_copies,
    )
