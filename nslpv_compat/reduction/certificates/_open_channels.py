"""Each subsystem on its own, with its channels as further inputs and outputs."""

from __future__ import annotations

from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...arrays import Array
from ...log import LOG
from ...lti.balancing import Change, dominant
from ...lti.enclosure import power_of_two
from ...lti.riccati import periodic_solution
from ...lti.statespace import StateSpace, state_units
from ...systems import Stage, Structure, System
from ...systems.stage import Matrices
from .variables import stages_of, units_of

#: The small model has at most this many temporal states in a block.
MOST_SMALL_STATES = 40
_ROUNDS = 4
# Units and the level stand once they are within this factor of what the gramians say.
_SETTLED = 5.0
# Detectability, stabilisability and the factors all start from the same Riccati solutions.
_UNSTABLE: WeakKeyDictionary[System, OpenChannels] = WeakKeyDictionary()


def temporal_sizes(structure: Structure, s: Stage) -> tuple[int, int]:
    """How many of a stage's rows, and of its columns, are temporal."""
    rows, columns = (
        sum(int(structure.sizes[b]) for b in side if b < structure.nT.size)
        for side in (s.writes, s.reads)
    )
    return rows, columns


def opened(structure: Structure, s: Stage, feed: Array, tap: Array) -> StateSpace:
    """The stage with `feed` times further inputs, and `tap` times further outputs, for channels."""
    m, n = temporal_sizes(structure, s)
    return StateSpace(
        s.A[:m, :n],
        np.hstack([s.A[:m, n:] @ feed, s.B[:m]]),
        np.vstack([tap @ s.A[m:, :n], s.C[:, :n]]),
        np.block([[tap @ s.A[m:, n:] @ feed, tap @ s.B[m:]], [s.C[:, n:] @ feed, s.D]]),
    )


def by_subsystem(
    structure: Structure, steps: list[StateSpace], slack: list[Array], weights: Any, *, dual: bool
) -> list[Array]:
    """`periodic_solution` for each subsystem's steps. A list has the weights of each stage."""
    K, blocks = structure.subsystems, list(slack)
    for own in (slice(k, None, K) for k in range(K)):
        weight = weights[own] if isinstance(weights, list) else weights
        blocks[own] = periodic_solution(
            steps[own], structure.h, slack[own], dual=dual, weight=weight
        )
    return blocks


class OpenChannels:
    """The temporal blocks' gramians, in units that are powers of two.

    There, the gramians of the closed system are expected to be at most about `level`. A system
    that need not be `stable` has the Riccati solutions of its normalised factors instead.
    """

    def __init__(self, system: System, units: Array, level: float, *, stable: bool) -> None:
        self.units, self.level, self._stable = power_of_two(units), level, stable
        self.system = _in_units(system, self.units)

    @cached_property
    def gramians(self) -> tuple[list[Array], ...]:
        LOG.info("approximating each subsystem, with its channels open")
        structure, root, steps = self.system.structure, np.sqrt(self.level), []
        for s in self.system.stages:
            rows, columns = np.subtract(s.A.shape, temporal_sizes(structure, s))
            steps.append(opened(structure, s, root * np.eye(columns), root * np.eye(rows)))
        floor, weight = (0.0, None) if self._stable else (1e-14 * self.level, 1.0)
        slack = [np.full(size, floor) for size in structure.nT.ravel()]
        return tuple(by_subsystem(structure, steps, slack, weight, dual=d) for d in (False, True))

    @cached_property
    def dominant(self) -> list[Change]:
        return [dominant(X, Y, MOST_SMALL_STATES) for X, Y in zip(*self.gramians, strict=True)]

    def better(self) -> tuple[Array, float] | None:
        """Units for the channels and a level, if the gramians show that these are far off."""
        top = max(change.sigma.max(initial=0) for change in self.dominant) or self.level
        level = top if self._stable else min(top, 1.0)
        change = _channel_change(self.system, self.gramians, self.level)
        worst = max(
            change.max(), 1 / change.min(), np.sqrt(max(level / self.level, self.level / level))
        )
        return None if worst < _SETTLED else (self.units * change, level)


def _in_units(system: System, units: Array) -> System:
    def stage(s: Stage) -> Matrices:
        rows, columns = (units[system.structure.positions(side)] for side in (s.writes, s.reads))
        return s.A * columns / rows[:, None], s.B / rows[:, None], s.C * columns, s.D

    return system.mapped(stage)


def _channel_change(system: System, gramians: tuple[list[Array], ...], level: float) -> Array:
    """The change of units after which each channel is reached as strongly as it is seen."""
    structure, strengths = system.structure, []
    for dual in (False, True):
        strength = np.zeros(structure.states)
        for s in stages_of(system, dual):
            m, n = temporal_sizes(structure, s)
            taps, own = s.A[m:, :n], gramians[dual][s.reads[0]] if n else np.zeros((0, 0))
            direct = level * (s.A[m:, n:] ** 2).sum(axis=1) + (s.B[m:] ** 2).sum(axis=1)
            strength[structure.positions(s.writes)[m:]] += (
                abs((taps @ own * taps).sum(axis=1)) + direct
            )
        strengths.append(strength)
    reach, sight = strengths
    known = (reach > 0) & (sight > 0)
    return (np.where(known, reach, 1.0) / np.where(known, sight, 1.0)) ** 0.25


def _first_units(system: System) -> Array:
    """Natural units can grow exponentially along a long structure, so these even out A instead."""
    structure, K = system.structure, system.structure.subsystems
    units = np.ones(structure.states)
    for k in range(K):
        own, n = structure.positions(range(k, structure.nT.size, K)), structure.nT[0, k]
        if (structure.nT[:, k] != n).any():
            units[own] = units_of(system).scale[own]
        elif n:
            stages = system.stages[k::K]
            A = np.mean([abs(s.A[:n, :n]) for s in stages], axis=0)
            B = np.mean([abs(s.B[:n]).sum(axis=1, keepdims=True) for s in stages], axis=0)
            C = np.mean([abs(s.C[:, :n]).sum(axis=0, keepdims=True) for s in stages], axis=0)
            units[own] = np.tile(state_units(StateSpace(A, B, C, np.zeros((1, 1)))), len(stages))
    identities = [np.eye(n) for n in structure.nT.ravel().tolist()]
    return units * _channel_change(_in_units(system, units), (identities, identities), 1.0)


def in_natural_units(system: System, *, stable: bool) -> OpenChannels:
    """Open the channels again and again, until their units agree with the gramians."""
    if not stable and system in _UNSTABLE:
        return _UNSTABLE[system]
    units = _first_units(system)
    stages = _in_units(system, units).stages
    fed, seen = (max(abs(getattr(s, name)).max(initial=0) for s in stages) for name in "BC")
    level = fed * seen or 1.0
    found = OpenChannels(system, units, level if stable else min(level, 1.0), stable=stable)
    for _ in range(_ROUNDS - 1):
        if (better := found.better()) is None:
            break
        found = OpenChannels(system, *better, stable=stable)
    if not stable:
        _UNSTABLE[system] = found
    return found
