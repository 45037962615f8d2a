"""Truncation by orthonormal bases, in place of a balanced realisation."""

from __future__ import annotations

import numpy as np

from ...errors import undecided_on_breakdown
from ...systems import BlockDiagonal, System
from ...systems.coordinates import Frame
from ...systems.enclosed import EnclosedSystem
from ..bounds.orders import Orders
from ..certificates.balanced import SPARE
from .balancing import balance
from .truncation import Truncation, reduced_distance, require_covered, truncate


@undecided_on_breakdown()
def balancing_free_truncation(
    system: System,
    X: BlockDiagonal,
    Y: BlockDiagonal,
    orders: Orders = None,
    *,
    cutoff: float | None = None,
    tol: float | None = None,
) -> Truncation:
    """Remark 17 of Beck (2006): the response of `truncate`, in well-conditioned coordinates.

    Each block is projected on an orthonormal basis of its dominant subspace, so the reduced state
    keeps the scale of yours. The bound is that of `truncate`. It is proved in balanced
    coordinates, in extra precision, and covers the rounding of the matrices that are returned.

    Parameters
    ----------
    system : System
    X, Y : BlockDiagonal
        Controllability and observability gramians.
    orders, cutoff, tol
        As for `truncate`.
    """
    balanced = balance(system, X, Y)
    plain = truncate(balanced, orders, cutoff=cutoff, tol=tol)
    kept = plain.system.structure
    lefts, rights, to_balanced = [], [], []
    for T, inverse, n in zip(balanced.T, balanced.T_inverse, kept.sizes, strict=True):
        (right, triangle), left = np.linalg.qr(inverse[:, :n]), np.linalg.qr(T[:n].T).Q.T
        lefts.append(np.linalg.solve(left @ right, left))
        rights.append(right)
        to_balanced.append((np.linalg.inv(triangle), triangle))
    reduced = system.projected(lefts, rights)
    stated = Frame(EnclosedSystem.of(reduced)).then(to_balanced).exact
    rounding = reduced_distance(balanced, EnclosedSystem.of(plain.system), stated)
    return Truncation(reduced, plain.bound + SPARE * require_covered(rounding), plain.bound_source)
