"""What all the pictures share."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..extras import optional_module
from ..reduction import Reduction

#: Told apart with every common kind of colour blindness.
KEPT, REMOVED, FULL, BOUND = "#0072b2", "#d55e00", "#a0a0a0", "#222222"


def require_result(result: Reduction) -> None:
    if not isinstance(result, Reduction):
        raise InputError(f"Expected what reduce returns, not {type(result).__name__}.")


def new_figure(size: tuple[float, float], *, headless: bool = False) -> Any:
    if headless:
        return optional_module("matplotlib.figure", "plot").Figure(size, layout="constrained")
    return optional_module("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")


def canvas(result: Reduction, figure: Any, size: tuple[float, float]) -> Any:
    require_result(result)
    return new_figure(size) if figure is None else figure


def plain(name: str) -> str:
    """A user's name, with nothing in it taken for mathematics."""
    return name.replace("$", r"\$")


def headline(text: str) -> str:
    return plain(text).replace("->", "→").replace("<=", "≤").replace("||", "‖")


def finish(axes: Any) -> None:
    axes.grid(alpha=0.25)
    axes.legend(fontsize="small", ncols=2)


def whole_ticks(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
