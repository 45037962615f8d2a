"""What can be told of a result without running anything."""

from __future__ import annotations

import math
import operator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ..values import calling
from .code import ARRAY, MATRIX, SCALAR, UNKNOWN, Code, Facts, python_number

_FOLDS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
}


class Callee(NamedTuple):
    text: str
    result: str = calling.ANY
    #: How many outputs it has, at most.
    outputs: float = math.inf
    takes_nargout: bool = False
    is_ours: bool = False


def by_convention(name: str) -> Facts:
    return Facts(looks_like_matrix=name[:1].isupper())


def between_numbers(symbol: str, left: Facts, right: Facts) -> Facts | None:
    """The result, if Python's operator does to Python's values what MATLAB's would."""
    if (
        left.may_be_text
        or right.may_be_text
        or symbol in ("@", "&", "|")
        or (symbol == "/" and right.may_be_zero)
    ):
        return None
    if left.constant is not None and right.constant is not None and symbol in _FOLDS:
        with suppress(ArithmeticError, ValueError):
            return python_number(_FOLDS[symbol](left.constant, right.constant))
        return None
    if symbol == "**" and right.constant not in (2, 3, 4):
        return None
    keeps_off_zero = symbol in ("*", "/", "**") and not (left.may_be_zero or right.may_be_zero)
    return replace(python_number(), may_be_zero=not keeps_off_zero)


def of_call(name: str, callee: Callee, arguments: list[Code]) -> Facts:
    scalars = [argument.facts.is_scalar for argument in arguments]
    if callee.is_ours or callee.result in (calling.ANY, calling.GRAPHIC):
        return UNKNOWN
    if name == "size":
        return SCALAR if scalars[1:] == [True] else ARRAY
    if name in ("sdpvar", "rand", "randn"):
        sizes = [argument for argument in arguments if not argument.facts.may_be_text]
        return SCALAR if all(size.facts.constant == 1 for size in sizes) else MATRIX
    if name == "tf" and arguments[:1] and arguments[0].facts.may_be_text:
        return SCALAR
    if callee.result == calling.SCALAR or (callee.result == calling.LIKE and all(scalars)):
        return SCALAR
    is_like = callee.result == calling.LIKE and name not in ("inv", "expm", "sqrtm")
    return ARRAY if is_like and not any(a.facts.looks_like_matrix for a in arguments) else MATRIX
