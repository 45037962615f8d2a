"""Decision variables, and matrices put together from expressions."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Indices
from ..errors import InputError
from .expression import Core, Expression, Term, as_expression, join, remap

# A scalar's number is its variable's serial number times this, plus its place in the variable.
SCALARS_PER_VARIABLE = 2**24
_serial_numbers = itertools.count()


def new_number() -> int:
    """A number that no scalar has. A variable's own scalars follow it."""
    return next(_serial_numbers) * SCALARS_PER_VARIABLE


def patterned(pattern: Indices, typical: ArrayLike | None = None) -> Expression:
    """A new variable whose entry is scalar ``abs(pattern)``, with the pattern's sign; 0 is zero."""
    if pattern.size >= SCALARS_PER_VARIABLE:
        raise InputError(f"A variable of {pattern.size} entries is far beyond what can be solved.")
    row, column = np.nonzero(pattern)
    places = pattern[row, column]
    sizes = np.broadcast_to(
        np.nan if typical is None else np.asarray(typical, float), pattern.shape
    )
    scalar = new_number() + abs(places)
    core = Core(row, column, scalar, np.sign(places).astype(float), sizes[row, column])
    return Expression(np.zeros(pattern.shape), [Term(None, core, None)] if row.size else [])


def symmetric(size: int, *, typical: ArrayLike | None = None) -> Expression:
    """A new symmetric matrix variable.

    Parameters
    ----------
    size : int
        Rows and columns; 0 is allowed.
    typical : float or (size,) array_like, optional
        The expected size of the diagonal entries. It sets the solver's units and relative
        margins, and constrains nothing. Without it the solver estimates the units itself.
    """
    steps = np.arange(size)
    low, high = np.minimum.outer(steps, steps), np.maximum.outer(steps, steps)
    pattern = low * size - low * (low + 1) // 2 + high + 1
    if typical is None:
        return patterned(pattern)
    root = np.sqrt(np.broadcast_to(np.asarray(typical, float), size))
    return patterned(pattern, np.outer(root, root))


def skew(size: int, *, typical: float | None = None) -> Expression:
    upper = np.zeros((size, size), np.intp)
    upper[np.triu_indices(size, 1)] = np.arange(1, size * (size - 1) // 2 + 1)
    return patterned(upper - upper.T, typical)


def full(rows: int, columns: int, *, typical: ArrayLike | None = None) -> Expression:
    """A new matrix variable with independent entries; `typical` is as for `symmetric`."""
    return patterned(np.arange(1, rows * columns + 1).reshape(columns, rows).T, typical)


def scalar(*, typical: float | None = None) -> Expression:
    """A new 1 x 1 variable; `typical` is as for `symmetric`."""
    return full(1, 1, typical=typical)


def _placed(pieces: Iterable[tuple[int, int, Expression]], shape: tuple[int, int]) -> Expression:
    """A zero matrix with expressions set into it at given rows and columns."""
    constant, terms = np.zeros(shape), []

    def padded(factor: Array, start: int, size: int) -> Array:
        result = np.zeros((size, factor.shape[1]))
        result[start : start + len(factor)] = factor
        return result

    for row, column, piece in pieces:
        constant[row : row + piece.shape[0], column : column + piece.shape[1]] = piece.constant
        for left, core, right in piece.terms:
            moved = core._replace(
                row=core.row + row if left is None else core.row,
                column=core.column + column if right is None else core.column,
            )
            left = None if left is None else padded(left, row, shape[0])
            right = None if right is None else padded(right, column, shape[1])
            terms.append(Term(left, moved, right))
    return Expression(constant, terms)


def block(rows: Sequence[Sequence[Any]]) -> Expression:
    """A block matrix. ``None`` is a zero block that takes its size from its row and column."""
    if len({len(row) for row in rows}) > 1:
        raise InputError("Every row of a block matrix needs the same number of blocks.")
    heights: dict[int, int] = {}
    widths: dict[int, int] = {}
    pieces = {}
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            if value is None:
                continue
            pieces[i, j] = piece = as_expression(value)
            expected = heights.setdefault(i, piece.shape[0]), widths.setdefault(j, piece.shape[1])
            if piece.shape != expected:
                raise InputError(
                    f"Block ({i + 1}, {j + 1}) is {piece.shape[0]}x{piece.shape[1]}; "
                    f"its row and column need {expected[0]}x{expected[1]}."
                )
    tops, lefts = (
        list(itertools.accumulate((sizes.get(k, 0) for k in range(count)), initial=0))
        for sizes, count in ((heights, len(rows)), (widths, len(rows[0]) if rows else 0))
    )
    return _placed(((tops[i], lefts[j], p) for (i, j), p in pieces.items()), (tops[-1], lefts[-1]))


def block_diagonal(blocks: Iterable[Any]) -> Expression:
    """The blocks along a diagonal. An m x 0 block adds m zero rows."""
    pieces, row, column = [], 0, 0
    for piece in map(as_expression, blocks):
        pieces.append((row, column, piece))
        row, column = row + piece.shape[0], column + piece.shape[1]
    return _placed(pieces, (row, column))


def diagonal(column: Any) -> Expression:
    """The diagonal matrix with a column's entries."""
    column = as_expression(column)
    size = column.shape[0]
    if column.shape[1] != 1:
        raise InputError(f"diagonal needs a column, not a {size}x{column.shape[1]} matrix.")
    return remap(column, np.arange(size), np.arange(size) * (size + 1), (size, size))


def inner(weights: ArrayLike, expression: Any) -> Expression:
    """The sum of the entries of an expression, each times its weight."""
    expression = as_expression(expression)
    matrix = np.broadcast_to(np.asarray(weights, float), expression.shape)
    cores = []
    for left, core, right in expression.terms:
        gains = matrix if left is None else left.T @ matrix
        gains = (gains if right is None else gains @ right)[core.row, core.column]
        origin = 0 * core.row
        cores.append(core._replace(row=origin, column=origin, weight=core.weight * gains))
    core = join(cores)
    terms = [Term(None, core.select(core.weight != 0), None)] if core.weight.any() else []
    return Expression(np.full((1, 1), np.vdot(matrix, expression.constant)), terms)


def trace(expression: Any) -> Expression:
    """The sum of the diagonal entries."""
    expression = as_expression(expression)
    return inner(np.eye(*expression.shape), expression)


def total(expressions: Iterable[Any]) -> Expression:
    """The sum of many 1 x 1 expressions, in time linear in their number. None give 0."""
    parts = [as_expression(expression) for expression in expressions]
    if any(part.shape != (1, 1) for part in parts):
        raise InputError("total adds 1x1 expressions; add matrices with +.")
    constant = sum((part.constant for part in parts), np.zeros((1, 1)))
    return Expression(constant, (term for part in parts for term in part.terms))
