"""MATLAB's plotting functions."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import give_notice
from ..values.calling import ANY, GRAPHIC, define, library
from ..values.data import (
    Constraints,
    Data,
    MatlabError,
    converted,
    count_of,
    flat,
    is_text,
    kind_of,
    lines_of,
    number,
    numeric,
    text,
    whole,
)
from .figures import HELD, Graphic, label_of, pyplot

_STYLE = re.compile(r"[-:.rgbcmykwo+*xsd^v><ph]{0,5}")
_PLACES = {"north": "upper ", "south": "lower ", "east": "right", "west": "left"}


def _drawing(names: str) -> Callable[[Callable[..., Any]], Any]:
    """Define functions of (name, pyplot, arguments). A leading handle becomes the current one."""

    def register(body: Callable[..., Any]) -> Any:
        def call(name: str, *arguments: Data) -> Any:
            found = None
            if plt := pyplot():
                first = (
                    arguments[0].artists[:1]
                    if arguments and isinstance(arguments[0], Graphic)
                    else []
                )
                if first and isinstance(first[0], plt.Axes | plt.Figure):
                    (plt.sca if isinstance(first[0], plt.Axes) else plt.figure)(first[0])
                    arguments = arguments[1:]
                found = body(name, plt, *arguments)
            return Graphic() if found is None else found

        for name in names.split():
            define(
                name,
                partial(call, name),
                GRAPHIC,
            )
        return body

    return register


def _axes(plt: Any, *, solid: bool = False) -> Any:
    """The axes to draw in: cleared unless held, and three-dimensional if need be."""
    axes = plt.gca()
    if solid != (axes.name == "3d") and (solid or axes not in HELD):
        place, was_held = axes.get_subplotspec(), axes in HELD
        axes.remove()
        axes = plt.gcf().add_subplot(place, projection="3d" if solid else None)
        HELD.update([axes] if was_held else [])
    elif axes not in HELD and axes.has_data():
        axes.clear()
    return axes


def _parts(arguments: tuple[Data, ...]) -> tuple[list[Any], list[Data]]:
    """Numbers and line styles, and then the name-value pairs."""
    leading: list[Any] = []
    for argument in arguments:
        if is_text(argument) and not (
            _STYLE.fullmatch(text(argument)) or text(argument) == "filled"
        ):
            break
        leading.append(text(argument) if is_text(argument) else numeric(argument))
    return leading, list(arguments[len(leading) :])


def _columns(arrays: list[Any]) -> list[Any]:
    length = next((array.size for array in arrays if 1 in array.shape), len(arrays[0]))
    upright = (array.real if len(array) == length else array.real.T for array in arrays)
    return [array.ravel() if 1 in array.shape else array for array in upright]


@_drawing("plot plot3 semilogx semilogy loglog stairs stem line")
def _lines(name: str, plt: Any, *arguments: Data) -> Graphic:
    if not all(map(kind_of, arguments)):
        give_notice("Only numbers are plotted here; a plot of another object was skipped.")
        return Graphic()
    leading, pairs = _parts(arguments)
    axes, count, artists = (
        plt.gca() if name == "line" else _axes(plt, solid=name == "plot3"),
        3 if name == "plot3" else 2,
        [],
    )
    while leading:
        taken = next((k for k, part in enumerate(leading[:count]) if isinstance(part, str)), count)
        arrays, leading = leading[:taken], leading[taken:]
        style = (
            [leading.pop(0).replace("filled", "")]
            if leading and isinstance(leading[0], str)
            else []
        )
        if not (arrays and arrays[0].size):
            continue
        if len(arrays) == 1:
            y = _columns(arrays)[0]
            arrays = (
                [arrays[0].real, arrays[0].imag]
                if kind_of(arrays[0]) == "c"
                else [np.arange(1.0, len(y) + 1)[None], arrays[0]]
            )
        columns = (
            np.broadcast_arrays(*_columns(arrays))
            if any(a.size == 1 for a in arrays)
            else _columns(arrays)
        )
        draw = {
            "stairs": partial(axes.step, where="post"),
            "stem": partial(axes.plot, marker="o", linestyle=""),
        }
        artists += (draw.get(name) or getattr(axes, name if "log" in name else "plot"))(
            *columns, *style
        )
    return Graphic(artists).with_pairs(pairs)


@_drawing(
    "scatter scatter3 quiver surf mesh contour contourf bar fill patch histogram hist imagesc spy"
)
def _shapes(name: str, plt: Any, *arguments: Data) -> Graphic:
    leading, pairs = _parts(arguments)
    arrays = [part.real for part in leading if not isinstance(part, str)]
    styles = "".join(part for part in leading if isinstance(part, str) and part != "filled")
    colour = {"color": found[0]} if (found := re.search("[rgbcmykw]", styles)) else {}
    axes = plt.gca() if name == "patch" else _axes(plt, solid=name in ("scatter3", "surf", "mesh"))
    vectors = [array.ravel(order="F") for array in arrays]
    if name in ("surf", "mesh", "contour", "contourf"):
        grid = (
            arrays[:3] if len(arrays) > 2 else [*np.indices(arrays[0].shape)[::-1] + 1, arrays[0]]
        )
        grid = [*np.meshgrid(*grid[:2]), grid[2]] if 1 in grid[0].shape else grid
        levels = {}
        if "contour" in name and arrays[3:]:
            levels["levels"] = np.unique(vectors[3]) if vectors[3].size > 1 else int(vectors[3][0])
        artist = getattr(axes, {"surf": "plot_surface", "mesh": "plot_wireframe"}.get(name, name))(
            *grid, **levels
        )
    elif name in ("imagesc", "spy"):
        artist = (
            axes.imshow(arrays[-1], aspect="auto") if name == "imagesc" else axes.spy(arrays[0])
        )
    elif name == "bar":
        artist = axes.bar(
            *(
                vectors[:2]
                if vectors[1:] and vectors[1].size == vectors[0].size
                else [np.arange(vectors[0].size) + 1, vectors[0]]
            ),
            **colour,
        )
    else:
        method, count = {
            "scatter3": ("scatter", 3),
            "quiver": ("quiver", 4),
            "histogram": ("hist", 1),
            "hist": ("hist", 1),
            "patch": ("fill", 2),
        }.get(name, (name, 2))
        artist = getattr(axes, method)(*vectors[:count], **colour)
    return Graphic(artist if isinstance(artist, list) else [artist]).with_pairs(pairs)


@_drawing("xline yline")
def _rule(name: str, plt: Any, where: Data, *rest: Data) -> Graphic:
    style = text(rest[0]) if rest and _STYLE.fullmatch(text(rest[0])) else ""
    look = {
        "color": next((c for c in style if c in "rgbcmykw"), "k"),
        "linestyle": re.sub("[a-z]", "", style) or "-",
    }
    pairs = rest[1:] if style else rest
    draw = plt.axvline if name == "xline" else plt.axhline
    return Graphic(draw(value, **look) for value in flat(where)).with_pairs(pairs[len(pairs) % 2 :])


@_drawing("figure gcf gca axes clf cla subplot tiledlayout nexttile")
def _place(name: str, plt: Any, *arguments: Data) -> Graphic:
    numbers = [flat(a).astype(int).tolist() for a in arguments[:3] if kind_of(a) == "f"]
    if name == "figure":
        return Graphic(
            [plt.figure(numbers[0][0] if arguments and kind_of(arguments[0]) == "f" else None)]
        )
    if name == "tiledlayout":
        plt.gcf().tiles = [n[0] for n in numbers[:2]] or [2, 2]
    if name == "nexttile":
        rows, columns = getattr(plt.gcf(), "tiles", (2, 2))
        numbers = [
            [rows],
            [columns],
            numbers[0] if numbers else [len(plt.gcf().axes) % (rows * columns) + 1],
        ]
    if name in ("subplot", "nexttile") and numbers:
        rows, columns, cells = (
            numbers if numbers[1:] else ([int(digit)] for digit in str(numbers[0][0]))
        )
        return Graphic([plt.subplot(rows[0], columns[0], (min(cells), max(cells)))])
    if name in ("clf", "cla"):
        getattr(plt, name)()
    return Graphic([plt.gcf() if name in ("gcf", "clf", "tiledlayout") else plt.gca()])


@_drawing("title xlabel ylabel zlabel sgtitle suptitle text")
def _label(name: str, plt: Any, *arguments: Data) -> Graphic:
    if name == "text":
        label = next(k for k, a in enumerate(arguments) if kind_of(a) in "UTO")
        return Graphic(
            [
                plt.gca().annotate(
                    label_of(arguments[label]), (flat(arguments[0])[0], flat(arguments[1])[0])
                )
            ]
        )
    put = (
        plt.suptitle
        if name.endswith("gtitle") or name == "suptitle"
        else getattr(plt.gca(), f"set_{name}", None)
    )
    words = (
        arguments[0] if kind_of(arguments[0]) in "UTO" else converted(f"{number(arguments[0]):g}")
    )
    return Graphic([put(label_of(words))] if put else []).with_pairs(arguments[1:])


@_drawing("legend")
def _legend(_: str, plt: Any, *arguments: Data) -> Graphic:
    handles = [artist for a in arguments if isinstance(a, Graphic) for artist in a.artists]
    given, labels, place = [a for a in arguments if kind_of(a) in ("U", "T", "O")], [], "best"
    words = [line for a in given for line in lines_of(a)]
    keys = ("location", "interpreter", "fontsize", "orientation", "numcolumns", "box", "fontname")
    labels = words[: next((k for k, word in enumerate(words) if word.lower() in keys), len(words))]
    if "location" in (lowered := [word.lower() for word in words]):
        place = "".join(
            ours
            for theirs, ours in _PLACES.items()
            if theirs in lowered[lowered.index("location") + 1]
        )
        place = place if " " in place.strip() else "best"
    handles = handles or [*plt.gca().lines, *plt.gca().collections]
    shown = [
        label_of(converted(word)) for word in labels if word not in ("show", "off", "boxoff")
    ] or [h.get_label().lstrip("_") for h in handles]
    count = min(len(handles), len(shown))
    return Graphic(
        [plt.legend(handles[:count], shown[:count], loc=place)]
        if count and "off" not in labels
        else []
    )


@_drawing("hold grid axis xlim ylim zlim xticks yticks xticklabels yticklabels")
def _setting(name: str, plt: Any, *arguments: Data) -> Any:
    axes, words = plt.gca(), [text(a) for a in arguments if is_text(a)]
    limits = [None if np.isinf(x) else x for a in arguments if kind_of(a) == "f" for x in flat(a)]
    if name == "hold":
        (HELD.discard if "off" in words or (not words and axes in HELD) else HELD.add)(axes)
    elif name == "grid":
        axes.grid("off" not in words)
    elif name == "axis":
        for word in set(words) & {"equal", "tight", "off", "auto"}:
            axes.axis(word)
        for side, low, high in zip("xy", limits[::2], limits[1::2], strict=False):
            getattr(axes, f"set_{side}lim")(low, high)
    elif name.endswith("lim") and hasattr(axes, f"set_{name}"):
        return np.array(
            [getattr(axes, f"set_{name}")(*limits) if limits else getattr(axes, f"get_{name}")()]
        )
    elif arguments:
        Graphic([axes]).with_field(name.removesuffix("s"), arguments[0])
    return None


@_drawing("print saveas exportgraphics")
def _export(name: str, plt: Any, *arguments: Data) -> None:
    words = [text(a) for a in arguments if is_text(a)]
    files = [word for word in words if not word.startswith("-")]
    kinds = [word[2:] for word in words if word.startswith("-d")] + (
        files[1:2] if name == "saveas" else []
    )
    kinds += [Path(file).suffix[1:] for file in files]
    kind = re.sub(r"^eps.*", "eps", kinds[0] if kinds else "")
    if files and kind in plt.gcf().canvas.get_supported_filetypes():
        try:
            plt.savefig(files[0] if Path(files[0]).suffix else f"{files[0]}.{kind}", format=kind)
        except OSError as error:
            give_notice(f"The figure {files[0]} was not written: {error.strerror}.")
    else:
        give_notice("A figure was not written, as matplotlib lacks that format.")


def _close(*arguments: Data) -> None:
    if pyplot.cache_info().currsize and (plt := pyplot()):
        targets = [t for a in arguments if isinstance(a, Graphic) for t in a.artists]
        targets += ["all" if is_text(a) else whole(a) for a in arguments if kind_of(a)]
        for target in targets or [None]:
            plt.close(target)


def _set(target: Data, *pairs: Data) -> Any:
    """Older YALMIP wraps constraints in ``set``."""
    if (
        isinstance(target, Constraints)
        or (not count_of(target) and len(pairs) < 2)
        or kind_of(target) == "b"
    ):
        items = getattr(target, "items", ())
        return Constraints(tuple(c.tag(text(pairs[0])) if pairs else c for c in items))
    if isinstance(target, Graphic):
        target.with_pairs(pairs)
    elif not kind_of(target):
        raise MatlabError("set takes graphics here; write sys.Name = value for a model.")
    return None


def _styling(*_: Data) -> Any:
    return Graphic()


define("close", _close)
define("ishold", lambda *_: bool((plt := pyplot()) and plt.gca() in HELD))
define("set", _set, GRAPHIC)
define(
    "get",
    lambda target, name: (target if hasattr(type(target), "field") else Graphic()).field(
        text(name)
    ),
    ANY,
)
_ONLY_STYLE = (
    "box view hidden gobjects annotation colorbar colormap shading findall findobj groot "
    "linkaxes pbaspect daspect savefig"
)
library(_ONLY_STYLE, GRAPHIC)(_styling)


def draw_curves(
    x: Any,
    y: Any,
    xlabel: str,
    ylabel: str,
    *,
    is_first: bool,
    scale: str = "linear",
    panel: Any = None,
    style: str = "-",
) -> None:
    if plt := pyplot():
        if panel:
            plt.subplot(*panel)
        axes = _axes(plt) if is_first else plt.gca()
        axes.plot(x, y, style)
        axes.set(xlabel=xlabel, ylabel=ylabel, xscale=scale)
