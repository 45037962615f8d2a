"""Each operator's value, and the cone constraints that stand for it in a convex problem."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from ... import lmi
from ...arrays import Array, symmetric_part
from ...lmi.constraints import Cone, is_symmetric
from ...lmi.expression import entries, rearrange
from ...lmi.matrices import patterned
from ...lmi.second_order import second_order
from .workspace import Function

Model = list[lmi.Constraint]


def column_of(x: lmi.Expression) -> lmi.Expression:
    """The entries column by column, as MATLAB's x(:)."""
    if x.shape[1] == 1:
        return x
    return rearrange(x, np.arange(x.constant.size).reshape(x.shape).T.reshape(-1, 1))


def _above(t: lmi.Expression, x: lmi.Expression) -> lmi.Constraint:
    return lmi.nonnegative(t * np.ones(x.shape) - x)


def _one_norm(t: lmi.Expression, x: lmi.Expression, _: Any) -> Model:
    varying = np.isin(np.arange(x.shape[0]), entries(x).row)
    sizes, part = lmi.full(int(varying.sum()), 1), x if varying.all() else x[varying, 0]
    rest = t - lmi.inner(1.0, sizes) - abs(x.constant[~varying]).sum()
    return [lmi.nonnegative(row) for row in (sizes - part, sizes + part, rest)]


def _column_sums(t: lmi.Expression, x: lmi.Expression, _: Any) -> Model:
    sizes = lmi.symmetric(x.shape[0]) if is_symmetric(x) else lmi.full(*x.shape)
    return [
        lmi.nonnegative(sizes - x),
        lmi.nonnegative(sizes + x),
        _above(t, np.ones((1, x.shape[0])) @ sizes),
    ]


def _spectral(t: lmi.Expression, x: lmi.Expression, _: Any) -> Model:
    return [
        lmi.semidefinite(lmi.block([[t * np.eye(x.shape[0]), x], [x.T, t * np.eye(x.shape[1])]]))
    ]


def _nuclear(t: lmi.Expression, x: lmi.Expression, _: Any) -> Model:
    whole = lmi.block([[lmi.symmetric(x.shape[0]), x], [x.T, lmi.symmetric(x.shape[1])]])
    return [lmi.semidefinite(whole), lmi.nonnegative(2 * t - lmi.trace(whole))]


def below_mean(t: lmi.Expression, factors: list[lmi.Expression]) -> Model:
    """t is at most the geometric mean: a tree of cones u^2 <= a b, padded with t itself."""
    if len(factors) == 1:
        return [lmi.nonnegative(factors[0] - t), lmi.nonnegative(t)]
    level, model = factors + [t] * (2 ** (len(factors) - 1).bit_length() - len(factors)), []
    while len(level) > 1:
        pairs, level = list(zip(level[::2], level[1::2], strict=True)), []
        for a, b in pairs:
            if len(pairs) == 1:
                level.append(t)
            else:
                level.append(a if a is b else lmi.scalar())
            if level[-1] is not a or len(pairs) == 1:
                model.append(second_order(a + b, lmi.block([[a - b], [2 * level[-1]]])))
    return model


def _p_norm(t: lmi.Expression, x: lmi.Expression, p: float) -> Model:
    """|x_i| <= r_i^(1/p) t^(1 - 1/p), with the r_i adding up to t."""
    ratio = Fraction(p).limit_denominator(1000)
    shares = lmi.full(*x.shape)
    sizes = lmi.full(*x.shape)
    model = [lmi.nonnegative(row) for row in (sizes - x, sizes + x, t - lmi.inner(1.0, shares))]
    for i in range(x.shape[0]):
        model += below_mean(
            sizes[i, 0],
            [shares[i, 0]] * ratio.denominator + [t] * (ratio.numerator - ratio.denominator),
        )
    return model


def _pivots(x: lmi.Expression) -> tuple[list[lmi.Expression], lmi.Constraint]:
    """Scalars whose product is at most det(x), and can reach it."""
    size = x.shape[0]
    pattern = np.zeros((size, size), np.intp)
    pattern[np.tril_indices(size)] = np.arange(1, size * (size + 1) // 2 + 1)
    L = patterned(pattern)
    pivots = [L[i, i] for i in range(size)]
    return pivots, lmi.semidefinite(lmi.block([[x, L], [L.T, lmi.block_diagonal(pivots)]]))


def _root_determinant(t: lmi.Expression, x: lmi.Expression, _: Any) -> Model:
    pivots, constraint = _pivots(x)
    return [constraint, *below_mean(t, pivots)]


def _log_determinant(t: lmi.Expression, x: lmi.Expression, _: Any) -> Model:
    (pivots, constraint), logarithms = _pivots(x), lmi.full(x.shape[0], 1)
    cones = [
        lmi.Constraint(lmi.block([[logarithms[i, 0]], [1.0], [p]]), Cone.EXPONENTIAL)
        for i, p in enumerate(pivots)
    ]
    return [constraint, *cones, lmi.nonnegative(lmi.inner(1.0, logarithms) - t)]


def _largest_eigenvalues(t: lmi.Expression, x: lmi.Expression, k: int) -> Model:
    level, excess = lmi.scalar(), lmi.symmetric(x.shape[0])
    blocks = excess, excess - x + level * np.eye(x.shape[0])
    return [lmi.nonnegative(t - k * level - lmi.trace(excess)), *map(lmi.semidefinite, blocks)]


def _largest_entries(t: lmi.Expression, x: lmi.Expression, k: int) -> Model:
    level, excess = lmi.scalar(), lmi.full(*x.shape)
    return [
        lmi.nonnegative(t - k * level - lmi.inner(1.0, excess)),
        lmi.nonnegative(excess),
        _above(level, x - excess),
    ]


def _eigenvalues(x: Array) -> Array:
    return np.linalg.eigvalsh(symmetric_part(x))


def _mean_logarithm(values: Array) -> float:
    if (values > 0).all():
        return float(np.log(values).mean())
    return -np.inf if (values >= 0).all() else np.nan


def _norm(name: str, order: Any, model: Any, vector: bool = False) -> Function:
    return Function(
        name,
        lambda x, p: float(np.linalg.norm(x.ravel() if vector else x, p or order)),
        1,
        model,
        nonnegative=True,
    )


def _largest_size(t: lmi.Expression, x: lmi.Expression, _: Any) -> Model:
    return [_above(t, x), _above(t, -x)]


ABS = _norm("abs", np.inf, _largest_size, vector=True)
NORM_INF = _norm("norm(., inf)", np.inf, _largest_size, vector=True)
NORM_1 = _norm("norm(., 1)", 1, _one_norm, vector=True)
NORM_2 = _norm("norm", 2, lambda t, x, _: [second_order(t, x)], vector=True)
NORM_P = _norm("norm(., p)", None, _p_norm, vector=True)
COLUMN_SUMS = _norm("matrix norm(., 1)", 1, _column_sums)
SPECTRAL = _norm("matrix norm", 2, _spectral)
NUCLEAR = _norm("nuclear norm", "nuc", _nuclear)
MAX = Function("max", lambda x, _: x.max(), 1, lambda t, x, _: [_above(t, x)])
MIN = Function("min", lambda x, _: x.min(), -1, lambda t, x, _: [_above(-t, -x)])
LAMBDA_MAX = Function(
    "lambda_max",
    lambda x, _: _eigenvalues(x)[-1],
    1,
    lambda t, x, _: [lmi.semidefinite(t * np.eye(x.shape[0]) - x)],
)
LAMBDA_MIN = Function(
    "lambda_min",
    lambda x, _: _eigenvalues(x)[0],
    -1,
    lambda t, x, _: [lmi.semidefinite(x - t * np.eye(x.shape[0]))],
)
SUMK_EIGENVALUES = Function(
    "sumk of eigenvalues", lambda x, k: _eigenvalues(x)[-k:].sum(), 1, _largest_eigenvalues
)
SUMK_ENTRIES = Function("sumk", lambda x, k: np.sort(x.ravel())[-k:].sum(), 1, _largest_entries)
SQRT = Function(
    "sqrt",
    lambda x, _: np.sqrt(x.flat[0]),
    -1,
    lambda t, x, _: below_mean(t, [x, lmi.as_expression(1.0)]),
)
GEOMEAN = Function(
    "geomean",
    lambda x, _: np.exp(_mean_logarithm(x)),
    -1,
    lambda t, x, _: below_mean(t, [x[i, 0] for i in range(x.shape[0])]),
)
ROOT_DETERMINANT = Function(
    "geomean of eigenvalues",
    lambda x, _: np.exp(_mean_logarithm(_eigenvalues(x))),
    -1,
    _root_determinant,
)
LOGDET = Function(
    "logdet", lambda x, _: len(x) * _mean_logarithm(_eigenvalues(x)), -1, _log_determinant
)
DET = Function("det", lambda x, _: float(np.linalg.det(x)))
EIG = Function("eig", lambda x, place: _eigenvalues(x)[place])
