"""The standard form that every back end receives.

    minimise cost'y  subject to  F_j(y) >= 0 for each j,  and  E y + e = 0.

F_j(y) is a constant plus a sum of *dyads* ``y[i] * (l r' + r l')``. An entry of a matrix
variable in ``L @ V @ R`` needs one or two of them, where a dense coefficient needs n^2 numbers.
A scalar inequality is the 1 x 1 case.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import Array, Indices, Mask
from .buckets import buckets

#: One stack of matrices per `Stack`, and one number per equation.
Multipliers = tuple[list[Array], Array]

# What one more stack costs per iteration in Python overhead, in the units of `_work`.
_STACK_OVERHEAD = 6e6


def combine(left: Array, right: Array, weights: Array) -> Array:
    """Sum each inequality's dyads with the given weights."""
    half = (left * weights[:, :, None]).swapaxes(1, 2) @ right
    return half + half.swapaxes(1, 2)


def project(left: Array, right: Array, matrices: Array) -> Array:
    """The inner product of each dyad with its inequality's symmetric matrix."""
    return 2 * np.einsum("bdn,bdn->bd", left @ matrices, right)


def diagonal_of(matrices: Array) -> Array:
    """A writable view of the diagonals of a stack."""
    return np.einsum("bii->bi", matrices)


@dataclass(frozen=True)
class Inequalities:
    """Inequalities of one size, with their dyads listed in order of `owner`."""

    numbers: Indices
    strict: Mask
    constant: Array
    owner: Indices
    scalar: Indices
    left: Array
    right: Array


@dataclass(frozen=True)
class Stack:
    """B inequalities padded to n rows and d dyads, so that one NumPy call serves them all.

    A padding row states 1 >= 0, and a padding dyad is zero.
    """

    numbers: Indices  # (B,) places in the caller's list of inequalities
    strict: Mask  # (B,)
    real: Mask  # (B, n) false on padding
    constant: Array  # (B, n, n) with the margin already taken off
    margin: Array  # (B, n)
    scalar: Indices  # (B, d)
    left: Array  # (B, d, n)
    right: Array  # (B, d, n)

    def linear_part(self, y: Array) -> Array:
        return combine(self.left, self.right, y[self.scalar])

    def magnitude(self, y: Array) -> Array:
        """F(y) with every factor replaced by its absolute value."""
        return abs(self.constant) + combine(abs(self.left), abs(self.right), abs(y)[self.scalar])


@dataclass(frozen=True)
class Program:
    cost: Array
    stacks: tuple[Stack, ...]
    equations: sparse.csr_array
    offset: Array
    #: Expected size of each scalar; NaN where the caller gave none.
    typical: Array
    #: This many of the last rows of ``E y + e`` are no equations: each three of them are (x, y, z)
    #: with y exp(x / y) <= z. Only Clarabel and MOSEK have that cone.
    exponential_rows: int = 0

    @property
    def equation_rows(self) -> int:
        return self.offset.size - self.exponential_rows

    @cached_property
    def _scalars(self) -> Indices:
        return np.concatenate([np.zeros(0, np.intp)] + [s.scalar.ravel() for s in self.stacks])

    def gather(self, per_dyad: Sequence[Array]) -> Array:
        """Add up one number per dyad into one per scalar variable."""
        weights = np.concatenate([np.zeros(0)] + [part.ravel() for part in per_dyad])
        return np.bincount(self._scalars, weights, self.cost.size).astype(float, copy=False)

    def gradient(self, per_dyad: Sequence[Array], w: Array) -> Array:
        """The dyads' numbers gathered, plus the equations' part for the multipliers w."""
        gathered = self.gather(per_dyad)
        return gathered + self.equations.T @ w if w.size else gathered

    def adjoint(self, Z: Sequence[Array], w: Array) -> Array:
        """The gradient in y of sum <Z_j, F_j(y)> + w'(E y + e)."""
        parts = [project(s.left, s.right, z) for s, z in zip(self.stacks, Z, strict=True)]
        return self.gradient(parts, w)

    def dual_value(self, Z: Sequence[Array], w: Array) -> float:
        """The lower bound that feasible multipliers put on the objective."""
        pairs = zip(self.stacks, Z, strict=True)
        return -float(sum(np.vdot(s.constant, z) for s, z in pairs) + self.offset @ w)


def _work(size: int, dyads: int) -> float:
    return 60.0 * size**3 + 1500.0 * size**2 + (4.0 * size + 40) * dyads**2 + 60.0 * size**2 * dyads


def pack(families: Sequence[Inequalities]) -> tuple[Stack, ...]:
    """Arrange families of distinct sizes into padded stacks."""
    by_size = {family.constant.shape[1]: family for family in families}
    counts = {n: np.bincount(f.owner, minlength=f.numbers.size) for n, f in by_size.items()}
    shapes = {
        (n, int(dyads)): int(alike)
        for n in by_size
        for dyads, alike in zip(*np.unique(counts[n], return_counts=True), strict=True)
    }
    stacks = []
    for bucket in buckets(shapes, _work, _STACK_OVERHEAD):
        total = sum(shapes[shape] for shape in bucket)
        rows, width = (max(extents) for extents in zip(*bucket, strict=True))
        stack = Stack(
            numbers=np.zeros(total, np.intp),
            strict=np.zeros(total, bool),
            real=np.zeros((total, rows), bool),
            constant=np.tile(np.eye(rows), (total, 1, 1)),
            margin=np.zeros((total, rows)),
            scalar=np.zeros((total, width), np.intp),
            left=np.zeros((total, width, rows)),
            right=np.zeros((total, width, rows)),
        )
        start = 0
        for n, dyads in bucket:
            family, chosen = by_size[n], counts[n] == dyads
            here = slice(start, start + shapes[n, dyads])
            theirs, shape = chosen[family.owner], (shapes[n, dyads], dyads)
            stack.numbers[here] = family.numbers[chosen]
            stack.strict[here] = family.strict[chosen]
            stack.real[here, :n] = True
            stack.constant[here, :n, :n] = family.constant[chosen]
            stack.left[here, :dyads, :n] = family.left[theirs].reshape(*shape, n)
            stack.right[here, :dyads, :n] = family.right[theirs].reshape(*shape, n)
            stack.scalar[here, :dyads] = family.scalar[theirs].reshape(shape)
            # Padding names a variable that is already there, so the Schur complement gains no fill.
            stack.scalar[here, dyads:] = stack.scalar[here, :1]
            start = here.stop
        stacks.append(stack)
    return tuple(stacks)
