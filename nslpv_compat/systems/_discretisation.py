"""From continuous time to discrete time, and back through the bilinear map."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import expm

from .._arrays import Array, positive_number
from .._errors import InputError, UndecidedError
from ._algebra import inverted
from ._structure import Structure, horizon_and_period
from ._system import Matrices, Stage, System

_TOL_INTEGRAL = 1e-9
_GAUSS_NODES = 0.5 + np.array([-1, 1]) / 12**0.5


def _dynamic_states(structure: Structure, s: Stage) -> int:
    return len(s.A) - int(structure.nP[s.at].sum())


def bilinear(system: System, frequency: float, sample_time: float | None = None) -> System:
    """Substitute s = frequency (z - 1) / (z + 1). Norms and gramians are unchanged."""

    def stage(s: Stage) -> Matrices:
        n, M = _dynamic_states(system.structure, s), s.stacked()
        R = inverted(
            frequency * np.eye(n) - M[:n, :n], s, f"The bilinear map, for a pole at {frequency:g},"
        )
        root, B, C = np.sqrt(2 * frequency), R @ M[:n, n:], M[n:, :n]
        A = 2 * frequency * R - np.eye(n)
        return s.unstacked(np.block([[A, root * B], [root * C @ R, M[n:, n:] + C @ B]]))

    return system._timed(sample_time)._mapped(stage)


def from_bilinear(system: System, frequency: float) -> System:
    """The continuous system whose `bilinear` image this is."""

    def stage(s: Stage) -> Matrices:
        n, M = _dynamic_states(system.structure, s), s.stacked()
        R = inverted(np.eye(n) + M[:n, :n], s, "The way back to continuous time, for a pole at -1,")
        root, B, C = np.sqrt(2 * frequency), R @ M[:n, n:], M[n:, :n]
        A = frequency * R @ (M[:n, :n] - np.eye(n))
        return s.unstacked(np.block([[A, root * B], [root * C @ R, M[n:, n:] - C @ B]]))

    return system._mapped(stage)._timed(0)


def central_frequency(system: System) -> float:
    """A frequency for `bilinear` that keeps the poles away from 1, from -1 and from infinity."""
    sizes = [_dynamic_states(system.structure, s) for s in system.stages]
    poles = np.concatenate(
        [np.linalg.eigvals(s.A[:n, :n]) for s, n in zip(system.stages, sizes, strict=True)]
    )
    speeds = np.abs(poles)[np.abs(poles) > 1e-10 * np.abs(poles).max(initial=0)]
    middle = np.sqrt(speeds.min() * speeds.max()) if speeds.size else 1.0
    candidates = middle * 1.3 ** np.arange(8)
    clearance = abs(poles[:, None] / candidates - 1).min(axis=0, initial=0.5)
    return float(candidates[clearance.argmax()])


def as_discrete(system: System) -> tuple[System, float | None]:
    """A discrete system of the same norm and stability, and the map's frequency, if any."""
    if getattr(system, "sample_time", None) != 0:
        return system, None
    frequency = central_frequency(system)
    return bilinear(system, frequency), frequency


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
        n, M = _dynamic_states(sampled.structure, s), s.stacked()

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

    return sampled._timed(length)._mapped(stage)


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
        _held(checked, t, length) if method == "zoh" else bilinear(checked(t), 2 / length, length)
        for t in times
    ]
    s = first.structure
    nT, nS, nP = (np.repeat(sizes, h + q, axis=0) for sizes in (s.nT, s.nS, s.nP))
    grids = (np.vstack([getattr(step, name) for step in steps]) for name in "ABCD")
    return System(Structure(h, q, nT, s.edges, nS, nP), *grids, sample_time=length)
