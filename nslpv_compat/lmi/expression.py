"""Affine matrix expressions, kept as a constant plus terms ``L @ V @ R'``."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Indices, real_array
from ..errors import InputError


class Core(NamedTuple):
    """A sparse matrix of variables: entry (row, column) gains ``weight * y[scalar]``."""

    row: Indices
    column: Indices
    scalar: Indices
    weight: Array
    typical: Array

    def select(self, which: Any) -> Core:
        return Core(*(field[which] for field in self))


_NO_INDEX = np.zeros(0, np.intp)
_EMPTY_CORE = Core(_NO_INDEX, _NO_INDEX, _NO_INDEX, np.zeros(0), np.zeros(0))


def join(cores: Sequence[Core]) -> Core:
    if len(cores) <= 1:
        return cores[0] if cores else _EMPTY_CORE
    return Core(*(np.concatenate(field) for field in zip(*cores, strict=True)))


class Term(NamedTuple):
    """``left @ core @ right.T``. None is an identity, which keeps entry-wise work sparse."""

    left: Array | None
    core: Core
    right: Array | None


class Expression:
    """A matrix that is affine in the decision variables.

    Expressions are immutable. They support ``+``, ``-``, ``@``, ``.T`` and two-dimensional
    indexing, with NumPy arrays on either side, and ``*`` and ``/`` when one side is a scalar.
    Make them with `symmetric`, `full`, `scalar` and `as_expression`.
    """

    __slots__ = ("constant", "terms")
    # NumPy then hands ``array @ expression`` to the reflected methods below.
    __array_ufunc__ = None

    def __init__(self, constant: Array, terms: Iterable[Term] = ()) -> None:
        plain, factored = [], []
        for term in terms if constant.size else ():
            if term.left is None and term.right is None:
                plain.append(term.core)
            else:
                factored.append(term)
        self.constant = constant
        self.terms = (Term(None, join(plain), None), *factored) if plain else tuple(factored)

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.constant.shape
        return rows, columns

    @property
    def T(self) -> Expression:
        terms = (
            Term(right, core._replace(row=core.column, column=core.row), left)
            for left, core, right in self.terms
        )
        return Expression(self.constant.T, terms)

    def __repr__(self) -> str:
        scalars = np.unique(join([term.core for term in self.terms]).scalar).size
        return f"<{_size(self)} affine expression in {scalars} scalar variables>"

    def __add__(self, other: Any) -> Expression:
        if _outranks(other):
            return NotImplemented
        other = as_expression(other)
        if self.shape != other.shape:
            raise InputError(f"Cannot add a {_size(self)} matrix and a {_size(other)} matrix.")
        return Expression(self.constant + other.constant, self.terms + other.terms)

    __radd__ = __add__

    def __neg__(self) -> Expression:
        return self._times(-1.0)

    def __sub__(self, other: Any) -> Expression:
        return NotImplemented if _outranks(other) else self + -as_expression(other)

    def __rsub__(self, other: Any) -> Expression:
        return -self + other

    def _times(self, factor: float) -> Expression:
        terms = (
            Term(left, core._replace(weight=factor * core.weight), right)
            for left, core, right in self.terms
        )
        return Expression(factor * self.constant, terms)

    def __mul__(self, other: Any) -> Expression:
        if _outranks(other):
            return NotImplemented
        variable, factor = _one_constant(self, as_expression(other))
        if factor.size == 1:
            return variable._times(factor.item())
        if variable.shape != (1, 1):
            raise InputError("* needs a scalar on one side; use @ for the matrix product.")
        targets = np.flatnonzero(factor)
        return remap(variable, 0 * targets, targets, factor.shape, factor.ravel()[targets])

    __rmul__ = __mul__

    def __truediv__(self, other: float) -> Expression:
        return self._times(1 / other)

    def _premultiply(self, matrix: Array) -> Expression:
        terms = (
            Term(matrix if left is None else matrix @ left, core, right)
            for left, core, right in self.terms
        )
        return Expression(matrix @ self.constant, terms if matrix.any() else ())

    def __matmul__(self, other: Any) -> Expression:
        if _outranks(other):
            return NotImplemented
        other = as_expression(other)
        if self.shape[1] != other.shape[0]:
            raise InputError(f"Cannot multiply a {_size(self)} matrix by a {_size(other)} matrix.")
        variable, factor = _one_constant(self, other)
        return self.T._premultiply(factor.T).T if variable is self else other._premultiply(factor)

    def __rmatmul__(self, other: Any) -> Expression:
        return as_expression(other) @ self

    def __getitem__(self, key: tuple[Any, Any]) -> Expression:
        """Select rows and columns, as ``np.ix_`` does. The result is always a matrix."""
        if not (isinstance(key, tuple) and len(key) == 2):
            raise InputError("Index an expression with rows and columns, as in X[0, :].")
        rows, columns = (np.arange(n)[k].reshape(-1) for n, k in zip(self.shape, key, strict=True))
        plain = [term for term in self.terms if term.left is None and term.right is None]
        sources = rows[:, None] * self.shape[1] + columns
        picked = rearrange(Expression(self.constant, plain), sources)
        factored = [
            Term(_rows_of(left, rows, self.shape[0]), core, _rows_of(right, columns, self.shape[1]))
            for left, core, right in self.terms[len(plain) :]
        ]
        return Expression(picked.constant, [*picked.terms, *factored])


def _outranks(other: Any) -> bool:
    """Whether the other operand, such as a polynomial, takes expressions as its coefficients."""
    return getattr(other, "__array_ufunc__", "absent") is None and not isinstance(other, Expression)


def _size(expression: Expression) -> str:
    return "{}x{}".format(*expression.shape)


def _rows_of(factor: Array | None, rows: Indices, size: int) -> Array:
    return (rows[:, None] == np.arange(size)).astype(float) if factor is None else factor[rows]


def _one_constant(first: Expression, second: Expression) -> tuple[Expression, Array]:
    if not second.terms:
        return first, second.constant
    if not first.terms:
        return second, first.constant
    raise InputError("A product of two variables is not affine; one factor must be constant.")


def as_expression(value: Any) -> Expression:
    """Wrap a number, vector (as a column) or matrix as a constant `Expression`."""
    if isinstance(value, Expression):
        return value
    array = real_array(value, "A constant in an expression")
    if array.ndim > 2:
        raise InputError(f"An expression is a matrix; this constant has shape {array.shape}.")
    return Expression(array if array.ndim == 2 else array.reshape(array.size, 1))


def evaluate(
    expression: Expression, values: Callable[[Indices], Array], absolute: bool = False
) -> Array:
    """The expression's value or, if `absolute`, its value with no cancellation."""
    size: Callable[[Array], Array] = abs if absolute else np.asarray
    result = size(expression.constant).copy()
    for left, core, right in expression.terms:
        rows = result.shape[0] if left is None else left.shape[1]
        columns = result.shape[1] if right is None else right.shape[1]
        weights = size(core.weight * values(core.scalar))
        places = core.row * columns + core.column
        part: Array = np.bincount(places, weights, rows * columns).reshape(rows, columns)
        part = part if left is None else size(left) @ part
        result += part if right is None else part @ size(right).T
    return result


def remap(
    expression: Expression,
    sources: Indices,
    targets: Indices,
    shape: tuple[int, ...],
    factors: Array | float = 1.0,
) -> Expression:
    """Add ``factors[k]`` times entry ``sources[k]`` to entry ``targets[k]`` of a zero matrix.

    Entries are counted row by row. Every entry-wise operation is a case of this.
    """
    factors = np.broadcast_to(factors, sources.shape)
    width = expression.shape[1]
    cores = []
    for left, core, right in expression.terms:
        if left is None and right is None:
            order = np.argsort(sources, kind="stable")
            places = core.row * width + core.column
            first = np.searchsorted(sources[order], places)
            counts = np.searchsorted(sources[order], places, side="right") - first
            entry = np.repeat(np.arange(places.size), counts)
            move = order[np.arange(entry.size) + (first - np.cumsum(counts) + counts)[entry]]
            gain = factors[move]
        else:
            rows, columns = np.divmod(sources, width)
            gains = _rows_of(left, rows, expression.shape[0])[:, core.row]
            gains = gains * _rows_of(right, columns, width)[:, core.column]
            move, entry = np.nonzero(gains)
            gain = gains[move, entry] * factors[move]
        row, column = np.divmod(targets[move], max(shape[1], 1))
        cores.append(
            Core(row, column, core.scalar[entry], core.weight[entry] * gain, core.typical[entry])
        )
    constant = np.bincount(
        targets, expression.constant.ravel()[sources] * factors, shape[0] * shape[1]
    )
    core = _summed(join(cores))
    terms = [Term(None, core, None)] if core.row.size else []
    return Expression(constant.reshape(shape).astype(float), terms)


def rearrange(expression: Expression, sources: Indices) -> Expression:
    """The matrix whose entry (i, j) is entry number ``sources[i, j]`` of the expression."""
    return remap(expression, sources.ravel(), np.arange(sources.size), sources.shape)


def entries(expression: Expression) -> Core:
    """Every non-zero coefficient of the expression, each listed once."""
    if any(term.left is not None or term.right is not None for term in expression.terms):
        everything = np.arange(expression.constant.size).reshape(expression.shape)
        expression = rearrange(expression, everything)
    return _summed(join([term.core for term in expression.terms]))


def _summed(core: Core) -> Core:
    if core.row.size > 1:
        core = core.select(np.lexsort((core.scalar, core.column, core.row)))
        same = np.diff([core.row, core.column, core.scalar]) == 0
        starts = np.flatnonzero(np.r_[True, ~same.all(axis=0)])
        core = core.select(starts)._replace(weight=np.add.reduceat(core.weight, starts))
    return core.select(core.weight != 0)


def from_entries(
    constant: Array, rows: Any, columns: Any, scalars: Any, weights: Any
) -> Expression:
    places = (np.array(part, np.intp) for part in (rows, columns, scalars))
    core = Core(*places, np.array(weights, float), np.full(len(weights), np.nan))  # type: ignore[call-arg]
    return Expression(constant, [Term(None, core, None)] if len(weights) else [])


def of_scalars(scalars: Any) -> Expression:
    """The column of these scalars."""
    count = len(scalars)
    return from_entries(np.zeros((count, 1)), range(count), [0] * count, scalars, [1.0] * count)
