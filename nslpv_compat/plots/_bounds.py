"""What other sizes would cost."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import Notice, NslpvError
from ..log import LOG
from ..reduction import Reduction
from ..reduction.bounds.error_system import error_level
from ..reduction.bounds.orders import at_rest, cutoffs
from ..reduction.steps.truncation import orders_at
from ..rounding import rounded_up
from ..systems import Structure
from ._style import FULL, KEPT, REMOVED, canvas, whole_ticks

_SIZES = 5
# Where each size takes seconds, and longer the more states it keeps, a few smaller ones must do.
_SIZES_IF_SLOW, _SLOW_STATES = 2, 300
# The sizes reach down to bounds of about this share of the result's.
_DEPTH = 0.01


def _other_sizes(result: Reduction, further: int) -> list[Structure]:
    """Truncations whose cut-offs are spread evenly, on a logarithmic scale, around the result's."""
    base = result.preparation.bases[0]
    levels = cutoffs(base)
    if not levels.size:
        return []
    is_slow = base.system.structure.states > _SLOW_STATES
    count = further + (_SIZES_IF_SLOW if is_slow else _SIZES)
    least = np.clip((10 if is_slow else _DEPTH) * result.bound, levels[0], levels[-1])
    wanted = np.geomspace(least, levels[-1], count + 1)[:-1]
    nearest = abs(np.log(levels[:, None] / wanted)).argmin(axis=0)
    sizes = dict.fromkeys(orders_at(base, level) for level in levels[nearest])
    return [kept for kept in sizes if kept != result.reduced.structure]


def _estimate(result: Reduction, points: list[tuple[int, float]]) -> tuple[Array, Array]:
    """For every size, the first singular value left out, scaled to pass through the points."""
    base = result.preparation.bases[0]
    levels = np.sort(
        base.sigma.diagonal()[np.repeat(~at_rest(base.system), base.system.structure.sizes)]
    )[::-1]
    known = [(n, np.log(bound / levels[n])) for n, bound in points if n < levels.size and bound]
    if not known:
        return np.zeros(0), np.zeros(0)
    sizes = np.arange(levels.size)
    estimate = levels * np.exp(np.interp(sizes, *zip(*sorted(known), strict=True)))
    shown = estimate >= min(_DEPTH * result.bound, *(bound for _, bound in points))
    return sizes[shown], estimate[shown]


def _bounds_at(result: Reduction, sizes: list[Structure]) -> Iterator[tuple[int, float]]:
    for kept in sizes:
        LOG.info("drawing: the bound for %d states", kept.states)
        with warnings.catch_warnings(), suppress(NslpvError):
            warnings.simplefilter("ignore", Notice)
            yield kept.states, result.truncate(orders=kept).bound


def plot_bounds(result: Reduction, *, tightened: int = 0, figure: Any = None) -> Any:
    """The bounds that `reduce` gives for other sizes, to help in choosing one.

    Each point is a truncation that is made and checked, which takes about as long as the last
    phase of `reduce`. Between and beyond the points, the singular values give an estimate. Give a
    bound as `tol` to get a model of about that size.

    Parameters
    ----------
    result : Reduction
    tightened : int
        How many sizes to try beyond the usual five, or two for a large model.
    figure : matplotlib figure, optional
    """
    figure = canvas(result, figure, (6, 4))
    chosen, axes = result.reduced.structure.states, figure.subplots()
    points = sorted(_bounds_at(result, _other_sizes(result, tightened)))
    kept, bounds = np.reshape(points, (-1, 2)).T
    # Caps on the orders cut elsewhere than the cut-offs do, so the result may lie off the curve.
    is_cut_off = (
        orders_at(result.balanced, error_level(result.balanced, result.reduced.structure))
        == result.reduced.structure
    )
    own = [(chosen, result.bound)] if is_cut_off or not points else []
    axes.semilogy(
        *_estimate(result, points + own), color=FULL, lw=1.5, label="estimate, not certified"
    )
    axes.semilogy(kept, bounds, "o", color=KEPT, ms=5, label="other sizes")
    for states, bound in points:
        axes.annotate(
            rounded_up(bound, 2),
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
