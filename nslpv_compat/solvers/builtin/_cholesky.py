"""Sparse Cholesky factors of one pattern, analysed once and refactored often.

The work is done on dense fronts by NumPy and LAPACK, with alike fronts stacked. CVXOPT's CHOLMOD
would do the same, but the BLAS in its wheels falls back to slow code on recent processors.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from ...arrays import Array, Indices
from ..buckets import buckets
from ._ordering import Front, fronts

# Fronts with more pivots than this go to LAPACK one at a time.
_STACKED_PIVOTS = 64
_STACK_OVERHEAD = 2e6


def _work(pivots: int, border: int) -> float:
    return 8.0 * pivots**2 * (pivots + border) + (pivots + 80.0) * border**2


def triangular_inverses(lower: Array) -> Array:
    """NumPy's stacked inverse does not know that they are triangular, and is far slower."""
    return np.array([lapack.dtrtri(part.T)[0].T for part in lower])


class _Stack:
    """Fronts padded to one shape. Each stores a row for every pivot: pivots first, then border."""

    def __init__(self, stacked: list[Front], start: int, nothing: int) -> None:
        def padded(lists: list[Indices]) -> Indices:
            table = np.full((len(lists), max(map(len, lists))), nothing)
            for row, entries in zip(table, lists, strict=True):
                row[: len(entries)] = entries
            return table

        self.pivots = padded([f.pivots for f in stacked])
        self.border = padded([f.border for f in stacked])
        self.shape = len(stacked), self.pivots.shape[1], self.pivots.shape[1] + self.border.shape[1]
        self.span = slice(start, start + int(np.prod(self.shape)))
        self._filler = (
            (self.pivots == nothing)[:, :, None] * np.eye(self.shape[1])
            if len(stacked) > 1
            else 0.0
        )

    def factor(self, panels: Array) -> Array:
        """Factor the pivots, and return the upper triangle of what they take off the border."""
        count = self.shape[1]
        lower = np.linalg.cholesky(panels[:, :, :count].swapaxes(1, 2) + self._filler)
        self._inverse = triangular_inverses(lower)
        self._coupling = self._inverse @ panels[:, :, count:]
        return self._coupling.swapaxes(1, 2) @ self._coupling

    def forward(self, x: Array) -> None:
        x[self.pivots] = part = self._inverse @ x[self.pivots]
        places = self.border[:, :, None] * x.shape[1] + np.arange(x.shape[1])
        np.subtract.at(x.ravel(), places.ravel(), (self._coupling.swapaxes(1, 2) @ part).ravel())

    def backward(self, x: Array) -> None:
        x[self.pivots] = self._inverse.swapaxes(1, 2) @ (
            x[self.pivots] - self._coupling @ x[self.border]
        )


class _Single(_Stack):
    def factor(self, panels: Array) -> Array:
        count = self.shape[1]
        self._lower, failed = lapack.dpotrf(panels[0, :, :count].T, lower=1, clean=0, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError
        if count == self.shape[2]:
            self._coupling = np.zeros((0, count))
            return np.zeros((1, 0, 0))
        self._coupling = blas.dtrsm(
            1.0, self._lower, panels[0, :, count:].T, side=1, lower=1, trans_a=1
        )
        return blas.dsyrk(1.0, self._coupling, lower=1).T[None]

    def forward(self, x: Array) -> None:
        x[self.pivots[0]] = part = lapack.dtrtrs(self._lower, x[self.pivots[0]], lower=1)[0]
        x[self.border[0]] -= self._coupling @ part

    def backward(self, x: Array) -> None:
        rest = x[self.pivots[0]] - self._coupling.T @ x[self.border[0]]
        x[self.pivots[0]] = lapack.dtrtrs(self._lower, rest, lower=1, trans=1)[0]


class Cholesky:
    """For symmetric matrices in which two variables meet when a row of `incidence` holds both.

    A matrix is given as a flat array of `entries` values, placed as `positions` says.
    """

    def __init__(self, incidence: sparse.csr_array) -> None:
        self._size = size = incidence.shape[1]
        tree = fronts(incidence)
        self._rank = np.full(size + 1, size)
        self._rank[np.concatenate([front.pivots for front in tree])] = np.arange(size)
        levels: dict[int, list[Front]] = defaultdict(list)
        for front in tree:
            front.border = front.border[np.argsort(self._rank[front.border])]
            levels[front.level].append(front)
        self._stacks: list[_Stack] = []
        self.entries = 0
        for _, level in sorted(levels.items()):
            small = Counter(
                (f.pivots.size, f.border.size) for f in level if f.pivots.size <= _STACKED_PIVOTS
            )
            groups = [
                [f for f in level if (f.pivots.size, f.border.size) in shapes]
                for shapes in map(set, buckets(small, _work, _STACK_OVERHEAD))
            ]
            for stacked in groups + [[f] for f in level if f.pivots.size > _STACKED_PIVOTS]:
                self._stacks.append(
                    (_Stack if len(stacked) > 1 else _Single)(stacked, self.entries, size)
                )
                self.entries = self._stacks[-1].span.stop
        self._index_rows()
        #: The bytes that factoring needs.
        self.memory = 24 * self.entries + sum(
            8 * s.border.size * s.border.shape[1] for s in self._stacks
        )

    def _index_rows(self) -> None:
        """Note where each variable's row starts, and the column of each variable in each front."""
        size, first = self._size, 0
        self._row, self._front = np.zeros(size + 1, np.intp), np.zeros(size + 1, np.intp)
        keys, columns = [], []
        for stack in self._stacks:
            count, pivots, width = stack.shape
            numbers, first = first + np.arange(count)[:, None], first + count
            self._row[stack.pivots] = stack.span.start + width * np.arange(count * pivots).reshape(
                count, pivots
            )
            self._front[stack.pivots] = numbers
            variables = np.hstack([stack.pivots, stack.border])
            keys.append((numbers * (size + 1) + self._rank[variables])[variables < size])
            columns.append(np.nonzero(variables < size)[1])
        self._keys, self._columns = np.concatenate(keys), np.concatenate(columns)
        self._row[size] = 0
        everything = np.arange(size)[:, None]
        self.diagonal = self._in_rows_of(everything, everything).ravel()

    def _in_rows_of(self, rows: Indices, columns: Indices) -> Indices:
        """Positions, right wherever the row's variable is eliminated no later than the column's."""
        pairs, which = np.unique(
            self._front[rows] * len(rows) + np.arange(len(rows))[:, None], return_inverse=True
        )
        front, member = np.divmod(pairs, len(rows))
        found = np.searchsorted(
            self._keys, front[:, None] * (self._size + 1) + self._rank[columns][member]
        )
        table = self._columns.take(found, mode="clip")[which.reshape(rows.shape)]
        table += self._row[rows][:, :, None]
        return table

    def positions(self, rows: Indices, columns: Indices) -> Indices:
        """Where each pair's entry is kept, for stacks (B, r) and (B, c) of variables that meet."""
        earlier = self._rank[rows][:, :, None] <= self._rank[columns][:, None, :]
        return np.where(
            earlier, self._in_rows_of(rows, columns), self._in_rows_of(columns, rows).swapaxes(1, 2)
        )

    @cached_property
    def _updates(self) -> list[tuple[Indices, Indices]]:
        """For each stack, the entries of its update that matter, and where they go."""
        result = []
        for stack in self._stacks:
            real = stack.border < self._size
            wanted = np.flatnonzero(real[:, None, :] & np.tri(real.shape[1], dtype=bool).T)
            result.append(
                (
                    wanted,
                    self._in_rows_of(stack.border, stack.border).take(wanted)
                    if wanted.size
                    else wanted,
                )
            )
        return result

    def factor(self, values: Array) -> bool:
        """Whether the matrix is positive definite. `values` is left as it is."""
        work = values.copy()
        try:
            for stack, (wanted, places) in zip(self._stacks, self._updates, strict=True):
                update = stack.factor(work[stack.span].reshape(stack.shape))
                np.subtract.at(work, places, update.take(wanted))
        except np.linalg.LinAlgError:
            return False
        return True

    def solve(self, rhs: Array) -> Array:
        x = np.zeros((self._size + 1, rhs.size // self._size))  # the last row stands for padding
        x[:-1] = rhs.reshape(self._size, -1)
        for stack in self._stacks:
            stack.forward(x)
        for stack in reversed(self._stacks):
            stack.backward(x)
        return x[:-1].reshape(rhs.shape)
