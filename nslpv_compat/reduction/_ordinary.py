"""Certificates for systems with no edges or parameters, from equations instead of SDPs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._arrays import EPS, Array, Cells
from ..systems import BlockDiagonal, Stage, System
from ..systems._frequency import Response
from ._checks import is_positive, kyp_failure, lyapunov_failure
from ._problems import typical_norm, typical_riccati
from ._riccati import solve_recursion
from ._variables import stages_of, typical_gramian, units_of


def least_slack(system: System) -> float:
    """About the least relative slack that the eigenvalue check can tell from rounding."""
    return 20 * EPS * max(int(system.structure.nT.max()), 20) ** 1.5


def _slacks(system: System, typical: Array, count: int = 5) -> Iterator[Array]:
    return (least_slack(system) * 100.0**attempt * typical for attempt in range(count))


def lyapunov_gramian(system: System, dual: bool) -> BlockDiagonal | None:
    """The least solution of (5) or (6), made strict; None if none is certified."""
    for slack in _slacks(system, typical_gramian(system, dual)):
        if (X := solve_recursion(system, slack, dual)) is None:
            return None
        if is_positive(X) and lyapunov_failure(stages_of(system, dual), X) is None:
            return X
    return None


def optimal_gain(s: Stage, Y: BlockDiagonal) -> tuple[Array, Array]:
    """F^c and Z of (9), given Y = P^-1."""
    weighted = s.B.T @ Y.written(s)
    Z = np.eye(s.B.shape[1]) + s.D.T @ s.D + weighted @ s.B
    return -np.linalg.solve(Z, weighted @ s.A + s.D.T @ s.C), Z


def normalising_gains(system: System) -> tuple[Cells, Cells] | None:
    """F and Z of the normalised coprime factors, which (P3) approaches."""
    for slack in _slacks(system, typical_riccati(system)):
        if (Y := solve_recursion(system, slack, dual=True, weight=1.0)) is not None:
            F, Z = zip(*(optimal_gain(s, Y) for s in system.stages), strict=True)
            closed = (
                s._replace(A=s.A + s.B @ f, C=np.vstack([s.C + s.D @ f, f])).dual()
                for s, f in zip(system.stages, F, strict=True)
            )
            if is_positive(Y) and lyapunov_failure(closed, Y) is None:
                return system._per_stage(F), system._per_stage(Z)
    return None


def _bounded_real(system: System, gamma: float) -> BlockDiagonal | None:
    if any(s.D.size and np.linalg.norm(s.D, 2) >= gamma for s in system.stages):
        return None
    for slack in _slacks(system, gamma / units_of(system).scale ** 2, count=3):
        if (X := solve_recursion(system, slack, dual=True, weight=-(gamma**2))) is None:
            return None
        if not all((block.diagonal() > 0).all() for block in X):
            return None
        if is_positive(X) and kyp_failure(system.stages, X, gamma) is None:
            return X
    return None


def riccati_norm(system: System, accuracy: float) -> tuple[float, BlockDiagonal] | None:
    """(P1) of a stable system, by bisection on the bounded real Riccati equation."""
    low, gamma, factor = 0.0, typical_norm(system), 2.0
    if system.structure.steps == 1:
        low = max(Response(*s[3:]).peaks(1)[1][0] for s in system.stages)
        gamma, factor = max(low * (1 + accuracy / 2), EPS * gamma), 1 + accuracy
    while (X := _bounded_real(system, gamma)) is None:
        if factor > 1e20:
            return None
        low, gamma, factor = gamma, gamma * factor, factor**4
    for _ in range(60):
        if gamma <= low * (1 + accuracy):
            break
        trial = float(np.sqrt(low * gamma)) if low else gamma / 2
        if (better := _bounded_real(system, trial)) is None:
            low = trial
        else:
            gamma, X = trial, better
    return float(gamma), X
