"""Cells, structs, and functions that apply a function."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...matfile.formats.values import cell_array
from ..values.calling import ANY, LIBRARY, Handle, called, define, library
from ..values.data import (
    Data,
    MatlabError,
    Struct,
    converted,
    count_of,
    flat,
    is_cell,
    is_text,
    lines_of,
    mapped,
    numeric,
    row_cell,
    shape_of,
    size_text,
    text,
    whole,
)
from ..values.indexing import read, rearranged
from ..values.joining import joined
from ..values.paths import fields, with_field

define("fieldnames", lambda s: row_cell(map(converted, s.names)).T)
define("getfield", lambda s, name: fields(s, text(name))[0], ANY)
define("setfield", lambda s, name, value: with_field(s, text(name), value))
define(
    "struct2cell",
    lambda s: cell_array(
        [item[n] for item in s.items.T.flat for n in s.names], (len(s.names), *s.shape)
    ),
)
define(
    "deal", lambda *values, nargout=1: values * max(nargout, 1) if len(values) == 1 else values, ANY
)
define("feval", lambda f, *arguments, nargout=1: called(f, *arguments, nargout=nargout), ANY)
define("bsxfun", called)
define("func2str", lambda f: repr(f).lstrip("@"))
define("str2func", lambda name: Handle(LIBRARY[text(name).lstrip("@")].function), ANY)


@library()
def struct(*pairs: Data) -> Struct:
    if len(pairs) == 1:
        return pairs[0] if isinstance(pairs[0], Struct) else Struct((), np.empty((0, 0), object))
    given = dict(zip(map(text, pairs[::2]), pairs[1::2], strict=True))
    columns = {
        name: value if is_cell(value) else row_cell([value]) for name, value in given.items()
    }
    shape = np.broadcast_shapes((1, 1), *(column.shape for column in columns.values()))
    spread = {
        name: np.broadcast_to(column, shape).ravel(order="F") for name, column in columns.items()
    }
    items = [{name: column[k] for name, column in spread.items()} for k in range(np.prod(shape))]
    return Struct(tuple(given), cell_array(items, shape))


@library()
def isfield(value: Data, names: Data) -> Any:
    def has(name: Data) -> bool:
        return isinstance(value, Struct) and is_text(name) and text(name) in value.names

    return mapped(has, names).astype(bool) if is_cell(names) else has(names)


@library()
def rmfield(value: Data, names: Data) -> Struct:
    if missing := set(lines_of(names)) - set(value.names):
        raise MatlabError(f"This struct has no field {missing.pop()}.")
    kept = tuple(name for name in value.names if name not in lines_of(names))
    return Struct(kept, mapped(lambda item: {name: item[name] for name in kept}, value.items))


@library()
def cell2struct(cell: Data, names: Data, dim: Data = converted(1)) -> Struct:
    rows, keys = cell.T if whole(dim) == 1 else cell, lines_of(names)
    return Struct(tuple(keys), row_cell(dict(zip(keys, row, strict=True)) for row in rows).T)


@library()
def cell2mat(cell: Data) -> Data:
    if cell.ndim > 2:
        return joined([cell2mat(page) for page in np.moveaxis(cell, -1, 0)], cell.ndim - 1)
    return joined([joined(list(row), 1) for row in cell], 0)


def _elements(value: Data) -> Any:
    places = np.arange(1.0, count_of(value) + 1).reshape(shape_of(value), order="F")
    return mapped(lambda place: read(value, [converted(place)]), places)


@library()
def mat2cell(value: Data, *sizes: Data) -> Data:
    counts = [flat(part) for part in sizes] + [np.array([n]) for n in shape_of(value)[len(sizes) :]]
    if tuple(part.sum() for part in counts) != shape_of(value):
        raise MatlabError(f"The sizes of the blocks must add up to {size_text(value)}.")
    ranges = [
        np.split(np.arange(1.0, part.sum() + 1), np.cumsum(part).astype(int))[:-1]
        for part in counts
    ]
    cell = np.empty([len(part) for part in ranges], object)
    for place in np.ndindex(cell.shape):
        cell[place] = read(value, [ranges[axis][k][None] for axis, k in enumerate(place)])
    return cell


@library()
def num2cell(value: Data, dims: Data = None) -> Data:
    if dims is None:
        return _elements(value)
    whole_axes = flat(dims) - 1
    return mat2cell(
        value,
        *(
            converted(n) if k in whole_axes else np.ones((1, n))
            for k, n in enumerate(shape_of(value))
        ),
    )


def _applied(unpack: Any, function: Data, *arguments: Data, nargout: int = 1) -> Any:
    given, options = list(arguments), {}
    while (
        len(given) > 2
        and is_text(given[-2])
        and "uniformoutput".startswith(text(given[-2]).lower())
    ):
        options["uniform"], given = numeric(given[-1]).all(), given[:-2]
    columns = [unpack(value) for value in given]
    if repr(function) == "@size" and columns[1:] and not is_cell(columns[1]):
        # The old form cellfun('size', C, k).
        columns[1] = mapped(lambda _: given[1], columns[0])
    if not all(map(is_cell, columns)) or len({column.shape for column in columns}) > 1:
        raise MatlabError("The arguments must all have one size and, for cellfun, be cells.")
    rows = zip(*(column.ravel(order="F") for column in columns), strict=True)
    found = [called(function, *row, nargout=nargout) for row in rows]
    if any(result is None for result in found):
        return None
    outputs = [[result[k] for result in found] for k in range(nargout)] if nargout > 1 else [found]
    if not options.get("uniform", True):
        return tuple(cell_array(values, columns[0].shape) for values in outputs)
    if any(count_of(result) != 1 for values in outputs for result in values):
        raise MatlabError("Each result must be a scalar, unless 'UniformOutput' is false.")
    return tuple(_shaped(joined(values, 0), columns[0].shape) for values in outputs)


def _shaped(column: Data, shape: tuple[int, ...]) -> Data:
    return rearranged(column, lambda array: array.reshape(shape, order="F"))


define(
    "cellfun",
    lambda f, *arguments, nargout=1: _applied(lambda cell: cell, f, *arguments, nargout=nargout),
)
define(
    "arrayfun", lambda f, *arguments, nargout=1: _applied(_elements, f, *arguments, nargout=nargout)
)
define(
    "structfun",
    lambda f, s, *options: _applied(
        lambda cell: cell, f, row_cell(s.items.item()[n] for n in s.names).T, *options
    ),
)
