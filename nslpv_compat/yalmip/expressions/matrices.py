"""MATLAB's matrix functions. Each takes plain arrays as well as expressions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ... import lmi
from ...arrays import whole_numbers
from ...errors import InputError
from ...lmi.expression import remap
from . import algebra
from ._indexing import numbers
from .calls import guarded
from .expression import NUMPY_FUNCTIONS, Sdpvar, broadcast, gathered, matrix, operand, wrap


def _joined(parts: list[lmi.Expression], axis: int, where: str) -> lmi.Expression:
    """Empty parts are dropped, whatever their size, as YALMIP drops them."""
    filled = [part for part in parts if 0 not in part.shape]
    if not filled:
        across = max((part.shape[1 - axis] for part in parts), default=0)
        along = int(np.sum([part.shape[axis] for part in parts if part.shape[1 - axis] == across]))
        return lmi.Expression(np.zeros((across, along) if axis else (along, across)))
    if len({part.shape[1 - axis] for part in filled}) > 1:
        sizes = ", ".join("{}x{}".format(*part.shape) for part in filled)
        raise InputError(
            f"{where} do not fit together: {sizes}. A 0 does not stretch; use zeros((m, "
            "n)) or None."
        )
    if len(filled) == 1:
        return filled[0]
    return lmi.block([filled] if axis else [[part] for part in filled])


@guarded
def bmat(rows: Sequence[Any]) -> Any:
    """MATLAB's brackets: ``[A B; C D]`` is ``bmat([[A, B], [C, D]])``.

    ``[A B]`` is ``bmat([A, B])``. Rows may be cut into blocks differently. Empty blocks are
    dropped. None is a zero block that takes its size from its row and column.
    """
    grid = [list(row) if isinstance(row, list | tuple) else [row] for row in rows]
    if not any(isinstance(row, list | tuple) and row for row in rows):
        grid = [list(rows)]
    blocks = []
    for row in grid:
        tall = any(len(getattr(item, "shape", ())) == 2 and item.shape[0] > 1 for item in row)
        like = (0, 1) if tall else (1, 0)
        blocks.append([None if item is None else matrix(operand(item, like)) for item in row])
    if any(block is None for row in blocks for block in row):
        return wrap(lmi.block(blocks))
    strips = [
        _joined([b for b in row if b is not None], 1, f"The blocks of row {i + 1}")
        for i, row in enumerate(blocks)
    ]
    return wrap(_joined(strips, 0, "The block rows"))


@guarded
def blkdiag(*blocks: Any) -> Any:
    """The blocks along a diagonal, or those of one list. An empty one adds its rows or columns."""
    if len(blocks) == 1 and isinstance(blocks[0], list | tuple):
        is_nested = any(isinstance(item, list | tuple) for item in blocks[0])
        blocks = blocks if is_nested else tuple(blocks[0])
    return wrap(lmi.block_diagonal(map(matrix, blocks)))


@guarded
def trace(value: Any) -> Any:
    """The sum of the diagonal entries."""
    return wrap(lmi.trace(matrix(value)))


@guarded
def diag(value: Any, k: int = 0) -> Any:
    """The matrix with a vector on its k-th diagonal, or a matrix's k-th diagonal as a column."""
    value = operand(value)
    if 1 not in matrix(value).shape:
        return gathered(value, np.diag(numbers(value.shape), k)[:, None])
    size = value.size + abs(k)
    targets = np.diag(np.arange(size * size).reshape(size, size), k)
    return wrap(remap(value.expression, np.arange(value.size), targets, (size, size)))


@guarded
def times(first: Any, second: Any) -> Any:
    """MATLAB's ``A.*B``."""
    a, b, shape = broadcast(first, second)
    return wrap(algebra.entrywise_product(a, b), shape)


@guarded
def triu(value: Any, k: int = 0) -> Any:
    """The entries on and above the k-th diagonal."""
    return times(value, np.triu(np.ones(matrix(value).shape), k))


@guarded
def tril(value: Any, k: int = 0) -> Any:
    """The entries on and below the k-th diagonal."""
    return times(value, np.tril(np.ones(matrix(value).shape), k))


@guarded
def kron(first: Any, second: Any) -> Any:
    """The Kronecker product."""
    a, b = matrix(first), matrix(second)
    if 0 in (*a.shape, *b.shape):
        return np.kron(a.constant, b.constant)
    if not a.terms:
        # Block by block, so that the variable keeps its factors.
        return wrap(
            lmi.block(
                [
                    [weight * b if weight else np.zeros(b.shape) for weight in row]
                    for row in a.constant
                ]
            )
        )
    spread = gathered(Sdpvar(a), np.kron(numbers(a.shape), np.ones(b.shape, np.intp)))
    return times(spread, repmat(Sdpvar(b), *a.shape))


@guarded
def repmat(value: Any, rows: int, columns: int | None = None) -> Any:
    """Copies of a matrix, `rows` high and `columns` wide."""
    return gathered(operand(value), np.tile(numbers(matrix(value).shape), sizes_of(rows, columns)))


def sizes_of(rows: Any, columns: Any) -> tuple[int, ...]:
    """MATLAB's ways to give a size: n for n x n, two numbers, or one vector."""
    sizes = (
        whole_numbers(rows if columns is None else np.hstack([rows, columns]), "A size")
        .ravel()
        .tolist()
    )
    return tuple(sizes * 2 if len(sizes) == 1 else sizes)


@guarded
def reshape(value: Any, *shape: Any) -> Any:
    """MATLAB's reshape, column by column. One size may be -1 or []."""
    value = operand(value)
    sizes = [
        -1 if np.size(n) == 0 else int(n)
        for n in (np.ravel(shape[0]) if len(shape) == 1 else shape)
    ]
    try:
        return gathered(value, np.arange(value.size).reshape(sizes, order="F"))
    except ValueError:
        raise InputError(f"Cannot reshape {value.size} entries to {tuple(sizes)}.") from None


@guarded
def vec(value: Any) -> Any:
    """MATLAB's ``X(:)``."""
    return operand(value)[:]


def axis_of(value: Any, dim: int | None) -> int:
    """MATLAB's default is the first dimension that is not 1."""
    if dim is None:
        return next((axis for axis, size in enumerate(value.shape) if size != 1), 0)
    if dim not in range(1, value.ndim + 1):
        raise InputError(f"dim counts from 1, as in MATLAB, up to {value.ndim}; got {dim}.")
    return dim - 1


def _on_axis(value: Any, dim: int | None, weights: Callable[[int], Any]) -> Any:
    """Multiply each column, or each row, by a matrix that depends on its length."""
    value = operand(value)
    axis, expression = axis_of(value, dim), matrix(value)
    M = weights(value.shape[axis])
    return wrap(expression @ M.T if axis else M @ expression)


@guarded
def cumsum(value: Any, dim: int | None = None) -> Any:
    """Running sums, in the direction of `sum`."""
    return _on_axis(value, dim, np.tri)


@guarded
def diff(value: Any, order: int = 1, dim: int | None = None) -> Any:
    """Differences of neighbouring entries, `order` times over, in the direction of `sum`."""
    return _on_axis(value, dim, lambda size: np.diff(np.eye(size), int(order), axis=0))


@guarded
def toeplitz(column: Any, row: Any = None) -> Any:
    """The matrix with this first column and first row, and constant diagonals."""
    first, second = vec(column), vec(column if row is None else row)
    i, j = np.indices((operand(first).size, operand(second).size))
    return gathered(operand(bmat([[first], [second]])), np.where(i >= j, i - j, len(i) + j - i))


@guarded
def kyp(A: Any, B: Any, P: Any, M: Any = 0) -> Any:
    """The matrix of the KYP lemma: ``[A'P + PA, PB; B'P, 0] + M``."""
    A, P = operand(A), operand(P)
    top = bmat([P @ A, P @ operand(B)] if operand(B).size else [P @ A])
    rows, columns = matrix(top).shape
    half = operand(np.eye(columns, rows) @ operand(top))
    return half + half.T + (M if operand(M).size else 0)


def _inverse(value: Any) -> Any:
    constant = matrix(value)
    if constant.terms:
        raise InputError(
            "A matrix of variables cannot be inverted in an LMI; use a Schur complement, "
            "or invert value(P)."
        )
    if constant.shape[0] != constant.shape[1]:
        return np.linalg.pinv(constant.constant)
    try:
        return np.linalg.inv(constant.constant)
    except np.linalg.LinAlgError:
        raise InputError("The matrix is singular, so it has no inverse.") from None


@guarded
def mldivide(first: Any, second: Any) -> Any:
    """MATLAB's left division by a numeric matrix: by least squares, if it is not square."""
    return _inverse(first) @ operand(second)


@guarded
def mrdivide(first: Any, second: Any) -> Any:
    """MATLAB's ``X / A``, for a numeric A; see `mldivide`."""
    return operand(first) @ _inverse(second)


@guarded
def mpower(value: Any, exponent: float) -> Any:
    """MATLAB's ``A^k``. For a numeric matrix, k need not be whole."""
    value = operand(value)
    if value.size == 1:
        return value**exponent
    if exponent != int(exponent) and not value.expression.terms:
        from scipy.linalg import fractional_matrix_power

        return np.real_if_close(fractional_matrix_power(matrix(value).constant, exponent))
    if value.shape[0] != value.shape[1] or exponent != int(exponent):
        raise InputError("mpower needs a square matrix and a whole exponent.")
    result, base = np.eye(value.shape[0]), operand(_inverse(value)) if exponent < 0 else value
    for _ in range(abs(int(exponent))):
        result = result @ base
    return result


NUMPY_FUNCTIONS.update(
    {np.block: bmat, np.trace: trace, np.kron: kron, np.diag: diag, np.triu: triu, np.tril: tril}
)
NUMPY_FUNCTIONS.update(
    {
        np.hstack: lambda parts: bmat([list(parts)]),
        np.vstack: lambda parts: bmat([[part] for part in parts]),
    }
)
NUMPY_FUNCTIONS.update(
    {
        np.transpose: lambda x: x.T,
        np.shape: lambda x: x.shape,
        np.size: lambda x: x.size,
        np.ndim: lambda x: x.ndim,
    }
)
