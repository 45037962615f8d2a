"""The Lyapunov and bounded real inequalities, as enclosures of what they have to spare.

The first `derivatives` rows of A are derivatives, and the others are next values or parameter
channels. So one formula serves continuous time, discrete time and a continuous LFT.
"""

from __future__ import annotations

from collections.abc import Callable
from operator import matmul
from typing import Any

import numpy as np

from ..arrays import EPS, Array, block_diagonal, symmetric_part
from .enclosure import Enclosure, enclosed


def _square(X: Array) -> Array:
    return np.diag(X) if X.ndim == 1 else symmetric_part(X)


def lyapunov_slack(
    A: Any,
    B: Any,
    read: Array,
    written: Array,
    derivatives: int,
    product: Callable[[Any, Any], Enclosure] = matmul,
) -> Enclosure:
    """``written - A read A' - B B'``; for derivatives, ``-A X - X A' - B B'``.

    A vector stands for a diagonal matrix.
    """
    A, d = enclosed(A), derivatives
    moved: Any = A * read if read.ndim == 1 else product(A, symmetric_part(read))
    bound = _square(written)
    bound[:d, :d] = 0
    slack = bound - product(np.hstack([moved[:, d:], B]), np.hstack([A[:, d:], B]).T)
    if not d:
        return slack
    drift = np.pad(moved[:, :d], ((0, 0), (0, len(A) - d)))
    return slack - (drift + drift.T)


def bounded_real_slack(
    model: Any, read: Array, written: Array, gamma: float, derivatives: int
) -> Enclosure:
    """``diag(read, gamma^2 I) - [A B]' written [A B] - [C D]' [C D]``, for a model's A to D."""
    supply = gamma * gamma * (1 - 2 * EPS) * np.eye(model.B.shape[1])
    step, seen = np.hstack([model.A, model.B]), np.hstack([model.C, model.D])
    bound = block_diagonal([_square(read), supply])
    return lyapunov_slack(step.T, seen.T, written, bound, derivatives)
