"""The four names that MATLAB and Python share. On Python's own values they are Python's."""

from __future__ import annotations

import builtins
import functools
import operator
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ... import lmi
from ...errors import InputError
from . import _models as models
from ._indexing import numbers
from ._models import column_of
from .algebra import operation
from .calls import guarded
from .expression import Sdpvar, broadcast, gathered, holds, is_matrix, matrix, operand, wrap
from .matrices import axis_of, reshape


def _as_numbers(values: Any) -> Any:
    return values.item() if values.size == 1 else values


def _two_dimensional(value: Any) -> Any:
    array = np.asarray(value)
    return array if array.ndim > 1 else array.reshape(-1, 1)


@guarded
def abs(value: Any) -> Any:
    """The size of every entry."""
    if holds(value, Sdpvar):
        return operand(value).__abs__()
    return (
        np.abs(_two_dimensional(value)) if isinstance(value, list | tuple) else builtins.abs(value)
    )


def _of_numbers(reduction: Any, value: Any, dim: Any) -> Any:
    """NumPy's reduction in MATLAB's direction. Unlike an expression, it takes NaN and complex."""
    array = _two_dimensional(value)
    if isinstance(dim, str) or array.shape == (0, 0):
        return reduction(array).item()
    return _as_numbers(reduction(array, axis=axis_of(array, dim), keepdims=True))


@guarded
def sum(value: Any, dim: Any = None, *, start: Any = None) -> Any:
    """MATLAB's sum: down the columns of a matrix, along a vector, along `dim` (from 1), or "all".

    A list or generator is added up term by term, as in Python, where `dim` is the start.
    """
    if not isinstance(value, Sdpvar | np.ndarray | np.generic | int | float):
        value = list(value)
        has_dimension = isinstance(dim, str) or (holds(value, Sdpvar) and _is_dimension(dim))
        if not has_dimension:
            first = next(part for part in (start, dim, 0) if part is not None)
            if value and all(isinstance(item, Sdpvar) and item.size == 1 for item in value):
                return first + wrap(lmi.total(map(matrix, value)))
            with suppress(TypeError):
                return functools.reduce(operator.add, value, first)
    if not holds(value, Sdpvar):
        return _of_numbers(np.sum, value, dim)
    value = operand(value)
    if isinstance(dim, str) or value.shape == (0, 0):
        return wrap(lmi.inner(1.0, value.expression))
    axis = axis_of(value, dim)
    if value.ndim > 2:
        slices = np.split(numbers(value.shape), value.shape[axis], axis)
        return sum([operand(gathered(value, part)) for part in slices])
    ones = np.ones((value.shape[axis], 1))
    return wrap(matrix(value) @ ones if axis else ones.T @ matrix(value))


def _is_dimension(value: Any) -> bool:
    return isinstance(value, int) and value > 0


def _of_columns(function: Any, groups: lmi.Expression, shape: tuple[int, ...]) -> Any:
    results = lmi.block([[operation(function, groups[:, j])] for j in range(groups.shape[1])])
    return reshape(Sdpvar(results), shape)


def _along(function: Any, value: Sdpvar, dim: Any) -> Any:
    if isinstance(dim, str):
        return _of_columns(function, column_of(value.expression), (1, 1))
    axis = axis_of(value, dim)
    places = np.moveaxis(numbers(value.shape), axis, 0).reshape(value.shape[axis], -1, order="F")
    shape = (*value.shape[:axis], 1, *value.shape[axis + 1 :])
    return _of_columns(function, matrix(gathered(value, places)), shape)


def _across(function: Any, values: list[Any]) -> Any:
    whole = builtins.max((operand(v) for v in values if holds(v, Sdpvar)), key=lambda v: v.size)
    whole = builtins.max([whole, *(operand(v, whole.shape) for v in values)], key=lambda v: v.size)
    columns = [column_of(broadcast(whole, value)[1]) for value in values]
    return _of_columns(function, lmi.block([columns]).T, whole.shape)


def _extreme(
    python: Callable[..., Any], numpy: Any, function: Any, given: list[Any], options: dict[str, Any]
) -> Any:
    first, second, dim, *more = given
    if isinstance(first, Iterator):
        first = list(first)
    values = [first, *(value for value in (second, dim, *more) if value is not None)]
    is_directed = dim is not None and (second is None or _is_empty(second)) and not more
    if options or not (is_directed or holds(values, Sdpvar | np.ndarray)):
        if len(values) == 1 and np.isscalar(first) and not isinstance(first, str):
            return first
        return python(*values, **options)
    if is_directed or (len(values) == 2 and _is_empty(second)):
        values = [first]
    elif len(values) == 1 and isinstance(first, list | tuple) and any(map(is_matrix, first)):
        values = list(first)
    if len(values) > 1:
        if holds(values, Sdpvar):
            return _across(function, values)
        return _as_numbers(np.asarray(functools.reduce(numpy, values)))
    if holds(first, Sdpvar):
        return _along(function, operand(first), dim)
    if not np.size(first):
        raise InputError(f"{python.__name__} needs at least one entry.")
    return _of_numbers(
        lambda array, axis=None, **kept: numpy.reduce(array, axis, **kept), first, dim
    )


def _is_empty(value: Any) -> bool:
    return isinstance(value, list | np.ndarray) and not len(value)


@guarded
def max(first: Any, second: Any = None, dim: Any = None, *more: Any, **options: Any) -> Any:
    """The largest entry of a vector or of each column, or along ``max(X, [], dim)``.

    Several arguments are compared entry by entry. Without arrays or expressions, or with `key` or
    `default`, it is Python's own.
    """
    return _extreme(builtins.max, np.maximum, models.MAX, [first, second, dim, *more], options)


@guarded
def min(first: Any, second: Any = None, dim: Any = None, *more: Any, **options: Any) -> Any:
    """The least; see `max`."""
    return _extreme(builtins.min, np.minimum, models.MIN, [first, second, dim, *more], options)
