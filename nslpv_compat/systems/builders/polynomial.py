"""LFTs from matrices that are affine or polynomial in parameters with given ranges."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, real_array, whole_numbers
from ...errors import InputError
from ...polynomials import Exponents, collected, product
from ..minimal import minimal_realisation
from ..stage import Matrices
from ..system import System
from ._sequences import over_time, timing
from .single import nslpv_system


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


def _realise(terms: dict[Exponents, Array], count: int, compress: bool) -> tuple[Matrices, Array]:
    """The static LFT of a matrix polynomial M, as (A_PP, into, out of, constant), and its sizes.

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
    sizes = np.bincount([j for j, *_ in needed], minlength=count)
    static = nslpv_system(loop, into, out, constant, parameters=sizes)
    static = minimal_realisation(static, tol=1e-12) if compress else static
    return static.stages[0][3:], static.structure.nP.ravel().astype(float)


def polynomial_system(
    A: Any,
    B: Any,
    C: Any,
    D: Any = None,
    *,
    ranges: ArrayLike,
    h: int = 0,
    q: int | None = None,
    sample_time: float | None = None,
) -> System:
    """The LFT of matrices that are polynomial in parameters: (18) of Farhood and Dullerud (2007).

    The LFT's parameter j runs over [-1, 1] as yours runs over its range. States keep their
    coordinates. A discrete model gets no redundant parameter copies; a continuous one keeps
    copies of the states and inputs themselves, so that `discretise` can follow them over time.

    Parameters
    ----------
    A, B, C, D : dict or matrix
        Each maps exponents to coefficients: ``{(0, 0): A0, (2, 1): A21}`` is A0 + p1^2 p2 A21.
        A plain matrix does not depend on the parameters. Any coefficient may vary with time, as
        in `nslpv_system`.
    ranges : (r, 2) array_like
        The least and greatest value of each parameter.
    h, q, sample_time
        As for `nslpv_system`.

    Examples
    --------
    >>> polynomial_system({0: 0.5, 2: 0.1}, 1, 1, ranges=[(-1, 1)]).structure.nP.item()
    2
    """
    limits = np.atleast_2d(real_array(ranges, "ranges"))
    if limits.ndim != 2 or limits.shape[1] != 2 or (limits[:, 0] > limits[:, 1]).any():
        raise InputError("ranges needs one (least, greatest) pair per parameter.")
    origin, given = (0,) * len(limits), {}
    for name, value in {"A": A, "B": B, "C": C, "D": dict[Any, Any]() if D is None else D}.items():
        for key, matrices in value.items() if isinstance(value, Mapping) else [(origin, value)]:
            powers = tuple(whole_numbers(key, f"An exponent in {name}").ravel().tolist())
            if len(powers) != len(limits):
                raise InputError(
                    f"The key {key!r} of {name} needs one exponent for each of "
                    f"{len(limits)} ranges."
                )
            given[name, powers] = matrices
    h, q = timing(given.values(), h, q)
    coefficients = {
        at: over_time(value, f"{at[0]}{list(at[1])}", h + q) for at, value in given.items()
    }
    stages = [
        _stage({at: m[step] for at, m in coefficients.items()}, limits, step, sample_time != 0)
        for step in range(h + q)
    ]
    *matrices, sizes = map(list, zip(*stages, strict=True))
    return nslpv_system(*matrices, parameters=np.array(sizes), h=h, q=q, sample_time=sample_time)


def _stage(
    given: dict[tuple[str, Exponents], Array], ranges: Array, step: int, compress: bool
) -> tuple[Array, ...]:
    shapes = {name: matrix.shape for (name, _), matrix in reversed(given.items())}
    if not {"A", "B", "C"} <= shapes.keys():
        raise InputError("A, B and C each need at least one coefficient.")
    (rows, columns), inputs, outputs = shapes["A"], shapes["B"][1], shapes["C"][0]
    terms = {powers: np.zeros((rows + outputs, columns + inputs)) for _, powers in given}
    for (name, powers), matrix in given.items():
        part = terms[powers][slice(rows) if name in "AB" else slice(rows, None)]
        part = part[:, :columns] if name in "AC" else part[:, columns:]
        if matrix.shape != part.shape:
            raise InputError(
                f"{name}{list(powers)} at step {step + 1} is {matrix.shape[0]}x{matrix.shape[1]}; "
                f"expected {part.shape[0]}x{part.shape[1]}."
            )
        part[:] = matrix
    (loop, into, out, M), sizes = _realise(centred(terms, ranges), len(ranges), compress)
    return (
        np.block([[M[:rows, :columns], out[:rows]], [into[:, :columns], loop]]),
        np.vstack([M[:rows, columns:], into[:, columns:]]),
        np.hstack([M[rows:, :columns], out[rows:]]),
        M[rows:, columns:],
        sizes,
    )


def affine_system(
    A: Sequence[Any],
    B: Sequence[Any],
    C: Sequence[Any],
    D: Sequence[Any] = (),
    *,
    ranges: ArrayLike,
    h: int = 0,
    q: int | None = None,
    sample_time: float | None = None,
) -> System:
    """The LFT of A(p) = A[0] + p1 A[1] + ... + pr A[r], and of B, C and D likewise.

    A list may stop early, and None is a zero coefficient. Otherwise as `polynomial_system`.
    """
    count = len(np.atleast_2d(real_array(ranges, "ranges")))
    exponents, keyed = [tuple(row) for row in np.eye(count + 1, count, -1, dtype=int).tolist()], []
    for name, terms in zip("ABCD", (A, B, C, D), strict=True):
        if not isinstance(terms, list | tuple) or len(terms) > count + 1:
            raise InputError(
                f"{name} must be a list of up to {count + 1} coefficients, the constant first."
            )
        keyed.append({key: m for key, m in zip(exponents, terms, strict=False) if m is not None})
    return polynomial_system(*keyed, ranges=ranges, h=h, q=q, sample_time=sample_time)
