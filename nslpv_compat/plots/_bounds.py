"""What other truncations would cost."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..errors import Notice, NslpvError
from ..reduction import Balanced, Reduction, best_bound
from ..reduction.bounds.orders import cutoffs
from ..reduction.certificates.balanced import certified
from ..reduction.steps.truncation import orders_at
from ..rounding import rounded_up
from ._style import BOUND, KEPT, REMOVED, canvas, whole_ticks


def _bound_curve(balanced: Balanced, count: int = 30) -> list[tuple[int, float]]:
    try:
        balanced = certified(balanced)
    except NslpvError:
        return []
    levels = cutoffs(balanced)
    chosen = levels[
        np.unique(np.linspace(0, levels.size - 1, min(count, levels.size)).round()).astype(int)
    ]
    orders = [orders_at(balanced, level) for level in chosen]
    return [(kept.states, best_bound(balanced, kept).value) for kept in orders]


def plot_bounds(result: Reduction, *, tightened: int = 0, figure: Any = None) -> Any:
    """Certified bounds against the number of states kept.

    The curve is the least `best_bound` of the result's gramians, and needs no solver. `reduce`
    tightens the bound of the truncation that it chooses, so it often does better than the curve.

    Parameters
    ----------
    result : Reduction
    tightened : int
        Also truncate again at so many points of the curve, each of which solves an SDP.
    figure : matplotlib figure, optional
    """
    figure = canvas(result, figure, (6, 4))
    sources = dict.fromkeys((*result.preparation.bases, result.balanced))
    curve: list[tuple[int, float]] = []
    for states, bound in sorted(point for source in sources for point in _bound_curve(source)):
        # Bounds at the level of rounding would squeeze the rest into a corner.
        if bound > 1e-6 * result.bound and (not curve or bound < curve[-1][1]):
            curve.append((states, bound))
    axes, (kept, bounds) = figure.subplots(), np.reshape(curve, (-1, 2)).T
    # In steps: a slanted line would pass through bounds that nothing certifies.
    look = {"color": KEPT, "lw": 1, "drawstyle": "steps-post"}
    axes.semilogy(kept, bounds, ".-", label="other cut-offs, not tightened", **look)
    better = []
    for tol in np.geomspace(bounds[0], bounds[-1], tightened + 2)[1:-1] if curve else ():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Notice)
            try:
                again = result.truncate(tol=tol)
            except NslpvError:
                continue
        better.append((again.reduced.structure.states, again.bound))
    if better:
        axes.plot(*zip(*better, strict=True), "s", color=BOUND, ms=4, label="tightened")
    chosen = result.reduced.structure.states
    label = f"this result: {rounded_up(result.bound)}"
    axes.plot(chosen, result.bound, "*", color=REMOVED, ms=13, label=label)
    axes.set(xlabel=f"states kept, of {result.full.structure.states}", title="Certified bounds")
    axes.set_ylabel(f"bound on ‖{result.bound_on}‖")
    whole_ticks(axes.xaxis)
    axes.grid(alpha=0.25)
    axes.legend(fontsize="small")
    return figure
