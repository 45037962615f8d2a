"""Lyapunov equations in both kinds of time, by Newton's iteration for the matrix sign.

It needs only inverses and products. Unlike a Schur form, those keep a slow pole that lies beside
a far faster one, and a small singular value beside a large one (Roberts, 1980).
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ..arrays import EPS, Array, symmetric_part
from .inequalities import lyapunov_slack
from .statespace import StateSpace

_MOST_STEPS = 100
_POWER_STEPS = 6
_REFINEMENTS = 3
_QUICK = 14


def _inverse(M: Array) -> Array:
    lu, pivots, info = linalg.lapack.dgetrf(M)
    inverse, info = linalg.lapack.dgetri(lu, pivots, lwork=64 * len(M), overwrite_lu=True)
    if info or not np.isfinite(inverse).all():
        raise np.linalg.LinAlgError("a pole on the boundary")
    return np.asarray(inverse)


def _norm(M: Array) -> float:
    return abs(M).sum(axis=1).max()


def _radius(M: Array) -> float:
    """Roughly the largest size of an eigenvalue."""
    x, growth = np.cos(np.arange(len(M)) ** 2.0), []
    for _ in range(2 * _POWER_STEPS):
        x = M @ x
        growth.append(abs(x).max() or 1.0)
        x /= growth[-1]
    return float(np.exp(np.log(growth[_POWER_STEPS:]).mean()))


class Lyapunov:
    """Solves ``A X + X A' + Q = 0``, or ``A X A' - X + Q = 0``, for many Q and both sides.

    If A is not stable, a solution is positive on the stable poles and negative on the others, and
    for a definite Q it still makes the left side without Q negative.

    Raises
    ------
    LinAlgError
        If a pole is on the boundary, to rounding.
    """

    @np.errstate(all="ignore")
    def __init__(self, A: Array, continuous: bool) -> None:
        self.continuous = continuous
        n, self._A, self._entry = len(A), A, None
        self._steps: list[Array] = []
        self._scales: list[float] = []
        if n and not continuous:
            inverse = _inverse(A + np.eye(n))
            A, self._entry = inverse @ (A - np.eye(n)), np.sqrt(2) * inverse
        #: For each step, how far it left the iterate from -I.
        self._gaps: list[float] = []
        change, gap = np.inf, np.inf if n else 0.0
        while change > np.sqrt(EPS) / 10 and gap > 10 * EPS:
            if len(self._steps) == _MOST_STEPS:
                raise np.linalg.LinAlgError("a pole on the boundary")
            inverse = -2 * np.eye(n) - A if gap < np.sqrt(EPS) else _inverse(A)
            scale = np.sqrt(_radius(A) / _radius(inverse)) if min(change, gap) > 1e-2 else 1.0
            inverse *= scale
            A, before = (A / scale + inverse) / 2, A
            last, change = change, _norm(A - before) / max(_norm(A), _norm(before) * EPS)
            gap = _norm(A + np.eye(n))
            self._steps.append(inverse)
            self._scales.append(2 * scale)
            self._gaps.append(gap)
            if gap > 1 and last < 1e-3 and change > last / 2:
                break
        self._sign = A
        #: Whether every pole seems to be stable. It is no proof.
        self.stable = bool(np.trace(A) < 1 - n)
        #: Whether the iteration was long, as it is for lightly damped poles.
        self.is_delicate = self.stable and len(self._steps) > _QUICK

    def _factors(self, dual: bool) -> tuple[Array | None, list[Array]]:
        if not dual:
            return self._entry, self._steps
        return None if self._entry is None else self._entry.T, [step.T for step in self._steps]

    @np.errstate(all="ignore")
    def solve(self, Q: Array, dual: bool = False, *, rough: bool = False) -> Array:
        """The solution for Q; with `dual`, for A'. A `rough` one has two digits."""
        entry, steps = self._factors(dual)
        Q = Q if entry is None else entry @ Q @ entry.T
        for step, scale, gap in zip(steps, self._scales, self._gaps, strict=True):
            Q = (Q + step @ Q @ step.T) / scale
            if rough and gap < 1e-2:
                break
        if not self.stable:
            Q = -(self._sign.T if dual else self._sign) @ Q
        if not np.isfinite(Q).all():
            raise np.linalg.LinAlgError("overflow")
        return symmetric_part(Q) / 2

    def refined(self, X: Array, B: Array, slack: Array, dual: bool = False) -> Array:
        """Correct the solution X for Q = B B' + diag(slack), by residuals in extra precision.

        Lightly damped poles cost the iteration some digits, and this wins them back.
        """
        A, n = self._A.T if dual else self._A, len(X) if self.continuous else 0
        for _ in range(_REFINEMENTS):
            excess = (np.diag(slack) - lyapunov_slack(A, B, X, X, n)).value
            if abs(excess / np.sqrt(np.outer(slack, slack))).sum(axis=1).max(initial=0) < 0.1:
                break
            X = X + self.solve(excess, dual)
        return X

    def root(self, B: Array, tol: float, most: int, dual: bool = False) -> Array | None:
        """R with orthogonal columns and R R' the solution for B B', if `most` columns will do.

        Directions below `tol` of the largest are dropped, which for R R' is the square of that.
        """
        entry, steps = self._factors(dual)
        R = B if entry is None else entry @ B
        for step, scale in zip(steps, self._scales, strict=True):
            R = np.hstack([R, step @ R]) / np.sqrt(scale)
            triangle, order = linalg.qr(R.T, mode="r", pivoting=True, check_finite=False)
            sizes = abs(triangle.diagonal())
            rank = int((sizes > 0.01 * tol * sizes[0]).sum())
            if rank > 1.3 * most:
                return None
            R = triangle[: max(rank, 1), np.argsort(order)].T
        vectors, values, _ = np.linalg.svd(R, full_matrices=False)
        kept = values > tol * values[0]
        return vectors[:, kept] * values[kept] / np.sqrt(2) if kept.sum() <= most else None


def gramians(model: StateSpace, continuous: bool) -> tuple[Array, Array]:
    """The controllability and observability gramians of a stable model."""
    equation = Lyapunov(model.A, continuous)
    return equation.solve(model.B @ model.B.T), equation.solve(model.C.T @ model.C, dual=True)


def speeds(A: Array, sizes: Array) -> Array:
    """For each state of a continuous model, the rate at which its row of A X + X A' moves.

    X is diag(sizes). Slack in proportion to both outweighs rounding, in slow and fast states.
    """
    root = np.sqrt(sizes)
    terms = abs(A) * (root / root[:, None])
    terms = terms + terms.T
    # From above, so that the two states of a lightly damped mode get the same rate.
    rates = terms.max(axis=1, initial=0) + 1e-300
    for _ in range(10):
        root = np.sqrt(rates)
        change = np.maximum((terms / root).max(axis=1, initial=0) / root, 1e-8)
        if change.min(initial=1) > 0.5:
            break
        rates = rates * change
    return rates
