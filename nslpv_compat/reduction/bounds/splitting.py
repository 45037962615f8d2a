"""How to split truncated singular values into groups so that the bound is small.

A group holds at most one value per time. Truncating it costs twice its max-min ratio (Theorem 17
of Farhood and Dullerud, 2007), and the groups' costs add up. The paper leaves the split open.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, Indices, real_array
from ...errors import InputError
from ...tables import Tabular

_EXACT_UP_TO = 12
_PASSES = 3


@dataclass(frozen=True)
class Split(Tabular):
    """A split of a sequence.

    Attributes
    ----------
    bound : float
        Twice the sum of the groups' max-min ratios.
    groups : tuple of tuple of int
        The positions in each group, counted from 0.
    """

    bound: float
    groups: tuple[tuple[int, ...], ...]


def _positive(sequence: ArrayLike) -> Array:
    values = real_array(sequence, "The sequence").ravel()
    if (values <= 0).any():
        raise InputError("Singular values must be above 0.")
    return values


def max_min_ratio(sequence: ArrayLike) -> float:
    """Definition 16 of Farhood and Dullerud (2007): the first value, times every rise after it.

    For a monotonic sequence it is the largest value, as in Theorem 15.

    Examples
    --------
    >>> max_min_ratio([1, 0.5, 2, 1])
    4.0
    """
    values = _positive(sequence)
    with np.errstate(over="ignore"):
        return float(values[:1].sum() * np.prod(np.maximum(values[1:] / values[:-1], 1)))


def cost(times: Indices, values: Array, labels: Indices) -> float:
    """The sum of the groups' ratios; infinite if a group has two values at one time."""
    if not values.size:
        return 0.0
    order = np.lexsort((times, labels))
    times, values, first = times[order], values[order], np.r_[True, np.diff(labels[order]) != 0]
    if (~first[1:] & (np.diff(times) == 0) & (np.diff(values) != 0)).any():
        return np.inf
    factors = np.where(first, values, np.r_[1, np.maximum(values[1:] / values[:-1], 1)])
    with np.errstate(over="ignore"):
        return float(np.multiply.reduceat(factors, np.flatnonzero(first)).sum())


def _exact(times: list[int], values: list[float]) -> Indices:
    """The best of all splits, by dynamic programming over subsets."""
    size = len(values)
    ratios, best, choice = [0.0] * 2**size, [0.0] * 2**size, [0] * 2**size
    for subset in range(1, 2**size):
        last = subset.bit_length() - 1
        rest = subset ^ (1 << last)
        before = rest.bit_length() - 1
        rise = np.inf if times[before] == times[last] else max(1, values[last] / values[before])
        ratios[subset] = ratios[rest] * rise if rest else values[last]
        best[subset], others = np.inf, rest
        while True:
            group = others | 1 << last
            if ratios[group] + best[subset ^ group] < best[subset]:
                best[subset], choice[subset] = ratios[group] + best[subset ^ group], group
            if not others:
                break
            others = (others - 1) & rest
    labels, left = np.zeros(size, np.intp), 2**size - 1
    while left:
        labels[[i for i in range(size) if choice[left] >> i & 1]] = left
        left ^= choice[left]
    return labels


class _Group:
    def __init__(self) -> None:
        self.times: list[int] = []
        self.values: list[float] = []
        self.ratio = 1.0

    def _factor(self, before: int, after: int, value: float) -> float:
        """What a value between these two places multiplies the ratio by."""
        earlier = self.values[before] if before >= 0 else None
        factor = value if earlier is None else max(1, value / earlier)
        if after < len(self.values):
            later = self.values[after]
            factor *= max(1, later / value) / (
                later if earlier is None else max(1, later / earlier)
            )
        return factor

    def price(self, time: int, value: float) -> float:
        place = bisect_left(self.times, time)
        if place < len(self.times) and self.times[place] == time:
            return np.inf
        return self.ratio * self._factor(place - 1, place, value) - (
            self.ratio if self.times else 0.0
        )

    def add(self, time: int, value: float) -> None:
        place = bisect_left(self.times, time)
        self.ratio *= self._factor(place - 1, place, value)
        self.times.insert(place, time)
        self.values.insert(place, value)

    def remove(self, time: int) -> None:
        place = bisect_left(self.times, time)
        self.ratio /= self._factor(place - 1, place + 1, self.values[place])
        del self.times[place], self.values[place]


def _greedy(times: list[int], values: list[float]) -> Indices:
    """Put each value, the largest first, where it costs least; then go round again."""
    groups: list[_Group] = []
    labels = np.full(len(values), -1)
    order = sorted(range(len(values)), key=lambda i: -values[i])
    for _ in range(_PASSES):
        for i in order:
            if labels[i] >= 0:
                groups[labels[i]].remove(times[i])
            least, labels[i] = values[i] * (1 + 1e-12), len(groups)
            for label, group in enumerate(groups):
                if (price := group.price(times[i], values[i])) < least:
                    least, labels[i] = price, label
                    if price <= 1e-12 * values[i]:
                        break
            if labels[i] == len(groups):
                groups.append(_Group())
            groups[labels[i]].add(times[i], values[i])
        if len(groups) * len(values) > 300_000:
            break
    return labels


def _intervals(values: Array) -> Indices:
    """The best split of one value per time into runs, by dynamic programming."""
    climb = np.r_[0, np.cumsum(np.maximum(np.diff(np.log(values)), 0))]
    best, start = np.zeros(values.size + 1), np.zeros(values.size, np.intp)
    for end in range(values.size):
        totals = best[: end + 1] + values[: end + 1] * np.exp(
            (climb[end] - climb[: end + 1]).clip(max=600)
        )
        start[end], best[end + 1] = totals.argmin(), totals.min()
    labels, end = np.zeros(values.size, np.intp), values.size
    while end:
        labels[start[end - 1] : end], end = end, start[end - 1]
    return labels


def layers(times: Indices, values: Array) -> Indices:
    """Rank each value among the distinct values at its time, from the smallest."""
    items, item = np.unique(np.c_[times, values], axis=0, return_inverse=True)
    return (np.arange(len(items)) - np.searchsorted(items[:, 0], items[:, 0]))[item.ravel()]


def split(times: Indices, values: Array) -> Indices:
    """A group label for each value: the best split for a few values, and a good one for many."""
    items, item = np.unique(np.c_[times, values], axis=0, return_inverse=True)
    times, values = items[:, 0].astype(np.intp), items[:, 1]
    by_value = np.unique(values, return_inverse=True)[1]
    if not times.size or times[0] == times[-1]:
        return by_value[item.ravel()]
    if times.size <= _EXACT_UP_TO:
        return _exact(times.tolist(), values.tolist())[item.ravel()]
    rank, runs = layers(times, values), np.zeros(times.size, np.intp)
    for layer in range(rank.max() + 1):
        runs[rank == layer] = layer * (times.size + 1) + _intervals(values[rank == layer])
    candidates = by_value, runs, _greedy(times.tolist(), values.tolist())
    return min(candidates, key=lambda labels: cost(times, values, labels))[item.ravel()]


def best_split(sequence: ArrayLike) -> Split:
    """Split singular values, one per step, so that Theorems 15 and 17 give a small bound.

    The split is the best there is for up to 12 values. For more it is never worse than Theorem 13,
    or than the best split into runs; thousands of values take about a second.

    Examples
    --------
    >>> best_split([1, 0.75, 2, 1.25, 3, 1.75, 4, 2.25, 5]).bound
    14.5
    """
    values = _positive(sequence)
    times = np.arange(values.size)
    labels = split(times, values)
    groups = sorted(tuple(np.flatnonzero(labels == label).tolist()) for label in np.unique(labels))
    return Split(2 * cost(times, values, labels), tuple(groups))
