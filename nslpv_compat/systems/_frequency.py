"""Frequency responses of plain state-space matrices."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import schur, solve_triangular

from .._arrays import Array


class Response:
    """C (zI - A)^-1 B + D, reduced to triangular form once so that each point is cheap."""

    def __init__(self, A: Array, B: Array, C: Array, D: Array) -> None:
        triangle, basis = schur(A.astype(complex), output="complex")
        self.poles = triangle.diagonal().copy()
        self._shifted, self._B, self._C, self._D = (
            np.asfortranarray(-triangle),
            basis.conj().T @ B,
            C @ basis,
            D,
        )

    def __call__(self, points: ArrayLike) -> NDArray[np.complex128]:
        values = np.tile(self._D.astype(complex), (np.size(points), 1, 1))
        for value, point in zip(values, np.ravel(points) if self.poles.size else (), strict=False):
            np.fill_diagonal(self._shifted, point - self.poles)
            value += self._C @ solve_triangular(self._shifted, self._B, check_finite=False)
        return values

    def gains(self, angles: ArrayLike) -> Array:
        """The largest singular value at these points of the unit circle."""
        return np.linalg.svd(self(np.exp(1j * np.asarray(angles))), compute_uv=False).max(
            axis=1, initial=0
        )

    def peaks(self, count: int = 3) -> tuple[Array, Array]:
        """The angles and gains of the highest local maxima found, the highest first."""
        from scipy.optimize import minimize_scalar

        near = np.geomspace(1e-4, 0.3, 25)
        spread = abs(np.angle(self.poles)) + np.array([[-1], [0], [1]]) * abs(
            1 - abs(self.poles)
        ).clip(max=0.1)
        grid = np.r_[np.linspace(0, np.pi, 80), near, np.pi - near, spread.ravel().clip(0, np.pi)]
        grid = np.unique(grid.round(12))
        gains = self.gains(grid)
        padded = np.r_[-1, gains, -1]
        tops = np.flatnonzero((gains >= padded[:-2]) & (gains >= padded[2:]))
        found = []
        for top in tops[np.argsort(-gains[tops])[: max(count, 3)]]:
            low, high = grid[max(top - 1, 0)], grid[min(top + 1, grid.size - 1)]
            best = minimize_scalar(
                lambda t, a=low, b=high: -self.gains([a + t * (b - a)])[0],
                bounds=(0, 1),
                method="bounded",
            )
            found.append(max((-best.fun, low + best.x * (high - low)), (gains[top], grid[top])))
        values, angles = np.array(sorted(found, reverse=True)[:count]).T
        return angles, values
