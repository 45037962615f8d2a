"""Time and frequency responses of models: returned or, with no outputs, drawn."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg

from ....lti.response import Response
from ...values.calling import OR_SHOWN, define, library
from ...values.data import (
    EMPTY,
    Data,
    Struct,
    count_of,
    flat,
    is_cell,
    is_text,
    number,
    numeric,
    struct_of,
    text,
)
from ..plotting import draw_curves
from .models import Model


def _simulated(model: Model, u: Any, t: Any, x: Any) -> tuple[Any, Any]:
    """Outputs and states, a row for each time. A continuous model's input is joined up linearly."""
    A, B, C, D = model.matrices
    (n, m), now, later = B.shape, B, 0 * B
    if not model.Ts and t.size > 1:
        M = np.zeros((n + 2 * m, n + 2 * m))
        M[:n, : n + m], M[n : n + m, n + m :] = np.c_[A, B] * (t[1] - t[0]), np.eye(m)
        A, held, later = np.split(linalg.expm(M)[:n], [n, n + m], axis=1)
        now = held - later
    states = [x]
    for k in range(t.size - 1):
        states.append(A @ states[-1] + now @ u[k] + later @ u[k + 1])
    return np.array(states) @ C.T + u @ D.T, np.array(states)


def _times(model: Model, given: Data) -> Any:
    if count_of(given) > 1:
        return flat(given)
    poles, step = np.linalg.eigvals(model.matrices.A).astype(complex), abs(model.Ts)
    rates = abs(np.log(abs(poles[poles != 0])) / step if step else poles.real)
    decaying = rates[rates > 1e-9]
    slowest = decaying.min() if decaying.size else 0.7
    final = number(given) if count_of(given) else 7 / slowest
    return step * np.arange(min(final / step, 1e5) // 1 + 1) if step else np.linspace(0, final, 501)


def _split(arguments: tuple[Data, ...]) -> tuple[list[Model], list[Data], dict[str, Any]]:
    models = [a for a in arguments if isinstance(a, Model)]
    options = {
        k: number(v) for a in arguments if isinstance(a, Struct) for k, v in a.items.item().items()
    }
    rest = [a for a in arguments if not (isinstance(a, Model | Struct) or is_text(a))]
    return models, [*rest, EMPTY, EMPTY, EMPTY], options


def _response(
    kind: str, model: Model, rest: list[Data], options: dict[str, Any]
) -> tuple[Any, ...]:
    A, B, _, _ = model.matrices
    (n, m), at_rest = B.shape, np.zeros(len(A))
    if kind == "lsim":
        t = flat(rest[1]) if count_of(rest[1]) else abs(model.Ts) * np.arange(rest[0].size // m)
        u = numeric(rest[0]) if rest[0].shape == (t.size, m) else numeric(rest[0]).T
        y, x = _simulated(model, u, t, flat(rest[2]) if flat(rest[2]).any() else at_rest)
        return y, t, x
    t = _times(model, rest[1 if kind == "initial" else 0])
    ones, quiet = np.ones((t.size, 1)), np.zeros((t.size, m))
    if kind == "initial":
        runs = [_simulated(model, quiet, t, flat(rest[0]))]
    elif kind == "step":
        offset, size = (
            options.get("InputOffset", 0),
            options.get("StepAmplitude", options.get("Amplitude", 1)),
        )
        settling = np.eye(n) - A if model.Ts else -A
        steady = np.linalg.solve(settling, B.sum(axis=1) * offset) if offset else at_rest
        runs = [_simulated(model, ones * (offset + size * unit), t, steady) for unit in np.eye(m)]
    elif model.Ts:
        runs = [
            _simulated(model, np.eye(t.size, 1) * unit / abs(model.Ts), t, at_rest)
            for unit in np.eye(m)
        ]
    else:
        runs = [_simulated(model, quiet, t, column) for column in B.T]
    y, x = (np.stack(parts, axis=2) for parts in zip(*runs, strict=True))
    return y, t, x


def _in_time(kind: str, arguments: tuple[Data, ...], nargout: int) -> Any:
    models, rest, options = _split(arguments)
    for model in models:
        y, t, x = _response(kind, model, rest, options)
        if nargout:
            return y, t, x
        draw_curves(t, y.reshape(t.size, -1), "Time (s)", "Amplitude", is_first=model is models[0])
    return None


for _name in ("step", "impulse", "initial", "lsim"):
    define(
        _name,
        lambda *arguments, nargout=1, kind=_name: _in_time(kind, arguments, nargout),
        OR_SHOWN,
    )
for _name in ("stepDataOptions", "RespConfig"):
    define(
        _name, lambda *pairs: struct_of(dict(zip(map(text, pairs[::2]), pairs[1::2], strict=True)))
    )


def _frequencies(model: Model, given: Data) -> Any:
    if is_cell(given):
        return np.geomspace(number(given.flat[0]), number(given.flat[1]), 300)
    if count_of(given):
        return flat(given)
    poles, step = np.linalg.eigvals(model.matrices.A).astype(complex), abs(model.Ts)
    speeds = abs(np.log(poles[poles != 0]) / step if step else poles)
    speeds = speeds[speeds > 1e-9] if (speeds > 1e-9).any() else np.ones(1)
    return np.geomspace(speeds.min() / 100, np.pi / step if step else speeds.max() * 100, 300)


def _values(model: Model, w: Any) -> Any:
    """Outputs by inputs by frequencies."""
    return np.moveaxis(Response(model.matrices, not model.Ts).at(w * (abs(model.Ts) or 1)), 0, 2)


def _in_frequency(kind: str, arguments: tuple[Data, ...], nargout: int) -> Any:
    models, rest, _ = _split(arguments)
    for model in models:
        values = _values(model, w := _frequencies(model, rest[0]))
        phase = np.rad2deg(np.unwrap(np.angle(values)))
        gains = (
            np.linalg.svd(np.moveaxis(values, 2, 0), compute_uv=False).T
            if kind == "sigma"
            else abs(values)
        )
        if nargout:
            return (gains, w) if kind == "sigma" else (gains, phase, w)
        panels = {"Magnitude (dB)": 20 * np.log10(gains)} | (
            {"Phase (deg)": phase} if kind == "bode" else {}
        )
        for k, (label, curves) in enumerate(panels.items(), 1):
            panel = (2, 1, k) if kind == "bode" else None
            draw_curves(
                w,
                curves.reshape(-1, w.size).T,
                "Frequency (rad/s)",
                label,
                is_first=model is models[0],
                scale="log",
                panel=panel,
            )
    return None


for _name in ("bode", "bodemag", "sigma"):
    define(
        _name,
        lambda *arguments, nargout=1, kind=_name: _in_frequency(kind, arguments, nargout),
        OR_SHOWN,
    )
define("freqresp", lambda model, w: _values(model, flat(w)))


@library(result=OR_SHOWN)
def pzmap(model: Data, *, nargout: int = 1) -> Any:
    poles = np.linalg.eigvals(model.matrices.A)
    zeros = np.roots(model.ratio()[0]) if count_of(model) == 1 else _transmission_zeros(model)
    if nargout:
        return poles, zeros
    for points, style in ((poles, "x"), (zeros, "o")):
        draw_curves(
            points.real, points.imag, "Real", "Imaginary", is_first=style == "x", style=style
        )
    return None


def _transmission_zeros(model: Model) -> Any:
    """Where a square model's system matrix loses rank. Any other is squared down in two ways."""
    rng, n, side = np.random.default_rng(0), len(model.matrices.A), min(model.shape)
    found = []
    for _ in range(2):
        left, right = (
            rng.normal(size=(side, model.shape[0])),
            rng.normal(size=(model.shape[1], side)),
        )
        values = linalg.eigvals(
            model.matrices.between(left, right).stacked(), np.diag([1.0] * n + [0.0] * side)
        )
        found.append(values[abs(values) < 1e12])
    return np.array([z for z in found[0] if np.isclose(z, found[1]).any()])


define("zero", lambda model: pzmap(model)[1])
define("tzero", lambda model: pzmap(model)[1])


@library(result=OR_SHOWN)
def rlocus(model: Data, gains: Data = EMPTY, *, nargout: int = 1) -> Any:
    top, bottom = model.ratio()
    k = (
        flat(gains)
        if count_of(gains)
        else np.r_[0, np.geomspace(1e-3, 1e3, 600) * abs(bottom).max() / abs(top).max()]
    )
    roots = np.array([np.sort_complex(np.roots(np.polyadd(bottom, gain * top))) for gain in k]).T
    return (
        (roots, k[None])
        if nargout
        else draw_curves(roots.real.T, roots.imag.T, "Real", "Imaginary", is_first=True, style=".")
    )


@library(result=OR_SHOWN)
def nyquist(model: Data, given: Data = EMPTY, *, nargout: int = 1) -> Any:
    values = _values(model, w := _frequencies(model, given))
    if nargout:
        return values.real, values.imag, w
    curves = np.concatenate([values[..., ::-1].conj(), values], axis=2).reshape(-1, 2 * w.size).T
    return draw_curves(curves.real, curves.imag, "Real", "Imaginary", is_first=True)
