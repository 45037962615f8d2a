"""From continuous time to discrete time."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import expm

from ...arrays import Array, positive_number
from ...errors import InputError, UndecidedError
from ...lti.bilinear import to_discrete
from ..algebra import inverted
from ..stage import Matrices, Stage
from ..structure import Structure, horizon_and_period
from ..system import System

_TOL_INTEGRAL = 1e-9
_GAUSS_NODES = 0.5 + np.array([-1, 1]) / 12**0.5


def _trapezoidal(system: System, length: float) -> System:
    def stage(s: Stage) -> Matrices:
        n, frequency = system.structure.delayed(s.at), 2 / length
        what = f"The bilinear map, for a pole at {frequency:g},"
        inverted(frequency * np.eye(n) - s.A[:n, :n], s, what)
        return to_discrete(s.model, frequency, n)

    return system.timed(length).mapped(stage)


def _settled(error: Array, values: Array) -> bool:
    return bool(
        (abs(error) <= _TOL_INTEGRAL * abs(values).max(axis=-2, keepdims=True, initial=0)).all()
    )


def _interpolant(generator: Callable[[float], Array]) -> Array | None:
    """Chebyshev coefficients on [-1, 1]. The nodes avoid both ends, where a model may jump."""
    for count in (7, 14, 28, 56):
        nodes = chebyshev.chebpts1(count)
        samples = np.array([generator(node) for node in nodes])
        coefficients = np.tensordot(
            np.linalg.inv(chebyshev.chebvander(nodes, count - 1)), samples, 1
        )
        if _settled(coefficients[-2:], abs(samples).max(axis=0)):
            return coefficients
    return None


def _transition(coefficients: Array, length: float) -> Array | None:
    """The transition over one step, by fourth-order Magnus steps, halved until they agree."""
    coarse = None
    for pieces in 2 ** np.arange(2, 13):
        nodes = 2 * (np.arange(pieces) + _GAUSS_NODES[:, None]) / pieces - 1
        first, second = (
            length
            / pieces
            * np.tensordot(chebyshev.chebvander(nodes, len(coefficients) - 1), coefficients, 1)
        )
        fine = reduce(
            np.matmul,
            expm((first + second) / 2 + (second @ first - first @ second) / 48**0.5)[::-1],
        )
        # The error falls sixteen-fold with each halving.
        if coarse is not None and _settled((fine - coarse) / 15, fine):
            return fine
        coarse = fine
    return None


def _held(model: Callable[[float], System], start: float, length: float) -> System:
    """One step of the zero-order hold."""
    sampled = model(start)

    def stage(s: Stage) -> Matrices:
        n, M = sampled.structure.delayed(s.at), s.stacked()

        def generator(position: float) -> Array:
            derivatives = model(start + length * (position + 1) / 2).stages[s.at[1]].stacked()[:n]
            return np.vstack([derivatives, np.zeros((M.shape[1] - n, M.shape[1]))])

        coefficients = _interpolant(generator)
        if coefficients is None or (transition := _transition(coefficients, length)) is None:
            raise UndecidedError(
                f"The hold from time {start:g} did not converge: the model jumps, or varies too "
                "fast, within a step. Put jumps on sampling instants, or sample faster."
            )
        M[:n] = transition[:n]
        return s.unstacked(M)

    return sampled.timed(length).mapped(stage)


def discretise(
    model: System | Callable[[float], System],
    sample_time: float,
    *,
    method: str = "zoh",
    h: int = 0,
    q: int = 1,
) -> System:
    """Sample a continuous-time LFT, as in Section V of Farhood and Dullerud (2007).

    Parameters
    ----------
    model : System, or function of time that returns one
        With ``sample_time=0``. A function must give the same sizes, in the same coordinates, at
        all times.
    sample_time : float
    method : {"zoh", "bilinear"}
        "zoh" holds the inputs and the parameter channels' outputs over each step. "bilinear" is
        the trapezoidal rule, which changes the state's coordinates.
    h, q : int
        The horizon and period, in steps, of a time-varying model.
    """
    if method not in ("zoh", "bilinear"):
        raise InputError(f"Unknown method {method!r}; choose zoh or bilinear.")
    length, (h, q) = positive_number(sample_time, "sample_time"), horizon_and_period(h, q)
    first = model(0.0) if callable(model) else model

    def checked(time: float) -> System:
        frozen = model(time) if callable(model) else model
        if not isinstance(frozen, System) or frozen.sample_time != 0:
            raise InputError("discretise needs continuous systems: build them with sample_time=0.")
        if frozen.structure != first.structure:
            raise InputError(f"The model's sizes at time {time:g} differ from those at time 0.")
        return frozen

    times = length * np.arange(h + q)
    steps = [
        _held(checked, t, length) if method == "zoh" else _trapezoidal(checked(t), length)
        for t in times
    ]
    s = first.structure
    nT, nS, nP = (np.repeat(sizes, h + q, axis=0) for sizes in (s.nT, s.nS, s.nP))
    grids = (np.vstack([getattr(step, name) for step in steps]) for name in "ABCD")
    return System(Structure(h, q, nT, s.edges, nS, nP), *grids, sample_time=length)
