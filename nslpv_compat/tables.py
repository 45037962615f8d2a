"""Results as short tables."""

from __future__ import annotations

import enum
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, ClassVar

from .rounding import rounded_up


def aligned(rows: Iterable[Sequence[str]]) -> str:
    """Rows of equal length, in columns."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)


def changes(before: Mapping[str, int], after: Mapping[str, int]) -> str:
    """Such as "plant 8 -> 8, controller 8 -> 4"."""
    return ", ".join(f"{name} {count} -> {after[name]}" for name, count in before.items())


def _cell(value: Any) -> str:
    if isinstance(value, Tabular):
        return value._in_one_line()
    if isinstance(value, enum.Enum):
        return str(value.value)
    if isinstance(value, float):
        return f"{value:.7g}"
    return value if isinstance(value, str) else " ".join(repr(value).split())


class Tabular:
    """``print`` and a notebook show the rows: by default, a dataclass's fields."""

    #: The fields that are upper bounds, and so round up.
    _BOUNDS: ClassVar[tuple[str, ...]] = ("bound",)

    def _rows(self) -> Iterable[tuple[str, Any]]:
        this: Any = self
        for name in (field.name for field in fields(this) if field.repr):
            if (value := getattr(self, name)) is not None:
                yield name, rounded_up(value) if name in self._BOUNDS else value

    def _in_one_line(self) -> str:
        return ", ".join(f"{name} {_cell(value)}" for name, value in self._rows())

    def __str__(self) -> str:
        return aligned((name, _cell(value)) for name, value in self._rows())

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))
