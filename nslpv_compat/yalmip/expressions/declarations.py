"""Declaring variables."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from ... import lmi
from ...arrays import Indices, whole_numbers
from ...errors import InputError
from ...lmi.matrices import patterned
from ._indexing import matlab_shape, numbers
from .calls import guarded, plain
from .expression import Sdpvar, matrix, operand, wrap
from .matrices import sizes_of
from .workspace import WORKSPACE, scalars_of

_STRUCTURES = ("symmetric", "full", "diagonal", "skew", "toeplitz", "hankel", "hermitian")


def _structure(words: list[str], square: bool) -> str:
    chosen = "symmetric" if square else "full"
    for word in words:
        matches = [
            name for name in (*_STRUCTURES, "real", "complex") if word and name.startswith(word)
        ]
        if len(matches) != 1:
            problem = (
                f"could be {' or '.join(matches)}"
                if matches
                else f"is none of {', '.join(_STRUCTURES)}"
            )
            raise InputError(f"The structure {word!r} {problem}.")
        if matches == ["complex"]:
            raise InputError(
                "Complex variables are not supported. Use [X -Y; Y X] for X + iY, "
                "with X symmetric and Y skew."
            )
        chosen = chosen if matches == ["real"] else matches[0]
    if chosen != "full" and not square:
        raise InputError(f"A {chosen} variable must be square; use 'full'.")
    return chosen


def _pattern(rows: int, columns: int, structure: str) -> Indices:
    """Each entry's scalar, counted from 1 in YALMIP's order."""
    if structure == "full":
        return numbers((rows, columns)) + 1
    i, j = np.indices((rows, rows))
    if structure in ("diagonal", "toeplitz", "hankel"):
        return {
            "diagonal": np.where(i == j, i + 1, 0),
            "toeplitz": abs(i - j) + 1,
            "hankel": np.where(i + j < rows, i + j + 1, 0),
        }[structure]
    upper, places = np.zeros((rows, rows), np.intp), np.triu_indices(rows, structure == "skew")
    upper[places] = np.arange(1, places[0].size + 1)
    return upper - upper.T if structure == "skew" else np.maximum(upper, upper.T)


def _declare(sizes: list[int], words: list[str]) -> Any:
    shape = matlab_shape(tuple(sizes))
    pattern = _pattern(shape[0], shape[1], _structure(words, shape[0] == shape[1]))
    count, slices = int(pattern.max(initial=0)), int(np.prod(shape[2:]))
    if not count * slices:
        return np.zeros(shape) if shape != (1, 1) else 0.0
    expression = patterned(
        np.hstack([pattern + np.sign(pattern) * count * k for k in range(slices)])
    )
    WORKSPACE.register(int(scalars_of(expression)[0]), count * slices)
    return Sdpvar(expression, shape)


def sdpvar(*arguments: Any) -> Any:
    """New decision variables: ``sdpvar(rows, columns, ..., structure)``.

    A square variable is symmetric unless a structure says otherwise, and so is each square slice of
    one with more dimensions. Lists of sizes give a list of variables. With no scalars in it, the
    result is a plain array.

    Parameters
    ----------
    *arguments
        Sizes, and then one of "symmetric", "full", "diagonal", "skew", "toeplitz" and "hankel", or
        an unambiguous start of one. A `blkvar` gives the matrix that it holds.

    Examples
    --------
    >>> sdpvar(3), sdpvar(3, 3, "full")
    (<linear 3x3 sdpvar in 6 scalars>, <linear 3x3 sdpvar in 9 scalars>)
    """
    if len(arguments) == 1 and isinstance(arguments[0], blkvar):
        return arguments[0].assembled()
    return _declared(*map(plain, arguments))


def _declared(*arguments: Any) -> Any:
    words = [argument for argument in arguments if isinstance(argument, str)]
    sizes = [
        whole_numbers(size, "A size of an sdpvar")
        for size in arguments[: len(arguments) - len(words)]
    ]
    if words and len(sizes) < 2:
        raise InputError(
            "Give rows and columns before a structure, as in sdpvar(2, 2, 'full'). "
            "For scalars, write t = sdpvar(1)."
        )
    sizes = sizes * 2 if len(sizes) == 1 else sizes or [np.array(1)] * 2
    if all(size.ndim == 0 for size in sizes):
        return _declare([int(size) for size in sizes], words)
    if len({size.size for size in sizes}) > 1:
        raise InputError("Lists of sizes must be equally long.")
    # As in YALMIP, one oblong member makes the whole list full.
    words = words or ([] if np.array_equal(sizes[0], sizes[1]) else ["full"])
    return [
        _declare(member, words)
        for member in np.column_stack([size.ravel() for size in sizes]).tolist()
    ]


@guarded
def zeros(rows: Any, columns: int | None = None) -> Sdpvar:
    """A zero matrix into which variables can be assigned, which a NumPy array does not allow."""
    return operand(np.zeros(sizes_of(rows, columns)))


@guarded
def intvar(*_: Any) -> NoReturn:
    """Refused: there is no integer solver here."""
    raise InputError(
        "Integer and binary variables (intvar, binvar) are not supported: the solvers are convex."
    )


binvar = intvar


class blkvar:
    """A block matrix that is filled in block by block: ``B = blkvar(); B[0, 1] = X``.

    A block left out is the transpose of its mirror image, or else zero. A scalar 0 stretches.
    Pass the result to `sdpvar`, or compare it directly.
    """

    __array_ufunc__ = None

    def __init__(self) -> None:
        self._blocks: dict[tuple[int, int], lmi.Expression | None] = {}

    def __setitem__(self, place: tuple[int, int], value: Any) -> None:
        if not (isinstance(place, tuple) and len(place) == 2 and min(place) >= 0):
            raise InputError("A blkvar is indexed by block row and block column, from 0.")
        self._blocks[place] = (
            None if isinstance(value, int | float) and value == 0 else matrix(value)
        )

    def __getitem__(self, place: tuple[int, int]) -> Any:
        if place not in self._blocks:
            raise InputError(f"Block {place} of this blkvar has not been set.")
        block = self._blocks[place]
        return 0.0 if block is None else wrap(block)

    def with_block(self, place: tuple[int, int], value: Any) -> blkvar:
        """A copy with one block set."""
        changed = blkvar()
        changed._blocks = dict(self._blocks)
        changed[place] = value
        return changed

    def assembled(self) -> Any:
        count = 1 + max((max(place) for place in self._blocks), default=-1)
        mirrored = {
            (j, i): None if block is None else block.T for (i, j), block in self._blocks.items()
        }
        blocks = mirrored | self._blocks
        return wrap(lmi.block([[blocks.get((i, j)) for j in range(count)] for i in range(count)]))

    @property
    def T(self) -> Any:
        """The transpose of the matrix that it holds."""
        return operand(self).T

    def __ge__(self, other: Any) -> Any:
        return operand(self).compared(other, 1)

    def __le__(self, other: Any) -> Any:
        return operand(self).compared(other, -1)

    def __gt__(self, other: Any) -> Any:
        return operand(self).compared(other, 1, strict=True)

    def __lt__(self, other: Any) -> Any:
        return operand(self).compared(other, -1, strict=True)


@guarded
def yalmip(command: str) -> None:
    """``yalmip('clear')`` forgets all variables and their values. No other command exists here."""
    if command != "clear":
        raise InputError(f"yalmip({command!r}) is not supported; only 'clear' is.")
    WORKSPACE.clear()
