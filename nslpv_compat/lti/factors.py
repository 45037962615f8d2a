"""Right coprime factors of one stage, and the feedback that normalises them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from .bilinear import central_frequency, is_crowded, poles_of, to_continuous, to_discrete
from .statespace import StateSpace

# Above this size the open loop's poles stand in for the regulator's.
_LARGEST_HAMILTONIAN = 400


def right_factors(model: Any, F: Any, scaling: Any) -> StateSpace:
    """[N; M] for the feedback u = F x + scaling v: (10) of Abou Jaoude and Farhood (2018)."""
    return StateSpace(
        model.A + model.B @ F,
        model.B @ scaling,
        np.vstack([model.C + model.D @ F, F]),
        np.vstack([model.D @ scaling, scaling]),
    )


def normalising_gain(model: Any, root: Array, derivatives: int = 0) -> tuple[Array, Array]:
    """F and Z of (9), given Y = root' root on the rows that the stage writes.

    It is a least-squares problem, so that no product of large and small terms is inverted.
    """
    A, B, C, D = model.A, model.B, model.C, model.D
    inputs, d = B.shape[1], derivatives
    weighted = root[d:, d:] @ np.hstack([B[d:], A[d:]])
    stacked = np.vstack([np.eye(inputs, weighted.shape[1]), np.hstack([D, C]), weighted])
    basis, triangle = np.linalg.qr(stacked[:, :inputs])
    pull = basis.T @ stacked[:, inputs:]
    if d:
        pull[:, :d] += np.linalg.solve(triangle.T, (root[:d, :d] @ B[:d]).T @ root[:d, :d])
    return -np.linalg.solve(triangle, pull), triangle.T @ triangle


def regulator_image(model: StateSpace, continuous: bool) -> StateSpace:
    """A discrete model with the same normalising Y, centred on the regulator's poles."""
    if not continuous:
        if not is_crowded(poles_of(model.A)):
            return model
        model = to_continuous(model, 2.0)
    A, B, C, D = model.rounded()
    poles = regulated = poles_of(A)
    if 0 < len(A) <= _LARGEST_HAMILTONIAN:
        inward, outward = (np.linalg.pinv(np.eye(len(M)) + M @ M.T) for M in (D.T, D))
        drift = A - B @ inward @ D.T @ C
        regulated = poles_of(np.block([[drift, -B @ inward @ B.T], [-C.T @ outward @ C, -drift.T]]))
    return to_discrete(model, central_frequency(regulated, avoided=poles))
