"""The library that ported MATLAB scripts import.

Besides the names below, it has one function for each of MATLAB's in its table. A name that
Python reserves gets a trailing underscore, as in ``class_``. See docs/scripts.md.
"""

import keyword
from typing import Any

from .library.arrays import CONSTANTS
from .library.language import (
    GLOBAL,
    Constant,
    Shared,
    Untranslated,
    answer,
    bmat,
    caught,
    cells,
    chained,
    each_of,
    empty,
    end,
    field_name,
    fields_of,
    inherited,
    is_case,
    isset,
    last_index,
    mat,
    show,
    span,
    stop,
    taken,
    truth,
    unset,
    untranslated,
)
from .library.system import save
from .library.workspace import bring_in, clear, clearvars
from .values.calling import LIBRARY, by_name, function, handle, script
from .values.data import MatlabError
from .values.indexing import ALL
from .values.value import Value

_FUNCTIONS: dict[str, Any] = {
    f"{n}_" if keyword.iskeyword(n) else n: entry.function for n, entry in LIBRARY.items()
}
for _name, _value in CONSTANTS.items():
    _FUNCTIONS[_name] = Constant(_value)
    _FUNCTIONS[_name].function = LIBRARY[_name].function

__all__ = [
    "ALL",
    "GLOBAL",
    "MatlabError",
    "Shared",
    "Untranslated",
    "Value",
    "answer",
    "bmat",
    "bring_in",
    "by_name",
    "caught",
    "cells",
    "chained",
    "clear",
    "clearvars",
    "each_of",
    "empty",
    "end",
    "field_name",
    "fields_of",
    "function",
    "handle",
    "inherited",
    "is_case",
    "isset",
    "last_index",
    "mat",
    "save",
    "script",
    "show",
    "span",
    "stop",
    "taken",
    "truth",
    "unset",
    "untranslated",
]
__all__ += sorted(_FUNCTIONS)


def __getattr__(name: str) -> Any:
    if name not in _FUNCTIONS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _FUNCTIONS[name]
