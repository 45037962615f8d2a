"""Array types and the few dense helpers that every layer shares."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

#: An array of doubles. NumPy's stubs lose the dtype too often for the type to say so.
Array: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
#: An N x K object array of matrices, one per stage: MATLAB's cell array.
Cells: TypeAlias = NDArray[np.object_]

EPS = float(np.finfo(float).eps)


def real_array(value: Any, name: str) -> Array:
    """Copy `value` into native doubles, refusing what is not real and finite."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} is ragged: give all its rows the same length.") from None
    if array.dtype.kind == "c":
        if np.any(array.imag):
            raise InputError(f"{name} has complex entries; only real numbers are supported.")
        array = array.real
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} is not numeric; give an array of real numbers.")
    array = np.array(array, dtype=float)
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        kind = "NaN" if np.isnan(np.atleast_1d(array)[tuple(where)]) else "Inf"
        position = ", ".join(str(i + 1) for i in where)
        raise InputError(f"{name} holds {kind} at ({position}); every entry must be finite.")
    return array


def real_matrix(value: Any, name: str) -> Array:
    """Like `real_array`, for a matrix. A scalar is 1 x 1 and ``[]`` is 0 x 0."""
    array = real_array(value, name)
    if array.ndim == 2:
        return array
    if array.ndim < 2 and array.size <= 1:
        return array.reshape(array.size, array.size)
    raise InputError(f"{name} has shape {array.shape}; give a matrix, with rows and columns.")


def whole_numbers(value: Any, name: str) -> Indices:
    """Convert sizes or counts, refusing fractions and negative values."""
    array = real_array(value, name)
    wrong = (array < 0) | (array != np.round(array)) | (array > 2**31)
    if wrong.any():
        raise InputError(f"{name} must hold whole numbers from 0 up, not {array[wrong][0]:g}.")
    return array.astype(np.intp)


def positive_number(value: Any, name: str) -> float:
    """Convert a tolerance or weight, refusing anything but one finite number above zero."""
    array = real_array(value, name)
    if array.size != 1 or array.item() <= 0:
        raise InputError(f"{name} must be one number above 0, not {value}.")
    return float(array.item())


def frozen(array: NDArray[Any]) -> Any:
    """Mark `array` read-only and return it."""
    array.flags.writeable = False
    return array


def cells(matrices: Sequence[Any], shape: tuple[int, ...]) -> Cells:
    """Arrange matrices, given row after row, as a read-only object array."""
    grid = np.empty(len(matrices), dtype=object)
    for position, matrix in enumerate(matrices):
        grid[position] = frozen(matrix)
    return frozen(grid.reshape(shape))


def block_diagonal(blocks: Sequence[Array]) -> Array:
    """Like SciPy's ``block_diag``, without its overhead; no blocks give 0 x 0."""
    result = np.zeros((sum(b.shape[0] for b in blocks), sum(b.shape[1] for b in blocks)))
    row = column = 0
    for block in blocks:
        result[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return result


def symmetric_part(matrix: Array) -> Array:
    """(M + M') / 2, for one matrix or a stack."""
    return (matrix + matrix.swapaxes(-1, -2)) / 2


def is_definite(value: Array, magnitude: Array) -> Mask:
    """Tell whether symmetric matrices are positive definite beyond rounding.

    `magnitude` is the same expression with every factor replaced by its absolute value, so
    it bounds what rounding can have done to `value`. Rows are first scaled by it, which makes
    the answer independent of units. Both arguments may be stacks.
    """
    size = value.shape[-1]
    if size == 0:
        return np.ones(value.shape[:-2], dtype=bool)
    diagonal = np.diagonal(magnitude, axis1=-1, axis2=-2)
    usable = np.asarray(np.isfinite(magnitude).all(axis=(-1, -2)) & (diagonal > 0).all(axis=-1))
    if not usable.any():
        return usable
    root = np.sqrt(np.where(usable[..., None], diagonal, 1.0))
    units = root[..., :, None] * root[..., None, :]
    allowance = 2 * (size + 2) * EPS * (magnitude / units).sum(axis=-1).max(axis=-1)
    scaled = np.where(usable[..., None, None], symmetric_part(value) / units, 0.0)
    least = np.linalg.eigvalsh(scaled)[..., 0]
    passed = np.array(usable & (least > allowance))
    for at in map(tuple, np.argwhere(usable & ~passed & (least > 0))):
        passed[at] = _is_definite_row_by_row(scaled[at], (magnitude / units)[at])
    return passed


def _is_definite_row_by_row(value: Array, magnitude: Array) -> bool:
    """A sharper test, for when one allowance for all rows is too much for some.

    An error with |E| <= M lies below diag(s * (M @ (1 / s))) for any s > 0. Here s is the room that
    each row has, and M includes the rounding of the Cholesky factorisation that decides.
    """
    try:
        room = 1 / np.linalg.norm(np.linalg.inv(np.linalg.cholesky(value)), axis=0)
        root = np.sqrt(np.diagonal(value))
        error = 2 * (len(value) + 2) * EPS * magnitude + (len(value) + 2) * EPS * np.outer(
            root, root
        )
        np.linalg.cholesky(value - np.diag(room * (error @ (1 / room))))
    except np.linalg.LinAlgError:
        return False
    return True
