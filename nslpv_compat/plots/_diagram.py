"""The pictures of a reduced block diagram."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..interconnected import DiagramReduction, closed_loop, extended_system
from ..lti.response import largest_gains
from ..rounding import rounded_up
from ._curves import Frequencies, draw_error
from ._style import KEPT, headline, new_figure, plain, whole_ticks

_MOST_SUBSYSTEMS = 3


def _draw_loop(figure: Any, result: DiagramReduction, frequencies: Frequencies) -> None:
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    diagrams, full = (result.full, result.reduced), result.full
    before, after = (frequencies.response(extended_system(d).matrices) for d in diagrams)
    error, title = before - after, "Extended system"
    if full.inputs and full.outputs:
        before, after = (frequencies.response(closed_loop(d).matrices) for d in diagrams)
        is_short = len(full.inputs + full.outputs) <= 4
        signals = f", {', '.join(full.inputs)} → {', '.join(full.outputs)}" if is_short else ""
        title = f"Closed loop{plain(signals)}"
    if result.Wo is not None:
        error = frequencies.response(result.Wo.matrices) @ error
    if result.Wi is not None:
        error = error @ frequencies.response(result.Wi.matrices)
    frequencies.draw(upper, before, after, title)
    draw_error(lower, frequencies.axis, largest_gains(error), result.bound)
    lower.set(xlabel=frequencies.label, ylabel=f"gain of\n{result.bound_on}")


def _draw_subsystems(figure: Any, result: DiagramReduction, frequencies: Frequencies) -> None:
    """Those that lost the most states."""
    before, after = result.full.orders, result.reduced.orders
    names = sorted(before, key=lambda name: after[name] - before[name])[:_MOST_SUBSYSTEMS]
    names = [name for name in names if after[name] < before[name]] or names[:1]
    panels = figure.subplots(len(names), sharex=True, squeeze=False).ravel()
    for axes, name in zip(panels, names, strict=True):
        full, reduced = (
            frequencies.response(d[name].matrices) for d in (result.full, result.reduced)
        )
        frequencies.draw(
            axes, full, reduced, f"{plain(name)}: {before[name]} → {after[name]} states"
        )
    panels[-1].set_xlabel(frequencies.label)


def diagram_overview(result: DiagramReduction, *, headless: bool) -> Any:
    has_passes = len(result.history) > 1
    widths = (1.2, 1.2, 0.8) if has_passes else (1, 1)
    figure = new_figure((13 if has_passes else 10, 5), headless=headless)
    panels = figure.subfigures(1, len(widths), width_ratios=widths, wspace=0.03)
    frequencies = Frequencies(result.full.sample_time, closed_loop(result.full).matrices)
    _draw_loop(panels[0], result, frequencies)
    _draw_subsystems(panels[1], result, frequencies)
    if has_passes:
        axes, bounds = panels[2].subplots(), [entry.bound for entry in result.history]
        axes.plot(np.arange(len(bounds)), bounds, "o-", color=KEPT, ms=4)
        axes.set(xlabel="pass", ylabel="certified bound", title="Algorithm 1", ylim=(0, None))
        axes.grid(alpha=0.25)
        whole_ticks(axes.xaxis)
    before, after = (sum(d.orders.values()) for d in (result.full, result.reduced))
    claim = f"||{result.bound_on}|| <= {rounded_up(result.bound)}"
    title = f"Diagram, {result.method}: {before} -> {after} states, {claim}"
    figure.suptitle(headline(title), weight="bold")
    return figure
