"""The full response against the reduced one."""

from __future__ import annotations

from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np

from ..lti.response import largest_gains
from ..reduction import Reduction
from ..systems import System, frozen_system, simulate
from ..systems.builders.frozen import is_time_invariant
from ..systems.system import signal_columns
from ._curves import Frequencies, draw_error, draw_pair
from ._style import canvas, plain

# A response has settled once it repeats to within this share of its peak.
_SETTLED = 0.01
_FEWEST_STEPS, _MOST_STAGES = 40, 40_000
_LABEL_WIDTH = 24


def _output_name(result: Reduction, system: System, column: int) -> str:
    """The factors' outputs are each subsystem's own, from N, and then its inputs, from M."""
    starts, labels = signal_columns(system.ny), result.full.labels
    k = int(np.searchsorted(starts, column, side="right")) - 1
    place, outputs = column - starts[k], int(result.full.ny[:, k].max())
    kind, names = ("output", labels.outputs) if place < outputs else ("input", labels.inputs)
    place -= 0 if place < outputs else outputs
    if k < len(names) and place < len(names[k]):
        name = plain(names[k][place])
    else:
        name = f"{kind} {place + 1}" + (f" of subsystem {k + 1}" if len(starts) > 2 else "")
    return f"{name} (factor {'N' if kind == 'output' else 'M'})" if result.factors else name


def _settling_time(system: System, delta: Any) -> tuple[int, bool]:
    """How long a step response is worth showing, and whether it has settled by then."""
    s, inputs = system.structure, signal_columns(system.nu)[-1]
    length, longest = max(s.h + 3 * s.q, 3 * s.h // 2, _FEWEST_STEPS), _MOST_STAGES // s.subsystems
    shortest = length
    while True:
        y = simulate(system, np.ones((length, inputs)), delta)
        final = y[length - 1 - (length - 1 - np.arange(length)) % s.q]
        moving = abs(y - final).max(axis=1, initial=0) > _SETTLED * abs(y).max(initial=0)
        last = int(np.flatnonzero(moving).max(initial=0))
        if last < length / 2 and (y.any() or length > s.states):
            return max(3 * last // 2, shortest), True
        if length >= longest:
            return length, False
        length = min(3 * length, longest)


def _draw_time_response(
    panels: Any, result: Reduction, systems: tuple[System, System], u: Any, delta: Any
) -> None:
    full, s = systems[0], systems[0].structure
    title = f"{'Step response' if u is None else 'Response'} of {result.bound_on[0]}"
    if delta is None and u is not None:
        delta = np.random.default_rng(0).uniform(-1, 1, (len(u), s.subsystems, s.parameters))
        title += ", random δ" if s.nP.any() else ""
    elif delta is None:
        delta = 1.0
        title += ", δ = 1" if s.nP.any() else ""
    if u is None:
        is_trajectory = not isinstance(delta, Mapping) and np.ndim(delta) and len(delta) > 1
        is_trajectory = is_trajectory and np.size(delta) > s.subsystems * s.parameters
        length, has_settled = (len(delta), True) if is_trajectory else _settling_time(full, delta)
        u = np.ones((length, signal_columns(full.nu)[-1]))
        title += "" if has_settled else ", not yet settled"
    y, y_reduced = (simulate(system, u, delta) for system in systems)
    if not y.size:
        y = y_reduced = np.zeros((len(u), 1))
    largest = int((y**2).sum(axis=0).argmax())
    error, energy = (
        np.sqrt(np.square(v).reshape(len(u), -1).sum(axis=1).cumsum()) for v in (y - y_reduced, u)
    )
    x, (upper, lower) = np.arange(len(u)) * (full.sample_time or 1), panels
    draw_pair(upper, x, y[:, largest], y_reduced[:, largest])
    draw_error(lower, x, error, result.bound * energy)
    name = _output_name(result, full, largest) if full.ny.any() else ""
    upper.set(ylabel=fill(name, _LABEL_WIDTH), title=title)
    lower.set(
        xlabel="time (s)" if full.sample_time else "time (steps)", ylabel="error norm\nso far"
    )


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
        As for `simulate`. By default a unit step on every input until the response settles, with
        every delta at 1. An input of your own gets seeded random parameters.
    figure : matplotlib figure, optional
    """
    figure = canvas(result, figure, (6, 5))
    full, reduced, name = result.full, result.reduced, result.bound_on[0]
    if result.factors and result.reduced_factors:
        full, reduced = result.factors.H, result.reduced_factors.H
    upper, lower = panels = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    has_parameters = full.structure.nP.any()
    is_lti = not has_parameters and is_time_invariant(full) and is_time_invariant(reduced)
    if u is not None or delta is not None or not (is_lti or full.sample_time == 0):
        _draw_time_response(panels, result, (full, reduced), u, delta)
        return figure
    models = [frozen_system(system).stages[0].model for system in (full, reduced)]
    frequencies = Frequencies(full.sample_time, models[0])
    before, after = map(frequencies.response, models)
    title = f"Frequency response of {name}" + (", δ = 0" if has_parameters else "")
    frequencies.draw(upper, before, after, title)
    draw_error(lower, frequencies.axis, largest_gains(before - after), result.bound)
    lower.set(xlabel=frequencies.label, ylabel="error gain")
    return figure
