"""A large realisation is first cut to one that SDPs can take, at a small share of the bound."""

from __future__ import annotations

import numpy as np

from ...arrays import Indices
from ...log import LOG
from ...systems import Structure
from ...systems.coordinates import Frame
from ...systems.enclosed import EnclosedSystem
from ..certificates.balanced import Balanced, certified, changed
from ..steps.truncation import exactly_reduced

#: After the cut a temporal block has at most this many states.
MOST_STATES = 32
# The cut is meant to cost this share of the expected error, and is given up above the second.
_SHARE = 0.02
_MOST_SHARE = 0.25


def _cost(balanced: Balanced, sizes: Indices) -> float:
    return 2 * sum(sigma[n:].sum() for sigma, n in zip(balanced.sigma, sizes, strict=True))


def first_cut_sizes(balanced: Balanced, error: float, kept: Structure | None) -> Indices | None:
    """The orders to cut to, if the cut costs little beside the expected `error`."""
    structure, count = balanced.system.structure, balanced.system.structure.nT.size
    least = np.zeros(count, np.intp) if kept is None else kept.nT.ravel()
    if least.max() > MOST_STATES:
        return None
    values = np.sort(np.concatenate(balanced.sigma.values[:count]))
    cheap = values[2 * np.cumsum(values) <= _SHARE * error].max(initial=0)
    wanted = [int((sigma > cheap).sum()) for sigma in balanced.sigma.values[:count]]
    sizes = np.r_[np.clip(wanted, least, MOST_STATES), structure.sizes[count:]]
    if sizes.sum() == structure.states or _cost(balanced, sizes) > _MOST_SHARE * error:
        return None
    return sizes


def after_first_cut(balanced: Balanced, sizes: Indices, match: str) -> Balanced:
    """What the cut leaves, which what is left of Sigma balances."""
    LOG.info("cutting to %d states first", sizes.sum())
    small = exactly_reduced(
        balanced.system, balanced.system.structure.resized(sizes), match
    ).rounded
    pairs = zip(balanced.sigma, sizes, strict=True)
    unchanged = [(np.eye(n), np.eye(n), sigma[:n]) for sigma, n in pairs]
    return certified(changed(Frame(EnclosedSystem.of(small)), unchanged))
