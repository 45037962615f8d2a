"""The Schur complement of the Newton equations: its pattern, assembly and factors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from ...arrays import Array, Indices
from ..memory import require_memory
from ..program import Program
from ._cholesky import Cholesky
from ._rebasing import Rebasing, matrix_variables

_TILE_ROWS = 48
_TILE_ENTRIES = 24_000  # keeps a tile's four products in the cache
_SHIFTS = tuple(10.0**power for power in range(-15, -4, 2))


class _Tile(NamedTuple):
    inequalities: slice
    rows: slice
    positions: Indices


class Schur:
    """Solves ``H dy - E'dw = rhs`` and ``E dy = target``, where H[a, b] = <F_a, F_b>."""

    def __init__(self, program: Program, memory_limit: float) -> None:
        self._equations = program.equations
        size = program.cost.size
        incidences = [_incidence(stack.scalar, size) for stack in program.stacks]
        self._program = program
        self._incidence = sparse.vstack([*incidences, program.equations != 0], "csr")
        self._cholesky = Cholesky(self._incidence)
        needed = self._cholesky.memory + sum(
            5 * s.scalar.size * s.scalar.shape[1] + 64 * s.left.size for s in program.stacks
        )
        sizes = f"{size} variables in {sum(len(s.real) for s in program.stacks)} inequalities"
        require_memory(needed + 24 * size * program.offset.size, memory_limit, sizes)
        #: Whether there is room for `Rebasing`, which can take as much again.
        self._roomy = 3 * needed < memory_limit * 2**20
        self.precise = False
        self._tiles = [list(self._tile(stack.scalar)) for stack in program.stacks]

    def _tile(self, scalar: Indices) -> Iterator[_Tile]:
        """Cut the lower triangle of each inequality's dyad-by-dyad matrix into tiles."""
        count, dyads = scalar.shape
        strips = -(-dyads // _TILE_ROWS)
        for strip in range(strips):
            rows = slice(dyads * strip // strips, dyads * (strip + 1) // strips)
            batch = max(1, _TILE_ENTRIES // ((rows.stop - rows.start) * rows.stop))
            positions = self._cholesky.positions(scalar[:, rows], scalar[:, : rows.stop])
            for first in range(0, count, batch):
                inequalities = slice(first, first + batch)
                yield _Tile(inequalities, rows, positions[inequalities].ravel())

    def _assemble(self, dyads: Sequence[tuple[Array, Array]]) -> Array:
        values = np.zeros(self._cholesky.entries)
        for (left, right), tiles in zip(dyads, self._tiles, strict=True):
            lefts, rights = (np.ascontiguousarray(side.swapaxes(1, 2)) for side in (left, right))
            for inequalities, rows, positions in tiles:
                l_row, r_row = left[inequalities, rows], right[inequalities, rows]
                l_all = lefts[inequalities, :, : rows.stop]
                r_all = rights[inequalities, :, : rows.stop]
                block = l_row @ l_all
                block *= r_row @ r_all
                cross = l_row @ r_all
                cross *= r_row @ l_all
                block += cross
                # The square part holds each pair of dyads twice.
                block[:, :, rows] *= 0.5
                np.add.at(values, positions, block.ravel())
        values *= 2
        values[self._cholesky.diagonal] *= 2
        return values

    def factor(self, dyads: Sequence[tuple[Array, Array]]) -> None:
        """Assemble H from the scaled dyads and factor it, shifted no more than it needs."""
        values, where, E = self._assemble(dyads), self._cholesky.diagonal, self._equations
        diagonal = values[where]
        floor = diagonal[diagonal > 0].min(initial=1.0)
        if E.shape[0]:
            # Adding E'DE changes no solution, and covers variables that only equations hold.
            sizes = E**2 @ (1 / np.maximum(diagonal, floor))
            self._weights = 1 / np.where(sizes > 0, sizes, 1.0)
            weighted = E * np.sqrt(self._weights)[:, None]
            self._add_square(values, weighted)
            diagonal = values[where]
        self._basis = None
        if self.precise and self._rebasing:
            self._basis, values = self._rebasing.rebased(values, floor, dyads)
            if E.shape[0]:
                self._add_square(values, weighted @ self._basis)
            diagonal = values[where]
            floor = 1e-10 if diagonal.any() else 1.0
        for shift in _SHIFTS:
            values[where] = diagonal + shift * np.maximum(diagonal, floor)
            if self._cholesky.factor(values):
                break
        else:
            raise np.linalg.LinAlgError("the Schur complement is not positive definite")
        if E.shape[0]:
            self._lifted = self._inverse(E.T.toarray())
            reduced = E @ self._lifted
            pivots = np.where(reduced.diagonal() > 0, reduced.diagonal(), 1.0)
            self._reduced = cho_factor(reduced + np.diag(1e-13 * pivots), check_finite=False)

    def _add_square(self, values: Array, rows: sparse.sparray) -> None:
        square = sparse.tril(rows.T @ rows, format="coo")
        a, b = (side.astype(np.intp)[:, None] for side in square.coords)
        values[self._cholesky.positions(a, b).ravel()] += square.data

    @cached_property
    def _rebasing(self) -> Rebasing | None:
        groups = matrix_variables(self._incidence) if self._roomy else None
        return None if groups is None else Rebasing(self._program, groups, self._cholesky)

    def _inverse(self, rhs: Array) -> Array:
        if self._basis is None:
            return self._cholesky.solve(rhs)
        return self._basis @ self._cholesky.solve(self._basis.T @ rhs)

    def solve(self, rhs: Array, target: Array) -> tuple[Array, Array]:
        if not target.size:
            return self._inverse(rhs), target
        E = self._equations
        dy = self._inverse(rhs + E.T @ (self._weights * target))
        dw = cho_solve(self._reduced, target - E @ dy, check_finite=False)
        return dy + self._lifted @ dw, dw


def _incidence(scalar: Indices, size: int) -> sparse.csr_array:
    rows = np.repeat(np.arange(scalar.shape[0]), scalar.shape[1])
    return sparse.csr_array((np.ones(rows.size, bool), (rows, scalar.ravel())), (len(scalar), size))
