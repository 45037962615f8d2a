"""Calls: the script's own functions, handles, and the table of library functions."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...errors import NslpvError
from .data import (
    Data,
    MatlabError,
    class_of,
    converted,
    is_symbolic,
    is_text,
    row_cell,
    size_text,
    text,
)
from .value import Value, as_value, data_of, is_set, spliced, spread

_Function = TypeVar("_Function", bound=Callable[..., Any])
#: What is known of a result's size: always 1 x 1; 1 x 1 if the arguments are; an array; nothing.
SCALAR, LIKE, ARRAY, ANY = "scalar", "like", "array", "any"
#: A handle, which is never shown; and a result that is printed or drawn if no output is taken.
GRAPHIC, OR_SHOWN = "graphic", "or shown"


class Entry(NamedTuple):
    function: Callable[..., Any]
    result: str
    has_outputs: bool


LIBRARY: dict[str, Entry] = {}
#: For a library function, its twin for arguments with decision variables.
SYMBOLIC: dict[str, Callable[..., Any]] = {}


def _outputs(name: str, found: Any, nargout: int, wrap: Callable[[Any], Value]) -> Any:
    given = found if type(found) is tuple else (found,)
    if nargout > 1 and not (nargout <= len(given) and all(map(is_set, given[:nargout]))):
        raise MatlabError(f"{name} does not give {nargout} outputs.", "MATLAB:TooManyOutputs")
    if nargout > 1:
        return tuple(map(wrap, given[:nargout]))
    return wrap(given[0]) if given and is_set(given[0]) else None


def _described(arguments: Sequence[Data]) -> str:
    return ", ".join(f"{size_text(data)} {class_of(data)}" for data in arguments)


def define(name: str, body: Callable[..., Any], result: str = ARRAY) -> None:
    """Add a function of data to the library. A tuple is several outputs."""
    takes_nargout = "nargout" in (getattr(body, "__kwdefaults__", None) or ())

    def call(*values: Any, nargout: int = 1) -> Any:
        arguments = spread(values)
        try:
            with np.errstate(all="ignore"):
                if name in SYMBOLIC and any(map(is_symbolic, arguments)):
                    found = SYMBOLIC[name](*arguments)
                else:
                    found = body(*arguments, nargout=nargout) if takes_nargout else body(*arguments)
        except NslpvError:
            raise
        except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError) as error:
            raise MatlabError(f"{name} cannot take ({_described(arguments)}): {error}.") from error
        return _outputs(
            name,
            found,
            nargout,
            lambda part: part if isinstance(part, Value) else Value(converted(part), values),
        )

    call.__name__ = call.__qualname__ = name
    call.__doc__ = f"MATLAB's ``{name}``."
    has_outputs = getattr(body, "__annotations__", {}).get("return") != "None"
    LIBRARY[name] = Entry(call, result, has_outputs)


def library(names: str = "", result: str = ARRAY) -> Callable[[_Function], _Function]:
    """Define a function under these names, or else its own."""

    def register(body: _Function) -> _Function:
        for name in names.split() or [body.__name__.strip("_")]:
            define(name, body, result)
        return body

    return register


def function(body: Callable[..., Any]) -> Callable[..., Any]:
    """Call a ported function as MATLAB does.

    Arguments are passed by value, and later ones may be left out. It gives its first output, or
    `nargout` of them. `nargin` and `nargout` reach a body that names them as keywords.
    """
    parameters = inspect.signature(body).parameters
    names = [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    count = len(names) - names.count("varargin")

    @functools.wraps(body)
    def call(*values: Any, nargout: int = 1) -> Any:
        given = spliced(values)
        if len(given) > count == len(names):
            raise MatlabError(
                f"{body.__name__} takes {count} inputs, not {len(given)}.", "MATLAB:TooManyInputs"
            )
        pairs = zip(spread(given), given, strict=True)
        arguments = [Value(data, [source]) for data, source in pairs][:count]
        arguments += [Value(None) for _ in range(count - len(arguments))]
        if count < len(names):
            arguments.append(Value(row_cell(spread(given[count:])), given))
        counts = {"nargin": len(given), "nargout": nargout}
        found = body(*arguments, **{k: as_value(n) for k, n in counts.items() if k in parameters})
        found = tuple(spliced(found if type(found) is tuple else [found]))
        return _outputs(body.__name__, found, nargout, as_value)

    return call


def script(body: Callable[..., Any]) -> Callable[..., Any]:
    """A script that another one runs: a function of its caller's variables, which may be unset."""

    @functools.wraps(body)
    def call(*values: Any, nargout: int = 1) -> Any:
        found = body(*map(as_value, values))
        return tuple(map(as_value, found)) if nargout > 1 else as_value(found)

    return call


class Handle:
    classname = "function_handle"

    def __init__(self, call: Callable[..., Any]) -> None:
        self._call = call

    def __call__(self, *values: Any, nargout: int = 1) -> Any:
        return self._call(*values, nargout=nargout)

    def __repr__(self) -> str:
        return "@" + self._call.__name__.replace("<lambda>", "(...)")


def handle(target: Callable[..., Any]) -> Value:
    """MATLAB's ``@name``, or ``@(x) ...`` for a lambda, whose keyword defaults are captured."""
    if target.__name__ != "<lambda>":
        return Value(Handle(target))
    captured = target.__kwdefaults__ or {}
    captured.update({name: v.copy() for name, v in captured.items() if isinstance(v, Value)})
    return Value(Handle(function(target)))


def by_name(name: Any, /, **functions: Callable[..., Any]) -> Value:
    """The handle for a name that is computed. A port lists the functions that it could be."""
    if not is_text(data := data_of(name)):
        return as_value(name)
    known = {key.rstrip("_"): target for key, target in functions.items()}
    if (word := text(data).lstrip("@")) not in known and word not in LIBRARY:
        raise MatlabError(f"There is no function {word} here.", "MATLAB:UndefinedFunction")
    return handle(known.get(word) or LIBRARY[word].function)


def called(target: Data, *arguments: Data, nargout: int = 1) -> Any:
    """Call a handle, or a library function by name, from data to data."""
    if is_text(target):
        if text(target) not in LIBRARY:
            raise MatlabError(
                f"{text(target)} cannot be called by name here; write @{text(target)}."
            )
        target = LIBRARY[text(target)].function
    found = target(*(Value(converted(data)) for data in arguments), nargout=nargout)
    if found is None:
        return None
    return tuple(map(data_of, found)) if nargout > 1 else data_of(found)
