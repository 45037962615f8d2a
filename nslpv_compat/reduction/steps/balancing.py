"""Balancing a pair of gramians."""

from __future__ import annotations

import numpy as np

from ...arrays import symmetric_part
from ...errors import InputError, undecided_on_breakdown
from ...lti.balancing import square_root
from ...systems import BlockDiagonal, System
from ...systems.coordinates import Frame
from ...systems.enclosed import EnclosedSystem
from ...systems.system import require_structure, require_system
from ..certificates.balanced import Balanced, changed


@undecided_on_breakdown()
def balance(system: System, X: BlockDiagonal, Y: BlockDiagonal) -> Balanced:
    """Square-root balancing: Lemma 4.2 of Abou Jaoude and Farhood (2018).

    Each block gets T X T' = T^-T Y T^-1 = Sigma, with the singular values in decreasing order.
    Whether X and Y are gramians of the system is checked when a bound is asked for.

    Parameters
    ----------
    system : System
    X, Y : BlockDiagonal
        Controllability and observability gramians.
    """
    require_system(system)
    require_structure(system, X, "X")
    require_structure(system, Y, "Y")
    changes = []
    for block, x, y in zip(system.structure.blocks, X.matrices, Y.matrices, strict=True):
        try:
            changes.append(square_root(symmetric_part(x), symmetric_part(y)))
        except np.linalg.LinAlgError:
            raise InputError(
                f"X and Y must be positive definite, and one is not for {block}."
            ) from None
    return changed(Frame(EnclosedSystem.of(system)), changes)
