"""How far a sampled LFT is from the exact hold, at the corners of its parameters."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from ...errors import InfeasibleError
from ...lti.response import response_gap
from ...lti.statespace import StateSpace
from ..simulation import corners
from ..system import System
from .frozen import frozen_system

# Above this many states only the first two corners are compared.
_MANY_STATES = 300


class HoldError(NamedTuple):
    """The largest relative gap of the responses, and where it is."""

    gap: float = 0.0
    where: str = ""
    #: Whether the one is stable and the other is not.
    changes_stability: bool = False


def _exact_hold(model: StateSpace, length: float) -> StateSpace:
    n, inputs = model.B.shape
    held = expm(length * np.pad(np.hstack([model.A, model.B]), ((0, inputs), (0, 0))))
    return StateSpace(held[:n, :n], held[:n, n:], model.C, model.D)


def _radius(model: StateSpace) -> float:
    return float(abs(np.linalg.eigvals(model.A)).max(initial=0))


def hold_error(continuous: System, sampled: System, length: float) -> HoldError:
    """Compare two time-invariant systems, with the parameters frozen."""
    structure, errors = continuous.structure, [HoldError()]
    for delta in islice(
        corners(structure.parameters), 2 if structure.states > _MANY_STATES else None
    ):
        where = continuous.labels.describe(delta)
        try:
            exact = _exact_hold(frozen_system(continuous, delta).stages[0].model, length)
        except InfeasibleError:
            continue
        try:
            ours = frozen_system(sampled, delta).stages[0].model
        except InfeasibleError:
            return HoldError(np.inf, where)
        least, most = sorted(map(_radius, (exact, ours)))
        flips = least < 1 - 1e-7 and most > 1 + 1e-7
        errors.append(HoldError(response_gap(exact, ours, continuous=False)[1], where, flips))
    return worst(errors)


def worst(errors: list[HoldError]) -> HoldError:
    return max(errors, key=lambda error: (error.changes_stability, error.gap))
