"""Linear algebra, polynomials and graphs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from ..values import arithmetic
from ..values.calling import LIKE, SCALAR, define, library
from ..values.data import (
    EMPTY,
    Data,
    MatlabError,
    converted,
    count_of,
    flat,
    is_text,
    number,
    numeric,
    text,
)

define("inv", arithmetic.inverse, LIKE)
define("det", lambda A: np.linalg.det(numeric(A)), SCALAR)
define("trace", lambda A: np.trace(numeric(A)), SCALAR)
define("cond", lambda A, p=converted(2): np.linalg.cond(numeric(A), number(p)), SCALAR)


@library(result=SCALAR)
def rank(A: Data, tol: Data = None) -> int:
    least = None if tol is None else number(tol)
    return int(np.linalg.matrix_rank(numeric(A), least)) if A.size else 0


define(
    "pinv",
    lambda A, tol=None: linalg.pinv(numeric(A), atol=None if tol is None else number(tol)),
    LIKE,
)
define("expm", lambda A: linalg.expm(numeric(A)), LIKE)
define("logm", lambda A: linalg.logm(numeric(A)), LIKE)
define("sqrtm", lambda A: linalg.sqrtm(numeric(A)), LIKE)
define("orth", lambda A: linalg.orth(numeric(A)))
define("schur", lambda A, *, nargout=1: linalg.schur(numeric(A))[:: -1 if nargout > 1 else 1])
define(
    "qr",
    lambda A, thin=None, *, nargout=1: linalg.qr(
        numeric(A), mode="full" if thin is None else "economic"
    )[:: 1 if nargout > 1 else -1],
)
define(
    "dot",
    lambda a, b: np.vdot(flat(a), flat(b)) if 1 in a.shape else (a.conj() * b).sum(axis=0)[None],
)
define("cross", lambda a, b: np.cross(flat(a), flat(b)).reshape(a.shape))
define(
    "conv", lambda a, b: np.convolve(flat(a), flat(b)).reshape((1, -1) if len(a) == 1 else (-1, 1))
)
define("vander", lambda x: np.vander(flat(x)))
define(
    "hankel",
    lambda column, row=None: linalg.hankel(flat(column), None if row is None else flat(row)),
)
define("rcond", lambda A: 1 / np.linalg.cond(numeric(A), 1), SCALAR)
define("sylvester", linalg.solve_sylvester)
define("polyder", lambda p: np.polyder(flat(p))[None] if p.size > 1 else 0)
define("cov", lambda x: np.cov(flat(x) if 1 in x.shape else numeric(x).T))
define(
    "fft",
    lambda x, n=None: np.fft.fft(
        numeric(x), None if n is None else int(number(n)), 1 if len(x) == 1 else 0
    ),
)
define("ifft", lambda x: np.real_if_close(np.fft.ifft(numeric(x), axis=1 if len(x) == 1 else 0)))
define("roots", lambda p: np.roots(flat(p)))
define(
    "poly", lambda A: np.atleast_2d(np.poly(flat(A) if 1 in A.shape or not A.size else numeric(A)))
)
define("polyval", lambda p, x: np.polyval(flat(p), numeric(x)))
define("polyfit", lambda x, y, n: np.polyfit(flat(x), flat(y), int(number(n)))[None])


@library()
def null(A: Data, kind: Data = None) -> Data:
    basis = linalg.null_space(numeric(A)) if A.size else np.eye(A.shape[1])
    if kind is None or not is_text(kind):
        return basis
    # The rational basis has the identity in the rows of the columns that depend on earlier ones.
    ranks = [0, *(np.linalg.matrix_rank(A[:, : k + 1]) for k in range(A.shape[1]))]
    return basis @ np.linalg.inv(basis[np.diff(ranks) == 0])


@library(result=SCALAR)
def norm(value: Data, p: Data = converted(2), tol: Data = None) -> Any:
    order: Any = text(p).lower() if is_text(p) else number(p)
    order = np.inf if order == "inf" else order
    if hasattr(type(value), "operate"):
        return value.norm(order)
    array = numeric(value)
    if not np.isfinite(array).all() or not array.size:
        return abs(array).sum()
    if 1 in array.shape:
        return np.linalg.norm(array.ravel(), 2 if order == "fro" else order)
    return np.linalg.norm(array, order)


@library("eig pole")
def eig(value: Data, *others: Data, nargout: int = 1) -> Any:
    A = value.matrices.A if hasattr(type(value), "operate") else numeric(value)
    B = next((numeric(other) for other in others if not is_text(other)), None)
    if not np.isfinite(A).all():
        raise MatlabError("The input of eig must not hold NaN or Inf.")
    is_hermitian = all(np.array_equal(M, M.conj().T) for M in (A, B) if M is not None)
    if is_hermitian and (B is None or np.linalg.eigvalsh(B).min(initial=1) > 0):
        values, vectors = linalg.eigh(A, B)
    else:
        values, vectors = linalg.eig(A, B)
    return (vectors, np.diag(values)) if nargout > 1 else values


@library()
def eigs(A: Data, count: Data = None, which: Data = converted("lm"), *, nargout: int = 1) -> Any:
    vectors, diagonal = eig(A, nargout=2)
    values, word = diagonal.diagonal(), text(which).lower() if is_text(which) else ""
    orders = {
        "lm largestabs": -abs(values),
        "sm smallestabs": abs(values),
        "lr la largestreal": -values.real,
        "sr sa smallestreal": values.real,
    }
    keys = (
        next(key for words, key in orders.items() if word in words.split())
        if word
        else abs(values - number(which))
    )
    kept = np.argsort(keys, stable=True)[: 6 if count is None else int(number(count))]
    return (vectors[:, kept], np.diag(values[kept])) if nargout > 1 else values[kept]


@library()
def svd(A: Data, thin: Data = None, *, nargout: int = 1) -> Any:
    U, values, Vh = np.linalg.svd(numeric(A), full_matrices=thin is None)
    return (U, linalg.diagsvd(values, U.shape[1], len(Vh)), Vh.conj().T) if nargout > 1 else values


@library()
def chol(A: Data, side: Data = None, *, nargout: int = 1) -> tuple[Data, Any]:
    is_lower, array = side is not None and text(side) == "lower", numeric(A)
    factor, failed = (
        linalg.get_lapack_funcs("potrf", [array])(array, is_lower) if array.size else (EMPTY, 0)
    )
    if failed and nargout < 2:
        raise MatlabError("The matrix must be positive definite.", "MATLAB:posdef")
    return factor[: failed - 1, : failed - 1] if failed else factor, int(failed)


@library()
def lu(A: Data, *, nargout: int = 1) -> tuple[Data, ...]:
    P, L, U = linalg.lu(numeric(A))
    return (L, U, P.T) if nargout > 2 else (P @ L, U)


@dataclass(frozen=True, eq=False)
class Graph:
    classname = "graph"
    weights: Any


def _graph(arguments: tuple[Data, ...], *, is_directed: bool) -> Graph:
    if len(arguments) == 1 or is_text(arguments[1]):
        return Graph(numeric(arguments[0]))
    tails, heads = (side.astype(int) - 1 for side in np.broadcast_arrays(*map(flat, arguments[:2])))
    count = int(number(arguments[3])) if arguments[3:] else max(tails.max(), heads.max()) + 1
    weights = np.zeros((count, count))
    weights[tails, heads] = flat(arguments[2]) if arguments[2:] and count_of(arguments[2]) else 1
    return Graph(weights if is_directed else np.where(weights, weights, weights.T))


define("graph", lambda *arguments: _graph(arguments, is_directed=False))
define("digraph", lambda *arguments: _graph(arguments, is_directed=True))
define("numnodes", lambda G: len(G.weights), SCALAR)
define(
    "adjacency",
    lambda G, weighted=None: (G.weights != 0).astype(float) if weighted is None else G.weights,
)
define(
    "laplacian", lambda G: np.diag((G.weights != 0).sum(axis=1)) - (G.weights != 0).astype(float)
)


@library()
def conncomp(G: Graph) -> Data:
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(G.weights, connection="strong")[1]
    return np.argsort(np.argsort(np.unique(labels, return_index=True)[1]))[labels][None] + 1.0
