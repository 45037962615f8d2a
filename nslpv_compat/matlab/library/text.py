"""Formatting, printing and comparing text; errors and warnings."""

from __future__ import annotations

import re
import sys
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..values import display
from ..values.calling import define, library
from ..values.data import (
    EMPTY,
    Data,
    MatlabError,
    Struct,
    cast,
    characters,
    converted,
    count_of,
    flat,
    is_cell,
    is_text,
    kind_of,
    lines_of,
    mapped,
    numeric,
    row_cell,
    strings,
    text,
    whole,
)
from .language import Failure

_CONVERSION = re.compile(r"%([-+ 0#]*)(\*|\d*)(\.\*|\.\d*)?l*([diuoxXfeEgGcs%])")
_ESCAPES = dict(zip("abfnrtv\\", "\a\b\f\n\r\t\v\\", strict=True))


def unescaped(template: str) -> str:
    return re.sub(r"\\([abfnrtv\\])", lambda match: _ESCAPES[match[1]], template)


def _converted(style: str, letter: str, value: Any) -> str:
    if isinstance(value, str):
        return f"%{style}s" % value
    if not np.isfinite(value):
        return f"%{style.partition('.')[0].lstrip('0+ ')}s" % display.spelt(str(float(value)))
    if letter in "feEgG":
        return f"%{style}{letter}" % value
    if value % 1:
        return f"%{style}e" % value
    return f"%{style}s" % chr(int(value)) if letter in "cs" else f"%{style}{letter}" % int(value)


def formatted(template: Data, *arguments: Data) -> str:
    """MATLAB's sprintf: arrays are spread out, and the template repeats until they are used."""
    queue: deque[Any] = deque()
    for data in arguments:
        if kind_of(data) in ("U", "T"):
            queue.extend(
                ["".join(data.ravel(order="F"))] if kind_of(data) == "U" else lines_of(data)
            )
        else:
            queue.extend(flat(data).real.tolist() or [""])
    pattern, pieces, has_values = unescaped(text(template)), [], bool(queue)
    while True:
        position, before = 0, len(queue)
        for match in _CONVERSION.finditer(pattern):
            pieces.append(pattern[position : match.start()])
            position, style, letter = (
                match.end(),
                "".join(part or "" for part in match.groups()[:3]),
                match[4],
            )
            if letter == "%":
                pieces.append("%")
                continue
            while "*" in style and queue:
                style = style.replace("*", str(int(queue.popleft())), 1)
            if has_values and not queue:
                return "".join(pieces)
            value = queue.popleft() if queue else ""
            if isinstance(value, str) and value and letter != "s":
                queue.extendleft(map(ord, reversed(value[1:])))
                value = ord(value[0])
            pieces.append(_converted(style, letter, value))
        pieces.append(pattern[position:])
        if len(queue) in (0, before):
            return "".join(pieces)


def _like(result: str, source: Data) -> Data:
    return strings(converted(result)) if kind_of(source) == "T" else result


define("sprintf", lambda template, *arguments: _like(formatted(template, *arguments), template))
#: Open files, by MATLAB's number.
FILES: dict[int, Any] = {}


@library()
def fprintf(first: Data, *arguments: Data) -> None:
    if is_text(first):
        sys.stdout.write(formatted(first, *arguments))
    else:
        ({1: sys.stdout, 2: sys.stderr} | FILES)[whole(first)].write(formatted(*arguments))


@library("disp display")
def disp(value: Data) -> None:
    for line in display.lines(value):
        print(line)


@library("format")
def _format(*words: Data) -> None:
    display.DECIMALS[0] = 15 if any(text(word).lower().startswith("long") for word in words) else 4


@library()
def num2str(value: Data, style: Data = None) -> Data:
    if kind_of(value) in ("U", "T") or not count_of(value):
        return characters(*lines_of(value))
    array = numeric(value)
    if style is not None and is_text(style):
        rows = [formatted(style, row[None]) for row in array]
    elif kind_of(array) == "c":
        rows = ["   ".join(f"{x.real:.5g}{x.imag:+.5g}i" for x in row) for row in array]
    else:
        finite = array[np.isfinite(array)]
        figures = len(str(int(abs(finite).max(initial=0))))
        sign = 1 if finite.min(initial=0) < 0 else 0
        if style is None and not (finite % 1).any():
            spec = f"{max(figures + 2, 0 if finite.size == array.size else 5) + sign}.0f"
        else:
            digits = min(figures + 4, 16) if style is None else whole(style)
            spec = f"{digits + 7 + sign}.{digits}g"
        rows = [display.spelt("".join(f"{x:{spec}}" for x in row)) for row in array]
    margin = min(len(row) - len(row.lstrip()) for row in rows)
    return characters(*(row[margin:].rstrip() for row in rows))


@library()
def mat2str(value: Data, digits: Data = converted(15)) -> str:
    if kind_of(value) == "U":
        return f"'{text(value)}'"

    def word(x: Any) -> str:
        if kind_of(value) == "b":
            return str(x).lower()
        return display.spelt(f"{x:.{whole(digits)}g}").replace("j", "i")

    if not value.size:
        return "zeros({},{})".format(*value.shape)
    inner = ";".join(" ".join(map(word, row)) for row in value)
    return inner if value.size == 1 else f"[{inner}]"


def _of_texts(function: Callable[..., Any], value: Data, *options: Data) -> Data:
    """Apply a function of Python strings to one text, or to each of a cell."""
    words = [text(option) for option in options]
    if is_cell(value):
        return mapped(lambda item: converted(function(text(item), *words)), value)
    found = function(text(value), *words)
    return _like(found, value) if isinstance(found, str) else found


def _places(whole_text: str, part: str) -> Data:
    starts = [match.start() + 1.0 for match in re.finditer(f"(?={re.escape(part)})", whole_text)]
    return np.array([starts]) if starts else np.zeros((min(len(whole_text), 1), 0))


def _number_in(word: str) -> float:
    try:
        return float(word.replace(",", ""))
    except ValueError:
        return np.nan


_OF_TEXTS: dict[str, Any] = {
    "upper": str.upper,
    "lower": str.lower,
    "strtrim": str.strip,
    "deblank": str.rstrip,
    "strrep": str.replace,
    "strfind": _places,
}
_OF_TEXTS["regexprep"] = lambda s, pattern, new: re.sub(pattern, re.sub(r"\$(\d)", r"\\\1", new), s)
for _name, _function in _OF_TEXTS.items():
    define(_name, partial(_of_texts, _function))
for _name, _function in {
    "contains": str.__contains__,
    "startsWith": str.startswith,
    "endsWith": str.endswith,
}.items():
    define(
        _name,
        lambda s, part, *, f=_function: np.array(
            [[any(f(line, p) for p in lines_of(part)) for line in lines_of(s) or [""]]]
        ),
    )
define(
    "str2double",
    lambda s: (
        mapped(lambda item: _number_in(text(item)), s).astype(float)
        if is_cell(s)
        else _number_in(text(s))
    ),
)
define(
    "dec2bin",
    lambda x, width=converted(1): characters(
        *(f"{int(n):b}".zfill(max(whole(width), int(flat(x).max()).bit_length())) for n in flat(x))
    ),
)
define("int2str", lambda x: num2str(cast(x, np.int32)))
define("string", strings)
define("newline", lambda: "\n")
define("blanks", lambda n: " " * whole(n))
define(
    "cellstr",
    lambda s: (
        s if is_cell(s) else row_cell(converted(line.rstrip()) for line in lines_of(s) or [""]).T
    ),
)
define(
    "strjoin",
    lambda parts, glue=converted(" "): _like(unescaped(text(glue)).join(lines_of(parts)), parts),
)
define(
    "strsplit",
    lambda s, glue=converted(" "): row_cell(
        map(converted, re.split(f"(?:{re.escape(unescaped(text(glue)))})+", text(s)))
    ),
)


@library()
def char(*parts: Data) -> Data:
    if len(parts) == 1 and kind_of(parts[0]) not in ("O", "T"):
        return cast(parts[0], "U1")
    return characters(*(line for part in parts for line in lines_of(part) or [""]))


@library()
def strcat(*parts: Data) -> Data:
    is_plain = all(kind_of(part) not in ("O", "T") for part in parts)
    columns = [strings(cast(p, "U1") if kind_of(p) == "f" else p) for p in parts]
    columns = [
        np.strings.rstrip(c) if kind_of(p) == "U" and "T" not in map(kind_of, parts) else c
        for c, p in zip(columns, parts, strict=True)
    ]
    total = sum(columns[1:], columns[0])
    if is_plain:
        return characters(*lines_of(total))
    return total if "T" in map(kind_of, parts) else mapped(converted, total)


def _compared(a: Data, b: Data, count: Data = None, *, fold: Callable[[str], str] = str) -> Any:
    def key(item: Data) -> Any:
        if not is_text(item):
            return np.nan
        lines = fold("\n".join(lines_of(item)))
        if count is None:
            return lines
        return lines[: whole(count)] if len(lines) >= whole(count) else np.nan

    def keys(value: Data) -> Any:
        several = mapped(converted, value) if kind_of(value) == "T" else value
        return mapped(key, several if is_cell(several) else row_cell([value]))

    return keys(a) == keys(b)


for _name in ("strcmp", "strncmp"):
    define(_name, _compared)
    define(f"{_name}i", partial(_compared, fold=str.lower))


def _failure(*arguments: Data) -> MatlabError:
    if isinstance(first := arguments[0], Struct):
        item = first.items.item()
        return MatlabError(text(item["message"]), text(item.get("identifier", EMPTY)))
    if len(arguments) == 1:
        return MatlabError(text(first))
    if re.fullmatch(r"[\w-]+(:[\w-]+)+", text(first)):
        return MatlabError(formatted(*arguments[1:]), text(first))
    return MatlabError(formatted(*arguments))


@library()
def error(*arguments: Data) -> None:
    if count_of(arguments[0]):
        raise _failure(*arguments)


@library("assert")
def _assert(condition: Data, *message: Data) -> None:
    if not (count_of(condition) and numeric(condition).all()):
        raise (
            _failure(*message)
            if message
            else MatlabError("Assertion failed.", "MATLAB:assertion:failed")
        )


@library("rethrow throw")
def rethrow(failure: Data) -> None:
    raise failure.error if isinstance(failure, Failure) else _failure(failure)


define(
    "MException",
    lambda identifier, *message: Failure(MatlabError(formatted(*message), text(identifier))),
)
define("getReport", lambda failure, *_: str(failure.error))
_SILENCED: set[str] = set()


@library()
def warning(*arguments: Data) -> None:
    first = text(arguments[0]) if arguments and is_text(arguments[0]) else "on"
    if first in ("on", "off"):
        (_SILENCED.add if first == "off" else _SILENCED.discard)(
            text(arguments[1]) if arguments[1:] else "all"
        )
    elif not _SILENCED & {"all", (found := _failure(*arguments)).identifier}:
        print(f"Warning: {found}", file=sys.stderr)
