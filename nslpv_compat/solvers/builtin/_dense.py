"""The Newton equations of a small problem, as least squares."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, qr, solve_triangular

from ...arrays import Array, Indices
from ..program import Program, Stack
from ._pairs import Layout, NesterovToddPairs

# Up to this much work in a QR factorisation, it is no slower than the Schur complement's upkeep.
_DENSE_WORK = 8e6
_DENSE_ENTRIES = 150_000
_PANEL = 16
# A column that adds less than this share of the largest one's size repeats the others.
_TOL_RANK = 1e-12


class _Elimination(NamedTuple):
    """``y = particular @ target + free @ z`` solves E y = target, and no z leaves F(y) as it is."""

    E: Array
    particular: Array
    free: Array


def _solutions(E: Array) -> tuple[Array, Array, Indices]:
    """An inverse, a basis of the null space, and the independent columns.

    Each equation gives one variable, so that the others, whose sizes differ, stay unmixed.
    """
    count = E.shape[1]
    if not E.any():
        return np.zeros(E.T.shape), np.eye(count), np.zeros(0, np.intp)
    Q, R, order = qr(E, mode="economic", pivoting=True, check_finite=False)
    rank = int((abs(R.diagonal()) > _TOL_RANK * abs(R[0, 0])).sum())
    solved = solve_triangular(R[:rank, :rank], np.hstack([Q[:, :rank].T, R[:rank, rank:]]))
    inverse, null = np.zeros(E.T.shape), np.eye(count)[:, order[rank:]]
    inverse[order[:rank]], null[order[:rank]] = solved[:, : len(E)], -solved[:, len(E) :]
    return inverse, null, order[:rank]


def _is_well_spread(rows: Array) -> bool:
    """A quick test that shows most sets of rows to be independent."""
    gram = rows @ rows.T
    return not lapack.dpotrf(gram - 1e-10 * gram.max() * np.eye(len(gram)))[1]


def dense_equations(program: Program, layout: Layout) -> DenseEquations | None:
    """None if the problem is too large, or is settled by its equations or by a free variable."""
    count, offset = program.cost.size, program.offset
    entries = count * (layout.size + offset.size)
    if not layout.size or entries > _DENSE_ENTRIES or entries / 2 * count > _DENSE_WORK:
        return None
    E = program.equations.toarray()
    particular, free, _ = _solutions(E)
    if abs(E @ (particular @ offset) - offset).max(initial=0) > _TOL_RANK * abs(offset).sum():
        return None
    coefficients = [_coefficients(stack, count) for stack in program.stacks]
    flat = np.hstack([F.swapaxes(0, 1).reshape(count, -1) for F in coefficients])
    if not offset.size and _is_well_spread(flat):
        return DenseEquations(coefficients, layout, None)
    _, idle, needed = _solutions(flat.T @ free)
    if not needed.size or abs(program.cost @ free @ idle).max(initial=0) > _TOL_RANK:
        return None
    elimination = _Elimination(E, particular, free[:, needed])
    return DenseEquations(coefficients, layout, elimination if needed.size < count else None)


class DenseEquations:
    """By a QR factorisation of all the coefficients.

    It never forms the Schur complement, so it loses half as many digits and needs no refinement.
    """

    def __init__(
        self, coefficients: list[Array], layout: Layout, elimination: _Elimination | None
    ) -> None:
        self._elimination, count = elimination, coefficients[0].shape[1]
        self._scaled = np.empty(count * layout.size)
        self._parts, sources, lower, upper, start = [], [], [], [], 0
        for matrices, places in zip(coefficients, layout.places(), strict=True):
            # With the variable between row and column, each side's scaling is one product.
            F, (members, n, _) = matrices.swapaxes(1, 2), places.shape
            span = slice(start, start + F.size)
            self._parts.append(
                (F.reshape(members, n, -1), self._scaled[span].reshape(members, -1, n))
            )
            row, column = np.tril_indices(n)
            lower.append(places[:, row, column])
            upper.append(places[:, column, row])
            where = np.arange(span.start, span.stop).reshape(F.shape).transpose(2, 0, 1, 3)
            sources.append(where[:, :, row, column].reshape(count, -1))
            start = span.stop
        self._sources = np.hstack(sources)
        self._lower, mirrored = (np.concatenate(side, axis=None) for side in (lower, upper))
        # These weights give the triangles the inner product of their matrices.
        self._weights = np.where(self._lower == mirrored, 1, 2**0.5)
        self._entry = np.zeros(layout.size, np.intp)
        self._entry[self._lower] = self._entry[mirrored] = np.arange(mirrored.size)
        #: A row for each variable: the lower triangles of its scaled coefficients.
        self._G = np.empty(self._sources.shape)

    def rescale(self, pairs: NesterovToddPairs) -> None:
        for (F, scaled), P, Pt in zip(self._parts, pairs.P, pairs.Pt, strict=True):
            np.matmul((P @ F).reshape(scaled.shape), Pt, out=scaled)
        self._scaled.take(self._sources, out=self._G, mode="clip")
        self._G *= self._weights

    def _matrices(self, triangles: Array) -> Array:
        return (triangles / self._weights).take(self._entry)

    def _triangles(self, matrices: Array) -> Array:
        return matrices.take(self._lower) * self._weights

    def apply(self, y: Array) -> Array:
        return self._matrices(y @ self._G)

    def adjoint(self, Z: Array, w: Array) -> Array:
        gradient = self._G @ self._triangles(Z)
        return gradient + w @ self._elimination.E if self._elimination else gradient

    def factor(self) -> None:
        G = self._elimination.free.T @ self._G if self._elimination else self._G
        self._QR, self._panels, _ = lapack.dgeqrt(min(len(G), _PANEL), G.T)

    def _least_squares(self, triangles: Array, dual: Array) -> tuple[Array, Array]:
        """The weights of the coefficients to take off, and the rest, whose adjoint is `dual`."""
        QR, count = self._QR, dual.size
        column = lapack.dgemqrt(QR, self._panels, triangles[:, None], trans="T")[0]
        wanted, is_singular = lapack.dtrtrs(QR, dual, trans=1)
        if is_singular:
            raise np.linalg.LinAlgError("the scaled coefficients are dependent")
        weights = lapack.dtrtrs(QR, column[:count, 0] - wanted)[0]
        column[:count, 0] = wanted
        return weights, lapack.dgemqrt(QR, self._panels, column, overwrite_c=1)[0][:, 0]

    def solve(
        self, Z: Array, mismatch: Array, dual: Array, *, refine: bool
    ) -> tuple[Array, Array, Array]:
        if not self._elimination:
            y, rest = self._least_squares(self._triangles(Z), dual)
            return y, mismatch, self._matrices(rest)
        _, particular, free = self._elimination
        y = -particular @ mismatch
        z, rest = self._least_squares(self._triangles(Z) - y @ self._G, dual @ free)
        return y + free @ z, (dual - self._G @ rest) @ particular, self._matrices(rest)


def _coefficients(stack: Stack, count: int) -> Array:
    """Each inequality's matrix for each of `count` variables."""
    members, dyads, n = stack.left.shape
    outer = (stack.left[:, :, :, None] * stack.right[:, :, None, :]).reshape(-1, n * n)
    targets = (count * np.arange(members)[:, None] + stack.scalar).ravel()
    summing = sparse.csc_array(
        (np.ones(targets.size), targets, np.arange(targets.size + 1)),
        (members * count, members * dyads),
    )
    half = (summing @ outer).reshape(members, count, n, n)
    return half + half.swapaxes(2, 3)
