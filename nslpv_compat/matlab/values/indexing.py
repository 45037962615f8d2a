"""MATLAB's subscripts, from 1: reading, writing with growth, and deleting."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...matfile.formats.values import cell_array
from ...yalmip import Sdpvar, blkvar
from ...yalmip.expressions.expression import gathered, operand
from .data import (
    EMPTY,
    STRING,
    Constraints,
    Data,
    MatlabError,
    Shape,
    Struct,
    cast,
    class_of,
    common_type,
    converted,
    count_of,
    is_cell,
    is_nothing,
    is_symbolic,
    is_text,
    kind_of,
    numeric,
    row_cell,
    shape_of,
    size_text,
    strings,
    text,
    to_python,
    trimmed,
)

#: The subscript ``:``.
ALL = slice(None)


class End:
    """``end``, or arithmetic on it, which waits for the length of its dimension."""

    def __init__(self, at: Callable[[int], Any] = int) -> None:
        self.at = at


def _deferred(function: Callable[[Any, Any], Any], *, reflected: bool) -> Callable[[End, Any], End]:
    def method(self: End, other: Any) -> End:
        def at(length: int) -> Any:
            theirs = other.at(length) if isinstance(other, End) else other
            return (
                function(theirs, self.at(length))
                if reflected
                else function(self.at(length), theirs)
            )

        return End(at)

    return method


for _name in ("add", "sub", "mul", "truediv"):
    setattr(End, f"__{_name}__", _deferred(getattr(operator, _name), reflected=False))
    setattr(End, f"__r{_name}__", _deferred(getattr(operator, _name), reflected=True))


def folded(shape: Shape, count: int) -> Shape:
    """The shape that `count` subscripts see."""
    if count >= len(shape):
        return (*shape, *[1] * (count - len(shape)))
    return (*shape[: count - 1], math.prod(shape[count - 1 :]))


def _is_all(subscript: Any) -> bool:
    return subscript is ALL or (kind_of(subscript) == "U" and subscript.tolist() == [[":"]])


def _positions(subscript: Any, length: int) -> Any:
    """From 0, in the subscript's own shape."""
    if _is_all(subscript):
        return np.arange(length)[:, None]
    if kind_of(subscript) == "b":
        found = np.flatnonzero(subscript.ravel(order="F"))
        if subscript.size <= 1 and subscript.shape[0] == subscript.shape[1]:
            return found.reshape(found.size, found.size)
        return found[None] if subscript.shape[0] == 1 and subscript.ndim == 2 else found[:, None]
    values = numeric(subscript)
    if values.dtype.kind == "c" or not ((values >= 1) & (values < 2**40) & (values % 1 == 0)).all():
        raise MatlabError(
            "Indices must be positive whole numbers, or logical.", "MATLAB:badsubscript"
        )
    return values.astype(np.intp) - 1


def _within(positions: Any, length: int, data: Data) -> Any:
    if positions.size and (largest := positions.max() + 1) > length:
        message = f"The index {largest} is past the end of a {size_text(data)} {class_of(data)}."
        raise MatlabError(message, "MATLAB:badsubscript")
    return positions


def _sides(data: Data, subscripts: Sequence[Any]) -> list[Any]:
    lengths = folded(shape_of(data), len(subscripts))
    pairs = zip(subscripts, lengths, strict=True)
    return [_within(_positions(s, n), n, data).ravel(order="F") for s, n in pairs]


def _is_vector(shape: Shape) -> bool:
    return sum(size != 1 for size in shape) == 1


def _picked(array: Any, subscripts: Sequence[Any], data: Data) -> Any:
    if len(subscripts) > 1:
        whole = array.reshape(folded(array.shape, len(subscripts)), order="F")
        return trimmed(whole[np.ix_(*_sides(data, subscripts))])
    places = _within(_positions(subscripts[0], array.size), array.size, data)
    if _is_vector(array.shape) and _is_vector(places.shape) and not _is_all(subscripts[0]):
        places = places.reshape([places.size if size != 1 else 1 for size in array.shape])
    return trimmed(
        array[np.unravel_index(places, array.shape, order="F")]
        if places.size
        else np.empty(places.shape, array.dtype)
    )


def _one_place(array: Any, subscripts: Sequence[Any]) -> tuple[int, int] | None:
    """The commonest case, found quickly: one existing entry of a matrix."""
    if array.ndim > 2 or len(subscripts) > 2:
        return None
    place = []
    for subscript, length in zip(subscripts, folded(array.shape, len(subscripts)), strict=True):
        if kind_of(subscript) != "f" or subscript.size != 1:
            return None
        if not ((index := subscript.item()).is_integer() and 1 <= index <= length):
            return None
        place.append(int(index) - 1)
    return (place[0], place[1]) if len(place) == 2 else divmod(place[0], len(array))[::-1]


def read(data: Data, subscripts: Sequence[Any]) -> Data:
    """``data(subscripts)``."""
    if not subscripts:
        return data
    if isinstance(data, np.ndarray):
        if place := _one_place(data, subscripts):
            return data[place[0] : place[0] + 1, place[1] : place[1] + 1].copy()
        return _picked(data, subscripts, data)
    if isinstance(data, Struct):
        return Struct(data.names, _picked(data.items, subscripts, data))
    if isinstance(data, Constraints):
        if is_text(subscripts[0]) and not _is_all(subscripts[0]):
            return Constraints(tuple(c for c in data.items if c.name == text(subscripts[0])))
        return Constraints(tuple(_picked(row_cell(data.items).T, subscripts, data).flat))
    if isinstance(data, blkvar):
        return converted(data[_block(subscripts)])
    if isinstance(data, Sdpvar):
        if len(subscripts) == data.ndim == 2:
            return converted(data[tuple(_sides(data, subscripts))])
        places = _picked(np.arange(data.size).reshape(data.shape, order="F"), subscripts, data)
        return converted(gathered(data, places)) if places.size else np.zeros(places.shape)
    if hasattr(type(data), "channels"):
        return data.channels(*_sides(data, subscripts))
    return _picked(row_cell([data]), subscripts, data).item()


def _block(subscripts: Sequence[Any]) -> Any:
    return tuple(int(_positions(subscript, 0).item()) for subscript in subscripts)


def _targets(shape: Shape, subscripts: Sequence[Any], given: Shape) -> list[Any]:
    """In an array with no size yet, a colon takes its length from the right side."""
    lengths = list(folded(shape, len(subscripts)))
    if not any(shape) and len(subscripts) > 1:
        spread = [k for k, s in enumerate(subscripts) if _is_all(s) or _positions(s, 0).size != 1]
        sizes = [size for size in given if size != 1] if len(spread) < len(given) else list(given)
        if len(given) == len(subscripts) and all(
            given[k] == 1 for k in range(len(given)) if k not in spread
        ):
            sizes = [given[k] for k in spread]
        for k, size in zip(spread, sizes + [1] * len(spread), strict=False):
            lengths[k] = size
    return [_positions(s, n).ravel(order="F") for s, n in zip(subscripts, lengths, strict=True)]


def _grown(shape: Shape, sides: list[Any]) -> Shape:
    needed = [int(side.max(initial=-1)) + 1 for side in sides]
    seen = folded(shape, len(sides))
    if not any(shape) and len(sides) > 1:
        return tuple(needed)
    if all(n <= length for n, length in zip(needed, seen, strict=True)):
        return shape
    if len(sides) >= len(shape):
        return tuple(map(max, needed, seen))
    if len(sides) == 1 and len(shape) == 2 and (shape[0] <= 1 or shape[1] == 1):
        return (1, needed[0]) if shape[0] <= 1 else (needed[0], 1)
    raise MatlabError("The array cannot grow, as it is not clear in which direction.")


def _placed(
    array: Any, subscripts: Sequence[Any], new: Any, filler: Any, *, in_place: bool = False
) -> Any:
    """Both arrays are of one type."""
    sides = _targets(array.shape, subscripts, new.shape)
    wanted = [side.size for side in sides]
    fits = [n for n in wanted if n != 1] == [n for n in new.shape if n != 1]
    if not (
        new.size == 1
        or fits
        or (new.size == math.prod(wanted) and (len(sides) == 1 or not new.size))
    ):
        sizes = "x".join(map(str, wanted if len(wanted) > 1 else [1, *wanted]))
        raise MatlabError(f"The left side is {sizes}, and the right side is {size_text(new)}.")
    shape = _grown(array.shape, sides)
    if shape != array.shape:
        result = np.empty(shape, array.dtype)
        result.fill(filler)
        if array.size:
            old = array.reshape(folded(array.shape, len(shape)))
            result[tuple(map(slice, old.shape))] = old
    else:
        result = array if in_place else array.copy()
    if math.prod(wanted):
        places = np.ix_(*sides)
        if len(sides) != len(shape):
            numbers = np.ravel_multi_index(places, folded(shape, len(sides)), order="F")
            places = np.unravel_index(numbers, shape, order="F")
        result[places] = new.reshape(wanted if new.size > 1 else [1] * len(wanted), order="F")
    return trimmed(result)


def _with_variables(data: Data, subscripts: Sequence[Any], new: Data) -> Data:
    """Write the entries' numbers, and then gather them. Number 0 is a zero."""
    old, given = (operand(part if is_symbolic(part) else numeric(part)) for part in (data, new))
    starts = (1, old), (1 + old.size, given)
    numbers = [start + np.arange(p.size).reshape(p.shape, order="F") for start, p in starts]
    pool = operand([[0.0], *([part[:]] for part in (old, given) if part.size)])
    return converted(gathered(pool, _placed(numbers[0], subscripts, numbers[1], 0)))


def written(data: Data, subscripts: Sequence[Any], new: Data, *, in_place: bool = False) -> Data:
    """`data` after ``data(subscripts) = new``."""
    if (
        in_place
        and kind_of(data) == kind_of(new) == "f"
        and new.size == 1
        and new.dtype == data.dtype
        and (place := _one_place(data, subscripts))
    ):
        data[place] = new.item()
        return data
    if isinstance(data, blkvar):
        return data.with_block(_block(subscripts), to_python(new))
    if is_cell(data) or is_cell(new):
        if not is_cell(data) and count_of(data):
            raise MatlabError(f"A cell cannot go into a {class_of(data)} array.")
        cell = data if is_cell(data) else np.empty(shape_of(data), object)
        return _placed(
            cell, subscripts, new if is_cell(new) else row_cell([new]), EMPTY, in_place=in_place
        )
    if is_symbolic(data) or is_symbolic(new):
        return _with_variables(data, subscripts, new)
    if isinstance(new, Struct) and (isinstance(data, Struct) or not count_of(data)):
        old = data if isinstance(data, Struct) else Struct((), np.empty(shape_of(data), object))
        old = old.with_names(new.names)
        filler = dict.fromkeys(old.names, EMPTY)
        return Struct(
            old.names, _placed(old.items, subscripts, new.with_names(old.names).items, filler)
        )
    if isinstance(new, Constraints):
        old = row_cell(Constraints((c,)) for c in getattr(data, "items", ()))
        parts = _placed(old, subscripts, row_cell([new]), Constraints())
        return Constraints(tuple(c for part in parts.flat for c in part.items))
    if not (kind_of(data) and kind_of(new)):
        if count_of(data) <= 1 and all(_positions(s, 1).tolist() == [[0]] for s in subscripts):
            return new
        if getattr(new, "form", "") == "graphics":
            return new
        raise MatlabError(f"A {class_of(new)} cannot go into a {class_of(data)} array; use a cell.")
    if "T" in (kind_of(data), kind_of(new)):
        return _placed(
            strings(data) if data.size else np.empty(data.shape, STRING),
            subscripts,
            strings(new),
            "",
        )
    if data.dtype != new.dtype:
        kinds = [new] if is_nothing(data) else [data, new]
        is_mixed = [kind_of(part) for part in kinds].count("U") == 1 < len(kinds)
        dtype = np.dtype(float) if is_mixed else common_type(kinds)
        if "c" in map(kind_of, kinds):
            dtype = np.result_type(dtype, "c8")
        data, new = cast(data, dtype), cast(new, dtype)
    return converted(
        _placed(data, subscripts, new, "" if kind_of(data) == "U" else 0, in_place=in_place)
    )


def without(data: Data, subscripts: Sequence[Any]) -> Data:
    """`data` after ``data(subscripts) = []``."""
    shape = shape_of(data)
    lengths = folded(shape, len(subscripts))
    kept = [
        np.setdiff1d(np.arange(n), side)
        for n, side in zip(lengths, _sides(data, subscripts), strict=True)
    ]
    if any(side.size == n for side, n in zip(kept, lengths, strict=True) if n):
        return data
    if len(subscripts) == 1:
        return read(data, [EMPTY if _is_all(subscripts[0]) else kept[0][None] + 1.0])
    partial = [k for k, side in enumerate(kept) if side.size]
    named = (
        partial or [k for k, subscript in enumerate(subscripts) if not _is_all(subscript)] or [0]
    )
    if len(partial) > 1:
        raise MatlabError("Only whole rows or whole columns can be deleted.")
    return read(data, [side[None] + 1.0 if k == named[0] else ALL for k, side in enumerate(kept)])


def rearranged(data: Data, change: Callable[[Any], Any]) -> Data:
    """Move the entries of any kind of array, as `change` moves those of a NumPy array."""
    if isinstance(data, np.ndarray):
        return trimmed(change(data))
    if isinstance(data, Struct):
        return Struct(data.names, trimmed(change(data.items)))
    if is_symbolic(data):
        value = operand(data)
        places = trimmed(change(np.arange(value.size).reshape(value.shape, order="F")))
        return converted(gathered(value, places))
    return change(cell_array([data], (1, 1))).item()
