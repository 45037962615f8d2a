"""The natural unit of every state, found from the matrices alone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array
from .stage import Stage
from .structure import Structure
from .system import System

_POWER_STEPS = 60
_DAMPED_RADIUS = 0.9
# The weight of a state that no input reaches or no output sees, relative to the strongest.
_UNCONNECTED = 1e-12
_TINY = 1e-140


class Units(NamedTuple):
    """In the coordinates x / scale, both gramians have diagonals of at most about `gain`."""

    scale: Array
    gain: float
    #: Rough diagonals of the two gramians, in the system's own coordinates.
    reach: Array
    sight: Array
    #: Roughly how much the state's energy grows in one step.
    growth: float


def _energy_flow(
    structure: Structure, stages: Sequence[Stage]
) -> tuple[sparse.csr_array, Array, Array]:
    """Squared entries of A, B and C, indexed by state."""
    count = structure.states
    rows, columns, squares = [], [], []
    fed, seen = np.zeros(count), np.zeros(count)
    for stage in stages:
        read, written = structure.positions(stage.reads), structure.positions(stage.writes)
        rows.append(np.repeat(written, read.size))
        columns.append(np.tile(read, written.size))
        squares.append(stage.A.ravel() ** 2)
        fed[written] += (stage.B**2).sum(axis=1)
        seen[read] += (stage.C**2).sum(axis=0)
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.concatenate(squares), places), (count, count)), fed, seen


def _growth(flow: sparse.csr_array) -> float:
    """The spectral radius, roughly. The first half of the steps only forgets the start."""
    energy, logarithm = np.ones(flow.shape[0]), 0.0
    for step in range(2 * _POWER_STEPS):
        energy = flow @ energy
        if not (size := energy.max(initial=0)):
            return 0.0
        energy /= size
        if step >= _POWER_STEPS:
            logarithm += np.log(size)
    return float(np.exp(logarithm / _POWER_STEPS))


def _accumulate(flow: sparse.sparray, source: Array, steps: int) -> Array:
    total = source
    for _ in range(steps):
        total, before = source + flow @ total, total
        if (total <= 1.01 * before).all():
            break
    return total


def natural_units(system: System) -> Units:
    """Estimate the gramians' diagonals by letting energy flow through the squared matrices.

    Scaling the states, all inputs or all outputs scales the answer in step, so whatever is
    measured against it does not depend on those units. Unstable systems are damped first.
    """
    flow, fed, seen = _energy_flow(system.structure, system.stages)
    growth = _growth(flow)
    flow = flow * (_DAMPED_RADIUS / max(growth, _DAMPED_RADIUS))
    steps = _POWER_STEPS + system.structure.steps
    reach, sight = _accumulate(flow, fed, steps), _accumulate(flow.T, seen, steps)
    squared = (reach * sight).max(initial=0) or (reach.max(initial=0) or 1.0) * (
        sight.max(initial=0) or 1.0
    )
    weak = _UNCONNECTED * squared

    def completed(known: Array, other: Array, along: sparse.sparray) -> Array:
        """Give states that only `other` knows a faint source of their own."""
        lacking = (known < _TINY) & (other >= _TINY)
        source = np.where(lacking, np.maximum(weak / np.maximum(other, _TINY), _TINY), 0)
        return known + _accumulate(along, source, steps)

    while (np.minimum(reach, sight) < _TINY).any():
        if not ((reach < _TINY) ^ (sight < _TINY)).any():
            # What is left touches neither inputs nor outputs, so any unit will do.
            reach = np.where(reach < _TINY, max(weak**0.5, _TINY), reach)
        reach = completed(reach, sight, flow)
        sight = completed(sight, reach, flow.T)
    return Units((reach / sight) ** 0.25, float(squared**0.5), reach, sight, growth)
