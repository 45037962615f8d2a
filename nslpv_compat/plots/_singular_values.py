"""Singular values, block by block."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ..arrays import Array
from ..reduction import Reduction
from ..reduction.bounds.orders import at_rest
from ._style import BOUND, KEPT, REMOVED, canvas, require_result, whole_ticks

_MOST_PANELS, _COLUMNS = 24, 5


def _panels(result: Reduction) -> dict[str, list[int]]:
    """The blocks of each state, edge and parameter; or of each kind, if those are too many."""
    s = result.full.structure
    panels, kinds = defaultdict(list), defaultdict(list)
    order = ("temporal", "spatial", "parameter").index
    for number, b in sorted(enumerate(s.blocks), key=lambda n: (order(n[1].kind), *n[1][2:4])):
        owner = f", subsystem {b.owner + 1}" if s.subsystems > 1 else ""
        if b.kind == "spatial":
            title = "Edge {}: {} → {}".format(b.owner + 1, *s.edges[b.owner] + 1)
        else:
            named = result.full.labels.parameters_of(b.owner)[b.parameter :]
            parameter = f"Parameter {named[0].name if named else b.parameter + 1}"
            title = ("State" if b.kind == "temporal" else parameter) + owner
        if b.size:
            panels[title].append(number)
            kinds[f"All {b.kind} blocks"].append(number)
    return panels if len(panels) <= _MOST_PANELS else kinds


def panel_grid(result: Reduction) -> tuple[int, int]:
    require_result(result)
    count = max(len(_panels(result)), 1)
    rows = math.ceil(count / _COLUMNS)
    return rows, math.ceil(count / rows)


def plot_singular_values(result: Reduction, *, figure: Any = None) -> Any:
    """The entries of Sigma for each block over time, kept and removed, with the cut-off.

    These are the values behind the bound, so tied ones lie on the cut-off. Caps on the orders
    give each block its own. A time-invariant model is drawn against the state's number.
    """
    rows, columns = panel_grid(result)
    figure = canvas(result, figure, (max(3 * columns, 6), 2.2 * rows + 1.4))
    s, kept = result.full.structure, result.reduced.structure.sizes
    sigma = result.balanced.sigma.values
    resting = at_rest(result.balanced.system)
    panels = _panels(result)

    def points(blocks: Any) -> Array:
        """Rows of (x, value, whether kept). States that are still at rest have no real value."""
        return np.reshape(
            [
                (s.blocks[b].step + 1 if s.steps > 1 else i + 1, value, i < kept[b])
                for b in blocks
                for i, value in enumerate(sigma[b] if not resting[b] else ())
            ],
            (-1, 3),
        )

    def cutoff(table: Array) -> float:
        return table[table[:, 2] == 0, 1].max(initial=0)

    everything = points(range(len(sigma)))
    common = cutoff(everything) <= everything[everything[:, 2] == 1, 1].min(initial=np.inf)
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
    handles = {}
    for axes, (title, blocks) in zip(grid.flat, panels.items(), strict=False):
        table, size = points(blocks), 3 if s.steps > 12 else 5
        for flag, colour, mark, label in ((1, KEPT, "o", "kept"), (0, REMOVED, "x", "removed")):
            x, y, _ = table[table[:, 2] == flag].T
            (handles[label],) = axes.semilogy(x, y, mark, color=colour, ms=size)
        if level := cutoff(everything if common else table):
            handles["cut-off"] = axes.axhline(level, color=BOUND, ls="--", lw=0.8, zorder=1)
        if s.h:
            span = axes.axvspan(s.h + 0.5, s.steps + 0.5, color="0.92", zorder=0)
            handles["the period"] = span
        count = f"{kept[blocks].sum()}/{s.sizes[blocks].sum()} kept"
        axes.set_title(f"{title} ({count})", fontsize=8.5)
        axes.set_xlim(0.5, (s.steps if s.steps > 1 else table[:, 0].max(initial=1)) + 0.5)
        whole_ticks(axes.xaxis)
    for axes in grid.flat[len(panels) :]:
        axes.set(visible=False)
    for axes in grid.flat[max(len(panels) - columns, 0) :]:
        axes.set_xlabel("step" if s.steps > 1 else "state")
    for axes in grid[:, 0]:
        axes.set_ylabel("singular value")
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(f"Singular values of {result.bound_on[0]}")
    return figure
