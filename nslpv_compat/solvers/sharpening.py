"""Take the interior-point method's noise out of evidence of infeasibility.

Exact evidence has low rank, which is where that method loses its digits. Gauss-Newton steps on a
factor R of Z = R R' keep Z semidefinite, and have no trouble there.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from ..arrays import Array
from .evidence import refutation_error
from .program import Multipliers, Program

# Eigenvalues below one of these shares of the largest are taken for noise.
_NOISE_LEVELS = (1e-5, 1e-8)
_STEPS, _INNER_STEPS = 3, 300


def _squared(roots: list[Array]) -> list[Array]:
    return [root @ root.swapaxes(1, 2) for root in roots]


def _step(program: Program, roots: list[Array], w: Array) -> tuple[list[Array], Array]:
    """The least change of R and w that cancels their adjoint, to first order."""
    ends = np.cumsum([root.size for root in roots])

    def unpacked(change: Array) -> tuple[list[Array], Array]:
        *parts, dw = np.split(change, ends)
        return [part.reshape(root.shape) for part, root in zip(parts, roots, strict=True)], dw

    def forward(change: Array) -> Array:
        parts, dw = unpacked(change)
        halves = [part @ root.swapaxes(1, 2) for part, root in zip(parts, roots, strict=True)]
        return program.adjoint([half + half.swapaxes(1, 2) for half in halves], dw)

    def backward(y: Array) -> Array:
        parts = [2 * s.linear_part(y) @ root for s, root in zip(program.stacks, roots, strict=True)]
        return np.concatenate([*(part.ravel() for part in parts), program.equations @ y])

    jacobian = LinearOperator(
        (program.cost.size, ends[-1] + w.size), forward, backward, dtype=float
    )
    residual = program.adjoint(_squared(roots), w)
    parts, dw = unpacked(lsqr(jacobian, -residual, atol=0, btol=1e-4, iter_lim=_INNER_STEPS)[0])
    return [root + part for root, part in zip(roots, parts, strict=True)], w + dw


def sharpened(program: Program, Z: list[Array], w: Array) -> Multipliers:
    """Multipliers whose `refutation_error` is no larger."""
    spectra = [
        np.linalg.eigh(z * s.real[:, :, None] * s.real[:, None])
        for s, z in zip(program.stacks, Z, strict=True)
    ]
    largest, candidates = max((values.max() for values, _ in spectra), default=0), [(Z, w)]
    for level in _NOISE_LEVELS if largest > 0 else ():
        roots = [
            vectors * np.sqrt(np.where(values > level * largest, values / largest, 0.0))[:, None]
            for values, vectors in spectra
        ]
        weights = w / largest
        for _ in range(_STEPS):
            roots, weights = _step(program, roots, weights)
            candidates.append((_squared(roots), weights))
    return min(candidates, key=lambda multipliers: refutation_error(program, *multipliers))
