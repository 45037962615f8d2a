"""Which blocks exist, and which of them each stage reads and writes.

Only this module knows about time wrapping, edge order and empty blocks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Indices, Mask, frozen, real_array, whole_numbers
from ..errors import InputError

Kind = Literal["temporal", "spatial", "parameter"]


class Block(NamedTuple):
    """A group of states that one change of coordinates may mix. Indices count from 0."""

    kind: Kind
    step: int
    #: The subsystem or, for a spatial block, the edge.
    owner: int
    #: Which of the subsystem's parameters; 0 for the other kinds.
    parameter: int
    size: int

    def __str__(self) -> str:
        what = {
            "temporal": f"the temporal state of subsystem {self.owner + 1}",
            "spatial": f"edge {self.owner + 1}",
            "parameter": f"parameter {self.parameter + 1} of subsystem {self.owner + 1}",
        }
        return f"{what[self.kind]} at step {self.step + 1}"


def horizon_and_period(h: Any, q: Any) -> tuple[int, int]:
    horizon, period = whole_numbers(h, "h"), whole_numbers(q, "q")
    if horizon.size != 1 or period.size != 1 or period.item() < 1:
        raise InputError(
            "The horizon h must be one number from 0 up, and the period q one from 1 up."
        )
    return horizon.item(), period.item()


def wrap(time: int, h: int, q: int) -> int:
    """The step that holds the data of an (h, q)-eventually periodic sequence at this time."""
    return time if time < h else h + (time - h) % q


def checked_edges(edges: Any, subsystems: int, first: int = 0) -> Indices:
    """An edge list counted from 0, given one whose subsystems are counted from `first`."""
    pairs = real_array(edges, "edges")
    if pairs.size == 0 or pairs.shape == (2,):
        pairs = pairs.reshape(-1, 2)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"edges has shape {pairs.shape}; expected one [from to] row per edge.")
    wrong = ~np.isin(pairs, np.arange(subsystems) + first).all(axis=1)
    for number in np.flatnonzero(wrong):
        source, target = pairs[number]
        raise InputError(
            f"Row {number + 1} of edges is [{source:g} {target:g}], but the subsystems are "
            f"numbered {first} to {subsystems - 1 + first}."
        )
    return pairs.astype(np.intp) - first


def _shaped(value: Any, name: str, shape: tuple[int, ...], meaning: str) -> Indices:
    sizes = whole_numbers(value, name)
    if sizes.shape != shape and (sizes.size or np.prod(shape)):
        found, expected = ("x".join(map(str, s)) or "a scalar" for s in (sizes.shape, shape))
        raise InputError(f"{name} is {found}; expected {expected} ({meaning}).")
    return sizes.reshape(shape)


@dataclass(frozen=True, eq=False, init=False)
class Structure:
    """The graph, the timing and every state size of a system, for N = h + q steps.

    Parameters
    ----------
    h, q : int
        Horizon and period: step N - 1 is followed by step h.
    nT : (N, K) array_like
        Temporal sizes.
    edges : (E, 2) array_like
        ``(from, to)`` pairs of subsystems, counted from 0.
    nS : (N, E) array_like
        The size of each edge's state as its target reads it.
    nP : (N, K, r) array_like
        Parameter channel sizes.
    """

    h: int
    q: int
    edges: Indices
    nT: Indices
    nS: Indices
    nP: Indices

    def __init__(
        self,
        h: int,
        q: int,
        nT: ArrayLike,
        edges: ArrayLike = (),
        nS: ArrayLike = (),
        nP: ArrayLike = (),
    ) -> None:
        h, q = horizon_and_period(h, q)
        temporal, channels = whole_numbers(nT, "nT"), whole_numbers(nP, "nP")
        N, K = h + q, max((*temporal.shape[-1:], 1))
        pairs = checked_edges(edges, K)
        if channels.ndim < 3:
            channels = channels[..., None]  # MATLAB drops a trailing 1
        r = channels.shape[-1] if channels.size else 0
        arrays = {
            "edges": pairs,
            "nT": _shaped(temporal, "nT", (N, K), "h + q steps by subsystems"),
            "nS": _shaped(nS, "nS", (N, len(pairs)), "h + q steps by edges"),
            "nP": _shaped(channels, "nP", (N, K, r), "h + q steps by subsystems by parameters"),
        }
        vars(self).update({name: frozen(array) for name, array in arrays.items()}, h=h, q=q)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Structure)
            and self.same_graph_and_timing(other)
            and np.array_equal(self.sizes, other.sizes)
        )

    def __hash__(self) -> int:
        return hash((self.h, self.q, self.edges.tobytes(), self.sizes.tobytes()))

    @property
    def counts(self) -> dict[str, int]:
        """The number of states of each kind, over all steps."""
        tables = {"temporal": self.nT, "spatial": self.nS, "parameter": self.nP}
        return {kind: int(table.sum()) for kind, table in tables.items()}

    def __repr__(self) -> str:
        return (
            f"<Structure h={self.h}, q={self.q}, subsystems={self.subsystems}, "
            f"edges={len(self.edges)}, states={self.states}>"
        )

    def same_graph_and_timing(self, other: Structure) -> bool:
        """Whether the two have the same blocks, whatever their sizes."""
        mine, theirs = ((s.h, s.q, s.nP.shape, s.edges.tolist()) for s in (self, other))
        return mine == theirs

    @property
    def steps(self) -> int:
        """N = h + q."""
        return self.h + self.q

    @property
    def subsystems(self) -> int:
        """K."""
        return self.nT.shape[1]

    @property
    def parameters(self) -> int:
        """r, the most parameters that one subsystem has."""
        return self.nP.shape[2]

    @property
    def states(self) -> int:
        """The sum of nT, nS and nP."""
        return int(self.sizes.sum())

    @cached_property
    def sizes(self) -> Indices:
        """The size of each of `blocks`."""
        return frozen(np.concatenate([self.nT.ravel(), self.nS.ravel(), self.nP.ravel()]))

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """Every block, empty ones too: those of nT, nS and nP, each row by row."""
        tables: dict[Kind, Indices] = {
            "temporal": self.nT[..., None],
            "spatial": self.nS[..., None],
            "parameter": self.nP,
        }
        return tuple(
            Block(kind, step, owner, parameter, int(size))
            for kind, table in tables.items()
            for (step, owner, parameter), size in np.ndenumerate(table)
        )

    def step(self, time: int) -> int:
        """The step whose matrices apply at a time from 0 up."""
        return wrap(time, self.h, self.q)

    @property
    def is_temporal(self) -> bool:
        """No spatial or parameter states, so matrix equations do the work of inequalities."""
        return not (self.nS.any() or self.nP.any())

    @property
    def is_stationary(self) -> bool:
        """Time-invariant, with no edge between two subsystems: the bilinear map applies."""
        return self.steps == 1 and not (np.diff(self.edges).ravel() * self.nS[0]).any()

    def delayed(self, at: tuple[int, int]) -> int:
        """How many states a stage writes, apart from its parameter channels."""
        return int(self.sizes[list(self.wiring[at][1])].sum() - self.nP[at].sum())

    def keeping(self, states: Mask) -> Structure:
        return self.resized(np.diff(np.r_[0, np.cumsum(states)][self.starts]))

    def first_blocks(self, orders: Indices) -> Mask:
        """The first ``orders[b]`` states of each block b."""
        place = np.arange(self.states) - np.repeat(self.starts[:-1], self.sizes)
        return place < np.repeat(orders, self.sizes)

    def split(self, per_block: Any) -> tuple[Any, Any, Any]:
        """Arrange one value per block like nT, nS and nP."""
        parts = np.split(per_block, [self.nT.size, self.nT.size + self.nS.size])
        T, S, P = (
            p.reshape(t.shape) for p, t in zip(parts, (self.nT, self.nS, self.nP), strict=True)
        )
        return T, S, P

    def resized(self, sizes: Sequence[int] | Indices) -> Structure:
        nT, nS, nP = self.split(np.asarray(sizes))
        return Structure(self.h, self.q, nT, self.edges, nS, nP)

    @cached_property
    def block_numbers(self) -> tuple[Indices, Indices, Indices]:
        return self.split(np.arange(self.sizes.size))

    def slots(self, step: int, subsystem: int) -> tuple[list[int], list[int]]:
        """The blocks in a stage's columns and in its rows, empty ones too."""
        temporal, spatial, parameter = self.block_numbers
        following, channels = self.step(step + 1), parameter[step, subsystem].tolist()
        incoming = spatial[step, self.edges[:, 1] == subsystem].tolist()
        outgoing = spatial[following, self.edges[:, 0] == subsystem].tolist()
        return (
            [int(temporal[step, subsystem]), *incoming, *channels],
            [int(temporal[following, subsystem]), *outgoing, *channels],
        )

    @cached_property
    def wiring(self) -> dict[tuple[int, int], tuple[tuple[int, ...], ...]]:
        """For each (step, subsystem): the non-empty blocks that it reads, and that it writes."""
        sizes = self.sizes.tolist()
        return {
            (t, k): tuple(tuple(b for b in side if sizes[b]) for side in self.slots(t, k))
            for t, k in np.ndindex(self.nT.shape)
        }

    @cached_property
    def starts(self) -> Indices:
        return np.r_[0, np.cumsum(self.sizes)]

    def positions(self, blocks: Sequence[int]) -> Indices:
        """Where the states of these blocks stand in a vector of all states."""
        starts = self.starts
        return np.array([i for b in blocks for i in range(starts[b], starts[b + 1])], np.intp)
