"""Bounds on the error of balanced truncation. Each checks the gramian before it answers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import EPS, Array, Indices, Mask
from ...errors import InfeasibleError
from ...systems import BlockDiagonal
from ...tables import Tabular
from ..certificates.balanced import SPARE, Balanced
from .orders import Orders, costly_states, kept_sizes, removed_states
from .splitting import cost, layers, split


@dataclass(frozen=True, eq=False)
class ErrorBound(Tabular):
    """A certified bound on the l2 gain of the error, for all parameter trajectories in [-1, 1].

    Attributes
    ----------
    value : float
    source : str
        The result that gave it.
    """

    value: float
    source: str
    #: Each state's group, from 1, for Theorem 17; 0 if the state is kept or costs nothing.
    groups: Indices | None = field(default=None, repr=False)
    #: Or else the solution of (4) for the error system.
    kyp: BlockDiagonal | None = field(default=None, repr=False)

    _BOUNDS = ("value",)


class Tail(NamedTuple):
    """The truncated singular values that count."""

    balanced: Balanced
    states: Mask
    values: Array
    #: The step, with the whole period counted as step h: each of its values recurs for ever.
    times: Indices
    #: One number for each temporal state, edge and parameter, followed over time.
    families: Indices

    def theorem(self, labels: Indices) -> float:
        """The bound for the balanced realisation as it is stored, rounded up."""
        return 2 * cost(self.times, self.values, labels) * (1 + 2 * (self.values.size + 2) * EPS)

    def bound(self, labels: Indices) -> float:
        return self.theorem(labels) + SPARE * self.balanced.rounding

    @property
    def periodic(self) -> Mask:
        return self.times == self.balanced.system.structure.h


def tail(
    balanced: Balanced, orders: Orders, *, step_0_is_free: bool = True, cover: bool = True
) -> Tail:
    """Without `cover`, the caller has checked Sigma and accounts for rounding."""
    if cover:
        balanced.require_certified()
    structure = balanced.system.structure
    kept = kept_sizes(structure, orders)
    states = (
        costly_states(balanced.system, kept) if step_0_is_free else removed_states(structure, kept)
    )
    keys: dict[tuple[str, int, int], int] = {}
    rows = [
        (min(b.step, structure.h), keys.setdefault((b.kind, b.owner, b.parameter), len(keys)))
        for b in structure.blocks
    ]
    times, families = np.repeat(rows, structure.sizes, axis=0)[states].T
    return Tail(balanced, states, balanced.sigma.diagonal()[states], times, families)


def _labels(*keys: Array | Indices | Mask) -> Indices:
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()


def _layers(t: Tail) -> Indices:
    """Each family's smallest truncated value at each time, then its next smallest, and so on."""
    return _labels(t.families, layers(_labels(t.families, t.times), t.values))


def _require_steady_period(t: Tail, theorem: int) -> None:
    structure = t.balanced.system.structure
    steps = np.repeat([block.step for block in structure.blocks], structure.sizes)[t.states]
    within_step = _labels(t.families, layers(_labels(t.families, steps), t.values))
    if np.isinf(cost(t.times, t.values, within_step)):
        raise InfeasibleError(
            f"Theorem {theorem} does not apply: the truncated values vary within the period. Use "
            "Theorem 20, or gramians that are constant over the period."
        )


def theorem_4_1_bound(balanced: Balanced, orders: Orders) -> float:
    """Theorem 4.1 of Abou Jaoude and Farhood (2018): twice the sum of distinct truncated values.

    Only values that are exactly equal count once. Like every bound here, it also covers the
    rounding in the change of coordinates.

    Parameters
    ----------
    balanced : Balanced
    orders
        The truncation, as for `truncate`.

    Raises
    ------
    InfeasibleError
        If Sigma does not satisfy (5) and (6).
    """
    t = tail(balanced, orders, step_0_is_free=False)
    return t.bound(_labels(t.values))


def theorem_13_bound(balanced: Balanced, orders: Orders) -> float:
    """Theorem 13 of Farhood and Dullerud (2007): distinct values, block by block.

    Here and in Theorems 15, 17 and 20, step 0 of a horizon costs nothing: the state starts at
    zero. Its parameter channels do count if the input drives them. See `theorem_4_1_bound`.
    """
    t = tail(balanced, orders)
    return t.bound(_labels(t.families, t.values))


def theorem_15_bound(balanced: Balanced, orders: Orders) -> float:
    """Theorem 15: a sequence of truncated values that is monotonic in time costs twice its largest.

    Where a block loses several distinct values, they are taken one at a time, smallest first.

    Raises
    ------
    InfeasibleError
        If a sequence is not monotonic.
    """
    t = tail(balanced, orders)
    _require_steady_period(t, 15)
    labels = _layers(t)
    for label in np.unique(labels):
        changes = np.diff(t.values[labels == label][np.argsort(t.times[labels == label])])
        if (changes > 0).any() and (changes < 0).any():
            raise InfeasibleError(
                "Theorem 15 does not apply: the truncated values are not monotonic. Use Theorem 17."
            )
    return t.bound(labels)


def theorem_17_bound(balanced: Balanced, orders: Orders) -> float:
    """Theorem 17: a sequence of truncated values costs twice its `max_min_ratio`.

    Raises
    ------
    InfeasibleError
        If a sequence never settles, because it varies within the period.
    """
    t = tail(balanced, orders)
    _require_steady_period(t, 17)
    return t.bound(_layers(t))


def theorem_20_bound(balanced: Balanced, orders: Orders) -> float:
    """Theorem 20: Theorem 17 over the horizon, plus Theorem 13 over one period."""
    t = tail(balanced, orders)
    return t.bound(_labels(_layers(t), t.periodic))


def best_groups(t: Tail) -> tuple[str, Indices]:
    """The theorem that gives the least bound, and its group for each value."""
    tied = np.unique(t.values).size == 1 < t.values.size
    candidates = {
        "Theorem 4.1, tied entries" if tied else "Theorem 4.1": _labels(t.values),
        "Theorem 20": _labels(_layers(t), t.periodic),
        "Theorem 17": _layers(t),
        "Theorems 15 and 17, best split": split(t.times, t.values),
    }
    # Sums in another order differ by rounding, which is no reason to name another theorem.
    values = {source: t.theorem(labels) for source, labels in candidates.items()}
    least = min(values.values())
    source = next(name for name, value in values.items() if value <= least * (1 + 1e-14))
    return source, candidates[source]


def best_bound(balanced: Balanced, orders: Orders) -> ErrorBound:
    """The least bound that the theorems give for this Sigma, with values split as by `best_split`.

    It is never above that of Theorem 4.1, 13, 15, 17 or 20. A group may mix blocks, since the
    proofs only weight each time step. See `theorem_4_1_bound` for the parameters.
    """
    t = tail(balanced, orders)
    source, labels = best_groups(t)
    groups = np.zeros(t.states.size, np.intp)
    groups[t.states] = 1 + _labels(labels)
    return ErrorBound(t.bound(labels), source, groups)
