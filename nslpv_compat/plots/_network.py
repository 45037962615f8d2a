"""The graph, before and after."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from ..reduction import Reduction
from ..systems import System
from ._style import BOUND, KEPT, REMOVED, canvas

_MOST_LABELLED = 10


def _span(sizes: Any) -> str:
    if sizes.min() == sizes.max():
        return str(sizes.min())
    return f"{sizes.min()}\N{EN DASH}{sizes.max()}"


def _draw_graph(axes: Any, system: System, full: System, colour: str) -> None:
    from matplotlib.patches import Circle, FancyArrowPatch
    from matplotlib.path import Path

    s, K = system.structure, system.structure.subsystems
    places = np.exp(1j * np.pi * (0.5 + (1 - 2 * np.arange(K)) / K)) if K > 1 else np.zeros(1)
    radius, labelled = min(0.36, 1.7 / K) if K > 1 else 0.7, K <= _MOST_LABELLED
    text = {
        "ha": "center",
        "va": "center",
        "fontsize": 8 if K <= 6 or _MOST_LABELLED < K <= 16 else 6,
    }
    for k, place in enumerate(places):
        left, whole = (t.nT[:, k].sum() + t.nP[:, k].sum() for t in (s, full.structure))
        fill = "white" if labelled else str(0.65 + 0.35 * (1 - left / max(whole, 1)))
        axes.add_patch(
            Circle((place.real, place.imag), radius, fc=fill, ec=colour, lw=1.5, zorder=3)
        )
        lines = [rf"$\mathbf{{{k + 1}}}$"] if K > 1 else []
        if labelled:
            lines.append(f"T {_span(s.nT[:, k])}")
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
            sides, length = outward * np.exp([0.35j, -0.35j]), 1.3 * min(radius, 0.4)
            start, end = a + radius * sides
            pulls = (start, end) + length * sides * np.exp([0.25j, -0.25j])
        else:
            opposed = ((s.edges[:, 0] == target) & (s.edges[:, 1] == source)).any()
            bend = 0.2 * (rank + 1) if opposed else 0.3 * ((rank + 1) // 2) * (-1) ** rank
            heading = (a + b) / 2 - 1j * bend * (b - a)
            start, end = (p + radius * (heading - p) / abs(heading - p) for p in (a, b))
            pulls = np.array([start + 2 * heading, end + 2 * heading]) / 3
        curve = np.r_[start, pulls, end]
        shade, style = (colour, "-") if sizes.any() else (REMOVED, ":")
        path = Path(np.c_[curve.real, curve.imag], [Path.MOVETO, *[Path.CURVE4] * 3])
        look: dict[str, Any] = {"color": shade, "ls": style, "mutation_scale": 10}
        axes.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", **look))
        if labelled:
            # Short of the middle, where the diagonals of a square would put two labels.
            t = 0.5 if source == target else 0.38
            at = curve @ [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3]
            box = {"fc": "white", "ec": "none", "pad": 0.8}
            axes.text(
                at.real,
                at.imag,
                _span(sizes),
                bbox=box,
                color=BOUND if sizes.any() else shade,
                **text,
            )
    loops = (s.edges[:, 0] == s.edges[:, 1]).any()
    reach = (
        np.array([abs(places.real).max(), abs(places.imag).max()]) + radius + 0.05 + 0.35 * loops
    )
    axes.set(
        xlim=(-reach[0], reach[0]), ylim=(-max(reach[1], 0.9), max(reach[1], 0.9)), aspect="equal"
    )
    axes.axis("off")


def plot_network(result: Reduction, *, figure: Any = None) -> Any:
    """The graph before and after, with the range of each size over time. Lost edges are dotted."""
    figure = canvas(result, figure, (8, 4.4))
    sides = ("Full", result.full, BOUND), ("Reduced", result.reduced, KEPT)
    for axes, (name, system, colour) in zip(figure.subplots(1, 2), sides, strict=True):
        _draw_graph(axes, system, result.full, colour)
        axes.set_title(f"{name}: {system.structure.states} states")
    s = result.full.structure
    present = {"T temporal": True, "P parameter": s.nP.any(), "spatial on the edges": len(s.edges)}
    key = [entry for entry, is_drawn in present.items() if is_drawn]
    caption = f"Sizes per step: {', '.join(key)}"
    if s.subsystems > _MOST_LABELLED:
        caption = "The paler a subsystem, the more of its states it has lost"
    figure.supxlabel(caption, fontsize="small")
    return figure
