"""Lyapunov equations, which give the gramians if there are no edges or parameters."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...lti.balancing import lifted, lifted_pair, square_root
from ...lti.lyapunov import Lyapunov, speeds
from ...lti.riccati import periodic_solution
from ...systems import BlockDiagonal, System
from ...systems.coordinates import Frame
from ...systems.enclosed import EnclosedSystem
from .proofs import is_gramian, unforced
from .variables import per_block, typical_gramian

#: The share of its own size by which each row of an inequality is first made strict.
LEAST_SLACK = 2e-12
# Singular values that are truly zero settle at this share of the largest.
_FLOOR = 3e-15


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
            own = blocks[k].diagonal()
            blocks[k] = solver.solve(blocks[k] + source @ source.T, dual, rough=rough)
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
