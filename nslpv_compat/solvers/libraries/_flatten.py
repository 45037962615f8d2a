"""One sparse coefficient matrix per inequality: the form that outside solvers take."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices
from ..program import Program


class Flat(NamedTuple):
    """``vec(F(y)) = vec(constant) + coefficients @ y``, without padding."""

    stack: int
    member: int
    constant: Array
    coefficients: sparse.csr_array

    @property
    def size(self) -> int:
        return len(self.constant)


def _outer_entries(left: Array, right: Array) -> tuple[Indices, Indices, Indices, Array]:
    """The non-zero entries of every l r', as (dyad, row, column, value)."""
    dyad, row = np.nonzero(left)
    entry, column = np.nonzero((right != 0)[dyad])
    dyad, row = dyad[entry], row[entry]
    return dyad, row, column, left[dyad, row] * right[dyad, column]


def flatten(program: Program) -> Iterator[Flat]:
    for number, stack in enumerate(program.stacks):
        for member, n in enumerate(stack.real.sum(axis=1)):
            dyad, row, column, value = _outer_entries(stack.left[member], stack.right[member])
            places = np.r_[row * n + column, column * n + row]
            coefficients = sparse.csr_array(
                (np.tile(value, 2), (places, np.tile(stack.scalar[member, dyad], 2))),
                shape=(n * n, program.cost.size),
            )
            yield Flat(number, member, stack.constant[member, :n, :n], coefficients)


def restack(program: Program, flats: Sequence[Flat], matrices: Sequence[Array]) -> list[Array]:
    """Pad one multiplier per inequality back into stacks."""
    stacks = [np.zeros_like(stack.constant) for stack in program.stacks]
    for flat, matrix in zip(flats, matrices, strict=True):
        stacks[flat.stack][flat.member, : flat.size, : flat.size] = matrix
    return stacks
