"""Proofs that finished certificates satisfy their inequalities, from the matrices alone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array, block_diagonal
from ...lti import enclosure
from ...lti.inequalities import bounded_real_slack, lyapunov_slack
from ...systems import BlockDiagonal, Stage, System
from ...systems.enclosed import EnclosedSystem

#: One matrix per block, or a vector for its diagonal.
Blocks = BlockDiagonal | Sequence[Array]


def _over(X: Blocks, blocks: Sequence[int]) -> Array:
    values = X.values if isinstance(X, BlockDiagonal) else X
    parts = [values[b] for b in blocks]
    if all(part.ndim == 1 for part in parts):
        return np.concatenate([np.zeros(0), *parts])
    return block_diagonal([np.diag(part) if part.ndim == 1 else part for part in parts])


def is_positive(X: Blocks) -> bool:
    return all((v > 0).all() if v.ndim == 1 else enclosure.is_positive(v) for v in X)


def gramian_slack(
    exact: EnclosedSystem, s: Stage, X: Blocks, **options: Any
) -> enclosure.Enclosure:
    """What (5) of Abou Jaoude and Farhood (2018) has to spare at a stage, or (6) at its dual."""
    read, written = _over(X, s.reads), _over(X, s.writes)
    return lyapunov_slack(s.A, s.B, read, written, exact.derivatives(s), **options)


def lyapunov_failure(system: System | EnclosedSystem, X: Blocks, *, dual: bool) -> Stage | None:
    """The first stage at which X is not shown to satisfy (5), or (6), if any."""
    exact = EnclosedSystem.of(system)
    for s in exact.stages:
        if not enclosure.is_positive(gramian_slack(exact, s.dual() if dual else s, X)):
            return s
    return None


def is_gramian(system: System | EnclosedSystem, X: Blocks, *, dual: bool) -> bool:
    return is_positive(X) and lyapunov_failure(system, X, dual=dual) is None


def unforced(exact: EnclosedSystem) -> EnclosedSystem:
    """The system with no inputs or outputs. Its gramians are certificates of strong stability."""
    return exact.mapped(lambda s: (s.A, s.B[:, :0], s.C[:0], s.D[:0, :0]))


def is_norm_certificate(system: System | EnclosedSystem, X: Blocks, gamma: float) -> bool:
    """Whether X > 0 and gamma satisfy (4) at every stage."""
    exact = EnclosedSystem.of(system)

    def holds(s: Stage) -> bool:
        read, written = _over(X, s.reads), _over(X, s.writes)
        slack = bounded_real_slack(s, read, written, gamma, exact.derivatives(s))
        return enclosure.is_positive(slack)

    return gamma > 0 and is_positive(X) and all(map(holds, exact.stages))
