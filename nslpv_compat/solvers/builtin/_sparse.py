"""The Newton equations of a large problem, by their Schur complement."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..program import Program, combine, project
from ._pairs import Layout, NesterovToddPairs, joined
from ._schur import Schur

_REFINEMENTS = 4


class SparseEquations:
    """Solutions are refined. A `quick` one never pays for the precise assembly."""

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
        return self._program.gradient([project(*dyads, z) for dyads, z in stacks], w)

    def factor(self) -> None:
        self._schur.precise = self._struggling and not self._quick
        self._schur.factor(self._dyads)

    def solve(
        self, Z: Array, mismatch: Array, dual: Array, *, refine: bool
    ) -> tuple[Array, Array, Array]:
        E = self._program.equations
        y, w = np.zeros_like(dual), np.zeros_like(mismatch)
        error = self.adjoint(Z, w) - dual
        good_enough = max(0.01 * float(abs(dual).max()), 1e-14 * float(abs(error).max()))
        best = np.inf
        for _ in range(1 + _REFINEMENTS):
            dy, dw = self._schur.solve(error, -mismatch - E @ y if w.size else w)
            refined = Z - self.apply(dy)
            if not refine:
                return dy, dw, refined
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
        return y, w, Z
