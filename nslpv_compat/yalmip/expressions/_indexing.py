"""MATLAB's indexing, counted from 0: which entries a key selects, numbered down the columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Indices
from ...errors import InputError

Shape = tuple[int, ...]


class OutOfRange(InputError, IndexError):
    """An index is past the end of an expression."""


def matlab_shape(shape: Shape) -> Shape:
    """At least two dimensions, and no trailing ones beyond those."""
    if len(shape) > 2 and shape[-1] == 1:
        return matlab_shape(shape[:-1])
    return (*shape, 1, 1)[: max(2, len(shape))]


def numbers(shape: Shape) -> Indices:
    return np.arange(int(np.prod(shape))).reshape(shape, order="F")


def _along(length: int, key: Any) -> Indices:
    if not isinstance(key, slice):
        key = np.asarray(key)
        if key.dtype == bool:
            key = key.ravel(order="F")
        elif not key.size:
            key = key.astype(np.intp)
    try:
        return np.arange(length)[key]
    except IndexError:
        raise OutOfRange(
            f"The index {key} does not fit a length of {length}. Indices are whole numbers from 0."
        ) from None


def _sides(shape: Shape, key: tuple[Any, ...]) -> list[Indices]:
    if len(key) < len(shape):
        raise InputError(f"An array of {len(shape)} dimensions needs {len(shape)} indices, or one.")
    return [_along(n, k).ravel() for n, k in zip((*shape, *[1] * len(key)), key, strict=False)]


def rows_and_columns(shape: Shape, key: Any) -> tuple[Indices, Indices] | None:
    """The sides of a plain submatrix, if the key is one."""
    if isinstance(key, tuple) and len(key) == len(shape) == 2:
        rows, columns = _sides(shape, key)
        return rows, columns
    return None


def selected(shape: Shape, key: Any) -> Indices:
    if isinstance(key, tuple):
        return numbers((*shape, *[1] * (len(key) - len(shape))))[np.ix_(*_sides(shape, key))]
    places = _along(int(np.prod(shape)), key)
    as_row = shape[0] == 1 and not (isinstance(key, slice) and key == slice(None))
    vector = (1, -1) if as_row else (-1, 1)
    return places if places.ndim > 1 else places.reshape(vector)


def grown(shape: Shape, key: Any) -> Shape:
    """The shape that an assignment needs. As in MATLAB, it grows to hold the indices."""

    def needed(length: int, part: Any) -> int:
        if isinstance(part, slice):
            return max(length, part.stop or 0)
        if np.asarray(part).dtype == bool:
            return length
        return max(length, int(np.max(part, initial=-1)) + 1)

    if isinstance(key, tuple) and len(key) == len(shape):
        return tuple(map(needed, shape, key))
    if not isinstance(key, tuple) and len(shape) == 2 and 1 in shape:
        return (1, needed(shape[1], key)) if shape[0] == 1 else (needed(shape[0], key), 1)
    return shape


def remaining(shape: Shape, key: Any) -> Indices:
    """What is left when whole rows or columns, or entries of a vector, are deleted."""
    everything = numbers(shape)
    if not isinstance(key, tuple):
        return np.delete(everything.ravel(order="F"), selected(shape, key)).reshape(
            (1, -1) if shape[0] == 1 else (-1, 1)
        )
    sides = _sides(shape, key)
    partial = [axis for axis, side in enumerate(sides) if side.size < shape[axis]] or [0]
    if len(partial) > 1:
        raise InputError("Only whole rows or whole columns can be deleted.")
    return np.delete(everything, sides[partial[0]], axis=partial[0])
