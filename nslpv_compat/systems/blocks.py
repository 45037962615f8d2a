"""One matrix, or one diagonal, per block: gramians, scalings and changes of coordinates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Cells, block_diagonal, cells, frozen, real_array
from ..errors import InputError
from .stage import Stage
from .structure import Structure


@dataclass(frozen=True, eq=False, init=False, repr=False)
class BlockDiagonal:
    """A block-diagonal operator, such as the papers' X, Y, P, T and Sigma.

    Parameters
    ----------
    structure : Structure
    values : iterable of array_like
        One square matrix for each of ``structure.blocks``, or a vector for its diagonal.

    Attributes
    ----------
    temporal, spatial, parameter : object arrays
        The same values, indexed like nT, nS and nP.
    """

    structure: Structure
    values: tuple[Array, ...]

    def __init__(self, structure: Structure, values: Iterable[ArrayLike]) -> None:
        given, arrays = list(values), []
        if len(given) != len(structure.blocks):
            raise InputError(f"Expected {len(structure.blocks)} blocks, not {len(given)}.")
        for block, value in zip(structure.blocks, given, strict=True):
            ready = (
                isinstance(value, np.ndarray) and value.dtype == float and np.isfinite(value).all()
            )
            array = np.array(value, float) if ready else real_array(value, f"The value for {block}")
            if array.shape not in ((block.size,), (block.size, block.size)):
                raise InputError(
                    f"The value for {block} has shape {array.shape}; "
                    f"expected {block.size}x{block.size}."
                )
            arrays.append(frozen(array))
        vars(self).update(structure=structure, values=tuple(arrays))

    def __repr__(self) -> str:
        return f"<BlockDiagonal of {self.structure.states} states in {len(self.values)} blocks>"

    def __iter__(self) -> Iterator[Array]:
        return iter(self.values)

    def __matmul__(self, other: BlockDiagonal) -> BlockDiagonal:
        return BlockDiagonal(self.structure, map(np.matmul, self.matrices, other.matrices))

    @property
    def T(self) -> BlockDiagonal:
        """The transpose of every block."""
        return self.mapped(np.transpose)

    @cached_property
    def _tables(self) -> tuple[Cells, Cells, Cells]:
        return self.structure.split(cells(self.values, (len(self.values),)))

    @property
    def temporal(self) -> Cells:
        return self._tables[0]

    @property
    def spatial(self) -> Cells:
        return self._tables[1]

    @property
    def parameter(self) -> Cells:
        return self._tables[2]

    @cached_property
    def matrices(self) -> tuple[Array, ...]:
        return tuple(np.diag(value) if value.ndim == 1 else value for value in self.values)

    def _over(self, blocks: Iterable[int]) -> Array:
        return block_diagonal([self.matrices[block] for block in blocks])

    def mapped(self, function: Callable[[Array], Array]) -> BlockDiagonal:
        return BlockDiagonal(self.structure, (function(m) if m.size else m for m in self.matrices))

    def read(self, stage: Stage) -> Array:
        """The papers' X at a stage: the blocks that it reads."""
        return self._over(stage.reads)

    def written(self, stage: Stage) -> Array:
        """The papers' S*XS at a stage: the blocks that it writes."""
        return self._over(stage.writes)

    def diagonal(self) -> Array:
        """All diagonal entries, block after block."""
        return np.concatenate([v if v.ndim == 1 else v.diagonal() for v in self.values])

    def trace(self) -> float:
        """The sum of all diagonal entries."""
        return float(self.diagonal().sum())

    def inverse(self) -> BlockDiagonal:
        """The inverse of every block."""
        try:
            return self.mapped(_equilibrated_inverse)
        except np.linalg.LinAlgError:
            raise InputError("A block is singular, so the operator has no inverse.") from None


def _equilibrated_inverse(matrix: Array) -> Array:
    # Pivoting sees the units of the rows, so take them out first.
    units = np.sqrt(abs(matrix.diagonal())) if matrix.diagonal().all() else np.ones(len(matrix))
    return np.linalg.inv(matrix / np.outer(units, units)) / np.outer(units, units)


def from_diagonal(structure: Structure, entries: Array) -> BlockDiagonal:
    """The diagonal operator with one given entry per state."""
    return BlockDiagonal(structure, np.split(entries, structure.starts[1:-1]))
