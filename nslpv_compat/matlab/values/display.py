"""Values as text, much as MATLAB shows them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .data import (
    Constraints,
    Data,
    Struct,
    class_of,
    count_of,
    is_cell,
    kind_of,
    lines_of,
    size_text,
)
from .indexing import folded

#: ``format long`` raises this.
DECIMALS = [4]


def spelt(text: str) -> str:
    return text.replace("inf", "Inf").replace("nan", "NaN")


def _numbers(array: Any) -> list[str]:
    finite, decimals = abs(array[np.isfinite(array)].astype(complex)), DECIMALS[0]
    largest = finite.max(initial=0)
    if kind_of(array) != "c" and not (finite % 1).any() and largest < 1e9:
        style = ".0f"
    else:
        style = f".{decimals}{'f' if 1e-3 <= largest < 1e5 else 'e'}"

    def word(x: Any) -> str:
        if kind_of(array) == "c":
            return f"{x.real:{style}} {'-' if x.imag < 0 else '+'} {abs(x.imag):{style}}i"
        return spelt(f"{float(x):{style}}") if x else "0"

    words = [[word(x) for x in row] for row in array]
    width = max(len(word) for row in words for word in row) + 3
    return ["".join(word.rjust(width) for word in row) for row in words]


def _brief(data: Data) -> str:
    if kind_of(data) in ("U", "T") and len(lines_of(data)) <= 1:
        return "'{}'".format("".join(lines_of(data)))
    if (
        kind_of(data) in ("f", "b", "c")
        and data.shape[0] == 1
        and 0 < data.size <= 8
        and data.ndim == 2
    ):
        words = " ".join(_numbers(data)[0].split())
        return words if data.size == 1 else f"[{words}]"
    return f"[{size_text(data)} {class_of(data)}]"


def lines(data: Data) -> list[str]:
    """What ``disp`` prints."""
    if isinstance(data, Struct):
        if count_of(data) != 1:
            return [f"  {size_text(data)} struct array with fields: {', '.join(data.names)}"]
        return [f"    {name}: {_brief(data.items.item()[name])}" for name in data.names]
    if isinstance(data, Constraints):
        return [f"  {number}: {constraint!r}" for number, constraint in enumerate(data.items, 1)]
    if not kind_of(data):
        return [f"  {line}" for line in repr(data).splitlines()]
    if not data.size:
        return []
    if data.ndim > 2:
        pages = np.moveaxis(data.reshape(folded(data.shape, 3), order="F"), 2, 0)
        return [line for k, page in enumerate(pages, 1) for line in (f"(:,:,{k})", *lines(page))]
    if is_cell(data):
        return ["".join(f"    {{{_brief(item)}}}" for item in row) for row in data]
    if kind_of(data) == "T":
        return ["    ".join(row) for row in data.tolist()]
    return lines_of(data) if kind_of(data) == "U" else _numbers(data)


def named(name: str, data: Data) -> str:
    """What a statement with no semicolon prints."""
    shown = lines(data) or [f"[]({size_text(data)})"]
    if len(shown) == 1 and (count_of(data) <= 1 or kind_of(data) == "U"):
        return f"{name} = {shown[0].strip()}"
    return "\n".join([f"{name} =", *shown, ""])
