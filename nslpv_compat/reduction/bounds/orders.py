"""Which states a truncation keeps."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from ...arrays import Array, Indices, Mask, whole_numbers
from ...errors import InputError
from ...systems import Structure, System
from ..certificates.balanced import Balanced

#: A Structure of the wanted sizes, or caps ``T`` or ``(T, S, P)``; see `truncate`.
Orders: TypeAlias = Any


def kept_sizes(structure: Structure, orders: Orders) -> Indices:
    """The number of states that each block keeps."""
    if isinstance(orders, Structure):
        if not structure.same_graph_and_timing(orders):
            raise InputError(
                "orders has another graph, horizon, period or parameter count than the model."
            )
        return np.minimum(structure.sizes, orders.sizes)
    caps = list(orders) if isinstance(orders, tuple | list) else [orders]
    if not 1 <= len(caps) <= 3:
        raise InputError(
            "orders is T, (T, S) or (T, S, P): caps on the temporal, spatial and parameter sizes."
        )
    kept = []
    for name, cap in zip(("nT", "nS", "nP"), caps + [None] * (3 - len(caps)), strict=True):
        sizes = getattr(structure, name)
        limit = sizes if cap is None else whole_numbers(cap, f"The cap on {name}")
        try:
            kept.append(np.minimum(sizes, np.broadcast_to(limit, sizes.shape)).ravel())
        except ValueError:
            raise InputError(
                f"The cap on {name} has shape {limit.shape}, which does not fit {sizes.shape}."
            ) from None
    return np.concatenate(kept)


def sizes_above(balanced: Balanced, cutoff: float) -> Indices:
    """Keep each block up to its last singular value above the cut-off."""
    return np.array(
        [np.flatnonzero(sigma > cutoff).max(initial=-1) + 1 for sigma in balanced.sigma]
    )


def removed_states(structure: Structure, kept: Indices) -> Mask:
    return ~structure.first_blocks(kept)


def at_rest(system: System) -> Mask:
    """The blocks that are zero whatever the input, so that truncating them costs nothing.

    These are the states at step 0, unless the period returns to it; and there the parameter
    channels too, unless the input drives them directly.
    """
    structure = system.structure
    resting = np.array([block.step == 0 for block in structure.blocks]) & (structure.h > 0)
    for s in system.stages[: structure.subsystems]:
        if s.B[len(s.B) - structure.nP[s.at].sum() :].any():
            resting[structure.block_numbers[2][s.at]] = False
    return resting


def costly_states(system: System, kept: Indices) -> Mask:
    return removed_states(system.structure, kept) & ~np.repeat(
        at_rest(system), system.structure.sizes
    )


def cutoffs(balanced: Balanced) -> Array:
    """Every cut-off that gives a different truncation, in increasing order."""
    return np.unique(balanced.sigma.diagonal())


def one_choice(**choices: Any) -> None:
    given = [name for name, value in choices.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"Give only one of {', '.join(choices)}; got {' and '.join(given)}.")
