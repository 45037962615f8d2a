"""The error of a truncation, as a system."""

from __future__ import annotations

import numpy as np

from ...systems import Structure, System
from ...systems.algebra import joined
from ...systems.stage import Matrices, Stage
from .orders import removed_states


def truncation_error(system: System, kept: Structure) -> System:
    """G - Gred with the states (x, x1 - xr): nothing cancels, and nothing is rounded."""
    removed = removed_states(system.structure, kept.sizes)

    def combine(s: Stage, r: Stage) -> Matrices:
        rows, columns = (removed[system.structure.positions(side)] for side in (s.writes, s.reads))
        A = np.block([[s.A, np.zeros((len(s.A), r.A.shape[1]))], [s.A[~rows] * columns, r.A]])
        return A, np.vstack([s.B, 0 * r.B]), np.hstack([s.C * columns, r.C]), 0 * s.D

    return joined(system, system.leading(kept.sizes), combine)
