"""Functions of each entry, sums along a dimension, and random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..values.arithmetic import aligned
from ..values.calling import LIKE, define, library
from ..values.data import (
    EMPTY,
    Data,
    count_of,
    flat,
    is_text,
    kind_of,
    number,
    numeric,
    text,
    whole,
)
from ..values.indexing import folded
from .arrays import axis_of, sizes_from

_OF_ENTRIES: dict[str, Any] = {
    "asin": np.emath.arcsin,
    "acos": np.emath.arccos,
    "atan": np.arctan,
    "fix": np.trunc,
}
_OF_ENTRIES |= {name: getattr(np.emath, name) for name in ("sqrt", "log", "log10", "log2")}
_AS_IN_NUMPY = (
    "abs exp sin cos tan sinh cosh tanh asinh atanh floor ceil sign real imag conj angle isnan "
    "isinf isfinite deg2rad rad2deg"
)
_OF_ENTRIES |= {name: getattr(np, name) for name in _AS_IN_NUMPY.split()}
_OF_ENTRIES |= {
    f"{f.__name__}d": lambda x, f=f: f(np.deg2rad(x % 360)).round(15)
    for f in (np.sin, np.cos, np.tan)
}
_OF_ENTRIES |= {
    "cot": lambda x: 1 / np.tan(x),
    "sec": lambda x: 1 / np.cos(x),
    "atand": lambda x: np.rad2deg(np.arctan(x)),
}
_OF_ENTRIES |= {"gamma": np.vectorize(math.gamma, "d"), "erf": np.vectorize(math.erf, "d")}
_OF_ENTRIES |= {
    "factorial": np.vectorize(lambda n: math.gamma(n + 1), "d"),
    "mag2db": lambda x: 20 * np.log10(x),
    "db2mag": lambda x: 10 ** (x / 20),
}
_OF_PAIRS = {
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "rem": np.fmod,
    "complex": lambda a, b: a + 1j * b,
}
_OF_PAIRS |= {
    "mod": lambda a, b: np.where(b == 0, a, np.mod(a, b)),
    "nthroot": lambda a, n: np.sign(a) * abs(a) ** (1 / n),
}


def _of_entries(function: Callable[..., Any], *arguments: Data) -> Data:
    values = [numeric(argument) for argument in arguments]
    return function(*(aligned(*values) if len(values) == 2 else values))


for _name, _function in _OF_ENTRIES.items():
    define(_name, lambda x, *, f=_function: _of_entries(f, x), LIKE)
for _name, _function in _OF_PAIRS.items():
    define(_name, lambda x, y, *, f=_function: _of_entries(f, x, y), LIKE)


@library("round", LIKE)
def _round(value: Data, digits: Data = None) -> Data:
    unit = 1 if digits is None else 10.0 ** number(digits)
    scaled = numeric(value) * unit
    if np.iscomplexobj(scaled):
        return (_round(scaled.real) + 1j * _round(scaled.imag)) / unit
    is_tie = abs(scaled % 1) == 0.5
    return np.where(is_tie, np.trunc(scaled) + np.sign(scaled), np.round(scaled)) / unit


def _along(value: Data, dim: Data | None) -> tuple[Any, int]:
    """The numbers, with as many dimensions as `dim` needs, and its axis."""
    array = numeric(value)
    if (dim is not None and is_text(dim) and text(dim) == "all") or (
        dim is None and array.shape == (0, 0)
    ):
        return array.reshape(-1, 1, order="F"), 0
    axis = axis_of(array, dim)
    return array.reshape(folded(array.shape, max(array.ndim, axis + 1))), axis


def _reduced(function: Callable[..., Any], value: Data, dim: Data = None) -> Data:
    array, axis = _along(value, dim)
    return function(array, axis=axis, keepdims=True)


def _mean(array: Any, axis: int, *, keepdims: bool) -> Any:
    return array.sum(axis, keepdims=keepdims) / array.shape[axis]


_REDUCTIONS: dict[str, Any] = {
    "sum": np.sum,
    "prod": np.prod,
    "mean": _mean,
    "median": np.median,
    "nanmean": np.nanmean,
    "any": np.any,
    "all": np.all,
}
for _name, _function in _REDUCTIONS.items():
    define(_name, partial(_reduced, _function), LIKE)
define("rms", lambda x, dim=None: np.sqrt(_reduced(_mean, abs(numeric(x)) ** 2, dim)), LIKE)
define(
    "vecnorm",
    lambda x, p=None, dim=None: _reduced(
        partial(np.linalg.norm, ord=2 if p is None else number(p)), x, dim
    ),
    LIKE,
)
define("cumsum", lambda x, dim=None: np.cumsum(*_along(x, dim)) if count_of(x) else x, LIKE)
define("cumprod", lambda x, dim=None: np.cumprod(*_along(x, dim)) if count_of(x) else x, LIKE)


@library()
def var(value: Data, weight: Data = EMPTY, dim: Data = None) -> Data:
    array, axis = _along(value, dim)
    is_sample = not flat(weight).any() and array.shape[axis] > 1
    return array.var(axis, ddof=1 if is_sample else 0, keepdims=True)


define("std", lambda *arguments: np.sqrt(var(*arguments)))


@library()
def diff(value: Data, order: Data = EMPTY, dim: Data = None) -> Data:
    array, axis = _along(value, dim)
    times = whole(order) if count_of(order) else 1
    return np.diff(array, times, axis) if array.size > 1 else EMPTY


@library()
def trapz(first: Data, second: Data = None) -> Data:
    array, axis = _along(first if second is None else second, None)
    steps = {}
    if second is not None:
        steps = {"x": flat(first)} if count_of(first) > 1 else {"dx": number(first)}
    return np.expand_dims(np.trapezoid(array, axis=axis, **steps), axis)


def _extreme(sign: int, value: Data, other: Data = None, dim: Data = None) -> Any:
    """NaN is passed over, and complex numbers go by their size."""

    def keys(array: Any) -> Any:
        return np.where(
            np.isnan(array), -np.inf, sign * (abs(array) if kind_of(array) == "c" else array)
        )

    if other is not None and dim is None:
        a, b = aligned(numeric(value), numeric(other))
        return np.where((keys(a) >= keys(b)) & ~np.isnan(a), a, b)
    array, axis = _along(value, dim)
    if not array.shape[axis]:
        return (np.zeros(value.shape),) * 2
    places = keys(array).argmax(axis, keepdims=True)
    return np.take_along_axis(array, places, axis), places + 1.0


define("max", partial(_extreme, 1), LIKE)
define("min", partial(_extreme, -1), LIKE)

# MATLAB's default generator and seed, so that rand and randi repeat its numbers. randn does not.
_DEFAULT_SEED = 5489
_RANDOM = np.random.RandomState(_DEFAULT_SEED)


def uniform(*sizes: Data) -> Data:
    return _RANDOM.random_sample(sizes_from(sizes)[::-1]).T


def normal(*sizes: Data) -> Data:
    return _RANDOM.standard_normal(sizes_from(sizes)[::-1]).T


@library("randi unidrnd")
def randi(limits: Data, *sizes: Data) -> Data:
    low, high = [1, *flat(limits)][-2:]
    return low + np.floor((high - low + 1) * uniform(*sizes))


@library()
def rng(seed: Data = None, *_: Data) -> None:
    if seed is not None and is_text(seed):
        _RANDOM.seed(None if text(seed) == "shuffle" else _DEFAULT_SEED)
    elif seed is not None:
        _RANDOM.seed(whole(seed) or _DEFAULT_SEED)


def _drawn(draw: Callable[..., Data], *sizes: Data) -> Data:
    """The old form rand('seed', n) seeds."""
    return rng(*sizes[1:]) if sizes and is_text(sizes[0]) else draw(*sizes)


define("normrnd", lambda mean, spread, *sizes: mean + spread * normal(*sizes))
define("unifrnd", lambda low, high, *sizes: low + (high - low) * uniform(*sizes))
define("rand", partial(_drawn, uniform))
define("randn", partial(_drawn, normal))
define(
    "randperm",
    lambda n, k=None: (
        _RANDOM.random_sample(whole(n)).argsort()[None, : whole(n if k is None else k)] + 1
    ),
)
