"""How much a file may ask of us, counted from what it declares and before memory is taken."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ...errors import InputError

MAX_BYTES = 2**31
MAX_VALUES = 1_000_000
MAX_DEPTH = 64
MAX_DIMENSIONS = 32

_WAY_OUT = "Save the model's variables in a file of their own."


class Refusal(InputError):
    """What is wrong with a file, worded to follow "Cannot read FILE: "."""


def damaged(what: str) -> Refusal:
    return Refusal(f"it is truncated or damaged ({what}). Copy or save it again.")


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise Refusal(f"cells and structs are nested past the limit of {MAX_DEPTH}. {_WAY_OUT}")


def checked_shape(sizes: Iterable[int]) -> tuple[int, ...]:
    shape = tuple(int(size) for size in sizes)
    if len(shape) > MAX_DIMENSIONS or min(shape, default=0) < 0:
        raise damaged("an array has an impossible size")
    # An empty array takes no memory, but its other sizes would once it is used.
    Budget().take(math.prod(size or 1 for size in shape))
    return shape


@dataclass
class Budget:
    """What one file, or one model, has taken so far."""

    bytes: int = 0
    values: int = 0

    def take(self, size: int = 0, values: int = 0) -> None:
        self.bytes += size
        self.values += values
        if self.bytes > MAX_BYTES:
            raise Refusal(
                f"it declares {min(self.bytes, 10**30) / 2**30:.3g} GiB of data or more, past the "
                f"limit of {MAX_BYTES / 2**30:g} GiB. {_WAY_OUT}"
            )
        if self.values > MAX_VALUES:
            raise Refusal(
                f"it declares more cell entries and fields than the limit of {MAX_VALUES:,}. "
                f"{_WAY_OUT}"
            )
