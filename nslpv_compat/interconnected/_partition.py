"""Section III-A: a model with partitioned states as a block diagram."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import orth

from ..arrays import Array, block_diagonal, whole_numbers
from ..errors import InputError
from ..lti.statespace import spans
from .components import component, names_of
from .diagram import Diagram

_TOL_RANK = 1e-13


def _basis(columns: Array) -> Array:
    """An orthonormal basis of the columns, however unequal their lengths."""
    lengths = np.linalg.norm(columns, axis=0)
    if not lengths.any():
        return columns[:, :0]
    return orth(columns[:, lengths > 0] / lengths[lengths > 0], _TOL_RANK)


def partition(
    model: Any,
    sizes: ArrayLike,
    *,
    names: Sequence[str] | None = None,
    sample_time: float | None = None,
) -> Diagram:
    """Split a state-space model into subsystems: Section III-A of Sootla and Rantzer (2012).

    Subsystem i keeps A_ii. It gets one input for each independent direction in which u and the
    other blocks drive it, and one output for each in which they and y read it. So its B and C
    have full rank, and all else is static wiring. `closed_loop` gives the model back.

    Parameters
    ----------
    model : anything that `component` takes
    sizes : array_like
        The number of states in each block, in order.
    names : sequence of str, optional
        By default G1, G2, ...
    sample_time : float, optional
        For a model that is given as arrays; 0 is continuous time.
    """
    whole = component(model, name="the model", sample_time=sample_time)
    counts = whole_numbers(sizes, "sizes").ravel().tolist()
    if sum(counts) != whole.order or not counts or not all(counts):
        raise InputError(f"sizes must be above 0 and add up to {whole.order}, the size of A.")
    labels = (
        [f"G{k + 1}" for k in range(len(counts))] if names is None else names_of(names, "names")
    )
    if len(labels) != len(counts):
        raise InputError(f"Give {len(counts)} names, one for each block, not {len(labels)}.")
    blocks = spans(counts)
    own = [whole.A[block, block] for block in blocks]
    couplings = np.block([[whole.A - block_diagonal(own), whole.B], [whole.C, whole.D]])
    F = [_basis(couplings[block]) for block in blocks]
    L = [_basis(couplings[:, block].T).T for block in blocks]
    parts = [
        component((A, B, C), name=name, inputs="v", outputs="z", sample_time=whole.sample_time)
        for A, B, C, name in zip(own, F, L, labels, strict=True)
    ]
    left = block_diagonal([*F, np.eye(len(whole.outputs))])
    right = block_diagonal([*L, np.eye(len(whole.inputs))])
    return Diagram(parts, left.T @ couplings @ right.T, whole.inputs, whole.outputs)
