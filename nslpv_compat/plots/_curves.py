"""A full curve against a reduced one, and an error under its bound."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..lti.response import Response, largest_gains
from ..lti.statespace import StateSpace
from ._style import BOUND, FULL, KEPT, REMOVED, finish


class Frequencies:
    """A grid over the range of some models' poles, in the units of the axis."""

    def __init__(self, sample_time: float | None, *models: StateSpace) -> None:
        poles = np.concatenate([np.linalg.eigvals(G.A).astype(complex) for G in models])
        poles = poles[poles != 0]
        speeds = abs(poles if sample_time == 0 else np.log(poles))
        # Integrators, and poles that rounding has left beside them, set no scale.
        speeds = speeds[speeds > 1e-12] if (speeds > 1e-12).any() else np.ones(1)
        top = 10 * speeds.max() if sample_time == 0 else np.pi
        even = np.geomspace(min(speeds.min(), top) / 20, top, 400)
        #: In radians per second or, in discrete time, per step.
        self.grid = np.unique(np.r_[even, speeds[speeds < top]])
        self._points = 1j * self.grid if sample_time == 0 else np.exp(1j * self.grid)
        self.axis = self.grid / (sample_time or 1)
        self.label = f"frequency (rad/{'step' if sample_time is None else 's'})"

    def response(self, model: StateSpace) -> Array:
        return Response(model)(self._points)

    def draw(self, axes: Any, full: Array, reduced: Array, title: str) -> None:
        """The largest gains of two responses."""
        axes.set(xscale="log", yscale="log", ylabel="largest gain", title=title)
        draw_pair(axes, self.axis, largest_gains(full), largest_gains(reduced))


def draw_pair(axes: Any, x: Array, full: Array, reduced: Array) -> None:
    axes.plot(x, full, color=FULL, lw=3.5, label="full")
    axes.plot(x, reduced, color=KEPT, lw=1.2, label="reduced")
    finish(axes)


def draw_error(axes: Any, x: Array, error: Array, allowed: Array | float) -> None:
    allowed = np.broadcast_to(allowed, x.shape)
    axes.plot(x, allowed, "--", color=BOUND, lw=1, label="bound")
    axes.plot(x, np.where(error > 0, error, np.nan), color=REMOVED, label="error")
    axes.set(yscale="log" if allowed.any() else "linear")
    if error.any():
        axes.set_ylim(
            bottom=np.clip(error[error > 0].min(), error.max() * 1e-3, error.max() / 50) / 2,
            top=8 * max(allowed.max(), error.max()),
        )
    finish(axes)
