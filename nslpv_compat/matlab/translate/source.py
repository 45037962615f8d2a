"""Reading a .m file into tree-sitter's tree, within limits."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ...errors import InputError

MAX_BYTES = 1_000_000
#: Of brackets and blocks together. Python itself allows 20 loops within each other.
MAX_NESTING = 40
MAX_LOOPS = 18
#: Operators in one expression.
MAX_OPERATORS = 1000
_NOT_CODE = re.compile(r"""%.*|"[^"\n]*"|(?<![\w)\]}.'])'[^'\n]*'""")
_OPENERS = re.compile(r"[(\[{]|[)\]}]")


@dataclass(frozen=True, eq=False)
class Source:
    path: Path
    lines: list[str]

    def at(self, line: int) -> str:
        return self.lines[min(line, len(self.lines)) - 1].strip()

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}\n    {self.at(line)[:200]}")


def _decoded(raw: bytes) -> str:
    if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return raw.decode("utf-16", "replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def read_source(path: Path) -> Source:
    try:
        if not path.is_file():
            raise InputError(f"Cannot read {path}: there is no such file.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path} is past the limit of {MAX_BYTES:,} bytes for a script. Keep its data "
                "in a .mat file, and load that."
            )
        text = _decoded(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if "\0" in text or text.startswith(("PK\3\4", "MATLAB 5.0")):
        raise InputError(f"{path} is not text. Save a live script as a .m file first.")
    return Source(path, re.split(r"\r\n|\r|\n", text.rstrip("\x1a")))


@cache
def _parser() -> Any:
    import tree_sitter
    import tree_sitter_matlab

    return tree_sitter.Parser(tree_sitter.Language(tree_sitter_matlab.language()))


def _require_shallow(source: Source) -> None:
    """Before parsing, which takes long to give up on thousands of open brackets."""
    depth = 0
    for number, line in enumerate(source.lines, 1):
        for bracket in _OPENERS.findall(_NOT_CODE.sub("", line)):
            depth = depth + 1 if bracket in "([{" else max(depth - 1, 0)
            if depth > 4 * MAX_NESTING:
                raise source.error(number, f"brackets are nested past the limit of {MAX_NESTING}.")


def parsed(source: Source) -> Any:
    """The tree's root."""
    _require_shallow(source)
    node = root = _parser().parse("\n".join([*source.lines, ""]).encode()).root_node
    if root.has_error:
        while inner := next((child for child in node.children if child.has_error), None):
            node = inner
        raise source.error(
            node.start_point[0] + 1,
            "there is a syntax error here, or something that starts here is not closed.",
        )
    return root
