"""MATLAB's current figure and axes, on matplotlib, which may be absent."""

from __future__ import annotations

import atexit
import os
import sys
import weakref
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import give_notice
from ..values.data import Data, flat, kind_of, lines_of, text

#: The axes that ``hold on`` keeps from being cleared.
HELD: weakref.WeakSet[Any] = weakref.WeakSet()
#: What the figures' files are named after.
STEM = [Path(sys.argv[0]).stem or "script"]
_PROPERTIES = {
    "displayname": "label",
    "xtick": "xticks",
    "ytick": "yticks",
    "xticklabel": "xticklabels",
    "yticklabel": "yticklabels",
    "string": "text",
}
_AS_THEY_ARE = (
    "color linewidth linestyle marker markersize markerfacecolor markeredgecolor facecolor "
    "edgecolor fontsize xlim ylim xscale yscale xdata ydata"
)
_PROPERTIES |= {name: name for name in _AS_THEY_ARE.split()}


@cache
def pyplot() -> Any:
    try:
        import matplotlib
    except ImportError:
        give_notice(
            "Figures are skipped, as matplotlib is not installed. Run: pip install matplotlib"
        )
        return None
    has_display = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if not (has_display and sys.stdout.isatty()):
        matplotlib.use("Agg")
    from matplotlib import pyplot

    pyplot.rcParams["figure.max_open_warning"] = 0
    atexit.register(finish_figures)
    return pyplot


def label_of(value: Data) -> str:
    """matplotlib knows most of TeX between dollars. What it does not know is shown as written."""
    from matplotlib.mathtext import MathTextParser

    label = "\n".join(lines_of(value)).replace("$$", "$")
    try:
        MathTextParser("path").parse(label.replace("\n", " ")) if "$" in label else None
    except ValueError:
        return label.replace("$", r"\$")
    return label


class Graphic:
    """A handle. Properties that only style MATLAB's own rendering are kept, and not applied."""

    form = "graphics"

    def __init__(self, artists: Iterable[Any] = ()) -> None:
        self.artists, self._properties = list(artists), dict[str, Data]()

    def field(self, name: str) -> Data:
        word = name.lower()
        if word in ("xlim", "ylim", "xtick", "ytick", "xdata", "ydata") and self.artists:
            return np.array([getattr(self.artists[0], f"get_{_PROPERTIES[word]}")()], float)
        return self._properties.get(
            word, np.array([[0.0, 0, 560, 420]]) if "position" in word else Graphic()
        )

    def with_field(self, name: str, new: Data) -> Graphic:
        self._properties[name.lower()] = new
        if (ours := _PROPERTIES.get(name.lower())) and kind_of(new):
            value: Any = lines_of(new) if kind_of(new) in "OTU" else flat(new).tolist()
            value = (
                value[0]
                if isinstance(value, list) and len(value) == 1 and "tick" not in ours
                else value
            )
            for artist in self.artists:
                with suppress(AttributeError, TypeError, ValueError):
                    artist.set(**{ours: label_of(new) if ours in ("label", "text") else value})
        return self

    def with_pairs(self, pairs: Iterable[Data]) -> Graphic:
        given = list(pairs)
        for name, value in zip(given[::2], given[1::2], strict=False):
            self.with_field(text(name), value)
        return self

    @staticmethod
    def joined(parts: Iterable[Data], _: int) -> Graphic:
        return Graphic(artist for part in parts for artist in getattr(part, "artists", ()))

    def channels(self, *_: Any) -> Graphic:
        return self

    def __repr__(self) -> str:
        return "graphics handle"


def finish_figures() -> list[str]:
    """Show the open figures or, with no display, write them. Returns the files' names."""
    if not (pyplot.cache_info().currsize and (plt := pyplot())):
        return []
    if plt.get_backend().lower() != "agg":
        plt.show()
    names = []
    for number in plt.get_fignums():
        if any(axes.has_data() for axes in plt.figure(number).axes):
            names.append(f"{STEM[0]}_figure{number}.png")
            plt.savefig(names[-1])
    plt.close("all")
    return names
