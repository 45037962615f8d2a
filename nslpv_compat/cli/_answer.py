"""What a command gives back."""

from __future__ import annotations

from typing import Any, NamedTuple


class Answer(NamedTuple):
    data: dict[str, Any]
    lines: list[str]
    status: int = 0
    error: str = ""
