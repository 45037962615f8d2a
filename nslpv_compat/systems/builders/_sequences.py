"""Matrices that may vary with time, as the builders accept them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...arrays import Array, real_matrix
from ...errors import InputError
from ..structure import horizon_and_period


def _is_sequence(value: Any) -> bool:
    """Tell a sequence of matrices from one matrix written as nested lists."""
    if isinstance(value, np.ndarray):
        return value.ndim == 3 or (value.dtype == object and value.ndim == 1)
    if not (isinstance(value, list | tuple) and value):
        return False
    first = value[0]
    return getattr(first, "ndim", 0) == 2 or (
        isinstance(first, list | tuple) and any(np.ndim(row) == 1 for row in first)
    )


def timing(values: Iterable[Any], h: int, q: int | None) -> tuple[int, int]:
    """The horizon and period. A period left out is what the sequences have beyond the horizon."""
    if q is None:
        values = list(values)
        lengths = [len(value) for value in values if _is_sequence(value)]
        if not lengths and any(map(callable, values)):
            raise InputError("A matrix given as a function of the step needs the period q.")
        q = max(1, max(lengths, default=0) - horizon_and_period(h, 1)[0])
    return horizon_and_period(h, q)


def over_time(value: Any, name: str, steps: int) -> list[Array]:
    """One matrix per step, from a matrix, a sequence of them or a function of the step."""
    if callable(value):
        value = [value(step) for step in range(steps)]
    elif not _is_sequence(value):
        return [real_matrix(value, name)] * steps
    if len(value) != steps:
        raise InputError(
            f"{name} holds {len(value)} matrices; expected h + q = {steps}, "
            "with time on the first axis."
        )
    return [real_matrix(matrix, f"{name} at step {step + 1}") for step, matrix in enumerate(value)]
