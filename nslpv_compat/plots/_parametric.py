"""The pictures of a reduced polynomial model."""

from __future__ import annotations

from typing import Any

from ..arrays import Array
from ..parametric import ParametricReduction
from ..parametric.measuring import error_gains, peak_errors
from ..rounding import rounded_up
from ._curves import Frequencies, draw_error
from ._style import BOUND, FULL, KEPT, REMOVED, headline, new_figure

_POINTS, _COLUMNS = 400, 2


def _draw_parameters(figure: Any, result: ParametricReduction, grid: Array, errors: Array) -> None:
    """A dot for each point of the grid, seen along each parameter in turn."""
    count = grid.shape[1]
    columns = min(count, _COLUMNS)
    panels = figure.subplots(-(-count // columns), columns, sharey=True, squeeze=False)
    for j, axes in enumerate(panels.flat[:count]):
        is_kept = j in result.keep
        axes.plot(grid[:, j], errors, ".", color=KEPT if is_kept else REMOVED, ms=3)
        lines = [axes.axhline(result.bound, color=BOUND, ls="--", lw=1, label="bound")]
        if result.lower_bound:
            label = "no model's worst error is lower"
            lines.append(axes.axhline(result.lower_bound, color=FULL, lw=1.5, label=label))
        axes.set(
            xlabel=f"parameter {j + 1}, {'kept' if is_kept else 'dropped'}",
            ylim=(0, 1.08 * result.bound or 1),
        )
        axes.grid(alpha=0.25)
    for axes in panels.flat[count:]:
        axes.set(visible=False)
    for axes in panels[:, 0]:
        axes.set_ylabel("norm of the error")
    figure.legend(handles=lines, loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle("Error at constant parameters")


def parametric_overview(result: ParametricReduction, *, headless: bool) -> Any:
    full, reduced = result.full, result.reduced
    grid = full.parameters.grid(_POINTS)
    errors = peak_errors(full, reduced, grid)[0]
    figure = new_figure((12, max(5, 1 + grid.shape[1])), headless=headless)
    left, right = figure.subfigures(1, 2, width_ratios=(1.3, 1), wspace=0.03)
    _draw_parameters(left, result, grid, errors)

    worst = grid[errors.argmax()]
    models = [system.at(worst).stages[0].model for system in (full, reduced)]
    frequencies = Frequencies(full.sample_time, *models)
    upper, lower = right.subplots(2, sharex=True, height_ratios=(3, 2))
    where = ", ".join(f"{value + 0.0:.3g}" for value in worst)
    before, after = map(frequencies.response, models)
    frequencies.draw(upper, before, after, f"At the worst point, [{where}]")
    gains = error_gains(full, reduced, worst[None], frequencies.grid[None])[0]
    draw_error(lower, frequencies.axis, gains, result.bound)
    lower.set(xlabel=frequencies.label, ylabel="error gain")
    claim = f"||{result.bound_on}|| <= {rounded_up(result.bound)}"
    title = f"Polynomial model: {full.states} -> {reduced.states} states, {claim}"
    figure.suptitle(headline(title), weight="bold")
    return figure
