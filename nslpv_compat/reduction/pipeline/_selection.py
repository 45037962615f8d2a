"""The cheap half of a reduction: choose what to truncate, and find the least bound for it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import UndecidedError
from ...log import LOG
from ...solvers import SolverSettings
from ...systems import Structure
from ...systems.enclosed import EnclosedSystem
from ..bounds.error_system import truncation_error
from ..bounds.orders import cutoffs
from ..bounds.theorems import ErrorBound, best_bound, tail
from ..certificates.balanced import SPARE, Balanced
from ..certificates.riccati import riccati_norm_as_given
from ..certificates.solving import searching
from ..steps.truncation import cutoffs_within, orders_at, unmet
from ..steps.tying import cutoff_gramian, tied_gramians

KYP_SOURCE = "inequality (4) on the error system"
_TRIALS = 7
# The search for a tolerance ends once it could gain no more than this share of the states.
_CLOSE_ENOUGH = 0.01


class Choice(NamedTuple):
    balanced: Balanced
    kept: Structure
    bound: ErrorBound


def _can_tighten(base: Balanced) -> bool:
    """Twice the tail is already the classical bound for an LTI model."""
    return not (base.system.structure.is_temporal and base.system.structure.steps == 1)


def _bound_on_error_system(
    base: Balanced, kept: Structure, settings: SolverSettings
) -> ErrorBound | None:
    error = EnclosedSystem.of(truncation_error(base.system, kept))
    found = riccati_norm_as_given(error, searching(settings).tol_gap)
    if found is None:
        return None
    gamma, X = found
    return ErrorBound(gamma + SPARE * base.rounding, KYP_SOURCE, kyp=X)


def for_orders(base: Balanced, kept: Structure, settings: SolverSettings) -> Choice:
    """The least bound that we can check for one truncation."""
    LOG.info("bounding the error with %d states", kept.states)
    choices = [Choice(base, kept, best_bound(base, kept))]
    if _can_tighten(base) and tail(base, kept).values.size:
        if not base.system.structure.is_temporal:
            with suppress(UndecidedError, np.linalg.LinAlgError):
                tied = tied_gramians(
                    base, kept, solver=replace(searching(settings), fallback=False)
                )
                choices.append(Choice(tied, kept, best_bound(tied, kept)))
        elif bound := _bound_on_error_system(base, kept, settings):
            choices.append(Choice(base, kept, bound))
    return min(choices, key=lambda choice: choice.bound.value)


def for_weight(base: Balanced, a1: float, settings: SolverSettings) -> Choice:
    if base.system.structure.is_temporal:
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
    best, trials = None, _TRIALS if _can_tighten(base) else 0
    for _ in range(trials):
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
