"""What other sizes would cost."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import Notice, NslpvError
from ..reduction import Reduction
from ..reduction.bounds.orders import cutoffs
from ..reduction.steps.truncation import orders_at
from ..rounding import rounded_up
from ..systems import Structure
from ._style import KEPT, REMOVED, canvas, whole_ticks

_SIZES = 5
# The sizes reach down to bounds of about this share of the result's.
_DEPTH = 0.01


def _other_sizes(result: Reduction, count: int) -> list[Structure]:
    """Truncations whose cut-offs are spread evenly, on a logarithmic scale, around the result's."""
    base = result.preparation.bases[0]
    levels = cutoffs(base)
    if not levels.size:
        return []
    least = np.clip(_DEPTH * result.bound, levels[0], levels[-1])
    wanted = np.geomspace(least, levels[-1], count + 1)[:-1]
    nearest = abs(np.log(levels[:, None] / wanted)).argmin(axis=0)
    sizes = dict.fromkeys(orders_at(base, level) for level in levels[nearest])
    return [kept for kept in sizes if kept != result.reduced.structure]


def _bounds_at(result: Reduction, sizes: list[Structure]) -> Iterator[tuple[int, float]]:
    for kept in sizes:
        with warnings.catch_warnings(), suppress(NslpvError):
            warnings.simplefilter("ignore", Notice)
            yield kept.states, result.truncate(orders=kept).bound


def plot_bounds(result: Reduction, *, tightened: int = 0, figure: Any = None) -> Any:
    """The bounds that `reduce` gives for other sizes, to help in choosing one.

    Each point is a truncation that is made and checked, which takes about as long as the last
    phase of `reduce`. Give a point's bound as `tol` to get a model of about its size.

    Parameters
    ----------
    result : Reduction
    tightened : int
        How many sizes to try beyond the usual five.
    figure : matplotlib figure, optional
    """
    figure = canvas(result, figure, (6, 4))
    chosen, axes = result.reduced.structure.states, figure.subplots()
    points = sorted(_bounds_at(result, _other_sizes(result, _SIZES + tightened)))
    kept, bounds = np.reshape(points, (-1, 2)).T
    # Dotted, since nothing certifies the sizes between the points.
    axes.semilogy(kept, bounds, "o:", color=KEPT, lw=1, ms=5, label="other sizes")
    for states, bound in points:
        axes.annotate(
            rounded_up(bound),
            (states, bound),
            (4, 4),
            textcoords="offset points",
            fontsize="x-small",
        )
    label = f"this result: {rounded_up(result.bound)}"
    axes.plot(chosen, result.bound, "*", color=REMOVED, ms=13, label=label)
    axes.set(xlabel=f"states kept, of {result.full.structure.states}", title="Certified bounds")
    axes.set_ylabel(f"bound on ‖{result.bound_on}‖")
    axes.margins(0.12)
    whole_ticks(axes.xaxis)
    axes.grid(alpha=0.25)
    axes.legend(fontsize="small")
    return figure
