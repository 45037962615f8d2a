"""One subsystem at one step: what it reads and writes, and its four matrices."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..arrays import Array, Mask
from ..lti.statespace import StateSpace, unstacked
from .structure import Structure

Matrices = tuple[Array, Array, Array, Array]


class Stage(NamedTuple):
    """One subsystem at one step. `reads` and `writes` index ``structure.blocks``."""

    #: (step, subsystem), counted from 0: the index into every N x K array.
    at: tuple[int, int]
    reads: tuple[int, ...]
    writes: tuple[int, ...]
    A: Any
    B: Any
    C: Any
    D: Any

    @property
    def model(self) -> StateSpace:
        """The four matrices alone."""
        return StateSpace(self.A, self.B, self.C, self.D)

    def stacked(self) -> Array:
        """[A B; C D]."""
        return self.model.stacked()

    def unstacked(self, M: Array) -> Matrices:
        """Cut a matrix of the shape of `stacked` into its four parts."""
        return unstacked(M, *self.A.shape)

    def restricted(self, structure: Structure, states: Mask) -> Matrices:
        """The rows and columns of some of the system's states."""
        rows, columns = (states[structure.positions(side)] for side in (self.writes, self.reads))
        return self.A[rows][:, columns], self.B[rows], self.C[:, columns], self.D

    def dual(self) -> Stage:
        """The stage of the dual system, whose controllability is this one's observability."""
        return Stage(self.at, self.writes, self.reads, self.A.T, self.C.T, self.B.T, self.D.T)


def cell_name(name: str, at: tuple[int, ...]) -> str:
    """Name a stage's matrix as MATLAB does, counting from 1."""
    step, subsystem = at[0] + 1, at[1] + 1
    return f"{name}{{{step},{subsystem}}} (step {step}, subsystem {subsystem})"
