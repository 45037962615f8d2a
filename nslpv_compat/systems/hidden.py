"""States that no input reaches or no output sees, in exact arithmetic on the stored numbers."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import Array, Mask
from ..lti import exact
from ..lti.enclosure import Enclosure
from ..lti.statespace import spans
from .enclosed import EnclosedSystem
from .stage import Stage
from .structure import Structure
from .system import System

# Rational elimination takes some seconds for a block of this size.
_LARGEST_BLOCK = 160

#: For each block, a basis that is the identity on some rows, and those rows.
_Bases = list[tuple[Array, list[int]]]


def state_links(structure: Structure, stages: Sequence[Stage]) -> sparse.coo_array:
    """Entry (i, j) is set where state j has a direct effect on state i."""
    rows, columns = [], []
    for s in stages:
        written, read = np.nonzero(s.A.magnitude if isinstance(s.A, Enclosure) else s.A)
        rows.append(structure.positions(s.writes)[written])
        columns.append(structure.positions(s.reads)[read])
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.coo_array((np.ones(places[0].size), places), (structure.states,) * 2)


def _connected(system: System, dual: bool) -> Mask:
    """The states that some path of nonzero entries joins to an input, or to an output."""
    structure, n = system.structure, system.structure.states
    stages = [s.dual() if dual else s for s in system.stages]
    links = state_links(structure, stages)
    fed = np.concatenate([structure.positions(s.writes)[s.B.any(axis=1)] for s in stages])
    places = np.r_[links.col, np.full(fed.size, n)], np.r_[links.row, fed]
    graph = sparse.csr_array((np.ones(places[0].size), places), (n + 1, n + 1))
    return np.isin(np.arange(n), breadth_first_order(graph, n, return_predecessors=False))


def _guessed_bases(structure: Structure, stages: Sequence[Stage]) -> _Bases:
    sizes = structure.sizes.tolist()
    found = [exact.Span(size) for size in sizes]
    readers: dict[int, list[tuple[Stage, Array]]] = {}
    for s in stages:
        A = exact.residues(s.A)
        for block, columns in zip(s.reads, spans([sizes[b] for b in s.reads]), strict=True):
            readers.setdefault(block, []).append((s, A[:, columns]))
    pending = [(s, column) for s in stages for column in exact.residues(s.B).T]
    while pending:
        s, arriving = pending.pop()
        for block, rows in zip(s.writes, spans([sizes[b] for b in s.writes]), strict=True):
            if (new := found[block].add(arriving[rows])) is not None:
                pending += [(reader, A @ new) for reader, A in readers.get(block, [])]
    return [span.guess() for span in found]


def _joint(bases: _Bases, blocks: Sequence[int]) -> tuple[Array, list[int], list[int]]:
    """One basis for several blocks, its pivots, and its other rows."""
    parts = [bases[b] for b in blocks]
    rows, columns = (spans([V.shape[axis] for V, _ in parts]) for axis in (0, 1))
    joint = np.full((rows[-1].stop, columns[-1].stop) if parts else (0, 0), Fraction(0), object)
    pivots = []
    for (V, own), row, column in zip(parts, rows, columns, strict=True):
        joint[row, column] = V
        pivots += [row.start + pivot for pivot in own]
    return joint, pivots, sorted(set(range(len(joint))) - set(pivots))


class _Split:
    """Stages of Fractions, cut into the part that the inputs reach and the part that they miss."""

    def __init__(self, structure: Structure, stages: Sequence[Stage]) -> None:
        bases = _guessed_bases(structure, stages)
        self.sizes = np.array([len(pivots) for _, pivots in bases])
        self.reached = list(stages)
        self.missed: list[Array] = []
        for number, s in enumerate(stages):
            (V, _, unread), (W, pivots, others) = _joint(bases, s.reads), _joint(bases, s.writes)
            moved = np.hstack([exact.times(s.A, V), s.B, s.A[:, unread]])
            leak = moved[others] - exact.times(moved[pivots].T, W[others].T).T
            inside = V.shape[1] + s.B.shape[1]
            if leak[:, :inside].any():
                self.sizes, self.reached, self.missed = structure.sizes, list(stages), []
                return
            self.missed.append(leak[:, inside:])
            self.reached[number] = s._replace(
                A=moved[pivots, : V.shape[1]], B=s.B[pivots], C=exact.times(s.C, V)
            )


def _in_fractions(system: System) -> list[Stage]:
    return [Stage(*s[:3], *map(exact.fractions, s.model)) for s in system.stages]


def without_hidden_states(system: System) -> EnclosedSystem:
    """A system with exactly the same response, less the states shown to have no part in it."""
    linked = system.restricted(_connected(system, dual=False) & _connected(system, dual=True))
    structure = linked.structure
    if structure.sizes.max() > _LARGEST_BLOCK:
        return EnclosedSystem.of(linked)
    stages = _in_fractions(linked)
    for _ in ("unreached", "unseen"):
        split = _Split(structure, stages)
        structure, stages = structure.resized(split.sizes), [s.dual() for s in split.reached]
    by_place = {s.at: map(Enclosure.of_fractions, s.model) for s in stages}
    return EnclosedSystem.of(linked).mapped(lambda s: by_place[s.at], structure)


def hidden_parts(system: System, dual: bool) -> list[EnclosedSystem]:
    """Dynamics that no feedback can alter; with `dual`, that no output injection can."""
    connected = _connected(system, dual)
    parts = [EnclosedSystem.of(system.restricted(~connected))]
    linked = system.restricted(connected)
    if linked.structure.sizes.max() <= _LARGEST_BLOCK:
        stages = [s.dual() if dual else s for s in _in_fractions(linked)]
        split = _Split(linked.structure, stages)
        if (sizes := linked.structure.sizes - split.sizes).any():
            missed = {s.at: A.T if dual else A for s, A in zip(stages, split.missed, strict=True)}

            def alone(s: Stage) -> tuple[Enclosure | Array, ...]:
                rows, columns = missed[s.at].shape
                empty = np.zeros((rows, 0)), np.zeros((0, columns)), np.zeros((0, 0))
                return Enclosure.of_fractions(missed[s.at]), *empty

            parts.append(EnclosedSystem.of(linked).mapped(alone, linked.structure.resized(sizes)))
    return [part for part in parts if part.structure.states]
