"""The built-in back end: run the interior-point method until something can be shown."""

from __future__ import annotations

import time

import numpy as np

from ...arrays import Array
from ...log import LOG
from ..evidence import (
    CLEARANCE,
    ITERATION_LIMIT,
    RADIUS,
    STALLED_GAP,
    TIME_LIMIT,
    TOL_INFEASIBLE,
    Attempt,
    is_feasible,
    is_ray,
    refutation_error,
    relative_gap,
)
from ..program import Program
from ..settings import SolverSettings
from ..sharpening import sharpened
from ._newton import Iterate

_PATIENCE = 8
_SHORT_STEPS = 3
_CENTRING_STEPS = 2
_NEARLY_REFUTED = 1e-8
_APPROACH = 30
_NOISE = 1e-14


def run(
    program: Program,
    settings: SolverSettings,
    embedded: bool = False,
    quick: bool = False,
    central: bool = False,
) -> Attempt:
    """A feasibility problem ends at its first checked point or, if `central`, well inside."""
    watch = _Watch(program, settings, _CENTRING_STEPS if central else 0)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        try:
            point = Iterate(program, embedded, quick, settings.memory_limit)
            while not watch.attempt.message:
                point.advance()
                watch.attempt.message = watch.reason_to_stop(point)
        except (np.linalg.LinAlgError, ArithmeticError) as trouble:
            watch.attempt.message = f"numerical trouble: {trouble}"
    attempt = watch.attempt
    if (
        attempt.multipliers
        and not attempt.points
        and TOL_INFEASIBLE < watch.refutation < _NEARLY_REFUTED
    ):
        attempt.multipliers = sharpened(program, *attempt.multipliers)
    return attempt


class _Watch:
    """Keeps the best that a run has seen, and says when to stop."""

    def __init__(self, program: Program, settings: SolverSettings, centring: int) -> None:
        self._centring = centring
        self.program, self.settings, self.attempt = program, settings, Attempt()
        self._deadline = time.perf_counter() + (settings.time_limit or np.inf)
        self._error = self.refutation = self._infeasibility = np.inf
        self._refuted_at = 0.0
        self._marks, self._idle, self._short_steps = np.full(4, np.inf), 0, 0

    def reason_to_stop(self, point: Iterate) -> str:
        program, attempt = self.program, self.attempt
        attempt.iterations += 1
        attempt.last = y = point.y / point.tau
        objective, infeasibility = float(program.cost @ y), point.infeasibility / point.tau
        complementarity = point.gap / point.tau**2
        gap = max(complementarity, abs(objective - point.dual_value / point.tau))
        error = max(
            relative_gap(objective, gap), float(abs(point.dual_residual).max()) / point.tau / 10
        )
        radius = point.dual_value / max(float(abs(point.gradient).sum()), 1e-150)

        if not program.cost.any():
            if _is_interior(program, y, infeasibility):
                attempt.points = [y]
                if infeasibility < 1e-9:
                    self._centring -= 1
                if self._centring <= 0:
                    return "feasible point found"
        elif infeasibility < 1e-7:
            attempt.points.append(y)
            if error < self._error:
                self._error, attempt.multipliers = error, point.multipliers()
            # Where the dual residual has stalled, closing the gap further cannot help.
            stalled = (
                relative_gap(objective, complementarity) < self._error / 100 < STALLED_GAP / 100
            )
            is_closed = error < self.settings.tol_gap or stalled
            # A script's margin may be far below our tolerance, so a point on its way in goes on.
            is_entering = _NOISE < point.infeasibility < self._infeasibility / 10
            if (
                is_closed
                and is_feasible(program, y)
                and (not is_entering or _is_inside(program, y))
            ):
                return "gap closed"
        if infeasibility < self._refuted_at / _APPROACH and not attempt.points:
            # The multipliers of a very distant optimum pass for a refutation, until it is neared.
            self.refutation, attempt.multipliers = np.inf, None
        elif radius > CLEARANCE and not attempt.points:
            if self.refutation > _NEARLY_REFUTED:
                self._refuted_at = infeasibility
            multipliers = point.multipliers()
            if (refutation := refutation_error(program, *multipliers)) < self.refutation:
                self.refutation, attempt.multipliers = refutation, multipliers
            if (
                self.refutation <= TOL_INFEASIBLE
                and not TOL_INFEASIBLE / 10 < refutation <= self.refutation
            ):
                return "multipliers exclude every point"
        if objective < -RADIUS and is_ray(program, y):
            return "the objective falls without end"
        LOG.debug("iteration %d, gap %.1e", attempt.iterations, relative_gap(objective, gap))
        if time.perf_counter() > self._deadline:
            # A point may be feasible while the solver's own slack still disagrees with it.
            attempt.points.insert(0, y)
            return TIME_LIMIT
        if attempt.iterations >= self.settings.max_iterations:
            attempt.points.insert(0, y)
            return ITERATION_LIMIT
        measures = [
            max(infeasibility, 1e-14),
            max(gap, 1e-14),
            1 / max(radius, 1e-150),
            1 / max(-objective, 1.0),
        ]
        return self._lack_of_progress(point, np.array(measures))

    def _lack_of_progress(self, point: Iterate, measures: Array) -> str:
        """Progress is a marked fall in any measure that could end the run."""
        short = point.infeasibility > max(0.95 * self._infeasibility, 1e-7)
        self._short_steps = self._short_steps + 1 if short else 0
        self._infeasibility = point.infeasibility
        if self._short_steps >= _SHORT_STEPS and not point.embedded:
            return "no feasible point in sight"
        improved = measures < 0.9 * self._marks
        self._marks = np.where(improved, measures, self._marks)
        self._idle = 0 if improved.any() else self._idle + 1
        patience = 2 if self._error < 10 * STALLED_GAP else _PATIENCE
        if self._error < STALLED_GAP / 10:
            patience = 1
        return "no further progress" if self._idle >= patience else ""


def _is_inside(program: Program, y: Array) -> bool:
    try:
        for stack in program.stacks:
            np.linalg.cholesky(stack.constant + stack.linear_part(y))
    except np.linalg.LinAlgError:
        return False
    return True


def _is_interior(program: Program, y: Array, infeasibility: float) -> bool:
    """Whether a feasibility problem may end at y. Cholesky is the cheap first test."""
    if infeasibility > 1e-9:
        mismatch = abs(program.equations @ y + program.offset).max(initial=0)
        if mismatch > 1e-9 or not _is_inside(program, y):
            return False
    return is_feasible(program, y)
