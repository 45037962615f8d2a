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


def canvas(result: Reduction, figure: Any, size: tuple[float, float]) -> Any:
    require_result(result)
    if figure is not None:
        return figure
    return optional_module("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")


def whole_ticks(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
