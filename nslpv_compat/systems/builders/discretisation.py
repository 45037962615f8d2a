"""From continuous time to discrete time."""

from __future__ import annotations

import contextvars
from collections.abc import Callable
from functools import cache, reduce

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.linalg import expm

from ...arrays import Array, block_diagonal, positive_number
from ...errors import InputError, UndecidedError, give_notice
from ...lti.bilinear import to_discrete
from ..algebra import inverted
from ..simulation import channel_owners
from ..stage import Matrices, Stage
from ..structure import Structure, horizon_and_period
from ..system import System
from ._hold_error import HoldError, hold_error, worst
from .polynomial import KEEP_COPIES
from .static_lft import StaticLft

_TOL_INTEGRAL = 1e-9
_NOTICED_GAP = 0.05
_MOST_COPIES = 8
# Where in a step a function of time is compared with itself at later steps.
_PROBE = 0.37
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


def _nodes(copies: int) -> Array:
    """Lobatto's points in [0, 1]. The first is 0, where the outputs are read."""
    if copies == 1:
        return np.zeros(1)
    return (np.r_[-1, legendre.Legendre.basis(copies - 1).deriv().roots(), 1] + 1) / 2


def _held(model: Callable[[float], System], start: float, length: float, copies: int = 1) -> System:
    """One step with the inputs held, and each channel a polynomial that is right at some times.

    With one copy of each channel, that is a hold too.
    """
    sampled, nodes = model(start), _nodes(copies)
    structure = sampled.structure
    taylor = np.linalg.inv(
        np.vander(nodes, increasing=True) / np.cumprod(np.arange(copies).clip(1))
    )

    def stage(s: Stage) -> Matrices:
        n, owners = structure.delayed(s.at), channel_owners(structure, s)
        p, nu = owners.size, s.B.shape[1]
        size = n + copies * p + nu
        # The state is extended by each channel's derivatives, and then by the inputs.
        read = np.eye(size)[np.r_[: n + p, size - nu : size]]
        chain = np.pad(np.eye(copies * p, k=p), (n, nu)) / length
        initial = block_diagonal([np.eye(n), np.kron(taylor, np.eye(p)), np.eye(nu)])

        def at(share: float) -> Array:
            return model(start + length * share).stages[s.at[1]].stacked() @ read

        @cache
        def until(share: float) -> Array:
            def generator(position: float) -> Array:
                return chain + np.pad(at(share * (position + 1) / 2)[:n], ((0, size - n), (0, 0)))

            terms = _interpolant(generator)
            if terms is None or (transition := _transition(terms, share * length)) is None:
                raise UndecidedError(
                    f"The hold from time {start:g} did not converge: the model jumps, or varies "
                    "too fast, within a step. Put jumps on sampling instants, or sample faster."
                )
            return transition @ initial

        # The last time stays inside the step, at whose end the model may jump.
        channels = [at(0)[n : n + p] @ initial]
        channels += [at(min(share, 1 - 1e-9))[n : n + p] @ until(share) for share in nodes[1:]]
        M = np.vstack([until(1.0)[:n], *channels, at(0)[n + p :] @ initial])
        middle = np.arange(n, n + copies * p)
        static = StaticLft.cut_from(M, middle, middle, np.tile(owners, copies))
        A, B, C, D, _ = static.as_stage(n, n, structure.parameters)
        return A, B, C, D

    wider = Structure(0, 1, structure.nT, structure.edges, structure.nS, copies * structure.nP)
    return sampled.timed(length).mapped(stage, wider)


def _error(snapshots: list[System], length: float, copies: int) -> HoldError:
    """Each snapshot of the model is judged as if time stood still."""

    def of(still: System) -> HoldError:
        return hold_error(still, _held(lambda _: still, 0.0, length, copies), length)

    return worst([of(still) for still in snapshots])


def _copies_needed(snapshots: list[System], length: float, tol: float) -> int:
    for copies in range(1, _MOST_COPIES + 1):
        error = _error(snapshots, length, copies)
        if error.gap <= tol and not error.changes_stability:
            return copies
    raise UndecidedError(
        f"With {_MOST_COPIES} copies of each channel the response is still off by {error.gap:.2g}, "
        f"at {error.where}. Sample faster, or raise tol."
    )


def _warn_of(error: HoldError) -> None:
    if error.gap > _NOTICED_GAP or error.changes_stability:
        flips = ", and only one of the two is stable" if error.changes_stability else ""
        give_notice(
            f"zoh holds the parameter channels over each step. At {error.where}, the response is "
            f"then {100 * error.gap:.3g}% off that of the exact hold{flips}. Sample faster, "
            'or by discretise(..., method="collocation"), which meets a tolerance.'
        )


def _require_one_step(model: Callable[[float], System], length: float) -> None:
    first = model(_PROBE * length)
    for steps in (1, 2, 5, 17, 101, 1009):
        try:
            later = model((steps + _PROBE) * length)
        except (ValueError, LookupError):
            return  # The function's data end before this time.
        for a, b in zip(first.stages, later.stages, strict=True):
            if a.D.shape != b.D.shape or not _settled(a.stacked() - b.stacked(), a.stacked()):
                raise InputError(
                    "The model varies with time, but with h = 0 and q = 1 its first step would "
                    "hold for ever. Give the horizon h and the period q, in steps."
                )


def _with_copies_kept(model: Callable[[float], System], time: float) -> System:
    KEEP_COPIES.set(True)
    return model(time)


def discretise(
    model: System | Callable[[float], System],
    sample_time: float,
    *,
    method: str = "zoh",
    h: int = 0,
    q: int = 1,
    tol: float | None = None,
) -> System:
    """Sample a continuous-time LFT, as in Section V of Farhood and Dullerud (2007).

    Parameters
    ----------
    model : System, or function of time that returns one
        With ``sample_time=0``. A function must give the same sizes, in the same coordinates, at
        all times.
    sample_time : float
    method : {"zoh", "collocation", "bilinear"}
        "zoh" holds the inputs and the parameter channels' outputs over each step, and gives a
        notice if that moves a corner's response by over 5%, or changes its stability.
        "collocation" holds the inputs and the parameters, and takes as many copies of each
        channel as `tol` needs. "bilinear" is the trapezoidal rule, whose state is
        ((f I - A) x - B u) / sqrt(2 f), with f = 2 / sample_time and the channels counted in u.
    h, q : int
        The horizon and period, in steps, of a time-varying model.
    tol : float, optional
        For "collocation": by what share the response at the corners of the parameters may differ
        from the exact hold's; 1e-3 by default. A time-varying model is judged at up to six times,
        as if it stood still. This is measured, not certified.
    """
    if method not in ("zoh", "collocation", "bilinear"):
        raise InputError(f"Unknown method {method!r}; choose zoh, collocation or bilinear.")
    if tol is not None and method != "collocation":
        raise InputError(f'The method {method} meets no tolerance. Use method="collocation".')
    length, (h, q) = positive_number(sample_time, "sample_time"), horizon_and_period(h, q)

    def given(time: float) -> System:
        return (
            contextvars.copy_context().run(_with_copies_kept, model, time)
            if callable(model)
            else model
        )

    first = given(0.0)

    def checked(time: float) -> System:
        frozen = given(time)
        if not isinstance(frozen, System) or frozen.sample_time != 0:
            raise InputError("discretise needs continuous systems: build them with sample_time=0.")
        if frozen.structure != first.structure:
            raise InputError(f"The model's sizes at time {time:g} differ from those at time 0.")
        return frozen

    times, copies = length * np.arange(h + q), 1
    if callable(model) and h + q == 1:
        _require_one_step(checked, length)
    if method != "bilinear" and checked(0.0).structure.nP.any():
        judged = times[:: -(-times.size // 6)] if callable(model) else times[:1]
        snapshots = list(map(checked, judged))
        if method == "zoh":
            _warn_of(_error(snapshots, length, 1))
        else:
            copies = _copies_needed(
                snapshots, length, 1e-3 if tol is None else positive_number(tol, "tol")
            )
    steps = [
        _trapezoidal(checked(t), length)
        if method == "bilinear"
        else _held(checked, t, length, copies)
        for t in times
    ]
    s = steps[0].structure
    nT, nS, nP = (np.repeat(sizes, h + q, axis=0) for sizes in (s.nT, s.nS, s.nP))
    grids = (np.vstack([getattr(step, name) for step in steps]) for name in "ABCD")
    return System(
        Structure(h, q, nT, s.edges, nS, nP), *grids, sample_time=length, labels=first.labels
    )
