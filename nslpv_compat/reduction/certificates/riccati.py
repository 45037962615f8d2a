"""Riccati equations, which give the norm and the regulator if there are no edges or parameters."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...arrays import EPS, Array
from ...lti.factors import normalising_gain, regulator_image, right_factors
from ...lti.response import Response
from ...lti.stability import whitening
from ...systems import BlockDiagonal, Stage, System
from ...systems.coordinates import Frame, starting_frames
from ...systems.enclosed import EnclosedSystem
from .lyapunov import LEAST_SLACK, Pass, diagonals, first_pass, next_pass, periodic_blocks
from .problems import typical_riccati
from .proofs import is_gramian, is_norm_certificate

_REGULATOR_ATTEMPTS = 5
_NORM_PASSES = 5


def _bounded_real(frame: Frame, image: System, gamma: float, units: Array) -> list[Array] | None:
    if any(s.D.size and np.linalg.norm(s.D, 2) >= gamma for s in image.stages):
        return None
    for share in 100 * EPS * 1e3 ** np.arange(3):
        slack = share * gamma / units**2
        try:
            X = periodic_blocks(image, slack, dual=True, weight=-(gamma**2))
        except np.linalg.LinAlgError:
            return None
        if not (diagonals(X) > 0).all():
            return None
        if is_norm_certificate(frame.exact, X, gamma):
            return X
    return None


class Norm(NamedTuple):
    """X and gamma satisfy (4) for the system in the frame."""

    gamma: float
    frame: Frame
    X: list[Array]
    #: A gain that a search found, which gamma cannot go below; 0 if there was no search.
    peak: float


def _least_gamma(
    frame: Frame, size: float, units: Array, accuracy: float, enough: float = 0.0
) -> Norm | None:
    """In these `units` of the frame's states, both gramians are of at most about this `size`."""
    image = frame.exact.for_search().rounded
    direct = max(abs(s.D).max(initial=0) for s in image.stages)
    gamma = max(size, direct) or 1e-100
    peak, factor = 0.0, 2.0
    if image.structure.steps == 1:
        continuous = frame.system.sample_time == 0
        peak = max(Response(s.model, continuous).peaks()[1][0] for s in frame.system.stages)
        gamma, factor = max(min(peak, 1e3 * gamma) * (1 + accuracy / 2), gamma / 4), 1 + accuracy
    low = min(peak, gamma)
    gamma = enough if enough > low else gamma
    while (X := _bounded_real(frame, image, gamma, units)) is None:
        if factor > 1e12:
            return None
        low, gamma, factor = gamma, gamma * factor, factor**4
    for _ in range(40):
        if gamma <= max(low * (1 + accuracy), enough):
            break
        trial = max(float(np.sqrt(low) * np.sqrt(gamma)), gamma / 4)
        if (better := _bounded_real(frame, image, trial, units)) is None:
            low = trial
        else:
            gamma, X = trial, better
    return Norm(float(gamma), frame, X, peak)


def _until_steady(start: Frame) -> list[Pass]:
    """Passes until the largest singular value stands still."""
    passes: list[Pass] = []
    with suppress(np.linalg.LinAlgError):
        passes.append(first_pass(start))
        while len(passes) < _NORM_PASSES:
            passes.append(next_pass(passes[-1], LEAST_SLACK))
            before, after = (found.sigma.max(initial=0) for found in passes[-2:])
            if 0.9 * before <= after <= 1.1 * before:
                break
    return passes


def riccati_norm(exact: EnclosedSystem, accuracy: float, enough: float = 0.0) -> Norm | None:
    """(P1), by bisection on the bounded real Riccati equation. It stops early at `enough`.

    Balancing first sets apart the states that cancel in the output, as an error system's do.
    """
    best = None
    for start in starting_frames(exact):
        for frame, sigma in reversed(_until_steady(start)):
            with suppress(np.linalg.LinAlgError):
                units = np.ones(sigma.size)
                if found := _least_gamma(frame, sigma.max(initial=0), units, accuracy, enough):
                    best = found if best is None or found.gamma < best.gamma else best
                    break
        if best and (not best.peak or best.gamma <= max(best.peak * (1 + 30 * accuracy), enough)):
            break
    return best


def riccati_norm_as_given(
    exact: EnclosedSystem, size: float, units: Array, accuracy: float
) -> tuple[float, BlockDiagonal] | None:
    """(P1) in the coordinates given, in which X is about `size` over `units` squared."""
    found = _least_gamma(Frame(exact), size, units, accuracy)
    return None if found is None else (found.gamma, BlockDiagonal(exact.structure, found.X))


class Regulator(NamedTuple):
    """For each stage, F and Z of (9) in the frame; Y shows that they stabilise."""

    frame: Frame
    Y: list[Array]
    F: list[Array]
    Z: list[Array]


def regulator_from(frame: Frame, Y: list[Array], *, dual: bool) -> Regulator | None:
    """The gains that go with Y, if it is shown to be a gramian of their factors."""
    exact, roots, gains = frame.exact, [np.linalg.cholesky(y).T for y in Y], {}
    root = BlockDiagonal(exact.structure, roots)

    def closed(s: Stage) -> tuple[Array, ...]:
        own = s.dual() if dual else s
        gains[s.at] = normalising_gain(own.model.rounded(), root.written(own), exact.derivatives(s))
        factors = right_factors(own, gains[s.at][0], np.zeros((own.B.shape[1], 0)))
        return factors.dual() if dual else factors

    if not is_gramian(exact.mapped(closed), Y, dual=not dual):
        return None
    return Regulator(frame, Y, *map(list, zip(*gains.values(), strict=True)))


def _regulator_image(exact: EnclosedSystem) -> System:
    if exact.structure.steps > 1:
        return exact.rounded
    image = exact.mapped(lambda s: regulator_image(s.model, exact.sample_time == 0))
    return image.rounded.timed(None)


def regulator(frame: Frame, share: float, *, dual: bool = False) -> Regulator | None:
    """The feedback of the normalised coprime factors, or with `dual` the output injection.

    `share` weighs every state beside the outputs. Where the check fails, the solution itself gives
    better coordinates for the next attempt.
    """
    image = _regulator_image(frame.exact)
    typical = typical_riccati(image, dual=not dual)
    for _ in range(_REGULATOR_ATTEMPTS):
        with suppress(np.linalg.LinAlgError):
            Y = periodic_blocks(image, share * typical, not dual, 1.0)
            with suppress(np.linalg.LinAlgError):
                if found := regulator_from(frame, Y, dual=dual):
                    return found
            changes = [whitening(y) for y in Y]
            moved = frame.then(changes if dual else [(back.T, T.T) for T, back in changes])
            frame, image, typical = moved, _regulator_image(moved.exact), np.ones(typical.size)
        share = max(share, min(100 * share, 1e-3))
    return None
