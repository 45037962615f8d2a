"""The slacks and multipliers of one stack of inequalities, in Nesterov-Todd form.

Each slack S and multiplier Z is held as a pair (P, lam) with ``P S P' = diag(lam)`` and
``Z = P' diag(lam) P``. Steps are computed in those coordinates, where everything stays well
conditioned as the gap closes.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..program import Stack, combine, diagonal_of, project

_PART_ENTRIES = 8000


class NesterovToddPairs:
    """The Nesterov-Todd pairs of one stack."""

    def __init__(self, stack: Stack, slack: float, multiplier: float) -> None:
        self.stack = stack
        self.P = np.tile(
            np.eye(stack.real.shape[1]) * (multiplier / slack) ** 0.25, (len(stack.real), 1, 1)
        )
        self.lam: Array = np.full(stack.real.shape, (slack * multiplier) ** 0.5)
        self._rescale()

    def _rescale(self) -> None:
        Pt = np.ascontiguousarray(self.P.swapaxes(1, 2))
        self.left, self.right = self.stack.left @ Pt, self.stack.right @ Pt
        self.constant = self.P @ self.stack.constant @ Pt
        self.Lam = self.lam[:, :, None] * np.eye(self.lam.shape[1])
        self._units = 1 / np.sqrt(self.lam[:, :, None] * self.lam[:, None, :])

    def apply(self, y: Array) -> Array:
        return combine(self.left, self.right, y[self.stack.scalar])

    def project(self, matrices: Array) -> Array:
        return project(self.left, self.right, matrices)

    def multiplier(self) -> Array:
        return self.P.swapaxes(1, 2) @ (self.lam[:, :, None] * self.P)

    def lowest(self, step: Array, known: float) -> float:
        """The least eigenvalue of a step, relative to the current point, if it is below `known`.

        Most steps pass a Cholesky test, which costs a tenth of finding their eigenvalues.
        """
        relative = step * self._units
        if relative.shape[1] == 1:
            return min(known, float(relative.min()))
        diagonal_of(relative)[:] -= known
        lowest, length = 0.0, max(1, _PART_ENTRIES // relative[0].size)
        for first in range(0, len(relative), length):
            part = relative[first : first + length]
            try:
                np.linalg.cholesky(part - lowest * np.eye(part.shape[1]) if lowest else part)
            except np.linalg.LinAlgError:
                lowest = min(lowest, float(np.linalg.eigvalsh(part)[:, 0].min()))
        return known + lowest

    def target(self, mu: float, dS: Array, dZ: Array) -> Array:
        """dS + dZ of the step that aims at S Z = mu I, given the predictor's dS and dZ."""
        product = dS @ dZ
        result = -(product + product.swapaxes(1, 2)) / (self.lam[:, :, None] + self.lam[:, None, :])
        diagonal_of(result)[:] += mu / self.lam - self.lam
        return result

    def move(self, dS: Array, dZ: Array) -> None:
        root = np.linalg.cholesky(self.Lam + dZ)
        squares, vectors = np.linalg.eigh(root.swapaxes(1, 2) @ (self.Lam + dS) @ root)
        if not squares.min() > 0:
            raise np.linalg.LinAlgError("the step left the cone")
        self.lam = np.sqrt(squares)
        self.P = (root @ vectors).swapaxes(1, 2) @ self.P / np.sqrt(self.lam)[:, :, None]
        self._rescale()
