"""Lyapunov and Riccati equations, which replace the SDPs where there are no edges or parameters."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._arrays import EPS, Array
from ..lti.balancing import lifted, lifted_pair, square_root
from ..lti.factors import normalising_gain, regulator_image, right_factors
from ..lti.lyapunov import Lyapunov, speeds
from ..lti.response import Response
from ..lti.riccati import periodic_solution
from ..lti.stability import whitening
from ..systems import BlockDiagonal, Stage, System
from ..systems._coordinates import Frame, starting_frames
from ..systems._enclosed import EnclosedSystem
from ._checks import is_gramian, is_norm_certificate, unforced
from ._problems import typical_riccati
from ._variables import per_block, typical_gramian, units_of

#: The share of its own size by which each row of an inequality is first made strict.
LEAST_SLACK = 2e-12
# Singular values that are truly zero settle at this share of the largest.
_FLOOR = 3e-15
_REGULATOR_ATTEMPTS = 5
_NORM_PASSES = 5


def diagonals(blocks: list[Array]) -> Array:
    return np.concatenate([block.diagonal() for block in blocks])


def periodic_blocks(system: System, slack: Array, dual: bool, weight: float | None) -> list[Array]:
    """`periodic_solution` for each subsystem. `slack` has one entry per state."""
    structure, K = system.structure, system.structure.subsystems
    entries = per_block(structure, slack)
    blocks = [np.diag(values) for values in entries]
    for k in range(K):
        own = slice(k, structure.nT.size, K)
        steps = [s.model for s in system.stages[own]]
        blocks[own] = periodic_solution(steps, structure.h, entries[own], dual=dual, weight=weight)
    return blocks


class Equations:
    """The Lyapunov equations of one system, in its own time."""

    def __init__(self, system: System) -> None:
        self.structure = system.structure
        self._system, self._continuous = system, system.sample_time == 0
        once = system.stages if system.structure.steps == 1 else ()
        self._solvers = [Lyapunov(s.A, self._continuous) for s in once]
        self.stable = all(solver.stable for solver in self._solvers)
        #: By how much the last noise grew on its way into a gramian.
        self.magnification = 1.0

    def _solve(self, system: System, slack: Array, dual: bool, rough: bool = False) -> list[Array]:
        if not self._solvers:
            return periodic_blocks(system, slack, dual, None)
        blocks = [np.diag(values) for values in per_block(system.structure, slack)]
        for k, (solver, s) in enumerate(zip(self._solvers, system.stages, strict=True)):
            source = s.C.T if dual else s.B
            own, blocks[k] = (
                blocks[k].diagonal(),
                solver.solve(blocks[k] + source @ source.T, dual, rough=rough),
            )
            if solver.is_delicate and own.all():
                blocks[k] = solver.refined(blocks[k], source, own, dual)
        return blocks

    def rates(self, sizes: Array) -> Array:
        """How fast each state's row of the inequality moves, for a gramian near diag(sizes)."""
        if not self._continuous:
            return np.ones(sizes.size)
        pairs = zip(self._system.stages, per_block(self._system.structure, sizes), strict=False)
        return np.concatenate([speeds(s.A, own) for s, own in pairs])

    def gramian(self, slack: Array, *, dual: bool) -> list[Array]:
        """The solution of (5), or (6), with diag(slack) to spare."""
        return self._solve(self._system, slack, dual)

    def response_to_noise(self, sizes: Array, *, dual: bool) -> list[Array]:
        """The gramian for noise on every state and no input, with a diagonal of up to `sizes`."""
        quiet = unforced(EnclosedSystem.of(self._system)).rounded
        blocks = self._solve(quiet, sizes * self.rates(sizes), dual, rough=True)
        self.magnification = abs(diagonals(blocks) / sizes).max(initial=0) or 1.0
        return [block / self.magnification for block in blocks]


def strict_gramian(system: System, dual: bool) -> BlockDiagonal | None:
    """The least solution of (5) or (6) in the system's own coordinates, made strict."""
    typical = typical_gramian(system, dual)
    with suppress(np.linalg.LinAlgError):
        equations = Equations(system)
        for share in LEAST_SLACK * 100.0 ** np.arange(5):
            if is_gramian(system, X := equations.gramian(share * typical, dual=dual), dual=dual):
                return BlockDiagonal(system.structure, X)
    return None


class Pass(NamedTuple):
    """Coordinates that balance a stable system more or less well, and its singular values."""

    frame: Frame
    sigma: Array


def _balancing(frame: Frame, pairs: Iterator[tuple[Array, Array]]) -> Pass:
    changes = [square_root(X, Y) for X, Y in pairs]
    return Pass(frame.then(changes), np.concatenate([change.sigma for change in changes]))


def _stable_equations(frame: Frame) -> Equations:
    if not (equations := Equations(frame.system)).stable:
        raise np.linalg.LinAlgError("no stable solution")
    return equations


def first_pass(frame: Frame) -> Pass:
    """Balance as far as rounding in these coordinates allows."""
    equations, ones = _stable_equations(frame), np.ones(frame.original.structure.states)
    X, Y = (equations.gramian(0 * ones, dual=dual) for dual in (False, True))
    strongest = np.sqrt(abs(diagonals(X))) @ np.sqrt(abs(diagonals(Y))) / max(ones.size, 1)
    return _balancing(frame, (lifted_pair(x, y, strongest) for x, y in zip(X, Y, strict=True)))


def next_pass(last: Pass, share: float) -> Pass:
    """Balance again, with slack in proportion to each singular value.

    Here small values are found to their own accuracy, so those that rounding had lifted come down.
    """
    (frame, sigma), equations = last, _stable_equations(last.frame)
    floor = np.full(sigma.size, _FLOOR * sigma.max(initial=0))
    equations.response_to_noise(floor, dual=False)
    # Lightly damped poles magnify the slack, so there it starts nearer to rounding.
    share *= np.clip(1e-7 / LEAST_SLACK / equations.magnification, 5e-3, 1)
    slack = share * sigma * equations.rates(sigma)
    slack += floor * equations.rates(floor) / equations.magnification
    sizes = per_block(equations.structure, sigma)
    X, Y = (
        [
            lifted(W, own, 0.0)
            for W, own in zip(equations.gramian(slack, dual=dual), sizes, strict=True)
        ]
        for dual in (False, True)
    )
    return _balancing(frame, zip(X, Y, strict=True))


def _bounded_real(frame: Frame, image: System, gamma: float, units: Array) -> list[Array] | None:
    if any(s.D.size and np.linalg.norm(s.D, 2) >= gamma for s in image.stages):
        return None
    for share in 100 * EPS * 1e3 ** np.arange(3):
        slack = share * gamma / units**2
        try:
            X = periodic_blocks(image, slack, True, -(gamma**2))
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
    exact: EnclosedSystem, accuracy: float
) -> tuple[float, BlockDiagonal] | None:
    """(P1) of a discrete system in which nothing cancels, with X in its own coordinates."""
    units = units_of(exact.rounded)
    found = _least_gamma(Frame(exact), units.gain, units.scale, accuracy)
    return None if found is None else (found.gamma, BlockDiagonal(exact.structure, found.X))


class Regulator(NamedTuple):
    """For each stage, F and Z of (9) in the frame; Y shows that they stabilise."""

    frame: Frame
    Y: list[Array]
    F: list[Array]
    Z: list[Array]


def _regulator(frame: Frame, Y: list[Array], dual: bool) -> Regulator | None:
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
    return image.rounded._timed(None)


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
                if found := _regulator(frame, Y, dual):
                    return found
            changes = [whitening(y) for y in Y]
            moved = frame.then(changes if dual else [(back.T, T.T) for T, back in changes])
            frame, image, typical = moved, _regulator_image(moved.exact), np.ones(typical.size)
        share = max(share, min(100 * share, 1e-3))
    return None
