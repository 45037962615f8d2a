"""Pictures of a reduction. They need matplotlib, the extra ``plot``.

Each function returns its figure. It draws in a new pyplot one, or in the (sub)figure given.
"""

from __future__ import annotations

import io
import math
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ._arrays import Array
from ._errors import InputError, Notice, NslpvError
from ._files import PathLike, check_writable, replacing
from .reduction import Balanced, Reduction, best_bound
from .reduction._balancing import certified
from .reduction._orders import at_rest, cutoffs
from .reduction._pipeline import rounded_up
from .reduction._truncation import orders_at
from .systems import System, frozen_system, simulate
from .systems._extras import optional_module
from .systems._frequency import Response
from .systems._frozen import is_time_invariant
from .systems._simulation import signal_columns

__all__ = ["plot_bounds", "plot_network", "plot_overview", "plot_response", "plot_singular_values"]

_KEPT, _REMOVED, _FULL, _BOUND = "#0072b2", "#d55e00", "#a0a0a0", "#222222"
_MOST_PANELS, _COLUMNS = 24, 5


def _canvas(result: Reduction, figure: Any, size: tuple[float, float]) -> Any:
    if not isinstance(result, Reduction):
        raise InputError(f"Expected what reduce returns, not {type(result).__name__}.")
    if figure is not None:
        return figure
    return optional_module("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")


def _whole_ticks(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _panels(result: Reduction) -> dict[str, list[int]]:
    """The blocks of each state, edge and parameter; or of each kind, if those are too many."""
    s = result.full.structure
    panels, kinds = defaultdict(list), defaultdict(list)
    for number, b in enumerate(s.blocks):
        owner = f", subsystem {b.owner + 1}" * (s.subsystems > 1)
        if b.kind == "spatial":
            title = "Edge {}: {} → {}".format(b.owner + 1, *s.edges[b.owner] + 1)
        else:
            title = ("State" if b.kind == "temporal" else f"Parameter {b.parameter + 1}") + owner
        if b.size:
            panels[title].append(number)
            kinds[f"All {b.kind} blocks"].append(number)
    return panels if len(panels) <= _MOST_PANELS else kinds


def _grid(result: Reduction) -> tuple[int, int]:
    count = max(len(_panels(result)), 1) if isinstance(result, Reduction) else 1
    rows = math.ceil(count / _COLUMNS)
    return rows, math.ceil(count / rows)


def plot_singular_values(result: Reduction, *, figure: Any = None) -> Any:
    """The entries of Sigma for each block over time, kept and removed, with the cut-off.

    These are the values behind the bound, so tied ones lie on the cut-off. Caps on the orders
    give each block its own. A time-invariant model is drawn against the state's number.
    """
    rows, columns = _grid(result)
    figure = _canvas(result, figure, (max(3 * columns, 6), 2.2 * rows + 1.4))
    s, kept = result.full.structure, result.reduced.structure.sizes
    sigma, resting, panels = result.balanced.sigma.values, at_rest(result.full), _panels(result)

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
        for flag, colour, mark, label in ((1, _KEPT, "o", "kept"), (0, _REMOVED, "x", "removed")):
            x, y, _ = table[table[:, 2] == flag].T
            (handles[label],) = axes.semilogy(x, y, mark, color=colour, ms=size)
        if level := cutoff(everything if common else table):
            handles["cut-off"] = axes.axhline(level, color=_BOUND, ls="--", lw=0.8, zorder=1)
        if s.h:
            span = axes.axvspan(s.h + 0.5, s.steps + 0.5, color="0.92", zorder=0)
            handles["the period"] = span
        axes.set_title(title, fontsize="medium")
        axes.set_xlim(0.5, (s.steps if s.steps > 1 else table[:, 0].max(initial=1)) + 0.5)
        _whole_ticks(axes.xaxis)
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    for axes in grid.flat[max(len(panels) - columns, 0) :]:
        axes.set_xlabel("step" if s.steps > 1 else "state")
    for axes in grid[:, 0]:
        axes.set_ylabel("singular value")
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(f"Singular values of {result.bound_on[0]}")
    return figure


def _bound_curve(balanced: Balanced, count: int = 30) -> list[tuple[int, float]]:
    try:
        balanced = certified(balanced)
    except NslpvError:
        return []
    levels = cutoffs(balanced)
    chosen = levels[np.unique(np.linspace(0, levels.size - 1, min(count, levels.size)).round()).astype(int)]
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
    figure = _canvas(result, figure, (6, 4))
    sources = dict.fromkeys((*result._preparation.bases, result.balanced))
    curve: list[tuple[int, float]] = []
    for states, bound in sorted(point for source in sources for point in _bound_curve(source)):
        if bound > 0 and (not curve or bound < curve[-1][1]):
            curve.append((states, bound))
    axes, (kept, bounds) = figure.subplots(), np.reshape(curve, (-1, 2)).T
    axes.semilogy(kept, bounds, ".-", color=_KEPT, lw=1, label="from the same gramians")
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
        axes.plot(*zip(*better, strict=True), "s", color=_BOUND, ms=4, label="tightened")
    chosen = result.reduced.structure.states
    label = f"this result: {chosen} states, {rounded_up(result.bound)}"
    axes.plot(chosen, result.bound, "*", color=_REMOVED, ms=13, label=label)
    axes.set(xlabel=f"states kept, of {result.full.structure.states}", title="Certified bounds")
    axes.set_ylabel(f"bound on ‖{result.bound_on}‖")
    _whole_ticks(axes.xaxis)
    axes.grid(alpha=0.25)
    axes.legend(fontsize="small")
    return figure


def _span(sizes: Any) -> str:
    return str(sizes.min()) if sizes.min() == sizes.max() else f"{sizes.min()}\N{EN DASH}{sizes.max()}"


def _draw_graph(axes: Any, system: System, full: System, colour: str) -> None:
    from matplotlib.patches import Circle, FancyArrowPatch

    s, K = system.structure, system.structure.subsystems
    places = np.exp(1j * np.pi * (0.5 + (1 - 2 * np.arange(K)) / K)) * (K > 1)
    radius, labelled = min(0.36, 1.7 / K) if K > 1 else 0.7, K <= 10
    text = {"ha": "center", "va": "center", "fontsize": 8 if K <= 6 else 6}
    for k, place in enumerate(places):
        axes.add_patch(Circle((place.real, place.imag), radius, fc="white", ec=colour, lw=1.5, zorder=3))
        lines = [rf"$\mathbf{{{k + 1}}}$"] * (K > 1) + [f"T {_span(s.nT[:, k])}"] * labelled
        if labelled and full.structure.nP[:, k].any():
            lines.append(f"P {_span(s.nP[:, k].sum(axis=1))}")
        if K <= 40:
            axes.text(place.real, place.imag, "\n".join(lines), zorder=4, **text)
    seen: dict[tuple[int, int], int] = defaultdict(int)
    for sizes, (source, target) in zip(s.nS.T, s.edges.tolist(), strict=True):
        rank, a, b = seen[source, target], places[source], places[target]
        seen[source, target] += 1
        if source == target:
            outward = (a or 1j) * np.exp(1j * rank * 1.3)
            start, end = (a + radius * outward * np.exp(turn) for turn in (0.45j, -0.45j))
            bend = -0.55 / abs(end - start) * min(1, radius / 0.36)
        else:
            bend = 0.14 + 0.36 * rank
            heading = (a + b) / 2 - 1j * bend * (b - a)
            start, end = (p + radius * (heading - p) / abs(heading - p) for p in (a, b))
        shade, style = (colour, "-") if sizes.any() else (_REMOVED, ":")
        ends = (start.real, start.imag), (end.real, end.imag)
        look = {"color": shade, "ls": style, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 10}
        axes.add_patch(FancyArrowPatch(*ends, connectionstyle=f"arc3,rad={bend}", arrowstyle="-|>", **look))
        if labelled:
            # Short of the middle, where the diagonals of a square would put two labels.
            control, t = (start + end) / 2 - 1j * bend * (end - start), 0.5 if source == target else 0.38
            at = (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end
            box = {"fc": "white", "ec": "none", "pad": 0.8}
            axes.text(at.real, at.imag, _span(sizes), bbox=box, color=_BOUND if sizes.any() else shade, **text)
    loops = (s.edges[:, 0] == s.edges[:, 1]).any()
    reach = np.array([abs(places.real).max(), abs(places.imag).max()]) + radius + 0.05 + 0.35 * loops
    axes.set(xlim=(-reach[0], reach[0]), ylim=(-max(reach[1], 0.9), max(reach[1], 0.9)), aspect="equal")
    axes.axis("off")


def plot_network(result: Reduction, *, figure: Any = None) -> Any:
    """The graph before and after, with the range of each size over time. Lost edges are dotted."""
    figure = _canvas(result, figure, (8, 4.4))
    sides = ("Full", result.full, _BOUND), ("Reduced", result.reduced, _KEPT)
    for axes, (name, system, colour) in zip(figure.subplots(1, 2), sides, strict=True):
        _draw_graph(axes, system, result.full, colour)
        axes.set_title(f"{name}: {system.structure.states} states")
    s = result.full.structure
    key = ["T temporal", *["P parameter"] * bool(s.nP.any()), *["spatial on the edges"] * len(s.edges[:1])]
    figure.supxlabel(f"Sizes per step: {', '.join(key)}", fontsize="small")
    return figure


def _frequency_curves(full: System, reduced: System) -> tuple[Array, list[Array], str]:
    first, second = (Response(*frozen_system(system).stages[0][3:]) for system in (full, reduced))
    poles, seconds = first.poles[first.poles != 0], full.sample_time
    speeds = abs(poles if seconds == 0 else np.log(poles))
    speeds = speeds[speeds > 1e-12] if (speeds > 1e-12).any() else np.ones(1)
    top = 10 * speeds.max() if seconds == 0 else np.pi
    grid = np.unique(np.r_[np.geomspace(min(speeds.min(), top) / 20, top, 400), speeds[speeds < top]])
    a, b = (r(1j * grid if seconds == 0 else np.exp(1j * grid)) for r in (first, second))
    gains = [np.linalg.svd(m, compute_uv=False).max(axis=1, initial=0) for m in (a, b, a - b)]
    return grid / (seconds or 1), gains, f"frequency (rad/{'step' if seconds is None else 's'})"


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
    figure = _canvas(result, figure, (6, 5))
    full, reduced, name = result.full, result.reduced, result.bound_on[0]
    if result.factors and result.reduced_factors:
        full, reduced = result.factors.H, result.reduced_factors.H
    s, default = full.structure, u is None and delta is None
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    if default and (full.sample_time == 0 or (is_time_invariant(reduced) and is_time_invariant(full) and not s.nP.any())):
        x, (before, after, error), label = _frequency_curves(full, reduced)
        allowed, measure = np.full(x.size, result.bound), "error gain"
        title = f"Frequency response of {name}" + ", parameters at 0" * bool(s.nP.any())
        upper.set(xscale="log", yscale="log", ylabel="largest gain", title=title)
    else:
        length = len(u) if u is not None else max(s.h + 3 * s.q, 3 * s.h // 2, 40)
        title = f"{'Step response' if u is None else 'Response'} of {name}"
        u = np.ones((length, signal_columns(full.nu)[-1])) if u is None else u
        if delta is None:
            delta = np.random.default_rng(0).uniform(-1, 1, (length, s.subsystems, s.parameters))
            title += ", random parameters" * bool(s.nP.any())
        y, y_reduced = (simulate(system, u, delta) for system in (full, reduced))
        if not y.size:
            y = y_reduced = np.zeros((length, 1))
        largest = (y**2).sum(axis=0).argmax()
        before, after = y[:, largest], y_reduced[:, largest]
        error, energy = (np.sqrt(np.square(v).reshape(length, -1).sum(axis=1).cumsum()) for v in (y - y_reduced, u))
        x, label = np.arange(length) * (full.sample_time or 1), "time (s)" if full.sample_time else "time (steps)"
        allowed, measure = result.bound * energy, "error norm\nso far"
        upper.set(ylabel=f"output {largest + 1} of {y.shape[1]}", title=title)
    upper.plot(x, before, color=_FULL, lw=3.5, label="full")
    upper.plot(x, after, color=_KEPT, lw=1.2, label="reduced")
    lower.plot(x, allowed, "--", color=_BOUND, lw=1, label="bound")
    lower.plot(x, np.where(error > 0, error, np.nan), color=_REMOVED, label="error")
    lower.set(xlabel=label, ylabel=measure, yscale="log" if allowed.any() else "linear")
    if error.any():
        lower.set_ylim(bottom=max(error[error > 0].min(), error.max() * 1e-3) / 2, top=3 * max(allowed.max(), error.max()))
    for axes in (upper, lower):
        axes.grid(alpha=0.25)
        axes.legend(fontsize="small", ncols=2)
    return figure


def picture_format(path: PathLike) -> str:
    """Refuse a picture that cannot be written, before any time is spent on it."""
    backend = optional_module("matplotlib.backend_bases", "plot")
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in backend.FigureCanvasBase.get_supported_filetypes() or suffix == "pgf":
        raise InputError(f"Cannot write {path}: end the picture's name with .png, .pdf or .svg.")
    check_writable(path)
    return suffix


def _overview(result: Reduction, headless: bool) -> Any:
    rows, columns = _grid(result)
    s = _canvas(result, result, (0, 0)).full.structure
    network = s.subsystems > 1 or len(s.edges) > 0
    heights, widths = (3.7, 1.7 * rows + 1.2 + (rows == 1) * 0.5), (1, 1.1, 1.5)[: 2 + network]
    size, figure = (14 if network or columns > 4 else 10.5, sum(heights) + 0.4), None
    if headless:
        figure = optional_module("matplotlib.figure", "plot").Figure(size, layout="constrained")
    figure = _canvas(result, figure, size)
    top, bottom = figure.subfigures(2, height_ratios=heights, hspace=0.04)
    panels = top.subfigures(1, len(widths), width_ratios=widths, wspace=0.03)
    for draw, panel in zip((plot_bounds, plot_response, plot_network), panels, strict=False):
        draw(result, figure=panel)
    plot_singular_values(result, figure=bottom)
    figure.suptitle(repr(result).strip("<>").replace("->", "→").replace("<=", "≤"), weight="bold")
    return figure


def picture_bytes(result: Reduction, format: str) -> bytes:
    buffer = io.BytesIO()
    _overview(result, headless=True).savefig(buffer, format=format, dpi=100)
    return buffer.getvalue()


def plot_overview(result: Reduction, path: PathLike | None = None) -> Any:
    """All the pictures in one figure; the network is left out if there is none.

    Parameters
    ----------
    result : Reduction
    path : path, optional
        A .png, .pdf or .svg file to write. The figure is then made without pyplot or a display.
    """
    suffix = None if path is None else picture_format(path)
    figure = _overview(result, headless=path is not None)
    if path is not None:
        with replacing(path) as scratch:
            figure.savefig(scratch, format=suffix, dpi=100)
    return figure
