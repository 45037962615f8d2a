"""Frequency responses, and the search for their peaks. What a search finds is a lower bound."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import schur, solve_triangular

from ..arrays import Array
from .enclosure import Enclosure, norm_above
from .statespace import StateSpace

_AROUND_A_POLE = np.array([-2.5, -1.5, -1, -0.6, -0.3, 0, 0.3, 0.6, 1, 1.5, 2.5])
_BACKGROUND = 48
_NARROWINGS = 6
_ENTRIES_AT_ONCE = 2**22


def largest_gains(responses: Array) -> Array:
    """The largest singular value of each matrix in a stack."""
    if min(responses.shape[-2:]) <= 1:
        return np.linalg.norm(responses, axis=(-2, -1))
    return np.linalg.svd(responses, compute_uv=False)[..., 0]


def resolving_frequencies(poles: Array, continuous: bool) -> Array:
    """For each row of poles, sorted frequencies that resolve every resonance."""
    if not continuous:
        poles = np.log(np.where(abs(poles) < 1e-3, 1e-3, poles))
    near = abs(abs(poles.imag)[..., None] + poles.real[..., None] * _AROUND_A_POLE)
    near, speeds = near.reshape(len(poles), -1), abs(poles[poles != 0])
    low, high = (speeds.min(), speeds.max()) if speeds.size else (1.0, 1.0)
    if continuous:
        background = np.r_[0, np.geomspace(low / 30, high * 30, _BACKGROUND), np.inf]
    else:
        background = np.r_[np.linspace(0, np.pi, _BACKGROUND), np.geomspace(low / 10, 1, 8)]
        near = near.clip(max=np.pi)
    return np.sort(np.hstack([near, np.tile(background, (len(poles), 1))]), axis=1)


def highest_peak(gains: Callable[[Array], Array], grid: Array) -> tuple[Array, Array]:
    """Each row's largest gain and its frequency, found by closing in on the best of the grid."""
    values, rows = gains(grid), np.arange(len(grid))
    best, where = values.max(axis=1), grid[rows, values.argmax(axis=1)]
    for _ in range(_NARROWINGS):
        below = np.where(grid < where[:, None] * (1 - 1e-12), grid, 0).max(axis=1)
        beyond = (grid > where[:, None] * (1 + 1e-12)) & np.isfinite(grid)
        above = np.where(beyond, grid, np.inf).min(axis=1)
        above = np.where(np.isfinite(above), above, np.where(np.isfinite(where), where, below))
        grid = np.linspace(
            np.where(grid[:, 0] < where, below, np.minimum(where, above)), above, 9
        ).T
        values = gains(grid)
        where = np.where(values.max(axis=1) > best, grid[rows, values.argmax(axis=1)], where)
        best = np.maximum(best, values.max(axis=1))
    return best, where


class Response:
    """C (zI - A)^-1 B + D, reduced to triangular form once so that each point is cheap."""

    def __init__(self, model: StateSpace, continuous: bool = False) -> None:
        A, B, C, self._D = model.rounded().scaled()
        self._triangle, basis = schur(A.astype(complex), output="complex")
        self._B, self._C, self._continuous = basis.conj().T @ B, C @ basis, continuous
        self.poles = self._triangle.diagonal().copy()

    @np.errstate(all="ignore")
    def __call__(self, points: ArrayLike) -> Array:
        """The response at these values of z, or of s."""
        at, (n, m) = np.ravel(points).astype(complex), self._B.shape
        values = np.tile(self._D.astype(complex), (at.size, 1, 1))
        if not (n and values.size):
            return values
        if at.size < n / 2:
            for value, point in zip(values, at, strict=True):
                shifted = point * np.eye(n) - self._triangle
                value += self._C @ solve_triangular(shifted, self._B, check_finite=False)
            return values
        # With many points it is quicker to substitute one row at a time, for all of them.
        for some in np.array_split(np.arange(at.size), -(-at.size * n * m // _ENTRIES_AT_ONCE)):
            x = np.empty((n, some.size * m), complex)
            shifts, driven = np.repeat(at[some], m), np.tile(self._B, some.size)
            for i in reversed(range(n)):
                x[i] = (driven[i] + self._triangle[i, i + 1 :] @ x[i + 1 :]) / (
                    shifts - self.poles[i]
                )
            values[some] += (self._C @ x).reshape(len(self._C), some.size, m).swapaxes(0, 1)
        return values

    def at(self, frequencies: ArrayLike) -> Array:
        """The response at these frequencies, or angles; infinity is the high-frequency limit."""
        w = np.ravel(frequencies)
        s = 1j * np.where(np.isfinite(w), w, 1.0)
        values = self(s if self._continuous else np.exp(s))
        values[~np.isfinite(w)] = self._D
        return values

    def gains(self, frequencies: ArrayLike) -> Array:
        values = np.nan_to_num(self.at(frequencies), nan=1e150, posinf=1e150, neginf=1e150)
        return largest_gains(values).reshape(np.shape(frequencies))

    def peaks(self, count: int = 1) -> tuple[Array, Array]:
        """The frequencies and gains of the highest local maxima found, the highest first."""
        grid = np.unique(resolving_frequencies(self.poles[None], self._continuous))
        grid = grid[np.r_[True, grid[1:] > grid[:-1] * (1 + 1e-12)]]
        gains = self.gains(grid)
        padded = np.r_[-1, gains, -1]
        tops = np.flatnonzero((gains >= padded[:-2]) & (gains >= padded[2:]))
        tops = tops[np.argsort(-gains[tops])[: max(count, 3)]]
        around = grid[(tops[:, None] + [-1, 0, 1]).clip(0, grid.size - 1)]
        values, where = highest_peak(self.gains, around)
        order = np.argsort(-values)[:count]
        return where[order], values[order]


def attained_gain(model: StateSpace, frequency: float, continuous: bool) -> float:
    """A gain that the exact model is proved to reach, at or next to this frequency."""
    A, B, C, D = model.enclosed()
    identity = np.eye(len(A))

    def doubled(real: Enclosure, imaginary: Enclosure) -> Any:
        return np.block([[real, -imaginary], [imaginary, real]])

    if not np.isfinite(frequency):
        response = doubled(D, 0 * D)
    elif continuous:
        shifted = doubled(-A, Enclosure(frequency * identity))
        response = doubled(C, 0 * C) @ np.linalg.solve(shifted, doubled(B, 0 * B))
        response = response + doubled(D, 0 * D)
    else:
        # z = (c + js) / (c - js) is on the unit circle whatever c and s round to.
        c, s = np.cos(frequency / 2), np.sin(frequency / 2)
        shifted = doubled(c * (identity - A), s * (identity + A))
        response = doubled(C, 0 * C) @ np.linalg.solve(shifted, doubled(c * B, -s * B))
        response = response + doubled(D, 0 * D)
    left, _, right = np.linalg.svd(response.value)
    u, v = left[:, :1], right[:1].T
    reached = u.T @ response @ v
    return float((abs(reached.value) - reached.error).item() / norm_above(u) / norm_above(v))


def response_gap(exact: StateSpace, other: StateSpace, *, continuous: bool) -> tuple[float, float]:
    """The largest difference found between two responses: as it is, and as a share of the first.

    Near a zero the share is of the median gain. Poles on the boundary are passed over.
    """
    first, second = Response(exact, continuous), Response(other, continuous)
    grid = np.unique(resolving_frequencies(first.poles[None], continuous))
    grid = grid[np.isfinite(grid)]
    points = 1j * grid if continuous else np.exp(1j * grid)
    size = abs(first.poles).max(initial=0) if continuous else 1.0
    clear = abs(points[:, None] - first.poles).min(axis=1, initial=np.inf) > 1e-7 * (size or 1.0)
    grid = grid[clear] if exact.D.size else grid[:0]
    if not grid.size:
        return 0.0, 0.0
    gains = first.gains(grid)
    gaps = largest_gains(np.nan_to_num(first.at(grid) - second.at(grid), nan=1e150, posinf=1e150))
    return float(gaps.max()), float((gaps / np.maximum(gains, np.median(gains) or 1e-300)).max())
