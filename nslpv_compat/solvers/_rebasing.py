"""A second, more precise assembly of the Schur complement.

Near a degenerate optimum, or evidence of infeasibility, H has a condition number beyond 1e16,
and forming it rounds its small eigenvalues away. Those belong mostly to directions within one
matrix variable. So each such variable gets the basis in which its own block of H is the
identity, and H is formed anew from coefficients that were changed to that basis first.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._arrays import Array, Indices
from ._cholesky import DenseCholesky, SparseCholesky, twins
from ._program import Program

_ONE_GROUP = 150  # up to this many variables, one basis for them all is cheap and better
_SHIFT = 1e-13


class Rebasing:
    def __init__(
        self,
        program: Program,
        incidence: sparse.csr_array,
        cholesky: DenseCholesky | SparseCholesky,
    ) -> None:
        size = program.cost.size
        self._program, self._cholesky = program, cholesky
        group = twins(incidence) if size > _ONE_GROUP else np.zeros(size, np.intp)
        order, counts = np.argsort(group, kind="stable"), np.bincount(group)
        #: Groups of equal size, one to a row.
        self._groups = [order[counts[group[order]] == n].reshape(-1, n) for n in np.unique(counts)]

    def _basis(self, values: Array, floor: float) -> sparse.csr_array:
        parts = []
        for members in self._groups:
            rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None, :])
            blocks = values[
                self._cholesky.position(np.maximum(rows, columns), np.minimum(rows, columns))
            ]
            units = np.sqrt(np.maximum(np.einsum("bii->bi", blocks), floor))
            spectrum, vectors = np.linalg.eigh(blocks / units[:, :, None] / units[:, None, :])
            basis = vectors / np.sqrt(abs(spectrum) + _SHIFT)[:, None, :] / units[:, :, None]
            parts.append((basis.ravel(), rows.ravel(), columns.ravel()))
        entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((entries, (rows, columns)))

    def rebased(
        self,
        values: Array,
        floor: float,
        dyads: Sequence[tuple[Array, Array]],
        extra: sparse.csr_array,
    ) -> tuple[sparse.csr_array, Array]:
        """The basis B, and B'HB. H is given by its `values`, and includes ``extra' extra``."""
        basis, result = self._basis(values, floor), np.zeros_like(values)

        def add(variables: Indices, coefficients: Array) -> None:
            row, column = np.tril_indices(variables.size)
            result[self._cholesky.position(variables[row], variables[column])] += (
                coefficients @ coefficients.T
            )[row, column]

        for stack, (left, right) in zip(self._program.stacks, dyads, strict=True):
            row, column = np.tril_indices(left.shape[2])
            weight = np.where(row == column, 1.0, np.sqrt(2))
            rows = basis[stack.scalar.ravel()]
            width = stack.scalar.shape[1]
            dyad = np.repeat(np.arange(rows.shape[0]) % max(width, 1), np.diff(rows.indptr))
            for member, (l, r) in enumerate(zip(left, right, strict=True)):  # noqa: E741
                span = slice(rows.indptr[member * width], rows.indptr[(member + 1) * width])
                variables, local = np.unique(rows.indices[span], return_inverse=True)
                mixing = np.zeros((variables.size, width))
                mixing[local, dyad[span]] = rows.data[span]
                add(
                    variables.astype(np.intp),
                    mixing @ ((l[:, row] * r[:, column] + r[:, row] * l[:, column]) * weight),
                )
        if extra.shape[0]:
            changed = extra @ basis
            square = sparse.tril(changed.T @ changed, format="coo")
            result[
                self._cholesky.position(square.row.astype(np.intp), square.col.astype(np.intp))
            ] += square.data
        return basis, result
