"""A second, more precise assembly of the Schur complement.

Near a degenerate optimum, or evidence of infeasibility, H has a condition number beyond 1e16,
and forming it rounds its small eigenvalues away. Those belong mostly to directions within one
matrix variable. So each such variable gets the basis in which its own block of H is the
identity, and H is formed anew from coefficients that were changed to that basis first.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices
from ..program import Program, Stack
from ._cholesky import Cholesky, triangular_inverses
from ._ordering import twins

_ONE_GROUP = 150  # up to this many variables, one basis for them all is cheap and better
_SHIFT = 1e-13
_PIECE_ENTRIES = 100_000  # keeps a piece's coefficients in the cache
_STRIP_ENTRIES = 2_000_000  # bounds the memory for one large inequality


class _Piece(NamedTuple):
    inequalities: slice
    #: For each local variable and dyad, the entry of the basis that joins them; -1 for none.
    mixing: Indices
    wanted: Indices
    places: Indices


def matrix_variables(incidence: sparse.csr_array) -> Indices | None:
    """Number the groups that get one basis. None if most variables would be alone in theirs."""
    size = incidence.shape[1]
    group = twins(incidence) if size > _ONE_GROUP else np.zeros(size, np.intp)
    return group if 2 * (np.bincount(group) == 1).sum() <= size else None


class Rebasing:
    def __init__(self, program: Program, group: Indices, cholesky: Cholesky) -> None:
        size = program.cost.size
        self._cholesky = cholesky
        order, counts = np.argsort(group, kind="stable"), np.bincount(group)
        # Groups of equal size, one to a row.
        tables = [order[counts[group[order]] == n].reshape(-1, n) for n in np.unique(counts)]
        self._blocks = [cholesky.positions(table, table) for table in tables]
        self._rows, self._columns = (
            np.concatenate(
                [
                    np.repeat(np.expand_dims(table, axis), table.shape[1], axis).ravel()
                    for table in tables
                ]
            )
            for axis in (2, 1)
        )
        # Entry (i, j) of the basis is number start[i] + place[j] in the list of its entries.
        self._start = np.unique(self._rows, return_index=True)[1]
        self._place = np.zeros(size, np.intp)
        self._group = group
        for table in tables:
            self._place[table] = np.arange(table.shape[1])
        self._pieces = [list(self._cut(stack)) for stack in program.stacks]

    def _cut(self, stack: Stack) -> Iterator[_Piece]:
        count, dyads, rows = stack.left.shape
        if not dyads:
            return
        scalars = (
            np.sort(stack.scalar, axis=1)
            if self._group.any()
            else np.tile(np.arange(self._group.size), (count, 1))
        )
        # Each inequality's distinct variables first, then repeats as padding.
        repeats = np.c_[np.zeros(count, bool), np.diff(scalars) == 0]
        order = np.argsort(repeats, axis=1, kind="stable")[:, : (~repeats).sum(axis=1).max()]
        variables = np.take_along_axis(scalars, order, 1)
        real = ~np.take_along_axis(repeats, order, 1)
        same = (self._group[variables][:, :, None] == self._group[stack.scalar][:, None, :]) & real[
            :, :, None
        ]
        mixing = np.where(
            same, self._place[variables][:, :, None] + self._start[stack.scalar][:, None, :], -1
        )
        places = self._cholesky.positions(variables, variables)
        triangle = np.tri(variables.shape[1], dtype=bool)
        batch = max(1, _PIECE_ENTRIES // (dyads * rows * rows))
        for first in range(0, count, batch):
            inequalities = slice(first, first + batch)
            wanted = np.flatnonzero(real[inequalities, :, None] & triangle)
            yield _Piece(
                inequalities, mixing[inequalities], wanted, places[inequalities].take(wanted)
            )

    def _basis(self, values: Array, floor: float) -> Array:
        parts = []
        for places in self._blocks:
            blocks = values[places]
            units = np.sqrt(np.maximum(np.einsum("bii->bi", blocks), floor))
            blocks /= units[:, :, None] * units[:, None, :]
            for shift in _SHIFT * 100.0 ** np.arange(7):
                try:
                    root = np.linalg.cholesky(blocks + shift * np.eye(blocks.shape[1]))
                    break
                except np.linalg.LinAlgError:
                    continue
            else:
                raise np.linalg.LinAlgError("the Schur complement is not positive definite")
            parts.append((triangular_inverses(root).swapaxes(1, 2) / units[:, :, None]).ravel())
        return np.concatenate([*parts, [0.0]])

    def rebased(
        self, values: Array, floor: float, dyads: Sequence[tuple[Array, Array]]
    ) -> tuple[sparse.csr_array, Array]:
        """The basis B for the H that has these `values`, and the inequalities' part of B'HB."""
        entries, result = self._basis(values, floor), np.zeros_like(values)
        for pieces, (left, right) in zip(self._pieces, dyads, strict=True):
            triangle = np.array(np.tril_indices(left.shape[2]))
            strips = np.array_split(
                triangle, 1 + triangle.size * left.shape[1] // _STRIP_ENTRIES, 1
            )
            for inequalities, mixing, wanted, places in pieces:
                # With the dyads last, every gather below moves whole rows.
                a, b = (
                    np.ascontiguousarray(side[inequalities].swapaxes(1, 2))
                    for side in (left, right)
                )
                basis, block = entries.take(mixing).swapaxes(1, 2), np.zeros(())
                for row, column in strips:
                    outer = a.take(row, 1) * b.take(column, 1)
                    outer += b.take(row, 1) * a.take(column, 1)
                    outer[:, row == column] *= 0.5**0.5
                    changed = outer @ basis
                    block = block + changed.swapaxes(1, 2) @ changed
                np.add.at(result, places, block.take(wanted))
        return sparse.csr_array((entries[:-1], (self._rows, self._columns))), 2 * result
