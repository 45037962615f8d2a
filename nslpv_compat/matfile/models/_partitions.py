"""Models given under the papers' partitioned names."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Indices
from ...errors import InputError
from ...systems.stage import cell_name
from ._records import NETWORK_PARTS, SINGLE_PARTS, Record, is_blank
from ._tables import Outline

_SIDES = {"A": "{1}{2}", "B": "{1}u", "C": "y{1}", "D": "yu"}
_WHOLE = {"A": ("TSP", "TSP"), "B": ("TSP", "u"), "C": ("y", "TSP"), "D": ("y", "u")}


def partition_names(record: Record) -> tuple[str, ...]:
    """The partitions that the model uses, if any. Without ATT, Ass is the state's matrix."""
    if all(record.spelt(name) for name in "ABC"):
        return ()
    names = NETWORK_PARTS if record.spelt("ATT") else SINGLE_PARTS
    given = tuple(name for name in names if record.spelt(name))
    for letter in "BC":
        if not any(name[0] == letter for name in given):
            options = ", ".join(name for name in names if name[0] == letter)
            raise InputError(f"{record.where} has {given[0]}, but none of {options}. Add one.")
    return given


def _sides(name: str) -> str:
    """The kind of a partition's rows, and of its columns."""
    letters = name.replace("s", "T").upper()
    return _SIDES[name[0]].format(*letters)


def assembled(
    record: Record, parts: dict[str, Any], outline: Outline
) -> tuple[dict[str, Any], dict[str, Indices]]:
    """A, B, C and D; and each stage's total sizes of the kinds that the partitions show."""
    sizes: dict[Any, tuple[int, str]] = {}

    def key(letter: str, side: int, t: int, k: int) -> Any:
        if letter == "S":
            return ("out", "in")[side], t, k
        return letter, outline.following[t] if (letter, side) == ("T", 0) else t, k

    placed = {}
    for name, cells in parts.items():
        for at in np.ndindex(outline.shape):
            if is_blank(cells[at]):
                continue
            matrix = record.matrix(cells[at], cell_name(name, at))
            if matrix.shape == (1, 1) and not matrix.any() and name not in ("ATT", "Ass"):
                continue  # A zero of whatever size is needed.
            placed[_sides(name), at] = matrix
            for side, axis in enumerate(("rows", "columns")):
                size = matrix.shape[side]
                source = f"the {size} {axis} of {cell_name(name, at)}"
                known = sizes.setdefault(key(_sides(name)[side], side, *at), (size, source))
                if known[0] != size:
                    raise InputError(f"Sizes disagree: {source} must match {known[1]}.")

    def size_of(at: Any) -> int:
        return sizes[at][0] if at in sizes else 0

    def block(row: str, column: str, t: int, k: int) -> Any:
        if (matrix := placed.get((row + column, (t, k)))) is not None:
            return matrix
        return record.zeros(size_of(key(row, 0, t, k)), size_of(key(column, 1, t, k)))

    whole = {name: np.empty(outline.shape, object) for name in _WHOLE}
    for name, (rows, columns) in _WHOLE.items():
        for t, k in np.ndindex(outline.shape):
            whole[name][t, k] = np.block([[block(r, c, t, k) for c in columns] for r in rows])
    totals = {
        kind: np.reshape(
            [size_of((kind, t, k)) for t, k in np.ndindex(outline.shape)], outline.shape
        )
        for kind in ("T", "P", "in", "out")
    }
    record.note(f"The partitions {', '.join(parts)} were put together; any others are zero.")
    return whole, totals


def edge_sizes(outline: Outline, totals: dict[str, Indices]) -> Indices:
    """nS, where the stages' totals settle it: take edges that are the last unknown of a total."""
    nS = np.full((outline.shape[0], len(outline.edges)), -1)
    groups = [
        (t if end else outline.following[t], outline.edges[:, end] == k, totals[kind][t, k])
        for end, kind in enumerate(("out", "in"))
        for t, k in np.ndindex(outline.shape)
    ]
    progress = True
    while progress:
        progress = False
        for step, in_group, total in groups:
            unknown = in_group & (nS[step] < 0)
            rest = total - nS[step, in_group & ~unknown].sum()
            if unknown.any() and rest >= 0 and (unknown.sum() == 1 or not rest):
                nS[step, unknown], progress = rest, True
    if (nS < 0).any():
        raise InputError(
            "The partitions do not settle how their spatial rows and columns divide among the "
            "edges. Add nS, the size of each edge's state."
        )
    return nS
