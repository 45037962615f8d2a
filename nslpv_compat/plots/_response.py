"""The full response against the reduced one."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..lti.response import Response
from ..reduction import Reduction
from ..systems import System, frozen_system, simulate
from ..systems.builders.frozen import is_time_invariant
from ..systems.system import signal_columns
from ._style import BOUND, FULL, KEPT, REMOVED, canvas


def _frequency_curves(full: System, reduced: System) -> tuple[Array, list[Array], str]:
    first, second = (Response(frozen_system(system).stages[0].model) for system in (full, reduced))
    poles, seconds = first.poles[first.poles != 0], full.sample_time
    speeds = abs(poles if seconds == 0 else np.log(poles))
    speeds = speeds[speeds > 1e-12] if (speeds > 1e-12).any() else np.ones(1)
    top = 10 * speeds.max() if seconds == 0 else np.pi
    grid = np.unique(
        np.r_[np.geomspace(min(speeds.min(), top) / 20, top, 400), speeds[speeds < top]]
    )
    a, b = (r(1j * grid if seconds == 0 else np.exp(1j * grid)) for r in (first, second))
    gains = [np.linalg.svd(m, compute_uv=False).max(axis=1, initial=0) for m in (a, b, a - b)]
    return grid / (seconds or 1), gains, f"frequency (rad/{'step' if seconds is None else 's'})"


def _output_name(result: Reduction, column: int) -> str:
    """The factors' outputs are each subsystem's own, from N, and then its inputs, from M."""
    labels = result.full.labels
    names = [name for own in labels.outputs for name in own]
    if result.factors:
        pairs = zip(labels.outputs, labels.inputs, strict=False)
        names = [name for outputs, inputs in pairs for name in (*outputs, *inputs)]
    return names[column].replace("$", r"\$") if column < len(names) else f"output {column + 1}"


def plot_response(
    result: Reduction, u: Any = None, delta: Any = None, *, figure: Any = None
) -> Any:
    """The full and the reduced response, and their difference beside what the bound allows.

    What is compared is what the bound is on: G, or the coprime factors H. An LTI or continuous
    model gets its frequency response, with any parameters at 0. Any other gets the time response
    of its largest output, and the energy of the error so far, which is at most the bound times
    that of the input.

    Parameters
    ----------
    result : Reduction
    u, delta : array_like, optional
        As for `simulate`. By default a unit step on every input, and seeded random parameters.
    figure : matplotlib figure, optional
    """
    figure = canvas(result, figure, (6, 5))
    full, reduced, name = result.full, result.reduced, result.bound_on[0]
    if result.factors and result.reduced_factors:
        full, reduced = result.factors.H, result.reduced_factors.H
    s, default = full.structure, u is None and delta is None
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    is_lti = not s.nP.any() and is_time_invariant(full) and is_time_invariant(reduced)
    if default and (is_lti or full.sample_time == 0):
        x, (before, after, error), label = _frequency_curves(full, reduced)
        allowed, measure = np.full(x.size, result.bound), "error gain"
        title = f"Frequency response of {name}" + (", parameters at 0" if s.nP.any() else "")
        upper.set(xscale="log", yscale="log", ylabel="largest gain", title=title)
    else:
        length = len(u) if u is not None else max(s.h + 3 * s.q, 3 * s.h // 2, 40)
        title = f"{'Step response' if u is None else 'Response'} of {name}"
        u = np.ones((length, signal_columns(full.nu)[-1])) if u is None else u
        if delta is None:
            delta = np.random.default_rng(0).uniform(-1, 1, (length, s.subsystems, s.parameters))
            title += ", random δ" if s.nP.any() else ""
        y, y_reduced = (simulate(system, u, delta) for system in (full, reduced))
        if not y.size:
            y = y_reduced = np.zeros((length, 1))
        largest = (y**2).sum(axis=0).argmax()
        before, after = y[:, largest], y_reduced[:, largest]
        error, energy = (
            np.sqrt(np.square(v).reshape(length, -1).sum(axis=1).cumsum())
            for v in (y - y_reduced, u)
        )
        x = np.arange(length) * (full.sample_time or 1)
        label = "time (s)" if full.sample_time else "time (steps)"
        allowed, measure = result.bound * energy, "error norm\nso far"
        upper.set(ylabel=_output_name(result, int(largest)), title=title)
    upper.plot(x, before, color=FULL, lw=3.5, label="full")
    upper.plot(x, after, color=KEPT, lw=1.2, label="reduced")
    lower.plot(x, allowed, "--", color=BOUND, lw=1, label="bound")
    lower.plot(x, np.where(error > 0, error, np.nan), color=REMOVED, label="error")
    lower.set(xlabel=label, ylabel=measure, yscale="log" if allowed.any() else "linear")
    if error.any():
        lower.set_ylim(
            bottom=np.clip(error[error > 0].min(), error.max() * 1e-3, error.max() / 50) / 2,
            top=8 * max(allowed.max(), error.max()),
        )
    for axes in (upper, lower):
        axes.grid(alpha=0.25)
        axes.legend(fontsize="small", ncols=2)
    return figure
