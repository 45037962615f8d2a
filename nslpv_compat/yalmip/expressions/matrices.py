"""MATLAB's matrix functions. Each takes plain arrays as well as expressions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import lmi
from ...errors import InputError
from ...lmi.expression import remap
from . import algebra
from ._indexing import numbers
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


def blkdiag(*blocks: Any) -> Any:
    """The blocks along a diagonal. An empty block adds the rows or columns that it has."""
    return wrap(lmi.block_diagonal(map(matrix, blocks)))


def trace(value: Any) -> Any:
    """The sum of the diagonal entries."""
    return wrap(lmi.trace(matrix(value)))


def diag(value: Any, k: int = 0) -> Any:
    """The matrix with a vector on its k-th diagonal, or a matrix's k-th diagonal as a column."""
    value = operand(value)
    if 1 not in matrix(value).shape:
        return gathered(value, np.diag(numbers(value.shape), k)[:, None])
    size = value.size + abs(k)
    targets = np.diag(np.arange(size * size).reshape(size, size), k)
    return wrap(remap(value.expression, np.arange(value.size), targets, (size, size)))


def times(first: Any, second: Any) -> Any:
    """MATLAB's ``A.*B``."""
    a, b, shape = broadcast(first, second)
    return wrap(algebra.entrywise_product(a, b), shape)


def triu(value: Any, k: int = 0) -> Any:
    """The entries on and above the k-th diagonal."""
    return times(value, np.triu(np.ones(matrix(value).shape), k))


def tril(value: Any, k: int = 0) -> Any:
    """The entries on and below the k-th diagonal."""
    return times(value, np.tril(np.ones(matrix(value).shape), k))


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


def repmat(value: Any, rows: int, columns: int | None = None) -> Any:
    """Copies of a matrix, `rows` high and `columns` wide."""
    return gathered(
        operand(value),
        np.tile(numbers(matrix(value).shape), (rows, rows if columns is None else columns)),
    )


def reshape(value: Any, *shape: Any) -> Any:
    """MATLAB's reshape, column by column. One size may be -1 or []."""
    value = operand(value)
    sizes = [-1 if np.size(n) == 0 else int(n) for n in (shape[0] if len(shape) == 1 else shape)]
    try:
        return gathered(value, np.arange(value.size).reshape(sizes, order="F"))
    except ValueError:
        raise InputError(f"Cannot reshape {value.size} entries to {tuple(sizes)}.") from None


def vec(value: Any) -> Any:
    """MATLAB's ``X(:)``."""
    return operand(value)[:]


def axis_of(value: Sdpvar, dim: int | None) -> int:
    """MATLAB's default is the first dimension that is not 1."""
    if dim is None:
        return next((axis for axis, size in enumerate(value.shape) if size != 1), 0)
    if dim not in range(1, value.ndim + 1):
        raise InputError(f"dim counts from 1, as in MATLAB, up to {value.ndim}; got {dim}.")
    return dim - 1


def sum(value: Any, dim: int | str | None = None) -> Any:
    """MATLAB's sum: down the columns of a matrix, along a vector, along `dim` (from 1), or "all".

    A Python list of expressions is added up, term by term.
    """
    if (
        isinstance(value, list | tuple)
        and any(isinstance(item, Sdpvar) for item in value)
        and dim is None
    ):
        parts = [operand(item) for item in value]
        if all(part.size == 1 for part in parts):
            return wrap(lmi.total(map(matrix, parts)))
        return parts[0] + sum(parts[1:]) if parts[1:] else parts[0]
    value = operand(value)
    if isinstance(dim, str) or value.shape == (0, 0):
        return wrap(lmi.inner(1.0, value.expression))
    axis = axis_of(value, dim)
    if value.ndim > 2:
        return sum(
            [
                operand(gathered(value, part))
                for part in np.split(numbers(value.shape), value.shape[axis], axis)
            ]
        )
    ones = np.ones((value.shape[axis], 1))
    return wrap(matrix(value) @ ones if axis else ones.T @ matrix(value))


def _inverse(value: Any) -> Any:
    constant = matrix(value)
    if constant.terms:
        raise InputError(
            "A matrix of variables cannot be inverted in an LMI; use a Schur complement, "
            "or invert value(P)."
        )
    try:
        return np.linalg.inv(constant.constant)
    except np.linalg.LinAlgError:
        raise InputError("The matrix is singular or not square, so it has no inverse.") from None


def mldivide(first: Any, second: Any) -> Any:
    """MATLAB's left division, for a square numeric first argument."""
    return _inverse(first) @ operand(second)


def mrdivide(first: Any, second: Any) -> Any:
    """MATLAB's ``X / A``, for a square numeric A."""
    return operand(first) @ _inverse(second)


def mpower(value: Any, exponent: int) -> Any:
    """MATLAB's ``A^k``."""
    value = operand(value)
    if value.size == 1:
        return value**exponent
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
