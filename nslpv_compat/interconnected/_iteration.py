"""The loop of Algorithm 1: solve on a grid, refine it, and keep what passes the exact check."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..arrays import Array
from ..errors import InfeasibleError, UndecidedError, give_notice
from ..log import LOG
from ..lti.response import Response
from ..lti.statespace import StateSpace
from ..rounding import rounded_up
from ..solvers import SolverSettings
from ._starts import FAILURES
from ._step import Step
from .diagram import Diagram
from .error import Objective
from .results import Iteration

_SHARES = (1.0, 0.5, 0.25, 0.1, 0.02)
_NEW_POINTS = 6
_MOST_REFUSALS = 4
# Peaks drift, so the points that older passes added only slow the program down.
_MEMORY = 5


def with_models(diagram: Diagram, models: Sequence[StateSpace], chosen: Sequence[int]) -> Diagram:
    return diagram.replaced({diagram.subsystems[k].name: models[k] for k in chosen})


def _merged(*grids: Array) -> Array:
    angles = np.unique(np.concatenate(grids).clip(0, np.pi))
    # Points that all but coincide make the program degenerate.
    apart = np.diff(angles) > 1e-6 * np.minimum(angles[1:], np.pi - angles[:-1]) + 1e-12
    return angles[np.r_[True, apart]]


def _grid(A: Array, count: int, offsets: Sequence[float]) -> Array:
    """Even and logarithmic points over the range of the poles, and points at sharp resonances."""
    poles = np.linalg.eigvals(A)
    slow, fast = (max(abs(poles - end).min(initial=1) / 3, 1e-9) for end in (1, -1))
    width, angles = 1 - abs(poles), np.angle(poles)
    sharp = (angles > 0) & (width < 0.3 * np.minimum(angles, np.pi - angles))
    return _merged(
        np.linspace(0, np.pi, count),
        np.geomspace(slow, 1, 1 + int(count * np.log10(1 / slow) / 4)),
        np.pi - np.geomspace(fast, 1, 1 + int(count * np.log10(1 / fast) / 4)),
        *(angles[sharp] + offset * width[sharp] for offset in offsets),
    )


def _blends(objective: Objective, chosen: Sequence[int]) -> list[float]:
    """A weight that misses directions allows only short steps, so it is approached in stages."""
    outputs = sum(len(objective.models[k].D) for k in chosen)
    values = np.linalg.svd(Response(objective.Wo).at([0.7])[0], compute_uv=False)
    blind = values.size < len(objective.ports.outputs) or values[-1] < 0.03 * values[0]
    blind = blind or objective.unread.any()
    return [0.3, 0.1, 0.03, 0.003] if blind and outputs > 1 else [1e-6]


def _deepest(angles: Array, slack: Array) -> Array:
    padded = np.r_[np.inf, slack, np.inf]
    dips = np.flatnonzero((slack <= padded[:-2]) & (slack <= padded[2:]) & (slack < -1e-3))
    return angles[dips[np.argsort(slack[dips])[:_NEW_POINTS]]]


def iterate(
    objective: Objective,
    chosen: Sequence[int],
    reduced: Diagram,
    bound: float,
    *,
    iterations: int,
    progress: float,
    solver: str | SolverSettings,
    enough: float = 0.0,
) -> tuple[Diagram, list[Iteration]]:
    """Improve a certified start until a pass promises less than `progress`, or `enough` is met."""
    history = [Iteration(bound, np.nan, 0, 0.0)]
    if not any(objective.models[k].D.size for k in chosen):
        return reduced, history
    peaks, level = objective.peaks(reduced._models, _NEW_POINTS)
    base, added = _grid(objective.error(reduced._models).A, 12, [0]), deque([peaks], _MEMORY)
    blends, refusals = _blends(objective, chosen), 0
    # Below this, what is left of the bound is the check's own allowance for rounding.
    while blends and len(history) <= iterations and bound > enough and level > 0.1 * bound:
        LOG.info("pass %d of Algorithm 1, from the bound %s", len(history), rounded_up(bound))
        grid = _merged(base, *added)
        try:
            step = Step(objective, reduced._models, chosen, level, blends[0])
            gamma, changes = step.solve(grid, solver)
            fine = _grid(objective.error(reduced._models).A, 100, np.linspace(-3, 3, 13).tolist())
            missed = [_deepest(fine, step.slack(fine, gamma, changes))]
            before = step.level_on(grid)
        except (np.linalg.LinAlgError, InfeasibleError, UndecidedError):
            message = (
                f"Algorithm 1 stopped at pass {len(history)}, whose program was not solved. "
                "The best model so far is returned, and its bound holds."
            )
            give_notice(message)
            break
        taken = 0.0
        for share in _SHARES:
            with suppress(*FAILURES):
                models = step.moved(changes, share)
                peaks, size = objective.peaks(models, _NEW_POINTS)
                if share == 1 or size < level:
                    missed.append(peaks)
                if size < level:
                    candidate = with_models(reduced, models, chosen)
                    if (certified := objective.bound(candidate)) < bound:
                        reduced, bound, level, taken = candidate, certified, size, share
                        break
        history.append(Iteration(bound, gamma, grid.size, taken))
        refusals = 0 if taken else refusals + 1
        if gamma > before * (1 - progress) or refusals == (
            _MOST_REFUSALS if len(blends) == 1 else 2
        ):
            blends, refusals = blends[1:], 0
        added.append(np.concatenate(missed))
    return reduced, history
