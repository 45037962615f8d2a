"""Making, measuring, rearranging and searching arrays."""

from __future__ import annotations

import itertools
import math
from functools import partial
from typing import Any

import numpy as np

from ..values import arithmetic
from ..values.calling import LIKE, SCALAR, define, library
from ..values.data import (
    EMPTY,
    Data,
    MatlabError,
    Shape,
    Struct,
    cast,
    class_of,
    converted,
    count_of,
    flat,
    is_cell,
    is_symbolic,
    is_text,
    kind_of,
    lines_of,
    mapped,
    number,
    numeric,
    row_cell,
    shape_of,
    text,
    whole,
)
from ..values.indexing import folded, rearranged
from ..values.joining import joined

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32)]
TYPES: dict[str, Any] = {"double": float, "single": np.float32} | {name: name for name in _INTEGERS}
CONSTANTS = {
    "pi": np.pi,
    "eps": 2.0**-52,
    "inf": np.inf,
    "Inf": np.inf,
    "nan": np.nan,
    "NaN": np.nan,
}
CONSTANTS |= {"realmin": np.finfo(float).tiny, "realmax": np.finfo(float).max}


def sizes_from(arguments: tuple[Data, ...]) -> Shape:
    sizes = [
        max(whole(converted(n)), 0)
        for part in arguments
        for n in (flat(part) if count_of(part) else [0.0])
    ]
    return tuple(sizes * 2 if len(sizes) == 1 else sizes or (1, 1))


def _filled(value: Any, *arguments: Data) -> Data:
    if arguments and is_text(arguments[-1]):
        return np.full(sizes_from(arguments[:-1]), value, TYPES[text(arguments[-1])])
    return np.full(sizes_from(arguments), value)


for _name, _value in {"zeros": 0.0, "ones": 1.0, "true": True, "false": False, **CONSTANTS}.items():
    define(_name, partial(_filled, _value))
define("eps", lambda x=converted(1): np.spacing(abs(numeric(x))), LIKE)
library("eye speye")(lambda *sizes: np.eye(sizes_from(sizes)[0], sizes_from(sizes)[1]))
define("cell", lambda *sizes: mapped(lambda _: EMPTY, np.zeros(sizes_from(sizes or (EMPTY,)))))
define(
    "linspace",
    lambda a, b, n=converted(100): (
        np.linspace(number(a), number(b), int(number(n)))[None] if number(n) >= 2 else b
    ),
)
define(
    "logspace",
    lambda a, b, n=converted(50): np.logspace(number(a), number(b), int(number(n)))[None],
)
define("numel", lambda x: count_of(x), SCALAR)
define("ndims", lambda x: len(shape_of(x)), SCALAR)
define("length", lambda x: max(shape_of(x)) if count_of(x) else 0, SCALAR)
define("nnz", lambda x: int(np.count_nonzero(numeric(x))), SCALAR)
define("full", lambda x: x, LIKE)
define("transpose", partial(arithmetic.transposed, conjugate=False), LIKE)
define("ctranspose", arithmetic.transposed, LIKE)
define("uminus", arithmetic.negated, LIKE)
define("not", lambda x: numeric(x) == 0, LIKE)
define("horzcat", lambda *parts: joined(parts, 1))
define("vertcat", lambda *parts: joined(parts, 0))
define("cat", lambda dim, *parts: joined(parts, whole(dim) - 1))
define("fliplr", lambda x: rearranged(x, np.fliplr))
define("flipud", lambda x: rearranged(x, np.flipud))
define("flip", lambda x, dim=None: rearranged(x, lambda a: np.flip(a, axis_of(a, dim))))
define("rot90", lambda x, k=converted(1): rearranged(x, lambda a: np.rot90(a, whole(k))))
define(
    "circshift",
    lambda x, k, dim=None: rearranged(
        x,
        lambda a: np.roll(
            a, flat(k).astype(int), axis_of(a, dim) if k.size == 1 else tuple(range(k.size))
        ),
    ),
)
define("squeeze", lambda x: x if len(shape_of(x)) == 2 else rearranged(x, np.squeeze))
define(
    "permute",
    lambda x, order: rearranged(
        x, lambda a: a.reshape(folded(a.shape, order.size)).transpose(flat(order).astype(int) - 1)
    ),
)
define("triu", lambda x, k=converted(0): np.triu(x, whole(k)))
define("tril", lambda x, k=converted(0): np.tril(x, whole(k)))
define("kron", lambda a, b: np.kron(numeric(a), numeric(b)))


@library()
def diag(value: Data, k: Data = converted(0)) -> Data:
    entries = value.ravel() if 1 in value.shape else value
    return np.diag(entries, whole(k)) if value.size else EMPTY


define("logical", lambda x: numeric(x) != 0, LIKE)
define(
    "ndgrid",
    lambda *axes: tuple(
        np.meshgrid(*map(flat, axes * 2 if len(axes) == 1 else axes), indexing="ij")
    ),
)
define(
    "meshgrid", lambda *axes: tuple(np.meshgrid(*map(flat, axes * 2 if len(axes) == 1 else axes)))
)
define(
    "sub2ind",
    lambda shape, *places: (
        1
        + np.ravel_multi_index(
            [numeric(p).astype(int) - 1 for p in places],
            folded(sizes_from((shape,)), len(places)),
            order="F",
        )
    ),
    LIKE,
)
for _name in arithmetic.ENTRYWISE:
    define(_name, partial(arithmetic.entrywise, _name), LIKE)
for _name in ("mtimes", "mldivide", "mrdivide", "mpower"):
    define(_name, getattr(arithmetic, _name), LIKE)
for _name, _type in TYPES.items():
    define(_name, partial(cast, dtype=_type), LIKE)
for _name in ("int64", "uint64"):
    define(_name, lambda x: np.round(numeric(x)), LIKE)

_QUESTIONS = {
    "isempty": lambda x: not count_of(x),
    "isscalar": lambda x: count_of(x) == 1,
    "isvector": lambda x: len(shape_of(x)) == 2 and 1 in shape_of(x),
    "isrow": lambda x: shape_of(x) == (1, count_of(x)),
    "iscolumn": lambda x: shape_of(x) == (count_of(x), 1),
    "ismatrix": lambda x: len(shape_of(x)) == 2,
    "isnumeric": lambda x: kind_of(x) in ("f", "c", "i", "u"),
    "isfloat": lambda x: kind_of(x) in ("f", "c"),
    "isinteger": lambda x: kind_of(x) in ("i", "u"),
    "isreal": lambda x: kind_of(x) in ("f", "i", "u", "b", "U") or is_symbolic(x),
    "islogical": lambda x: kind_of(x) == "b",
    "ischar": lambda x: kind_of(x) == "U",
    "isstring": lambda x: kind_of(x) == "T",
    "iscell": is_cell,
    "iscellstr": lambda x: is_cell(x) and all(kind_of(item) == "U" for item in x.flat),
    "isstruct": lambda x: isinstance(x, Struct),
    "isdiag": lambda x: not (np.triu(x, 1).any() or np.tril(x, -1).any()),
    "issymmetric": lambda x: np.array_equal(x, x.T),
}
for _name, _question in _QUESTIONS.items():
    define(_name, _question, SCALAR)
define("class", class_of)
define("cast", lambda x, name: cast(x, TYPES[text(name)]), LIKE)
define("perms", lambda x: np.array(list(itertools.permutations(flat(x)[::-1]))))


@library(result=SCALAR)
def isa(value: Data, name: Data) -> bool:
    general = (
        _QUESTIONS.get(f"is{text(name)}") if text(name) in ("numeric", "float", "integer") else None
    )
    if text(name) == "lti":
        return hasattr(type(value), "operate")
    return bool(general(value)) if general else text(name) == class_of(value)


def _are_equal(a: Data, b: Data) -> bool:
    if is_text(a) and is_text(b):
        return text(a) == text(b)
    if shape_of(a) != shape_of(b) or is_cell(a) != is_cell(b):
        return False
    if isinstance(a, Struct) and isinstance(b, Struct):
        pairs = zip(a.items.flat, b.items.flat, strict=True)
        return set(a.names) == set(b.names) and all(
            _are_equal(x[n], y[n]) for x, y in pairs for n in x
        )
    if is_cell(a):
        return all(map(_are_equal, a.flat, b.flat))
    if "T" in (kind_of(a), kind_of(b)):
        return lines_of(a) == lines_of(b)
    return np.array_equal(numeric(a), numeric(b)) if kind_of(a) and kind_of(b) else a is b


define("isequal", lambda first, *others: all(_are_equal(first, other) for other in others), SCALAR)


def axis_of(array: Any, dim: Data | None) -> int:
    """MATLAB's default is the first dimension that is not 1."""
    if dim is None or not count_of(dim):
        return next((axis for axis, size in enumerate(shape_of(array)) if size != 1), 0)
    return whole(dim) - 1


@library()
def size(value: Data, *dims: Data, nargout: int = 1) -> Any:
    shape = shape_of(value)
    if dims:
        shape = tuple((*shape, *[1] * 32)[int(k) - 1] for dim in dims for k in flat(dim))
    return folded(shape, nargout) if nargout > 1 else np.array([shape], float)


@library()
def reshape(value: Data, *sizes: Data) -> Data:
    shape = sizes_from(sizes)
    if len(sizes) > 1:
        shape = tuple(n if count_of(size) else -1 for n, size in zip(shape, sizes, strict=True))
    return rearranged(value, lambda array: array.reshape(shape, order="F"))


@library()
def repmat(value: Data, *counts: Data) -> Data:
    def tiled(array: Any) -> Any:
        times = sizes_from(counts)
        count = max(len(times), array.ndim)
        return np.tile(array.reshape(folded(array.shape, count)), folded(times, count))

    return rearranged(value, tiled)


@library()
def blkdiag(*blocks: Data) -> Data:
    """Of any kind of block."""
    owner = next((block for block in blocks if hasattr(type(block), "operate")), None)
    if owner:
        return owner.joined(blocks, None)
    result = np.zeros(
        np.sum([(0, 0), *map(shape_of, blocks)], axis=0),
        np.result_type(float, *map(numeric, blocks)),
    )
    row = column = 0
    for block in blocks:
        result[row : row + len(block), column : column + block.shape[1]] = numeric(block)
        row, column = row + len(block), column + block.shape[1]
    return result


@library("sparse")
def _sparse(*arguments: Data) -> Data:
    """Held in full."""
    if len(arguments) < 3:
        return arguments[0] if len(arguments) == 1 else np.zeros(sizes_from(arguments))
    rows, columns, values = np.broadcast_arrays(*map(flat, arguments[:3]))
    places = rows.astype(int) - 1, columns.astype(int) - 1
    result = np.zeros(
        sizes_from(arguments[3:5]) if arguments[3:] else [p.max(initial=-1) + 1 for p in places],
        values.dtype,
    )
    np.add.at(result, places, values)
    return result


@library()
def ind2sub(shape: Data, places: Data, *, nargout: int = 1) -> tuple[Data, ...]:
    sizes = folded(sizes_from((shape,)), max(nargout, 1))
    return tuple(
        part + 1.0 for part in np.unravel_index(numeric(places).astype(int) - 1, sizes, order="F")
    )


def _oriented(values: Any, like: Data) -> Any:
    """A row if `like` is one."""
    return values[None] if shape_of(like) == (1, count_of(like)) else values[:, None]


@library()
def find(value: Data, count: Data = None, side: Data = None, *, nargout: int = 1) -> Any:
    places = np.flatnonzero(flat(value))
    if count is not None:
        places = (
            places[-whole(count) :]
            if side is not None and text(side) == "last"
            else places[: whole(count)]
        )
    if not places.size and value.shape in ((0, 0), (1, 1)):
        return (EMPTY,) * 3
    if nargout < 2:
        return _oriented(places + 1.0, value)
    columns, rows = np.divmod(places, max(len(value), 1))
    return tuple(
        _oriented(part, value)
        for part in (rows + 1.0, columns + 1.0, value.ravel(order="F")[places])
    )


def _keys(value: Data) -> Any:
    """Something that sorts as the entries do."""
    if is_cell(value) or kind_of(value) == "T":
        return np.array(lines_of(value), str).reshape(value.shape, order="F")
    return abs(value) + 1j * np.angle(value) if kind_of(value) == "c" else numeric(value)


@library()
def sort(value: Data, *options: Data) -> tuple[Data, Data]:
    axis, keys = axis_of(value, next((o for o in options if not is_text(o)), None)), _keys(value)
    order = np.argsort(keys, axis, stable=True)
    if any(is_text(option) and text(option) == "descend" for option in options):
        order = (
            keys.shape[axis] - 1 - np.flip(np.argsort(np.flip(keys, axis), axis, stable=True), axis)
        )
    return np.take_along_axis(value, order, axis), order + 1.0


@library()
def sortrows(value: Data, columns: Data = None) -> tuple[Data, Data]:
    numbers = range(1, value.shape[1] + 1) if columns is None else flat(columns).astype(int)
    order = np.lexsort([np.sign(k) * numeric(value)[:, abs(k) - 1] for k in numbers][::-1])
    return value[order], order + 1.0


@library()
def unique(value: Data, *options: Data) -> tuple[Data, ...]:
    words = set(map(text, options))
    keys = _keys(value) if "rows" in words else _keys(value).ravel(order="F")
    _, first, inverse = np.unique(
        keys, return_index=True, return_inverse=True, axis=0, equal_nan=False
    )
    if "stable" in words:
        first, inverse = np.sort(first), np.argsort(np.argsort(first))[inverse]
    found = value[first] if "rows" in words else _oriented(value.ravel(order="F")[first], value)
    return found, first + 1.0, inverse.ravel() + 1.0


def _as_set(value: Data, other: Data) -> Data:
    return row_cell([value]) if kind_of(value) == "U" and kind_of(other) in ("O", "T") else value


@library()
def ismember(values: Data, among: Data) -> tuple[Data, Data]:
    keys, known = (
        _keys(_as_set(values, among)),
        _keys(_as_set(among, values)).ravel(order="F").tolist(),
    )
    places = {key: place for place, key in reversed(list(enumerate(known, 1)))}
    where = np.array([places.get(key, 0) for key in keys.flat], float).reshape(keys.shape)
    return where > 0, where


def _filtered(first: Data, second: Data, *options: Data, wanted: bool) -> tuple[Data, Data]:
    found, places, _ = unique(_as_set(first, second), *options)
    kept = ismember(found, second)[0].ravel() == wanted
    return _oriented(found.ravel()[kept], found), places[kept]


define("setdiff", partial(_filtered, wanted=False))
define("intersect", partial(_filtered, wanted=True))


@library()
def union(first: Data, second: Data) -> Data:
    found = unique(joined([part.reshape(1, -1, order="F") for part in (first, second)], 1))[0]
    return found if all(len(part) <= 1 for part in (first, second)) else found.T


@library()
def nchoosek(values: Data, k: Data) -> Any:
    if count_of(values) == 1:
        return float(math.comb(whole(values), whole(k)))
    return np.array(list(itertools.combinations(flat(values), whole(k)))).reshape(-1, whole(k))


@library()
def toeplitz(column: Data, row: Data = None) -> Data:
    from scipy import linalg

    return linalg.toeplitz(flat(column), None if row is None else flat(row))


@library()
def fillmissing(value: Data, method: Data, filler: Data) -> Data:
    if text(method) != "constant":
        raise MatlabError("fillmissing has only the method 'constant' here.")
    return np.where(np.isnan(numeric(value)), numeric(filler), value)
