"""Singular values, block by block."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ..arrays import Array
from ..reduction import Reduction
from ..reduction.bounds.orders import at_rest
from ._style import BOUND, KEPT, REMOVED, canvas, plain, require_result, whole_ticks

# A time-varying block fills a panel; a time-invariant one is a few dots.
_MOST_PANELS, _MOST_IF_TIME_INVARIANT, _COLUMNS = 15, 4, 5


def _panels(result: Reduction) -> tuple[dict[str, list[int]], bool]:
    """The blocks of each state, edge and parameter or, if too many, of each kind; and which."""
    s = result.balanced.system.structure
    panels, kinds = defaultdict(list), defaultdict(list)
    order = ("temporal", "spatial", "parameter").index
    for number, b in sorted(enumerate(s.blocks), key=lambda n: (order(n[1].kind), *n[1][2:4])):
        owner = f", subsystem {b.owner + 1}" if s.subsystems > 1 else ""
        if b.kind == "spatial":
            title = "Edge {}: {} → {}".format(b.owner + 1, *s.edges[b.owner] + 1)
        else:
            named = result.full.labels.parameters_of(b.owner)[b.parameter :]
            parameter = f"Parameter {plain(named[0].name) if named else b.parameter + 1}"
            title = ("State" if b.kind == "temporal" else parameter) + owner
        if b.size:
            panels[title].append(number)
            kinds[f"{b.kind.capitalize()} states"].append(number)
    by_kind = len(panels) > (_MOST_PANELS if s.steps > 1 else _MOST_IF_TIME_INVARIANT)
    return (kinds if by_kind else panels), by_kind


def panel_grid(result: Reduction) -> tuple[int, int]:
    require_result(result)
    count = max(len(_panels(result)[0]), 1)
    rows = math.ceil(count / _COLUMNS)
    return rows, math.ceil(count / rows)


def plot_singular_values(result: Reduction, *, figure: Any = None) -> Any:
    """The entries of Sigma for each block over time, kept and removed, with the cut-off.

    These are the values behind the bound, so tied ones lie on the cut-off. Caps on the orders
    give each block its own. A time-invariant model is drawn against the state's number. With many
    blocks there is one panel for each kind, against the number of the subsystem or the edge.
    """
    rows, columns = panel_grid(result)
    figure = canvas(result, figure, (max(3 * columns, 6), 2.2 * rows + 1.4))
    s, kept = result.balanced.system.structure, result.reduced.structure.sizes
    sigma = result.balanced.sigma.values
    resting = at_rest(result.balanced.system)
    panels, by_kind = _panels(result)

    def place(block: int, state: int) -> float:
        _, step, owner, parameter, _ = s.blocks[block]
        if by_kind and s.subsystems == 1 and s.blocks[block].kind == "parameter":
            return parameter + 1
        if by_kind:
            return owner + 1
        return step + 1 if s.steps > 1 else state + 1

    def axis_name(block: int) -> str:
        kind = s.blocks[block].kind
        if not by_kind:
            return "step" if s.steps > 1 else "state"
        if kind == "parameter" and s.subsystems == 1:
            return "parameter"
        return "edge" if kind == "spatial" else "subsystem"

    def points(blocks: Any) -> Array:
        """Rows of (x, value, whether kept). States that are still at rest have no real value."""
        return np.reshape(
            [
                (place(b, i), value, i < kept[b])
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
        table, size = points(blocks), 3 if len(blocks) > 24 else 5
        for flag, colour, mark, label in ((1, KEPT, "o", "kept"), (0, REMOVED, "x", "removed")):
            x, y, _ = table[table[:, 2] == flag].T
            (handles[label],) = axes.semilogy(x, y, mark, color=colour, ms=size)
        if level := cutoff(everything if common else table):
            handles["cut-off"] = axes.axhline(level, color=BOUND, ls="--", lw=0.8, zorder=1)
        if s.h and not by_kind:
            span = axes.axvspan(s.h + 0.5, s.steps + 0.5, color="0.92", zorder=0)
            handles["the period"] = span
        count = f"{kept[blocks].sum()}/{result.full.structure.sizes[blocks].sum()} kept"
        axes.set_title(f"{title} ({count})", fontsize=8.5)
        last = s.steps if s.steps > 1 and not by_kind else table[:, 0].max(initial=1)
        axes.set_xlim(0.5, last + 0.5)
        whole_ticks(axes.xaxis)
    for axes in grid.flat[len(panels) :]:
        axes.set(visible=False)
    for axes, blocks in list(zip(grid.flat, panels.values(), strict=False))[-columns:]:
        axes.set_xlabel(axis_name(blocks[0]))
    for axes in grid[:, 0]:
        axes.set_ylabel("singular value")
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(f"Singular values of {result.bound_on[0]}")
    return figure
