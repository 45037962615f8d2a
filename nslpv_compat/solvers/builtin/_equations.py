"""The Newton equations, in the pairs' coordinates, and two ways to solve them.

Given Z0, both find dy, dw and dZ = Z0 - F(dy) with ``adjoint(dZ) + E'dw = dual`` and
``E dy = -mismatch``, where F leaves out the constants.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...arrays import Array
from ..program import Program, combine, project
from ._pairs import Layout, NesterovToddPairs, joined
from ._schur import Schur

_REFINEMENTS = 4
# Up to this much work in a QR factorisation, it is no slower than the Schur complement's upkeep.
_DENSE_WORK = 8e6
_DENSE_ENTRIES = 150_000
# Rows of this share of each column's length keep R invertible where variables are redundant.
_DAMPING = 1e-14
_PANEL = 16


class Change(NamedTuple):
    y: Array
    w: Array
    Z: Array


class SparseEquations:
    """By the sparse Schur complement, with iterative refinement.

    A `quick` one never pays for the precise assembly.
    """

    def __init__(self, program: Program, layout: Layout, quick: bool, memory_limit: float) -> None:
        self._program, self._layout, self._quick = program, layout, quick
        self._schur, self._struggling = Schur(program, memory_limit), False

    def rescale(self, pairs: NesterovToddPairs) -> None:
        stacks = zip(self._program.stacks, pairs.Pt, strict=True)
        self._dyads = [(stack.left @ Pt, stack.right @ Pt) for stack, Pt in stacks]

    def apply(self, y: Array) -> Array:
        stacks = zip(self._dyads, self._program.stacks, strict=True)
        return joined([combine(*dyads, y[stack.scalar]) for dyads, stack in stacks])

    def adjoint(self, Z: Array, w: Array) -> Array:
        stacks = zip(self._dyads, self._layout.split(Z), strict=True)
        gradient = self._program.gather([project(*dyads, z) for dyads, z in stacks])
        return gradient + self._program.equations.T @ w if w.size else gradient

    def factor(self) -> None:
        self._schur.precise = self._struggling and not self._quick
        self._schur.factor(self._dyads)

    def solve(self, Z: Array, mismatch: Array, dual: Array, *, refine: bool) -> Change:
        E = self._program.equations
        y, w = np.zeros_like(dual), np.zeros_like(mismatch)
        error = self.adjoint(Z, w) - dual
        good_enough = max(0.01 * float(abs(dual).max()), 1e-14 * float(abs(error).max()))
        best = np.inf
        for _ in range(1 + _REFINEMENTS):
            dy, dw = self._schur.solve(error, -mismatch - E @ y if w.size else w)
            refined = Z - self.apply(dy)
            if not refine:
                return Change(dy, dw, refined)
            error = self.adjoint(refined, w + dw) - dual
            size = float(abs(error).max())
            if size < best or best == np.inf:
                y, w, Z = y + dy, w + dw, refined
            if size <= good_enough:
                break
            if not size < best / 2:
                self._struggling = True
                break
            best = size
        return Change(y, w, Z)


class DenseEquations:
    """As least squares, by a QR factorisation of all the coefficients. For small problems.

    It never forms the Schur complement, so it loses half as many digits and needs no refinement.
    """

    @staticmethod
    def suits(program: Program) -> bool:
        entries = program.cost.size * sum(stack.constant.size for stack in program.stacks)
        is_small = entries <= _DENSE_ENTRIES and entries / 2 * program.cost.size <= _DENSE_WORK
        return is_small and entries > 0 and not program.offset.size

    def __init__(self, program: Program, layout: Layout) -> None:
        count = program.cost.size
        self._coefficients, sources, start = [], [], 0
        lower, upper = [], []
        for stack, places in zip(program.stacks, layout.places, strict=True):
            members, n = stack.real.shape
            half = np.zeros((members, count, n, n))
            outer = stack.left[:, :, :, None] * stack.right[:, :, None, :]
            np.add.at(half, (np.arange(members)[:, None], stack.scalar), outer)
            # With the variable between row and column, each side's scaling is one product.
            whole = (half + half.swapaxes(2, 3)).swapaxes(1, 2)
            self._coefficients.append(whole.reshape(members, n, count * n))
            row, column = np.tril_indices(n)
            lower.append(places[:, row, column])
            upper.append(places[:, column, row])
            where = start + np.arange(whole.size).reshape(whole.shape)
            sources.append(where.transpose(2, 0, 1, 3)[:, :, row, column].reshape(count, -1))
            start += whole.size
        self._sources = np.hstack(sources)
        self._lower, mirrored = (np.concatenate(side, axis=None) for side in (lower, upper))
        # These weights give the triangles the inner product of their matrices.
        self._weights = np.where(self._lower == mirrored, 1, 2**0.5)
        self._entry = np.zeros(layout.size, np.intp)
        self._entry[self._lower] = self._entry[mirrored] = np.arange(mirrored.size)
        self._rows = mirrored.size

    def rescale(self, pairs: NesterovToddPairs) -> None:
        scaled = [
            (P @ F).reshape(len(P), -1, P.shape[1]) @ Pt
            for P, F, Pt in zip(pairs.P, self._coefficients, pairs.Pt, strict=True)
        ]
        self._G = joined(scaled).take(self._sources) * self._weights

    def _matrices(self, triangles: Array) -> Array:
        return (triangles / self._weights).take(self._entry)

    def _triangles(self, matrices: Array) -> Array:
        return matrices.take(self._lower) * self._weights

    def apply(self, y: Array) -> Array:
        return self._matrices(y @ self._G)

    def adjoint(self, Z: Array, w: Array) -> Array:
        return self._G @ self._triangles(Z)

    def factor(self) -> None:
        G, count = self._G, len(self._G)
        lengths = np.sqrt(np.einsum("ij,ij->i", G, G))
        if not lengths.all():
            lengths[lengths == 0] = 1
        tall = np.concatenate([G, np.diag(_DAMPING * lengths)], axis=1).T
        self._QR, self._panels, _ = lapack.dgeqrt(min(count, _PANEL), tall, overwrite_a=1)

    def solve(self, Z: Array, mismatch: Array, dual: Array, *, refine: bool) -> Change:
        QR, count = self._QR, dual.size
        column = np.zeros((len(QR), 1))
        column[: self._rows, 0] = self._triangles(Z)
        column = lapack.dgemqrt(QR, self._panels, column, trans="T", overwrite_c=1)[0]
        wanted = lapack.dtrtrs(QR, dual, trans=1)[0]
        y = lapack.dtrtrs(QR, column[:count, 0] - wanted)[0]
        column[:count, 0] = wanted
        column = lapack.dgemqrt(QR, self._panels, column, overwrite_c=1)[0]
        return Change(y, mismatch, self._matrices(column[: self._rows, 0]))
