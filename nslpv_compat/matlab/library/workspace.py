"""A script's variables, which are its module's."""

from __future__ import annotations

import fnmatch
import keyword
import sys
from collections.abc import Mapping
from typing import Any

from ..values.value import Value, data_of, is_set
from .language import GLOBAL, Constant

#: Names that a port cannot give to a variable, and so follows with an underscore.
RESERVED = frozenset([*keyword.kwlist, "Exception", "matlab"])


def variables_in(namespace: Mapping[str, Any]) -> dict[str, Any]:
    """Under their Python names."""
    return {
        name: value
        for name, value in namespace.items()
        if isinstance(value, Value | int | float | complex | str)
        and is_set(value)
        and not name.startswith("_")
        and not (isinstance(value, Constant) and value.function.__name__ == name)
    }


def _clear(words: tuple[str, ...], namespace: dict[str, Any]) -> None:
    if words[:1] in (("all",), ("global",)):
        vars(GLOBAL).clear()
    if words[:1] == ("global",):
        return
    cut = words.index("-except") if "-except" in words else len(words)
    wanted = [word for word in words[:cut] if word not in ("all", "variables", "-all")] or ["*"]
    for name in variables_in(namespace):
        chosen, spared = (
            any(fnmatch.fnmatchcase(name.rstrip("_"), p) for p in side)
            for side in (wanted, words[cut + 1 :])
        )
        if chosen and not spared:
            namespace[name] = Value(None)


def clear(*words: str) -> None:
    """MATLAB's ``clear``, for the variables of the module that calls it."""
    _clear(words, sys._getframe(1).f_globals)


def clearvars(*words: str) -> None:
    """Like `clear`, with ``"-except"`` before any names to keep."""
    _clear(words, sys._getframe(1).f_globals)


def bring_in(loaded: Value) -> None:
    """Make a file's variables the calling module's, where a port could not know their names."""
    namespace = sys._getframe(1).f_globals
    for name in data_of(loaded).names:
        key = f"{name}_" if name.rstrip("_") in RESERVED else name
        if (
            key not in namespace
            or variables_in({key: namespace[key]})
            or isinstance(namespace[key], Value)
        ):
            namespace[key] = loaded[name]
