"""The weight of the relative error: the exact inverse of one frozen model."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..lti.enclosure import Enclosure
from ..lti.stability import pole_text, stability
from ..lti.statespace import StateSpace

_LARGEST_CONDITION = 1e12


def stable_inverse(exact: StateSpace, continuous: bool) -> StateSpace:
    """The inverse of a model in fractions, after taking off any delay, which changes no gain."""
    A, B, C, D = exact
    if D.shape[0] != D.shape[1]:
        raise InputError(
            f"The relative error needs as many outputs as inputs, not {len(D)} and {D.shape[1]}. "
            "Use the plain error."
        )
    for _ in range(0 if continuous else len(A)):
        delayed = ~D.astype(bool).any(axis=1)[:, None]
        C, D = np.where(delayed, C @ A, C), np.where(delayed, C @ B, D)
    A, B, C, D = StateSpace(*map(Enclosure.of_fractions, (A, B, C, D)))
    rows = np.linalg.norm(D.value, axis=1, keepdims=True)
    if not rows.all() or np.linalg.cond(D.value / rows) > _LARGEST_CONDITION:
        raise InputError(
            "The relative error is unbounded: D is singular at the nominal point, so the inverse "
            "is not proper. Add a small D, below which gain the error is to count as absolute."
        )
    solved = np.linalg.solve(D, np.hstack([C, np.eye(len(D))]))
    seen, direct = solved[:, : len(A)], solved[:, len(A) :]
    inverse = StateSpace(A - B @ seen, B @ direct, -seen, direct).scaled()
    stable, zero = stability(inverse.A, continuous)
    if not stable:
        raise InputError(
            f"At the nominal point the model has a zero at {pole_text(zero)}, so its inverse is "
            "not shown to be stable. Choose another point, or use the plain error."
        )
    return inverse
