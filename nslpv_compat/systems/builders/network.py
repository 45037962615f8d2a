"""Networks, put together from subsystems that are given partition by partition."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, Indices, whole_numbers
from ...errors import InputError
from ..structure import Structure, checked_edges, wrap
from ..system import System
from ._sequences import over_time, timing

#: A block row or column: its letter (T, S, P, u or y), and which edge or parameter it is.
_Signal = tuple[str, int]
_PARTITIONS = {
    **{f"A{row}{column}": (row, column) for row in "TSP" for column in "TSP"},
    **{f"B{row}": (row, "u") for row in "TSP"},
    **{f"C{column}": ("y", column) for column in "TSP"},
    "D": ("y", "u"),
}


@dataclass(frozen=True, eq=False)
class Subsystem:
    """One vertex of a network, with its own horizon and period. Make it with `subsystem`."""

    h: int
    q: int
    _parts: Mapping[tuple[_Signal, _Signal], tuple[str, list[Array]]]

    def __repr__(self) -> str:
        return (
            f"<Subsystem h={self.h}, q={self.q}: {', '.join(n for n, _ in self._parts.values())}>"
        )

    def _numbers(self, letter: str, side: int) -> set[int]:
        return {signals[side][1] for signals in self._parts if signals[side][0] == letter}


def subsystem(*, h: int = 0, q: int | None = None, **partitions: Any) -> Subsystem:
    """A subsystem from the partitions in equation (1) of Abou Jaoude and Farhood (2018).

    Partitions left out are zero, and all sizes are worked out from those given.

    Parameters
    ----------
    h, q : int
        Horizon and period. The period defaults to the rest of the sequences.
    **partitions
        ``ATT, ATS, ATP, AST, ASS, ASP, APT, APS, APP, BT, BS, BP, CT, CS, CP, D``. Each is a
        matrix, a sequence of h + q matrices, or a function of the step. With several edges or
        parameters, give a dict keyed by their number (from 0), or by a (row, column) pair where
        both letters need one. An S row counts the subsystem's edges out and an S column its edges
        in, in the order of the edge list; with permutations, both count the permutations.

    Examples
    --------
    >>> node = subsystem(ATT=0.5, ATS=0.2, AST=1, BT=1, CT=1)
    >>> network_system([node] * 3, [(0, 1), (1, 2), (2, 0)]).structure.states
    6
    """
    given = {}
    for name, value in partitions.items():
        if name not in _PARTITIONS:
            raise InputError(f"{name} is not a partition; choose from {', '.join(_PARTITIONS)}.")
        letters = _PARTITIONS[name]
        needed = sum(letter in "SP" for letter in letters)
        keyed = isinstance(value, Mapping)
        for key, matrices in value.items() if keyed else [((0,) * needed, value)]:
            numbers = whole_numbers(key, f"A key of {name}").ravel().tolist()
            if len(numbers) != needed:
                wanted = ("no key", "one number as its key", "a (row, column) pair as its key")
                raise InputError(f"{name} takes {wanted[needed]}, not {key!r}.")
            row, column = ((c, numbers.pop(0) if c in "SP" else 0) for c in letters)
            given[row, column] = f"{name}[{key}]" if keyed else name, matrices
    h, q = timing((value for _, value in given.values()), h, q)
    parts = {at: (name, over_time(value, name, h + q)) for at, (name, value) in given.items()}
    return Subsystem(h, q, parts)


#: For each subsystem, the edge behind each of its S rows, and behind each of its S columns.
_Ports = list[tuple[dict[int, int], dict[int, int]]]


def _from_edges(edges: ArrayLike, count: int) -> tuple[Indices, _Ports]:
    pairs = checked_edges(edges, count)

    def numbered(end: int, k: int) -> dict[int, int]:
        return dict(enumerate(np.flatnonzero(pairs[:, end] == k).tolist()))

    return pairs, [(numbered(0, k), numbered(1, k)) for k in range(count)]


def _from_permutations(
    permutations: ArrayLike, nodes: Sequence[Subsystem]
) -> tuple[Indices, _Ports]:
    pairs: list[tuple[int, int]] = []
    ports: _Ports = [({}, {}) for _ in nodes]
    for i, targets in enumerate(
        np.atleast_2d(whole_numbers(permutations, "permutations")).tolist()
    ):
        if sorted(targets) != list(range(len(nodes))):
            raise InputError(
                f"{targets} is not a permutation of the subsystems 0 to {len(nodes) - 1}."
            )
        for source, target in enumerate(targets):
            # An edge that neither end mentions is virtual.
            if i in nodes[source]._numbers("S", 0) | nodes[target]._numbers("S", 1):
                ports[source][0][i] = ports[target][1][i] = len(pairs)
                pairs.append((source, target))
    return checked_edges(pairs, len(nodes)), ports


def network_system(
    subsystems: Sequence[Subsystem],
    edges: ArrayLike = (),
    *,
    permutations: ArrayLike | None = None,
    sample_time: float | None = None,
) -> System:
    """Interconnect subsystems over a directed graph, with one step of delay on each edge.

    The result has the longest of their horizons and the least common multiple of their periods.

    Parameters
    ----------
    subsystems : sequence of Subsystem
        See `subsystem`. One may be used several times.
    edges : (E, 2) array_like
        ``(from, to)`` pairs, counted from 0. Self-loops and parallel edges are allowed.
    permutations : (d, K) array_like, optional
        The paper's rho_1 to rho_d instead of `edges`: subsystem k sends to
        ``permutations[i][k]``. Edges that no partition mentions are virtual, and are left out.
    sample_time : float, optional
    """
    nodes = list(subsystems)
    if not nodes or not all(isinstance(node, Subsystem) for node in nodes):
        raise InputError(
            "A network needs one or more subsystems, each made by subsystem(...). "
            "To wire whole models, use connect."
        )
    if permutations is not None and np.size(edges):
        raise InputError("Give either edges or permutations, not both.")
    K = len(nodes)
    pairs, ports = (
        _from_edges(edges, K) if permutations is None else _from_permutations(permutations, nodes)
    )
    h, q = max(m.h for m in nodes), math.lcm(*(m.q for m in nodes))
    r = max((j + 1 for m in nodes for side in (0, 1) for j in m._numbers("P", side)), default=0)
    N = h + q
    frame = Structure(h, q, np.ones((N, K)), pairs, np.ones((N, len(pairs))), np.ones((N, K, r)))
    temporal, spatial, parameter = frame.block_numbers

    def locate(signal: _Signal, side: int, t: int, k: int, name: str) -> Any:
        """The block behind a row (side 0) or a column (side 1); or the stage's u or y."""
        (letter, number), step = signal, t if side else frame.step(t + 1)
        if letter != "S":
            return {"T": temporal[step, k], "P": r and parameter[t, k, number]}.get(
                letter, (letter, t, k)
            )
        if number not in ports[k][side]:
            raise InputError(
                f"{name} of subsystem {k + 1} needs an edge {('out', 'in')[side]} with "
                f"number {number}, "
                f"but it has {len(ports[k][side])} such edges, numbered from 0."
            )
        return spatial[step, ports[k][side][number]]

    sizes: dict[Any, tuple[int, str]] = {}
    placed = {}
    for t, k in np.ndindex(N, K):
        for signals, (name, matrices) in nodes[k]._parts.items():
            matrix = matrices[wrap(t, nodes[k].h, nodes[k].q)]
            keys = [locate(signal, side, t, k, name) for side, signal in enumerate(signals)]
            placed[t, k, *keys] = matrix
            for key, size, axis in zip(keys, matrix.shape, ("rows", "columns"), strict=True):
                source = f"the {size} {axis} of {name} (step {t + 1}, subsystem {k + 1})"
                if sizes.setdefault(key, (size, source))[0] != size:
                    raise InputError(f"Sizes disagree: {source} must match {sizes[key][1]}.")

    def size_of(key: Any) -> int:
        return sizes[key][0] if key in sizes else 0

    def assemble(t: int, k: int, rows: list[Any], columns: list[Any]) -> Array:
        return np.block(
            [
                [placed.get((t, k, a, b), np.zeros((size_of(a), size_of(b)))) for b in columns]
                for a in rows
            ]
        )

    grids = np.empty((4, N, K), object)
    for t, k in np.ndindex(N, K):
        (reads, writes), u, y = frame.slots(t, k), [("u", t, k)], [("y", t, k)]
        sides: list[tuple[Any, Any]] = [(writes, reads), (writes, u), (y, reads), (y, u)]
        for grid, (rows, columns) in zip(grids, sides, strict=True):
            grid[t, k] = assemble(t, k, rows, columns)
    structure = frame.resized([size_of(block) for block in range(frame.sizes.size)])
    return System(structure, *grids, sample_time=sample_time)
