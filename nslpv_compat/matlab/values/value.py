"""The object that a ported variable holds."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from . import arithmetic, display
from .data import (
    Constraints,
    Data,
    MatlabError,
    converted,
    count_of,
    is_text,
    kind_of,
    number,
    numeric,
    shape_of,
    text,
    whole,
)
from .indexing import ALL, End, folded, read, without, written
from .joining import joined
from .paths import CURLY, FIELD, ROUND, Step, changed, contents, fields

NO_VALUE = "A variable or output here has no value yet."


class CommaList(list["Value"]):
    """What ``c{:}`` gives: any number of values, which spread out among a call's arguments."""


class Value:
    """A MATLAB value: an array, cell, struct, function handle, sdpvar, model or constraint list.

    Indices count from 1. ``A(i, j)`` reads and ``A.at[i, j] = x`` writes; ``c.cell[i]`` is
    ``c{i}``; ``s.name`` and ``s["name"]`` are fields. ``@`` and ``*`` are both MATLAB's ``*``, and
    ``/``, ``**`` and ``.T`` are its ``/``, ``^`` and ``'``. `times`, `rdivide` and `power` go entry
    by entry. ``numpy.asarray`` gives the numbers, uncopied.
    """

    __slots__ = ("_data", "_is_solved")
    __array_priority__ = 1000
    _data: Data
    #: Whether a solver's answer went into it.
    _is_solved: bool

    def __init__(self, data: Data, sources: Iterable[Any] = ()) -> None:
        self._become(data, sources)

    def _become(self, data: Data, sources: Iterable[Any]) -> None:
        object.__setattr__(self, "_data", data)
        object.__setattr__(self, "_is_solved", any(map(is_solved, sources)))

    def copy(self) -> Value:
        """Another variable with this value. The entries are shared until one is written."""
        return Value(self._data, [self])

    @property
    def T(self) -> Any:
        if "T" in getattr(self._data, "names", ()):
            return self["T"]
        return Value(arithmetic.transposed(data_of(self)), [self])

    @property
    def at(self) -> _Place:
        """The start of the left side of an assignment."""
        return _Place(self, ())

    @property
    def cell(self) -> _Braces:
        return _Braces(_Place(self, ()), reads=True)

    def __call__(self, *arguments: Any, nargout: int = 1) -> Any:
        if callable(data := data_of(self)):
            return data(*arguments, nargout=nargout)
        return Value(read(data, _subscripts(arguments, data)), [self, *arguments])

    def __getitem__(self, name: Any) -> Any:
        if not is_text(key := data_of(name)):
            raise MatlabError("Brackets take a field's name. To index, write A(i, j), from 1.")
        return _listed(fields(data_of(self), text(key)), self)

    def __setitem__(self, name: Any, new: Any) -> None:
        self.at[text(data_of(name))] = new

    def __getattr__(self, name: str) -> Any:
        # Other libraries probe for attributes, and expect no other error.
        if name.startswith("_") or name in ("toarray", "shape", "ndim", "dtype"):
            raise AttributeError(name)
        return self[name]

    __setattr__ = __setitem__

    def __iadd__(self, other: Any) -> Any:
        """``F += [a, b]`` is MATLAB's ``F = [F, a, b]``."""
        if type(other) is not list:
            return _combined(partial(arithmetic.entrywise, "plus"), self, other)
        return Value(joined(spread([self, *other]), 1), [self, *other])

    def __neg__(self) -> Value:
        return Value(arithmetic.negated(data_of(self)), [self])

    def __invert__(self) -> Value:
        return Value(numeric(data_of(self)) == 0, [self])

    def __bool__(self) -> bool:
        if isinstance(data := data_of(self), Constraints):
            raise MatlabError("A constraint is neither true nor false; compare value(x).")
        return bool(count_of(data) and numeric(data).all())

    def __iter__(self) -> Iterator[Value]:
        """The columns, as in a ``for`` loop."""
        data = data_of(self)
        for k in range(folded(shape_of(data), 2)[1]):
            is_plain = kind_of(data) and data.ndim == 2
            yield Value(
                data[:, k : k + 1] if is_plain else read(data, [ALL, converted(k + 1)]), [self]
            )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        data = data_of(self)
        return np.array(data if kind_of(data) else numeric(data), dtype, copy=copy)

    def __float__(self) -> float:
        return float(number(data_of(self)))

    def __index__(self) -> int:
        return whole(data_of(self))

    def __repr__(self) -> str:
        return "<unset>" if self._data is None else "\n".join(display.lines(self._data)) or "[]"

    __hash__ = object.__hash__


def _combined(function: Callable[[Data, Data], Data], a: Any, b: Any) -> Any:
    if isinstance(a, End) or isinstance(b, End):
        return NotImplemented
    return Value(function(data_of(a), data_of(b)), (a, b))


def _define_operators() -> None:
    names = {"add": "plus", "sub": "minus"} | {
        n: n for n in ("and", "or", "lt", "le", "gt", "ge", "eq", "ne")
    }
    functions: dict[str, Any] = {
        ours: partial(arithmetic.entrywise, name) for ours, name in names.items()
    }
    functions |= {"mul": arithmetic.mtimes, "matmul": arithmetic.mtimes}
    for ours, f in (functions | {"truediv": arithmetic.mrdivide, "pow": arithmetic.mpower}).items():
        setattr(Value, f"__{ours}__", lambda self, other, f=f: _combined(f, self, other))
        setattr(Value, f"__r{ours}__", lambda self, other, f=f: _combined(f, other, self))


_define_operators()


def is_solved(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(is_solved, value))
    return isinstance(value, Value) and value._is_solved


def is_set(value: Any) -> bool:
    return value is not None and not (isinstance(value, Value) and value._data is None)


def as_solved(value: Value) -> Value:
    object.__setattr__(value, "_is_solved", True)
    return value


def data_of(value: Any) -> Data:
    if type(value) is Value and value._data is not None:
        return value._data
    if not is_set(value):
        raise MatlabError(NO_VALUE, "MATLAB:UndefinedFunction")
    if isinstance(value, CommaList):
        raise MatlabError(f"One value is needed here, and the expression gives {len(value)}.")
    return joined(spread(value), 1) if type(value) is list else converted(value)


def spliced(values: Iterable[Any]) -> list[Any]:
    return [part for value in values for part in (value if type(value) is CommaList else [value])]


def spread(values: Iterable[Any]) -> list[Data]:
    return [data_of(":" if value is ALL else value) for value in spliced(values)]


def as_value(value: Any) -> Value:
    """A variable of its own, which may be unset."""
    return Value(data_of(value), [value]) if is_set(value) else Value(None)


def _listed(found: list[Data], source: Value) -> Any:
    values = CommaList(Value(data, [source]) for data in found)
    return values[0] if len(values) == 1 else values


def _subscripts(key: Any, data: Data) -> list[Any]:
    given = spliced(key if type(key) is tuple else [key])
    if any(isinstance(part, End) for part in given):
        pairs = zip(given, folded(shape_of(data), len(given)), strict=True)
        given = [part.at(length) if isinstance(part, End) else part for part, length in pairs]
    if any(isinstance(part, slice) and part != ALL for part in given):
        raise MatlabError("Python's slices count from 0. Write span(first, last) instead.")
    return [ALL if isinstance(part, slice) else data_of(part) for part in given]


def _references(value: Value) -> int:
    return sys.getrefcount(value._data)


_ALONE = _references(Value(np.zeros(1)))


class _Place:
    """A part of a variable, to be written or deleted."""

    _root: Value
    _steps: tuple[Step, ...]

    def __init__(self, root: Value, steps: tuple[Step, ...]) -> None:
        vars(self).update(_root=root, _steps=steps)

    def _then(self, kind: str, key: Any) -> _Place:
        step = Step(FIELD, key) if isinstance(key, str) else Step(kind, partial(_subscripts, key))
        return _Place(self._root, (*self._steps, step))

    def _change(self, change: Callable[[Data], Data], new: Any = None) -> None:
        root = self._root
        old = np.zeros((0, 0)) if root._data is None else root._data
        root._become(changed(old, self._steps, change), [root, new])

    @property
    def cell(self) -> _Braces:
        return _Braces(self, reads=False)

    def __getitem__(self, key: Any) -> _Place:
        return self._then(ROUND, key)

    __getattr__ = __getitem__

    def __setitem__(self, key: Any, new: Any) -> None:
        given, root = data_of(new), self._root
        if isinstance(key, str):
            self[key]._change(lambda _: given, new)
            return
        # Entries that nothing else can see are written in place, or long loops would crawl.
        is_own = not self._steps and _references(root) == _ALONE and kind_of(root._data)
        in_place = bool(is_own and root._data.base is None and root._data.flags.writeable)
        self._change(lambda old: written(old, _subscripts(key, old), given, in_place=in_place), new)

    __setattr__ = __setitem__

    def __delitem__(self, key: Any) -> None:
        self._change(lambda old: without(old, _subscripts(key, old)))


class _Braces:
    def __init__(self, place: _Place, *, reads: bool) -> None:
        self._place, self._reads = place, reads

    def __getitem__(self, key: Any) -> Any:
        if not self._reads:
            return self._place._then(CURLY, key)
        root = self._place._root
        if hasattr(type(data := data_of(root)), "braces"):
            return data.braces(key)
        return _listed(contents(data, _subscripts(key, data)), root)

    def __setitem__(self, key: Any, new: Any) -> None:
        given = data_of(new)
        self._place._then(CURLY, key)._change(lambda _: given, new)
