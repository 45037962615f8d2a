"""All the pictures on one page."""

from __future__ import annotations

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..extras import optional_module
from ..files import PathLike, check_writable, replacing
from ..interconnected import DiagramReduction
from ..parametric import ParametricReduction
from ..reduction import Reduction
from ._bounds import plot_bounds
from ._diagram import diagram_overview
from ._network import plot_network
from ._parametric import parametric_overview
from ._response import plot_response
from ._singular_values import panel_grid, plot_singular_values
from ._style import headline, new_figure

Result = Reduction | DiagramReduction | ParametricReduction


def picture_format(path: PathLike) -> str:
    """Refuse a picture that cannot be written, before any time is spent on it."""
    backend = optional_module("matplotlib.backend_bases", "plot")
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in backend.FigureCanvasBase.get_supported_filetypes() or suffix == "pgf":
        raise InputError(f"Cannot write {path}: end the picture's name with .png, .pdf or .svg.")
    check_writable(path)
    return suffix


def _overview(result: Result, *, headless: bool) -> Any:
    if isinstance(result, DiagramReduction):
        return diagram_overview(result, headless=headless)
    if isinstance(result, ParametricReduction):
        return parametric_overview(result, headless=headless)
    rows, columns = panel_grid(result)
    s = result.full.structure
    network = s.subsystems > 1 or len(s.edges) > 0
    heights = 3.7, max(1.7 * rows + 1.2, 3.4)
    widths = (1, 1.1, 1.5) if network else (1, 1.1)
    size = 14 if network or columns > 4 else 10.5, sum(heights) + 0.4
    figure = new_figure(size, headless=headless)
    top, bottom = figure.subfigures(2, height_ratios=heights, hspace=0.04)
    panels = top.subfigures(1, len(widths), width_ratios=widths, wspace=0.03)
    drawings: list[Callable[..., Any]] = [plot_bounds, plot_response, plot_network]
    for draw, panel in zip(drawings, panels, strict=False):
        draw(result, figure=panel)
    plot_singular_values(result, figure=bottom)
    figure.suptitle(headline(repr(result).strip("<>")), weight="bold")
    return figure


def picture_bytes(result: Result, format: str) -> bytes:
    buffer = io.BytesIO()
    _overview(result, headless=True).savefig(buffer, format=format, dpi=100)
    return buffer.getvalue()


def plot_overview(result: Result, path: PathLike | None = None) -> Any:
    """All the pictures in one figure; the network is left out if there is none.

    Parameters
    ----------
    result : Reduction, DiagramReduction or ParametricReduction
    path : path, optional
        A .png, .pdf or .svg file to write. The figure is then made without pyplot or a display.
    """
    suffix = None if path is None else picture_format(path)
    figure = _overview(result, headless=path is not None)
    if path is not None:
        with replacing(path) as scratch:
            figure.savefig(scratch, format=suffix, dpi=100)
    return figure
