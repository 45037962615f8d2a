"""Errors measured on a grid. Every figure here is attained, so each is a lower bound."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, positive_number, whole_numbers
from .._errors import InputError
from ._system import ParametricSystem, require_comparable, require_stable

_AROUND_A_POLE = np.array([-2.5, -1.5, -1, -0.6, -0.3, 0, 0.3, 0.6, 1, 1.5, 2.5])
_BACKGROUND = 48
_ZOOMS = 5
_POINTS_AT_ONCE = 50


@dataclass(frozen=True, eq=False)
class Measurement:
    """The largest gain found on a grid.

    Attributes
    ----------
    value : float
    point : ndarray
        The parameters at which it is reached.
    frequency : float
        In radians per second or, in discrete time, per step.
    """

    value: float
    point: Array
    frequency: float


def largest_gains(responses: NDArray[np.complex128]) -> Array:
    if 1 in responses.shape[-2:]:
        return np.linalg.norm(responses, axis=(-2, -1))
    return np.linalg.svd(responses, compute_uv=False)[..., 0]


def frequencies(poles: NDArray[np.complex128], continuous: bool) -> Array:
    """For each row of poles, sorted frequencies that resolve every resonance."""
    if not continuous:
        poles = np.log(np.where(abs(poles) < 1e-3, 1e-3, poles))
    near = abs(abs(poles.imag)[..., None] + poles.real[..., None] * _AROUND_A_POLE).reshape(
        len(poles), -1
    )
    low, high = (
        abs(poles).min(initial=np.inf if poles.size else 1),
        abs(poles).max(initial=0 if poles.size else 1),
    )
    if continuous:
        background = np.r_[0, np.geomspace(low / 30, high * 30, _BACKGROUND), np.inf]
    else:
        background, near = (
            np.r_[np.linspace(0, np.pi, _BACKGROUND), np.geomspace(low / 10, 1, 8)],
            near.clip(max=np.pi),
        )
    return np.sort(np.hstack([near, np.tile(background, (len(poles), 1))]), axis=1)


def zoomed(gains: Callable[[Array], Array], grid: Array) -> tuple[Array, Array]:
    """Each row's largest gain and its frequency, found by closing in on the best of the grid."""
    values, rows = gains(grid), np.arange(len(grid))
    best, where = values.max(axis=1), grid[rows, values.argmax(axis=1)]
    for _ in range(_ZOOMS):
        below = np.where(grid < where[:, None] * (1 - 1e-9), grid, 0).max(axis=1)
        above = np.where(
            (grid > where[:, None] * (1 + 1e-9)) & np.isfinite(grid), grid, np.inf
        ).min(axis=1)
        above = np.where(np.isfinite(above), above, np.where(np.isfinite(where), where, below))
        grid = np.linspace(below, above, 9, axis=1)
        values = gains(grid)
        where = np.where(values.max(axis=1) > best, grid[rows, values.argmax(axis=1)], where)
        best = np.maximum(best, values.max(axis=1))
    return best, where


def error_frequencies(full: ParametricSystem, reduced: ParametricSystem, points: Array) -> Array:
    return frequencies(
        np.hstack([full._poles(points), reduced._poles(points)]), full.sample_time == 0
    )


def peak_errors(
    full: ParametricSystem, reduced: ParametricSystem, points: Array
) -> tuple[Array, Array]:
    """The H-infinity norm of the error at each point, and its frequency."""

    def peaks(at: Array) -> tuple[Array, Array]:
        grid = error_frequencies(full, reduced, at)
        return zoomed(
            lambda w: largest_gains(full._responses(at, w) - reduced._responses(at, w)), grid
        )

    parts = map(peaks, np.array_split(points, -(-len(points) // _POINTS_AT_ONCE)))
    values, where = map(np.concatenate, zip(*parts, strict=True))
    return values, where


def measured_error(
    full: ParametricSystem, reduced: ParametricSystem, *, points: int = 500
) -> Measurement:
    """The error in (3) or (7) of Farokhi et al. (2013), on a grid refined at its worst point.

    It is no bound from above; `certified_error` gives one.

    Parameters
    ----------
    full, reduced : ParametricSystem
    points : int
        About how many parameter values the grid has.
    """
    require_comparable(full, reduced)
    region = full.parameters
    grid, step = (
        region._grid(int(positive_number(points, "points"))),
        np.diff(region.ranges).ravel() / 10,
    )
    rng = np.random.default_rng(0)
    for _ in range(4):
        require_stable(full, grid)
        require_stable(reduced, grid, "The reduced model")
        values, where = peak_errors(full, reduced, grid)
        worst = Measurement(
            float(values.max()), grid[values.argmax()], float(where[values.argmax()])
        )
        nearby = (worst.point + step * rng.uniform(-1, 1, (12, step.size))).clip(*region.ranges.T)
        grid, step = np.vstack([worst.point, region._drawn_in(nearby, region.inside)]), step / 3
    return worst


def kept_parameters(system: ParametricSystem, keep: Sequence[int]) -> tuple[int, ...]:
    if not isinstance(system, ParametricSystem):
        raise InputError(f"Expected a ParametricSystem, not {type(system).__name__}.")
    kept, count = whole_numbers(keep, "keep").ravel().tolist(), len(system.parameters.ranges)
    if len(set(kept)) < len(kept) or max(kept, default=0) >= count:
        raise InputError(f"keep must list distinct parameters out of the model's {count}.")
    return tuple(sorted(kept))


def _widest_pair(system: ParametricSystem, fibre: Array) -> float:
    """Nearly the largest difference between the responses at two of these points."""
    some = fibre[np.linspace(0, len(fibre) - 1, 3).astype(int)]
    grid = np.unique(frequencies(system._poles(some), system.sample_time == 0))
    responses, columns = system._responses(fibre, grid[None]), np.arange(grid.size)
    first = np.linalg.norm(responses - responses.mean(axis=0), axis=(2, 3)).argmax(axis=0)
    for _ in range(2):
        first, second = (
            np.linalg.norm(responses - responses[first, columns], axis=(2, 3)).argmax(axis=0),
            first,
        )
    best = largest_gains(responses[first, columns] - responses[second, columns]).argmax()
    a, b = fibre[[first[best]]], fibre[[second[best]]]
    return float(
        zoomed(
            lambda w: largest_gains(system._responses(a, w) - system._responses(b, w)), grid[None]
        )[0][0]
    )


def lower_bound(system: ParametricSystem, keep: Sequence[int], *, points: int = 500) -> float:
    """An error that no model of any order can beat if it depends on the kept parameters alone.

    Such a model has one response for two points that agree in those parameters, so it misses one of
    the two by at least half their distance.

    Parameters
    ----------
    system : ParametricSystem
    keep : sequence of int
        The parameters to keep, counted from 0, in any order.
    points : int
        As for `measured_error`.
    """
    kept = kept_parameters(system, keep)
    require_stable(system, system.parameters._grid(points))
    return max(
        (_widest_pair(system, fibre) / 2 for fibre in system.parameters._fibres(points, kept)),
        default=0.0,
    )
