"""Eigenvalue checks of finished certificates, made from the matrices alone."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .._arrays import Array, block_diagonal, is_definite
from ..systems import BlockDiagonal, Stage


def dominates(bound: Array, factor: Array, middle: Array, source: Array) -> bool:
    """Whether ``bound - factor middle factor' - source source'`` is positive beyond rounding."""
    value = bound - factor @ middle @ factor.T - source @ source.T
    size = abs(bound) + abs(factor) @ abs(middle) @ abs(factor).T + abs(source) @ abs(source).T
    return bool(is_definite(value, size))


def is_positive(X: BlockDiagonal) -> bool:
    return all((v > 0).all() if v.ndim == 1 else is_definite(v, abs(v)) for v in X)


def lyapunov_failure(stages: Iterable[Stage], X: BlockDiagonal) -> Stage | None:
    """The first stage at which X misses (5) of Abou Jaoude and Farhood (2018), if any."""
    return next((s for s in stages if not dominates(X.written(s), s.A, X.read(s), s.B)), None)


def is_contraction(stages: Iterable[Stage], X: BlockDiagonal) -> bool:
    """Whether X > 0 and A X A' - S*XS < 0 at every stage."""
    unforced = (s._replace(B=np.zeros((len(s.A), 0))) for s in stages)
    return is_positive(X) and lyapunov_failure(unforced, X) is None


def kyp_failure(stages: Iterable[Stage], X: BlockDiagonal, gamma: float) -> Stage | None:
    """The first stage at which X and gamma miss (4), if any."""
    for s in stages:
        bound = block_diagonal([X.read(s), gamma**2 * np.eye(s.B.shape[1])])
        if not dominates(bound, np.hstack([s.A, s.B]).T, X.written(s), np.hstack([s.C, s.D]).T):
            return s
    return None
