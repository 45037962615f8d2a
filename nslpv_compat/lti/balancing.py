"""Square-root balancing of one pair of gramians."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..arrays import EPS, Array, symmetric_part
from .statespace import StateSpace

# Divide and conquer finds singular values to eps of the largest; down to here that is enough.
_ONE_LEVEL = 1e-4


class Change(NamedTuple):
    """The coordinates T x, in which both gramians are diag(sigma)."""

    T: Array
    inverse: Array
    sigma: Array


def _graded_svd(M: Array) -> tuple[Array, Array, Array]:
    """U, values and V of a matrix whose rows and columns shrink, each value to its own accuracy."""
    try:
        U, values, Vt = np.linalg.svd(M)
    except np.linalg.LinAlgError:
        U, values, Vt = linalg.svd(M, lapack_driver="gesvd", check_finite=False)
    k = int((values > _ONE_LEVEL * values[0]).sum())
    if k in (0, len(M)):
        return U, values, Vt.T
    # One step of subspace iteration gives the leading vectors' small entries their digits.
    V = np.linalg.qr(M.T @ U[:, :k], "complete").Q
    moved = M @ V
    U, top = np.linalg.qr(moved[:, :k], "complete")
    U[:, :k] *= np.sign(top.diagonal())
    left, rest, right = _graded_svd(U[:, k:].T @ moved[:, k:])
    U[:, k:], V[:, k:] = U[:, k:] @ left, V[:, k:] @ right
    values = np.r_[abs(top.diagonal()), rest]
    order = np.argsort(-values, kind="stable")
    return U[:, order], values[order], V[:, order]


def _from_roots(reach: Array, sight: Array) -> Change:
    left, sigma, right = _graded_svd(sight.T @ reach)
    if not sigma[-1] > 0:
        raise np.linalg.LinAlgError("singular gramians")
    root = np.sqrt(sigma)
    return Change((sight @ left / root).T, reach @ right / root, sigma)


def square_root(X: Array, Y: Array) -> Change:
    """Balance two positive definite gramians, without forming their product."""
    if not X.size:
        return Change(X, X, np.zeros(0))
    # The factors' product is graded if the strongest states come first.
    order = np.argsort(-np.sqrt(abs(X.diagonal())) * np.sqrt(abs(Y.diagonal())), kind="stable")
    roots = (np.linalg.cholesky(W[np.ix_(order, order)])[np.argsort(order)] for W in (X, Y))
    return _from_roots(*roots)


def _thin_root(X: Array) -> Array:
    """R with R R' = X to rounding, and as few columns as that allows."""
    if not X.size:
        return X
    factor, pivots, rank, _ = linalg.lapack.dpstrf(X, tol=10 * EPS * X.diagonal().max(), lower=1)
    return np.tril(factor)[np.argsort(pivots), :rank]


def dominant(X: Array, Y: Array, most: int) -> Change:
    """The leading rows of T and columns of its inverse, for gramians that may be singular."""
    reach, sight = _thin_root(X), _thin_root(Y)
    left, sigma, right = np.linalg.svd(sight.T @ reach, full_matrices=False)
    count = min(most, int((sigma > 1e-11 * sigma.max(initial=0)).sum()))
    root = np.sqrt(sigma[:count])
    return Change((sight @ left[:, :count] / root).T, reach @ right[:count].T / root, sigma[:count])


def lifted(X: Array, sizes: Array, share: float) -> Array:
    """X plus the least multiple of diag(sizes), from `share` up, that leaves it safely definite."""
    X = symmetric_part(X)
    while share < 1e6:
        if not X.size or not linalg.lapack.dpotrf(X + np.diag(share / 2 * sizes), lower=1)[1]:
            return X + np.diag(share * sizes)
        share = max(30 * share, 100 * EPS)
    raise np.linalg.LinAlgError("not a gramian")


def lifted_pair(
    X: Array, Y: Array, strongest: float = 0.0, share: float = 0.0
) -> tuple[Array, Array]:
    """Make gramians that may be singular, or spoilt by rounding, fit for `square_root`.

    Each diagonal entry rises by at least a `share` of itself, so units do not matter. A state that
    one gramian all but misses is put well below the `strongest` singular value.
    """
    reach, sight = np.sqrt(abs(X.diagonal())), np.sqrt(abs(Y.diagonal()))
    strongest = strongest or (reach * sight).max(initial=0)
    faint = 1e-6 * (strongest or reach.max(initial=0) * sight.max(initial=0) or 1e-30)
    weak, even = reach * sight < faint, np.sqrt(faint)
    larger = np.maximum(np.maximum(reach, sight), even)
    lifted_reach = np.where(reach >= sight, larger, faint / larger)
    reach, sight = np.where(weak, lifted_reach, reach), np.where(weak, faint / lifted_reach, sight)
    share = max(share, 20 * EPS * max(len(X), 20))
    return lifted(X, reach**2, share), lifted(Y, sight**2, share)


def balanced(model: StateSpace, X: Array, Y: Array) -> tuple[StateSpace, Array]:
    """The model balanced by gramians that may be singular, and its singular values."""
    T, inverse, sigma = square_root(*lifted_pair(X, Y))
    return model.transformed(T, inverse).rounded(), sigma
