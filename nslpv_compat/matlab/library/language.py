"""What a port writes for MATLAB's syntax. These take and give values, not data."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import lmi
from ...lmi.constraints import Cone
from ...yalmip.expressions.constraints import Relation
from ..values import arithmetic, display
from ..values.data import (
    EMPTY,
    Constraints,
    Data,
    MatlabError,
    Struct,
    count_of,
    flat,
    is_cell,
    is_text,
    row_cell,
    shape_of,
    text,
)
from ..values.indexing import End, folded
from ..values.joining import joined
from ..values.value import CommaList, Value, as_value, data_of, is_set, spliced, spread

end = End()


class Untranslated(BaseException):
    """A line that could not be translated was reached. A script's own ``try`` cannot catch it."""


def untranslated(reason: str, source: str) -> Any:
    """Stands for a line of MATLAB that has no translation."""
    raise Untranslated(f"This was not translated: {reason}. The line is: {source}")


def mat(value: Any) -> Value:
    """A Python number or text, a NumPy array or an sdpvar as a MATLAB value."""
    return as_value(value)


def empty() -> Value:
    """MATLAB's ``[]``."""
    return Value(EMPTY)


def unset() -> Value:
    """A variable that does not exist yet. Assigning to a part of it creates it."""
    return Value(None)


def isset(value: Any) -> bool:
    """MATLAB's ``exist('name', 'var')``."""
    return is_set(value)


def truth(value: Any) -> bool:
    """Whether ``if`` would take it."""
    return bool(value)


def field_name(value: Any) -> str:
    """For ``s.(name)`` within the left side of an assignment."""
    return text(data_of(value))


def answer(value: Any, before: Any) -> Value:
    """The new ``ans``. A function that gives nothing leaves it as it was."""
    return as_value(before if value is None else value)


def stop() -> None:
    """``return``, in the main script."""
    raise SystemExit


def inherited(*names: str) -> Any:
    """Variables that another script is meant to have left in the workspace."""
    import __main__

    values = tuple(as_value(vars(__main__).get(name)) for name in names)
    return values if len(values) > 1 else values[0]


def _rows(rows: Sequence[Any]) -> list[list[Any]]:
    return list(rows) if rows and type(rows[0]) is list else [list(rows)]


def bmat(rows: Sequence[Any]) -> Value:
    """Brackets: ``[A B; C D]`` is ``bmat([[A, B], [C, D]])``, and ``[A B]`` is ``bmat([A, B])``."""
    grid = _rows(rows)
    if len(set(map(len, grid))) == 1 and all(type(x) in (int, float) for row in grid for x in row):
        return Value(np.array(grid, float) if grid[0] else EMPTY)
    return Value(joined([joined(spread(row), 1) for row in grid], 0), grid)


def cells(rows: Sequence[Any] = ()) -> Value:
    """Braces, with rows as for `bmat`."""
    strips = [row_cell(spread(row)) for row in _rows(rows)]
    return Value(
        joined([s for s in strips if s.size] or [np.empty((0, 0), object)], 0), _rows(rows)
    )


def span(*limits: Any) -> Any:
    """MATLAB's ``first:last`` and ``first:step:last``, which include both ends."""
    if any(isinstance(limit, End) for limit in limits):
        return End(lambda n: span(*(x.at(n) if isinstance(x, End) else x for x in limits)))
    given = [flat(data).real for data in spread(limits)]
    if not all(part.size for part in given):
        return Value(np.zeros((1, 0)))
    start, *step, stop = (float(part[0]) for part in given)
    return Value(arithmetic.colon(start, step[0] if step else 1.0, stop), limits)


def last_index(value: Any, position: int = 1, count: int = 1) -> Value:
    """What ``end`` is at this position among `count` subscripts."""
    return as_value(folded(shape_of(data_of(value)), count)[position - 1])


def taken(values: Any, count: int = 1) -> Any:
    """The first values of a comma list, as in ``[a, b] = c{:}``."""
    found = spliced([values])
    if len(found) < count:
        raise MatlabError(f"{count} values are needed, and the right side gives {len(found)}.")
    return tuple(found[:count]) if count > 1 else found[0]


def each_of(cell: Any) -> CommaList:
    """The contents of ``varargout``."""
    return CommaList(map(Value, data_of(cell).ravel(order="F")) if is_set(cell) else ())


def fields_of(struct: Any, *names: str) -> Any:
    """The variables that ``load`` brings."""
    data = data_of(struct)
    if not isinstance(data, Struct):
        return struct
    found = tuple(struct[name] if name in data.names else unset() for name in names)
    return found if len(found) > 1 else found[0]


_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def chained(first: Any, relation: str, middle: Any, second: str, last: Any) -> Value:
    """``a <= x <= b``: both bounds on a decision variable, but ``(a <= x) <= b`` for numbers."""
    left = _RELATIONS[relation](mat(first), middle)
    if not isinstance(data_of(left), Constraints):
        return _RELATIONS[second](left, last)
    both = data_of(left + _RELATIONS[second](mat(middle), last)).items
    if len(both) == 2 and all(c.cone is Cone.NONNEGATIVE for c in both) and relation == second:
        # YALMIP counts these as one constraint.
        both = (
            Relation(lmi.block([[c.expression] for c in both]), Cone.NONNEGATIVE, both[0].strict),
        )
    return Value(Constraints(both))


def _is_case(value: Data, case: Data) -> bool:
    if is_cell(case):
        return any(_is_case(value, option) for option in case.flat)
    if is_text(value) or is_text(case):
        return is_text(value) and is_text(case) and text(value) == text(case)
    return count_of(value) == count_of(case) == 1 and bool(flat(value) == flat(case))


def is_case(value: Any, case: Any) -> bool:
    """Whether ``switch value`` takes this ``case``."""
    return _is_case(data_of(value), data_of(case))


class Failure:
    """What ``catch`` gives."""

    classname = "MException"

    def __init__(self, error: Exception) -> None:
        self.error = error

    def field(self, name: str) -> Any:
        known = {"message": str(self.error), "identifier": getattr(self.error, "identifier", "")}
        if name not in known:
            raise MatlabError(f"An error has a message and an identifier here, but no {name}.")
        return known[name]

    def __repr__(self) -> str:
        return f"MException: {self.error}"


def caught(error: Exception) -> Value:
    """A Python exception as MATLAB's."""
    return Value(Failure(error))


def show(unnamed: Any = None, /, **named: Any) -> None:
    """Print as a statement with no semicolon does."""
    for name, value in [*(("ans", v) for v in spliced([unnamed]) if v is not None), *named.items()]:
        print(display.named(name.rstrip("_") or name, data_of(value)))


class Shared:
    """Global or persistent variables, which start as ``[]``."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return vars(self).setdefault(name, empty())

    def __setattr__(self, name: str, value: Any) -> None:
        vars(self)[name] = as_value(value)


GLOBAL = Shared()


class Constant(float):
    """A number such as ``inf``, which is also a function of a size."""

    function: Any

    def __call__(self, *arguments: Any, nargout: int = 1) -> Any:
        return self.function(*arguments, nargout=nargout)
