"""Errors measured on a grid. Every figure here is attained, so each is a lower bound."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, positive_number, whole_numbers
from ..errors import InputError, undecided_on_breakdown
from ..lti.response import highest_peak, largest_gains, resolving_frequencies
from ..tables import Tabular
from ._system import ParametricSystem, require_comparable, require_stable

_POINTS_AT_ONCE = 50


@dataclass(frozen=True, eq=False)
class Measurement(Tabular):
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


def error_frequencies(full: ParametricSystem, reduced: ParametricSystem, points: Array) -> Array:
    return resolving_frequencies(
        np.hstack([full._error_poles(points), reduced.poles(points)]), full.sample_time == 0
    )


def error_gains(
    full: ParametricSystem, reduced: ParametricSystem, points: Array, frequencies: Array
) -> Array:
    """At each point, the error's gain at that point's row of frequencies."""
    difference = full._responses(points, frequencies) - reduced._responses(points, frequencies)
    return largest_gains(full._weighted(difference, frequencies))


def peak_errors(
    full: ParametricSystem, reduced: ParametricSystem, points: Array
) -> tuple[Array, Array]:
    """The H-infinity norm of the error at each point, and its frequency."""

    def peaks(at: Array) -> tuple[Array, Array]:
        grid = error_frequencies(full, reduced, at)
        return highest_peak(lambda w: error_gains(full, reduced, at, w), grid)

    parts = map(peaks, np.array_split(points, -(-len(points) // _POINTS_AT_ONCE)))
    values, where = map(np.concatenate, zip(*parts, strict=True))
    return values, where


@undecided_on_breakdown()
def measured_error(
    full: ParametricSystem, reduced: ParametricSystem, *, points: int = 500
) -> Measurement:
    """The error in (3), (4) or (7) of Farokhi et al. (2013), on a grid refined at its worst point.

    It is no bound from above; `certified_error` gives one.

    Parameters
    ----------
    full, reduced : ParametricSystem
    points : int
        About how many parameter values the grid has.
    """
    require_comparable(full, reduced)
    region = full.parameters
    grid = region.grid(int(positive_number(points, "points")))
    step = np.diff(region.ranges).ravel() / 10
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
    grid = np.unique(resolving_frequencies(system._error_poles(some), system.sample_time == 0))
    responses = system._weighted(system._responses(fibre, grid[None]), grid[None])
    columns = np.arange(grid.size)
    first = np.linalg.norm(responses - responses.mean(axis=0), axis=(2, 3)).argmax(axis=0)
    for _ in range(2):
        first, second = (
            np.linalg.norm(responses - responses[first, columns], axis=(2, 3)).argmax(axis=0),
            first,
        )
    best = largest_gains(responses[first, columns] - responses[second, columns]).argmax()
    a, b = fibre[[first[best]]], fibre[[second[best]]]

    def gains(w: Array) -> Array:
        return largest_gains(system._weighted(system._responses(a, w) - system._responses(b, w), w))

    return float(highest_peak(gains, grid[None])[0][0])


@undecided_on_breakdown()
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
    require_stable(system, system.parameters.grid(points))
    return max(
        (_widest_pair(system, fibre) / 2 for fibre in system.parameters._fibres(points, kept)),
        default=0.0,
    )
