"""Cholesky factors of one sparsity pattern, analysed once and refactored often."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .._arrays import Array, Indices

_ALWAYS_DENSE = 500
_DENSE_FILL = 0.15


class DenseCholesky:
    def __init__(self, size: int) -> None:
        self.size, self.entries = size, size * size
        self.diagonal = np.arange(size) * (size + 1)

    def position(self, row: Indices, column: Indices) -> Indices:
        """Where entries of the lower triangle are kept in the value array."""
        return column * self.size + row

    def factor(self, values: Array) -> bool:
        self._factor, failed = lapack.dpotrf(values.reshape(self.size, -1).T, lower=1, clean=0)
        return not failed

    def solve(self, rhs: Array) -> Array:
        return lapack.dpotrs(self._factor, rhs, lower=1)[0]


class SparseCholesky:
    """Supernodal CHOLMOD, from CVXOPT."""

    def __init__(self, pattern: sparse.csc_array) -> None:
        import cvxopt
        from cvxopt import cholmod

        self._cvxopt, self._cholmod = cvxopt, cholmod
        self.size, self.entries = pattern.shape[0], pattern.nnz
        self.diagonal = pattern.indptr[:-1].astype(np.intp)
        rows = pattern.indices.astype(np.intp)
        columns = np.repeat(np.arange(self.size), np.diff(pattern.indptr))
        self._keys = columns * self.size + rows
        self._matrix = cvxopt.spmatrix(1.0, cvxopt.matrix(rows), cvxopt.matrix(columns))
        self._factor = cholmod.symbolic(self._matrix)

    def position(self, row: Indices, column: Indices) -> Indices:
        return np.searchsorted(self._keys, column * self.size + row)

    def factor(self, values: Array) -> bool:
        self._matrix.V = self._cvxopt.matrix(values)
        try:
            self._cholmod.numeric(self._matrix, self._factor)
        except ArithmeticError:
            return False
        return True

    def solve(self, rhs: Array) -> Array:
        solution = self._cvxopt.matrix(rhs)
        self._cholmod.solve(self._factor, solution)
        return np.array(solution).reshape(rhs.shape)


def analyse(incidence: sparse.csr_array) -> DenseCholesky | SparseCholesky:
    """Prepare for matrices in which two variables meet when a row of `incidence` holds both."""
    size = incidence.shape[1]
    if (
        size > _ALWAYS_DENSE
        and np.diff(incidence.indptr).max(initial=0) ** 2 < _DENSE_FILL * size**2
    ):
        full = incidence.T @ incidence + sparse.eye_array(size, dtype=bool)
        if full.nnz < _DENSE_FILL * size**2:
            pattern = sparse.csc_array(sparse.tril(full))
            pattern.sort_indices()
            return SparseCholesky(pattern)
    return DenseCholesky(size)


def twins(incidence: sparse.csr_array) -> Indices:
    """Number the groups of variables that appear in exactly the same rows."""
    marks = np.random.default_rng(0).integers(2**40, size=(incidence.shape[0], 2))
    return np.unique(incidence.T.astype(np.int64) @ marks, axis=0, return_inverse=True)[1].ravel()
