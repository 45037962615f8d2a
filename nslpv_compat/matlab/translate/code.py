"""Pieces of Python text, with what is known of their values."""

from __future__ import annotations

import keyword
import re
from dataclasses import dataclass, replace

from ..library.workspace import RESERVED

LAMBDA, OR, AND, NOT, COMPARE, BIT_OR, BIT_AND, SUM, PRODUCT, SIGN, POWER, ATOM = range(12)


@dataclass(frozen=True)
class Facts:
    """What holds for sure, or might. They tidy the text, and never decide what it means."""

    is_scalar: bool = False
    #: Surely no function handle, so that scalar subscripts give a scalar.
    is_array: bool = False
    #: It might be one of Python's numbers or strings, which lack MATLAB's operators.
    may_be_number: bool = False
    may_be_text: bool = False
    #: Its value, if that is a known Python number.
    constant: float | None = None
    #: Whether it might be a Python zero, by which Python refuses to divide.
    may_be_zero: bool = False
    #: A guess, which chooses only between spellings that mean the same.
    looks_like_matrix: bool = False

    @property
    def may_be_bare(self) -> bool:
        return self.may_be_number or self.may_be_text

    def wrapped(self) -> Facts:
        return Facts(self.is_scalar, self.is_array, looks_like_matrix=self.looks_like_matrix)

    def joined(self, other: Facts) -> Facts:
        return Facts(
            self.is_scalar and other.is_scalar,
            self.is_array and other.is_array,
            self.may_be_number or other.may_be_number,
            self.may_be_text or other.may_be_text,
            self.constant if self.constant == other.constant else None,
            self.may_be_zero or other.may_be_zero,
            self.looks_like_matrix or other.looks_like_matrix,
        )


UNKNOWN, ARRAY, SCALAR = Facts(), Facts(is_array=True), Facts(is_scalar=True, is_array=True)
MATRIX = replace(ARRAY, looks_like_matrix=True)
TEXT = replace(ARRAY, may_be_text=True)


def python_number(value: float | None = None) -> Facts:
    return replace(SCALAR, may_be_number=True, constant=value, may_be_zero=not value)


@dataclass(frozen=True)
class Code:
    text: str
    facts: Facts = UNKNOWN
    #: How tightly its outermost operator binds.
    level: int = ATOM
    is_bracketed: bool = False

    @property
    def alone(self) -> str:
        """As an argument, where it needs no brackets."""
        return self.text[1:-1] if self.is_bracketed else self.text

    def within(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def python_name(name: str) -> str:
    """Names that already end in underscores get one more, so that none can collide."""
    return f"{name}_" if name.rstrip("_") in RESERVED else name


def is_attribute(name: str) -> bool:
    """Whether a field can be written after a dot."""
    is_taken = keyword.iskeyword(name) or name in (
        "at",
        "cell",
        "copy",
        "shape",
        "ndim",
        "dtype",
        "toarray",
    )
    return bool(re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name)) and not is_taken


def quoted(text: str) -> str:
    if "\\" in text and '"' not in text and text.isprintable() and not text.endswith("\\"):
        return f'r"{text}"'
    return repr(text)


def printable(text: str) -> str:
    """For a comment or docstring: nothing that could end a line, or hide what follows."""
    spaced = re.sub(r"\s", " ", text.expandtabs(4))
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in spaced)


def comment(text: str) -> str:
    # These would speak to Python's tools.
    text = re.sub(r"^(\s*(fmt|ruff|isort|yapf|flake8|type)):", r"\1 -", printable(text))
    text = re.sub(r"#\s*ok(<\w+>)?|(?<=#) *(?=(fmt|ruff|isort|noqa))", "", text).rstrip()
    return f"#{text}" if text[:1] in ("", " ") else f"# {text}"


def docstring(lines: list[str], indent: str) -> str:
    text = (
        "\n".join(map(printable, lines))
        .strip()
        .replace("\\", "\\\\")
        .replace('"', '\\"' if '"""' in "".join(lines) or lines[-1].rstrip().endswith('"') else '"')
    )
    text = text.replace("\n", f"\n{indent}") + (f"\n{indent}" if "\n" in text else "")
    return f'{indent}"""{text}"""'
