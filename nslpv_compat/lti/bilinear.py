"""The bilinear map s = f (z - 1) / (z + 1), which keeps norms, gramians and certificates.

It serves searches that are written for discrete time. What they find is checked in the model's own.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from .enclosure import Enclosure, rounded
from .statespace import StateSpace, unstacked

# A discrete pole this close to 1 leaves a strict inequality little room for rounding.
_CROWDED = 1e-3


def _split(model: StateSpace, states: int | None) -> tuple[StateSpace, Array]:
    """The model with any parameter channels among its inputs and outputs."""
    n = len(model.A) if states is None else states
    return unstacked(model.stacked(), n, n), np.eye(n)


def _constants(model: StateSpace, frequency: float) -> tuple[Any, float]:
    """f and the root of 2 f. For enclosures f gives way, so that the root is exact."""
    root = float(np.sqrt(2 * frequency))
    return Enclosure(root / 2) * root if isinstance(model.A, Enclosure) else frequency, root


def to_discrete(
    model: StateSpace, frequency: float | None, states: int | None = None
) -> StateSpace:
    """The image of a continuous model. No frequency means that it is discrete already.

    Only the first `states` rows are derivatives, if that is given.
    """
    if frequency is None:
        return model
    (A, B, C, D), identity = _split(model, states)
    f, root = _constants(model, frequency)
    R = np.linalg.solve(f * identity - A, identity)
    image = StateSpace(2 * f * R - identity, root * (R @ B), root * (C @ R), D + C @ R @ B)
    return unstacked(image.stacked(), *model.A.shape)


def to_continuous(
    model: StateSpace, frequency: float | None, states: int | None = None
) -> StateSpace:
    """The inverse of `to_discrete`."""
    if frequency is None:
        return model
    (A, B, C, D), identity = _split(model, states)
    f, root = _constants(model, frequency)
    R = np.linalg.solve(identity + A, identity)
    image = StateSpace(f * (R @ (A - identity)), root * (R @ B), root * (C @ R), D - C @ R @ B)
    return unstacked(image.stacked(), *model.A.shape)


def poles_of(A: Any) -> Array:
    return np.linalg.eigvals(rounded(A)).astype(complex)


def central_frequency(poles: Array, avoided: Array | None = None) -> float:
    """A frequency that keeps these poles from 1 and -1, and those `avoided` from infinity."""
    speeds = abs(poles)[abs(poles) > 1e-15 * abs(poles).max(initial=0)]
    middle = np.sqrt(speeds.min()) * np.sqrt(speeds.max()) if speeds.size else 1.0
    candidates = middle * 1.3 ** np.arange(8)
    near = poles if avoided is None else avoided
    clearance = abs(near[:, None] / candidates - 1).min(axis=0, initial=0.5)
    return float(candidates[clearance.argmax()])


def is_crowded(poles: Array) -> bool:
    """Whether discrete poles lie as fast sampling puts them, with none in the way at -1."""
    return bool(abs(poles - 1).min(initial=1) < _CROWDED < abs(poles + 1).min(initial=1))


def map_frequency(sample_time: float | None, *dynamics: Any) -> float | None:
    """One frequency for the map of all these A matrices; None in discrete time."""
    if sample_time != 0:
        return None
    return central_frequency(np.concatenate([poles_of(A) for A in dynamics]))


def recentred(model: StateSpace) -> tuple[StateSpace, float]:
    """A discrete model of the same norm and gramians, whose poles do not crowd at 1.

    Also gives the f for which the new angle b is the old angle 2 atan(f tan(b / 2)).
    """
    if not is_crowded(poles_of(model.A)):
        return model, 1.0
    continuous = to_continuous(model, 2.0)
    frequency = central_frequency(poles_of(continuous.A))
    return to_discrete(continuous, frequency), frequency / 2
