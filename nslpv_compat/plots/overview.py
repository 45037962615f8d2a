"""All the pictures on one page."""

from __future__ import annotations

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..extras import optional_module
from ..files import PathLike, check_writable, replacing
from ..reduction import Reduction
from ._bounds import plot_bounds
from ._network import plot_network
from ._response import plot_response
from ._singular_values import panel_grid, plot_singular_values
from ._style import canvas


def picture_format(path: PathLike) -> str:
    """Refuse a picture that cannot be written, before any time is spent on it."""
    backend = optional_module("matplotlib.backend_bases", "plot")
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in backend.FigureCanvasBase.get_supported_filetypes() or suffix == "pgf":
        raise InputError(f"Cannot write {path}: end the picture's name with .png, .pdf or .svg.")
    check_writable(path)
    return suffix


def _overview(result: Reduction, headless: bool) -> Any:
    rows, columns = panel_grid(result)
    s = result.full.structure
    network = s.subsystems > 1 or len(s.edges) > 0
    heights = 3.7, max(1.7 * rows + 1.2, 3.4)
    widths = (1, 1.1, 1.5) if network else (1, 1.1)
    size, figure = (14 if network or columns > 4 else 10.5, sum(heights) + 0.4), None
    if headless:
        figure = optional_module("matplotlib.figure", "plot").Figure(size, layout="constrained")
    figure = canvas(result, figure, size)
    top, bottom = figure.subfigures(2, height_ratios=heights, hspace=0.04)
    panels = top.subfigures(1, len(widths), width_ratios=widths, wspace=0.03)
    drawings: list[Callable[..., Any]] = [plot_bounds, plot_response, plot_network]
    for draw, panel in zip(drawings, panels, strict=False):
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
