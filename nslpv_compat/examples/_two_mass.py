"""The two-mass system of Farhood and Dullerud (2007), Section V, from its physical equations."""

from __future__ import annotations

import numpy as np

from ..systems import System, discretise, lft_system

_K1, _K2, _B1, _B2 = 1e4, 100.0, 100.0, 10.0
_RANGE = 0.2  # of the first mass's position and of its speed
_SAMPLE_TIME, _BURN_TIME = 0.1, 10.0


def _continuous(time: float) -> System:
    """Both positions, both speeds, and four copies of each parameter for its fourth power."""
    rate = -2.5 if time < _BURN_TIME else 0.0
    mass = 50 - 2.5 * min(time, _BURN_TIME)
    A = np.zeros((12, 12))
    A[0, 2] = A[1, 3] = 1
    # d(m v)/dt = force, so a falling mass acts as negative friction.
    A[2, :4] = np.array([-(_K1 + _K2), _K2, -(_B1 + _B2 + rate), _B2]) / mass
    A[3, :4] = np.array([_K2, -_K2, _B2, -(_B2 + rate)]) / mass
    for first, state, coefficient in ((4, 0, _K1), (8, 2, _B1)):
        A[range(first, first + 4), [state, *range(first, first + 3)]] = _RANGE
        A[2, first + 3] = -coefficient / mass
    return lft_system(
        A, np.eye(12, 1, -3) / mass, np.eye(1, 12, 1), parameters=[4, 4], sample_time=0
    )


def two_mass() -> System:
    return discretise(_continuous, _SAMPLE_TIME, h=round(_BURN_TIME / _SAMPLE_TIME), q=1)
