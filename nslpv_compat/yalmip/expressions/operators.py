"""Convex and concave functions of expressions. Each takes plain arrays too."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import lmi
from ...errors import InputError
from ...lmi.constraints import Cone, is_symmetric
from . import _models as models
from ._models import column_of
from .algebra import operation
from .calls import guarded
from .constraints import Relation
from .expression import Sdpvar, holds, matrix, operand, power, wrap
from .matrices import bmat, vec


def _symmetric(value: Any, name: str) -> lmi.Expression:
    if not is_symmetric(expression := matrix(value)):
        raise InputError(
            f"{name} needs a symmetric matrix, "
            f"and this {expression.shape[0]}x{expression.shape[1]} one is not."
        )
    return expression


@guarded
def sqrt(value: Any) -> Any:
    """The square root of every entry."""
    return power(value, 0.5)


@guarded
def norm(value: Any, p: float | str = 2) -> Any:
    """MATLAB's norm: p is 1, 2, inf, "fro" or "nuclear" (also "*"); for a vector, any p >= 1."""
    x = matrix(value)
    order = {"inf": np.inf, "*": "nuclear", "nuc": "nuclear"}.get(str(p).lower(), p)
    if 0 in x.shape:
        return 0.0
    if order == "fro" or (1 in x.shape and order in (2, "nuclear")):
        return wrap(operation(models.NORM_2, column_of(x)))
    if 1 in x.shape and not isinstance(order, str) and order >= 1:  # type: ignore[operator]
        function = {1: models.NORM_1, np.inf: models.NORM_INF}.get(order)  # type: ignore[call-overload]
        return wrap(operation(function or models.NORM_P, column_of(x), None if function else order))
    functions = {
        1: models.COLUMN_SUMS,
        np.inf: models.COLUMN_SUMS,
        2: models.SPECTRAL,
        "nuclear": models.NUCLEAR,
    }
    if order not in functions:
        raise InputError(
            f"There is no norm {p!r} of this size; choose 1, 2, inf, 'fro' or 'nuclear'."
        )
    return wrap(operation(functions[order], x.T if order == np.inf else x))


@guarded
def lambda_max(value: Any) -> Any:
    """The largest eigenvalue of a symmetric matrix."""
    return wrap(operation(models.LAMBDA_MAX, _symmetric(value, "lambda_max")))


@guarded
def lambda_min(value: Any) -> Any:
    """The smallest eigenvalue of a symmetric matrix."""
    return wrap(operation(models.LAMBDA_MIN, _symmetric(value, "lambda_min")))


@guarded
def sumk(value: Any, k: int) -> Any:
    """The sum of the k largest entries of a vector, or eigenvalues of a symmetric matrix."""
    x = matrix(value)
    if k not in range(1, 1 + np.max(x.shape)):
        raise InputError(f"k must be from 1 to {np.max(x.shape)}, not {k}.")
    if 1 in x.shape:
        return wrap(operation(models.SUMK_ENTRIES, column_of(x), int(k)))
    return wrap(operation(models.SUMK_EIGENVALUES, _symmetric(value, "sumk"), int(k)))


@guarded
def geomean(value: Any) -> Any:
    """The geometric mean of a vector's entries, or of a symmetric matrix's eigenvalues."""
    if 1 in (x := matrix(value)).shape:
        return wrap(operation(models.GEOMEAN, column_of(x)))
    return wrap(operation(models.ROOT_DETERMINANT, _symmetric(value, "geomean")))


@guarded
def logdet(value: Any) -> Any:
    """log det of a symmetric matrix, which it keeps semidefinite. It needs Clarabel or MOSEK."""
    return wrap(operation(models.LOGDET, _symmetric(value, "logdet")))


@guarded
def det(value: Any) -> Any:
    """The determinant. It can be evaluated, but not optimised; see `geomean` and `logdet`."""
    if (x := matrix(value)).shape[0] != x.shape[1]:
        raise InputError("det needs a square matrix.")
    return wrap(operation(models.DET, x))


@guarded
def eig(value: Any) -> Any:
    """Eigenvalues, as a column: rising if the matrix is symmetric, as an expression must be.

    They can be evaluated, but not optimised.
    """
    if not holds(value, Sdpvar) and (np.iscomplexobj(value) or not is_symmetric(matrix(value))):
        return np.linalg.eigvals(np.atleast_2d(value))[:, None]
    x = _symmetric(value, "eig")
    return wrap(lmi.block([[operation(models.EIG, x, place)] for place in range(x.shape[0])]))


@guarded
def cone(vector: Any, bound: Any = None) -> Relation:
    """The constraint norm(vector) <= bound. With one argument, its first entry is the bound."""
    column = column_of(matrix(vector))
    if bound is not None and operand(bound).size != 1:
        raise InputError("The bound of a cone must be a scalar: cone(vector, bound).")
    return Relation(
        column if bound is None else lmi.block([[matrix(bound)], [column]]), Cone.SECOND_ORDER
    )


@guarded
def rcone(vector: Any, first: Any, second: Any) -> Relation:
    """The rotated cone: ``norm(vector)**2 <= 2 * first * second``, with both at least 0."""
    x, y = operand(first), operand(second)
    return cone(bmat([[2**0.5 * vec(vector)], [x - y]]), x + y)
