"""Fields, and reading or writing through several steps, as in ``s.a{2}(3) = x``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...yalmip.solving.settings import Options
from .data import (
    EMPTY,
    Data,
    MatlabError,
    Struct,
    class_of,
    converted,
    count_of,
    is_cell,
    kind_of,
    lines_of,
    row_cell,
    size_text,
    struct_of,
    to_python,
)
from .indexing import read, written

FIELD, ROUND, CURLY = ".", "()", "{}"


class Step(NamedTuple):
    kind: str
    #: A field's name, or a function from the data to its subscripts.
    key: Any


def fields(data: Data, name: str) -> list[Data]:
    """The field of each element."""
    if isinstance(data, Struct) and name in data.names:
        return [item[name] for item in data.items.ravel(order="F")]
    if isinstance(data, Options) and hasattr(data, name):
        return [EMPTY if (found := getattr(data, name)) is None else converted(found)]
    if hasattr(type(data), "field"):
        return [converted(data.field(name))]
    raise MatlabError(f"This {class_of(data)} has no field {name}.", "MATLAB:nonExistentField")


def contents(data: Data, subscripts: Sequence[Any]) -> list[Data]:
    if kind_of(data) == "T":
        return list(map(converted, lines_of(read(data, subscripts))))
    if not is_cell(data):
        raise MatlabError(f"Braces index a cell, and this is a {size_text(data)} {class_of(data)}.")
    return list(read(data, subscripts).ravel(order="F"))


def with_field(data: Data, name: str, new: Data) -> Data:
    if isinstance(data, Options):
        return data.with_option(name, to_python(new))
    if hasattr(type(data), "with_field"):
        return data.with_field(name, new)
    if kind_of(data) and not data.size:
        return struct_of({name: new})
    if not isinstance(data, Struct) or count_of(data) > 1:
        raise MatlabError(
            f"The field {name} cannot be set in a {size_text(data)} {class_of(data)}."
        )
    old = data.items.item() if count_of(data) else dict.fromkeys(data.names, EMPTY)
    return Struct(tuple(old | {name: new}), row_cell([old | {name: new}]))


def _or_nothing(find: Callable[[], list[Data]]) -> Data:
    """What does not exist yet is created by the assignment."""
    try:
        found = find()
    except MatlabError:
        return EMPTY
    if len(found) > 1:
        raise MatlabError("An assignment can go through only one element at a time.")
    return found[0] if found else EMPTY


def changed(data: Data, steps: Sequence[Step], change: Callable[[Data], Data]) -> Data:
    """New data, in which what the steps lead to has gone through `change`."""
    if not steps:
        return change(data)
    (kind, key), *rest = steps
    if kind == FIELD:
        return with_field(data, key, changed(_or_nothing(lambda: fields(data, key)), rest, change))
    subscripts = key(data)
    if kind == ROUND:
        inner = _or_nothing(lambda: [read(data, subscripts)])
        return written(data, subscripts, changed(inner, rest, change))
    inner = _or_nothing(lambda: contents(data, subscripts))
    if not is_cell(data) and count_of(data):
        raise MatlabError(f"Braces index a cell, and this is a {size_text(data)} {class_of(data)}.")
    return written(data, subscripts, row_cell([changed(inner, rest, change)]))
