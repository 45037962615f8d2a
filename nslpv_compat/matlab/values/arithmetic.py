"""MATLAB's operators, by their function names, on every kind of data."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from ... import yalmip
from ...errors import give_notice
from ...yalmip.expressions.expression import operand
from .data import (
    Constraints,
    Data,
    MatlabError,
    cast,
    common_type,
    converted,
    count_of,
    is_symbolic,
    kind_of,
    numeric,
    shape_of,
    size_text,
    strings,
)
from .indexing import folded, rearranged
from .joining import joined


def _power(base: Any, exponent: Any) -> Any:
    is_complex = (
        base.dtype.kind == exponent.dtype.kind == "f" and ((base < 0) & (exponent % 1 > 0)).any()
    )
    return np.power(base + 0j if is_complex else base, exponent)


ORDERS = {"lt": operator.lt, "le": operator.le, "gt": operator.gt, "ge": operator.ge}
_TESTS = ORDERS | {"eq": operator.eq, "ne": operator.ne}
_SUMS = {"plus": operator.add, "minus": operator.sub}
_NUMERIC: dict[str, Any] = (
    _TESTS | _SUMS | {"times": np.multiply, "rdivide": np.divide, "power": _power}
)
_NUMERIC |= {"and": np.logical_and, "or": np.logical_or, "xor": np.logical_xor}
ENTRYWISE = tuple(_NUMERIC)


def aligned(a: Any, b: Any) -> tuple[Any, Any]:
    """MATLAB matches sizes from the first dimension, and NumPy from the last."""
    if a.shape == b.shape or a.size == 1 or b.size == 1:
        return a, b
    a, b = (part.reshape(folded(part.shape, max(a.ndim, b.ndim))) for part in (a, b))
    if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
        raise MatlabError(
            f"The sizes {size_text(a)} and {size_text(b)} do not agree.",
            "MATLAB:sizeDimensionsMustMatch",
        )
    return a, b


def _operand(data: Data) -> Any:
    return operand(data) if is_symbolic(data) else numeric(data)


def _with_variables(name: str, a: Data, b: Data) -> Data:
    if name in ("times", "power") and min(count_of(a), count_of(b)) != 1:
        return getattr(yalmip, name)(a, b)
    a, b = _operand(a), _operand(b)
    if name == "rdivide":
        return _with_variables("times", a, converted(yalmip.power(b, -1)))
    if name not in (*_TESTS, *_SUMS, "times", "power"):
        raise MatlabError(f"{name} does not take an sdpvar.")
    return (_TESTS | _SUMS | {"times": operator.mul, "power": yalmip.power})[name](a, b)


def entrywise(name: str, a: Data, b: Data) -> Data:
    kinds = kind_of(a), kind_of(b)
    if "" in kinds:
        if isinstance(a, Constraints) or isinstance(b, Constraints):
            if name not in ("plus", "and"):
                raise MatlabError(f"Constraints can be joined, but {name} does not take them.")
            return joined([a, b], 1)
        if is_symbolic(a) or is_symbolic(b):
            return converted(_with_variables(name, a, b))
        if owner := next((part for part in (a, b) if hasattr(type(part), "operate")), None):
            return owner.operate(name, a, b)
    if "T" in kinds and (name == "plus" or name in _TESTS):
        return _NUMERIC[name](*aligned(strings(a), strings(b)))
    x, y = aligned(numeric(a), numeric(b))
    with np.errstate(all="ignore"):
        result = _NUMERIC[name](x.real, y.real) if name in ORDERS else _NUMERIC[name](x, y)
    if a.dtype == b.dtype == float or result.dtype == bool:
        return converted(result)
    narrow = [part for part in (a, b) if kind_of(part) in "iu" or part.dtype == np.float32]
    return converted(cast(result, common_type(narrow)) if narrow else result)


def negated(data: Data) -> Data:
    return -operand(data) if is_symbolic(data) else entrywise("times", data, converted(-1))


def transposed(data: Data, *, conjugate: bool = True) -> Data:
    if len(shape_of(data)) > 2:
        raise MatlabError(f"A {size_text(data)} array has no transpose; use permute.")
    if is_symbolic(data) or hasattr(type(data), "operate"):
        return data.T
    if isinstance(data, Constraints):
        return data
    return data.conj().T if conjugate and kind_of(data) == "c" else rearranged(data, np.transpose)


def _is_model(*parts: Data) -> bool:
    return any(hasattr(type(part), "operate") for part in parts)


def mtimes(a: Data, b: Data) -> Data:
    if _is_model(a, b) or count_of(a) == 1 or count_of(b) == 1:
        return entrywise("times", a, b)
    if len(shape_of(a)) + len(shape_of(b)) > 4 or shape_of(a)[1] != shape_of(b)[0]:
        message = f"A {size_text(a)} matrix cannot multiply a {size_text(b)} matrix."
        raise MatlabError(message, "MATLAB:innerdim")
    x, y = _operand(a), _operand(b)
    if is_symbolic(y) and not is_symbolic(x) and 2 * (used := x.any(axis=0)).sum() < used.size:
        # A selection from a long vector of variables should not carry the rest along.
        x, y = x[:, used], y[used, :] if used.any() else np.zeros((0, y.shape[1]))
        y = y if is_symbolic(y) else converted(y)
    with np.errstate(all="ignore"):
        return converted(x @ y)


def _solved(A: Any, B: Any) -> Any:
    if not (np.isfinite(A).all() and A.size):
        return np.full((A.shape[1], B.shape[1]), np.nan if A.size else 0.0)
    if A.shape[0] == A.shape[1]:
        try:
            return np.linalg.solve(A, B)
        except np.linalg.LinAlgError:
            give_notice("A matrix is singular to working precision.")
            return np.full(B.shape, np.inf)
    from scipy import linalg

    # MATLAB's least-squares solution has as few entries that are not zero as the rank.
    Q, R, order = linalg.qr(A, mode="economic", pivoting=True)
    rank = int((abs(R.diagonal()) > max(A.shape) * np.spacing(abs(R[0, 0]))).sum())
    X = np.zeros((A.shape[1], B.shape[1]), np.result_type(A, B))
    X[order[:rank]] = np.linalg.solve(R[:rank, :rank], Q[:, :rank].conj().T @ B)
    return X


def inverse(data: Data) -> Data:
    if _is_model(data) or count_of(data) == 1:
        return entrywise("rdivide", converted(1), data)
    if is_symbolic(data):
        return yalmip.mpower(data, -1)
    if data.shape[0] != data.shape[1]:
        raise MatlabError(f"A {size_text(data)} matrix is not square, and has no inverse.")
    return _solved(numeric(data), np.eye(len(data)))


def mldivide(a: Data, b: Data) -> Data:
    if _is_model(a, b) or is_symbolic(a):
        return mtimes(inverse(a), b)
    if count_of(a) == 1:
        return entrywise("rdivide", b, a)
    if len(a) != shape_of(b)[0]:
        raise MatlabError(
            f"The sizes {size_text(a)} and {size_text(b)} do not agree for a division."
        )
    if is_symbolic(b):
        return mtimes(_solved(numeric(a), np.eye(len(a))), b)
    return converted(_solved(numeric(a), numeric(b)))


def mrdivide(a: Data, b: Data) -> Data:
    if _is_model(a, b):
        return entrywise("rdivide", a, b)
    return (
        entrywise("rdivide", a, b)
        if count_of(b) == 1
        else transposed(mldivide(transposed(b), transposed(a)))
    )


def mpower(a: Data, b: Data) -> Data:
    if _is_model(a) or count_of(a) == count_of(b) == 1:
        return entrywise("power", a, b)
    if is_symbolic(a):
        return converted(yalmip.mpower(a, numeric(b).item()))
    base, exponent = numeric(a), numeric(b)
    matrix = exponent if base.size == 1 else base
    if min(base.size, exponent.size) > 1 or matrix.shape != matrix.shape[:1] * 2:
        raise MatlabError("^ needs a square matrix and a scalar. For each entry's power, use .^")
    if exponent.size == 1 and (k := exponent.item()) == int(k.real):
        return np.linalg.matrix_power(inverse(base) if k < 0 else base, abs(int(k)))
    from scipy import linalg

    if base.size == 1:
        return converted(linalg.expm(np.emath.log(base.item()) * exponent))
    return converted(np.real_if_close(linalg.fractional_matrix_power(base, exponent.item())))


def colon(start: float, step: float, stop: float) -> Any:
    if not step or np.isnan(start + step + stop):
        return np.zeros((1, 0))
    steps = (stop - start) / step
    slack = 2 * np.finfo(float).eps * max(abs(start), abs(stop))
    if steps > 2**31:
        raise MatlabError(f"The range from {start:g} to {stop:g} is too long to hold.")
    values = start + step * np.arange(max(np.floor(steps + slack / abs(step)) + 1, 0))
    if values.size and abs(values[-1] - stop) <= slack:
        values[-1] = stop
    return values[None]
