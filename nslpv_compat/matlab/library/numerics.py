"""Differential equations, searches and interpolation, by SciPy."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..values.calling import SCALAR, called, define, library
from ..values.data import (
    EMPTY,
    Data,
    MatlabError,
    Struct,
    count_of,
    flat,
    is_text,
    number,
    numeric,
    struct_of,
    text,
)


@library("odeset optimset")
def _options(*pairs: Data) -> Struct:
    earlier = pairs[0].items.item() if pairs and isinstance(pairs[0], Struct) else {}
    pairs = pairs[len(pairs) % 2 :]
    return struct_of(earlier | dict(zip(map(text, pairs[::2]), pairs[1::2], strict=True)))


def _chosen(options: Data) -> dict[str, Data]:
    given = options.items.item() if isinstance(options, Struct) else {}
    return {name.lower(): value for name, value in given.items() if count_of(value)}


def _integrated(
    method: str,
    f: Data,
    times: Data,
    start: Data,
    options: Data = EMPTY,
    *extras: Data,
    nargout: int = 1,
) -> Any:
    from scipy.integrate import solve_ivp

    chosen, at = _chosen(options), flat(times)
    if unknown := chosen.keys() & {"events", "mass", "nonnegative"}:
        raise MatlabError(f"The option {unknown.pop()} of the ODE solvers is not supported.")
    limits = {"reltol": 1e-3, "abstol": 1e-6, "maxstep": abs(at[-1] - at[0]) / 10}
    rtol, atol, longest = (flat(chosen[n]).min() if n in chosen else v for n, v in limits.items())

    def rate(t: float, x: Any) -> Any:
        return flat(called(f, float(t), x.copy(), *extras))

    found = solve_ivp(
        rate,
        at[[0, -1]],
        flat(start),
        method,
        dense_output=True,
        rtol=rtol,
        atol=atol,
        max_step=longest,
    )
    if not found.success:
        print(f"Warning: the integration stopped at t = {found.t[-1]:g}. {found.message}")
    if nargout < 2:
        return {"x": found.t[None], "y": found.y}
    # As in MATLAB, four points are reported for each step.
    refined = np.interp(np.arange(4 * found.t.size - 3) / 4, np.arange(found.t.size), found.t)
    t = at[abs(at - at[0]) <= abs(found.t[-1] - at[0])] if at.size > 2 else refined
    return t, found.sol(t).T


for _name, _method in {
    "ode45": "RK45",
    "ode23": "RK23",
    "ode113": "DOP853",
    "ode15s": "BDF",
    "ode23s": "Radau",
}.items():
    define(
        _name,
        lambda *arguments, nargout=1, method=_method: _integrated(
            method, *arguments, nargout=nargout
        ),
    )


@library()
def fminsearch(f: Data, start: Data, options: Data = EMPTY, *extras: Data) -> tuple[Any, ...]:
    from scipy.optimize import minimize

    def shaped(x: Any) -> Any:
        return x.reshape(start.shape, order="F").copy()

    names = {"tolx": "xatol", "tolfun": "fatol", "maxiter": "maxiter", "maxfunevals": "maxfev"}
    limits = {
        names[name]: number(value) for name, value in _chosen(options).items() if name in names
    }
    found = minimize(
        lambda x: number(called(f, shaped(x), *extras)),
        flat(start),
        method="Nelder-Mead",
        options=limits,
    )
    return (
        shaped(found.x),
        found.fun,
        float(found.success),
        {"iterations": found.nit, "funcCount": found.nfev},
    )


@library("integral quad", SCALAR)
def integral(f: Data, low: Data, high: Data) -> float:
    from scipy.integrate import quad

    return quad(lambda x: number(called(f, x)), number(low), number(high))[0]


@library()
def interp1(x: Data, y: Data, at: Data, *options: Data) -> Data:
    from scipy.interpolate import interp1d

    words = [text(option) for option in options if is_text(option)]
    kind = next((word for word in words if word != "extrap"), "linear")
    outside = next((number(option) for option in options if not is_text(option)), np.nan)
    fill = "extrapolate" if {"extrap", "spline"} & set(words) else outside
    values = flat(y) if 1 in y.shape else numeric(y)
    curve = interp1d(
        flat(x), values, kind.replace("spline", "cubic"), 0, bounds_error=False, fill_value=fill
    )
    return curve(numeric(at) if values.ndim == 1 else flat(at))
