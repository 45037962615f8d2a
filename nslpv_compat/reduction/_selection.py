"""The cheap half of a reduction: choose what to truncate, and find the least bound for it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._errors import UndecidedError
from .._log import LOG
from ..solvers import SolverSettings
from ..systems import Structure, System
from ..systems._algebra import joined
from ..systems._enclosed import EnclosedSystem
from ..systems._system import Matrices, Stage
from ._balancing import SPARE, Balanced
from ._bounds import ErrorBound, best_bound, tail
from ._equations import riccati_norm_as_given
from ._orders import cutoffs, removed_states
from ._solving import searching
from ._truncation import cutoffs_within, orders_at, unmet
from ._tying import cutoff_gramian, tied_gramians

KYP_SOURCE = "inequality (4) on the error system"
_TRIALS = 7
# The search for a tolerance ends once it could gain no more than this share of the states.
_CLOSE_ENOUGH = 0.01


class Choice(NamedTuple):
    balanced: Balanced
    kept: Structure
    bound: ErrorBound


def truncation_error(system: System, kept: Structure) -> System:
    """G - Gred with the states (x, x1 - xr): nothing cancels, and nothing is rounded."""
    removed = removed_states(system.structure, kept.sizes)

    def combine(s: Stage, r: Stage) -> Matrices:
        rows, columns = (removed[system.structure._positions(side)] for side in (s.writes, s.reads))
        A = np.block([[s.A, np.zeros((len(s.A), r.A.shape[1]))], [s.A[~rows] * columns, r.A]])
        return A, np.vstack([s.B, 0 * r.B]), np.hstack([s.C * columns, r.C]), 0 * s.D

    return joined(system, system._leading(kept.sizes), combine)


def _can_tighten(base: Balanced) -> bool:
    """Twice the tail is already the classical bound for an LTI model."""
    return not (base.system.structure._ordinary and base.system.structure.steps == 1)


def _bound_on_error_system(
    base: Balanced, kept: Structure, settings: SolverSettings
) -> ErrorBound | None:
    error = EnclosedSystem.of(truncation_error(base.system, kept))
    found = riccati_norm_as_given(error, searching(settings).tol_gap)
    if found is None:
        return None
    gamma, X = found
    return ErrorBound(gamma + SPARE * base._rounding, KYP_SOURCE, _kyp=X)


def for_orders(base: Balanced, kept: Structure, settings: SolverSettings) -> Choice:
    """The least bound that we can check for one truncation."""
    LOG.info("bounding the error with %d states", kept.states)
    choices = [Choice(base, kept, best_bound(base, kept))]
    if _can_tighten(base) and tail(base, kept).values.size:
        if not base.system.structure._ordinary:
            with suppress(UndecidedError, np.linalg.LinAlgError):
                tied = tied_gramians(
                    base, kept, solver=replace(searching(settings), fallback=False)
                )
                choices.append(Choice(tied, kept, best_bound(tied, kept)))
        elif bound := _bound_on_error_system(base, kept, settings):
            choices.append(Choice(base, kept, bound))
    return min(choices, key=lambda choice: choice.bound.value)


def for_weight(base: Balanced, a1: float, settings: SolverSettings) -> Choice:
    if base.system.structure._ordinary:
        # These gramians are the least there are, so (P2) comes down to keeping a1 states.
        sigma = np.sort(base.sigma.diagonal())[::-1]
        return for_orders(
            base, orders_at(base, sigma[int(a1)] if a1 < sigma.size else 0.0), settings
        )
    LOG.info("choosing the cut-off by (P2)")
    found = cutoff_gramian(base, a1, solver=settings)
    return for_orders(found.balanced, found.orders, settings)


def for_tolerance(base: Balanced, tol: float, settings: SolverSettings) -> Choice:
    """The largest cut-off found whose bound is within the tolerance; failing that, the smallest.

    The tightened bound is nearly proportional to the cut-off, so a few secant steps find it.
    """
    levels = cutoffs(base)
    if not levels.size:
        return for_orders(base, base.system.structure, settings)
    low, high, ratio = cutoffs_within(base, tol) - 1, levels.size, 1.5
    best = None
    for _ in range(_TRIALS * _can_tighten(base)):
        if high - low <= 1:
            break
        guess = int(np.searchsorted(levels, 0.98 * tol / ratio, side="right")) - 1
        if best and guess - low < _CLOSE_ENOUGH * levels.size - 1:
            break
        trial = min(max(guess, low + 1), high - 1)
        choice = for_orders(base, orders_at(base, levels[trial]), settings)
        ratio = choice.bound.value / levels[trial]
        if choice.bound.value <= tol:
            low, best = trial, choice
        else:
            high = trial
    return best or for_orders(base, orders_at(base, levels[max(low, 0)]), settings)


def within(choices: list[Choice], tol: float) -> Choice:
    """Of the choices that meet the tolerance, the one with the fewest states."""
    met = [choice for choice in choices if choice.bound.value <= tol]
    if not met:
        raise unmet(tol, min(choice.bound.value for choice in choices))
    return min(met, key=lambda choice: (choice.kept.states, choice.bound.value))
