"""The slacks and multipliers of all the inequalities, in Nesterov-Todd form.

Each slack S and multiplier Z is held as a pair (P, lam) with ``P S P' = diag(lam)`` and
``Z = P' diag(lam) P``. Steps are computed in those coordinates, where everything stays well
conditioned as the gap closes. One matrix for each inequality is held as one flat array.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ..program import Stack, diagonal_of

_PART_ENTRIES = 8000
# Up to this many entries in a stack, trying Cholesky first costs more calls than it saves work.
_FEW_ENTRIES = 1200


class Layout:
    """Where each stack's matrices lie in a flat array."""

    def __init__(self, stacks: Sequence[Stack]) -> None:
        ends = np.cumsum([0, *(stack.constant.size for stack in stacks)]).tolist()
        self.size: int = ends[-1]
        self._parts = [
            (slice(start, end), stack.constant.shape)
            for start, end, stack in zip(ends, ends[1:], stacks, strict=False)
        ]
        self.diagonal = joined([diagonal_of(part) for part in self.places()]).astype(np.intp)

    def places(self) -> list[Array]:
        """Each entry's place, stack by stack."""
        return self.split(np.arange(self.size))

    def split(self, flat: Array) -> list[Array]:
        """Writable views, one for each stack."""
        return [flat[span].reshape(shape) for span, shape in self._parts]


def joined(parts: Sequence[Array]) -> Array:
    if len(parts) == 1:
        return parts[0].ravel()
    return np.concatenate([np.zeros(0), *parts], axis=None)


class NesterovToddPairs:
    def __init__(
        self, stacks: Sequence[Stack], layout: Layout, slack: float, multiplier: float
    ) -> None:
        self._stacks, self.layout = stacks, layout
        size = (multiplier / slack) ** 0.25
        self.P = [np.tile(size * np.eye(s.real.shape[1]), (len(s.real), 1, 1)) for s in stacks]
        self._rescale([np.full(s.real.shape, (slack * multiplier) ** 0.5) for s in stacks])

    def _rescale(self, lams: list[Array]) -> None:
        self._lams, self.lam = lams, joined(lams)
        #: The transposes of P, laid out for fast products.
        self.Pt = [np.ascontiguousarray(P.swapaxes(1, 2)) for P in self.P]
        triples = zip(self.P, self._stacks, self.Pt, strict=True)
        self.constant = joined([P @ stack.constant @ Pt for P, stack, Pt in triples])
        self.Lam = np.zeros(self.layout.size)
        self.Lam[self.layout.diagonal] = self.lam
        self._units = joined([lam[:, :, None] * lam[:, None, :] for lam in lams]) ** -0.5
        self._sums = joined([lam[:, :, None] + lam[:, None, :] for lam in lams])

    def multiplier(self) -> list[Array]:
        triples = zip(self.Pt, self._lams, self.P, strict=True)
        return [Pt @ (lam[:, :, None] * P) for Pt, lam, P in triples]

    def lowest(self, step: Array, known: float) -> float:
        """The least eigenvalue of a step, relative to the current point, if it is below `known`."""
        parts = self.layout.split(step * self._units)
        if len(parts) > 1 and step.size > _FEW_ENTRIES:
            # The stack that limits the step is often the one with the lowest diagonal entry.
            parts.sort(key=lambda part: diagonal_of(part).min())
        for part in parts:
            known = _lowest(part, known)
        return known

    def target(self, mu: float, dS: Array, dZ: Array) -> Array:
        """dS + dZ of the step that aims at S Z = mu I, given the predictor's dS and dZ."""
        products = map(np.matmul, self.layout.split(dS), self.layout.split(dZ))
        result = joined([product + product.swapaxes(1, 2) for product in products])
        result /= -self._sums
        result[self.layout.diagonal] += mu / self.lam - self.lam
        return result

    def move(self, dS: Array, dZ: Array) -> None:
        lams, scalings = [], []
        split = self.layout.split
        for S, Z, P in zip(split(self.Lam + dS), split(self.Lam + dZ), self.P, strict=True):
            root = np.linalg.cholesky(Z)
            squares, vectors = np.linalg.eigh(root.swapaxes(1, 2) @ S @ root)
            if not squares.min() > 0:
                raise np.linalg.LinAlgError("the step left the cone")
            lams.append(np.sqrt(squares))
            scalings.append((root @ vectors).swapaxes(1, 2) @ P / np.sqrt(lams[-1])[:, :, None])
        self.P = scalings
        self._rescale(lams)


def _lowest(matrices: Array, known: float) -> float:
    """Most steps pass a Cholesky test, which costs a tenth of finding their eigenvalues."""
    if matrices.shape[1] == 1:
        return min(known, float(matrices.min()))
    if matrices.size <= _FEW_ENTRIES:
        return min(known, float(np.linalg.eigvalsh(matrices).min()))
    length, identity = max(1, _PART_ENTRIES // matrices[0].size), np.eye(matrices.shape[1])
    for first in range(0, len(matrices), length):
        part = matrices[first : first + length]
        try:
            np.linalg.cholesky(part - known * identity)
        except np.linalg.LinAlgError:
            known = min(known, float(np.linalg.eigvalsh(part).min()))
    return known
