"""The cheap half of a reduction: choose what to truncate, and find the least bound for it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import UndecidedError, give_notice
from ...log import LOG
from ...solvers import SolverSettings
from ...systems import Structure, System
from ..bounds.error_system import bound_on_error_system
from ..bounds.orders import cutoffs
from ..bounds.theorems import ErrorBound, best_bound, tail
from ..certificates.balanced import Balanced
from ..certificates.large import fits_one_sdp
from ..certificates.solving import searching
from ..steps.truncation import cutoffs_within, exactly_reduced, orders_at, unmet
from ..steps.tying import cutoff_gramian, tied_gramians
from ._first_cut import MOST_STATES
from ._refitting import refitted

_TRIALS = 7
# Where (4) takes seconds, the search ends at a bound above this share of the tolerance.
_NEAR_TOLERANCE = 0.5
_MANY_STATES = 400
# Above this size of a temporal block, (4) would cost more than all the rest.
_LARGEST_TIGHTENED = 300
# The search for a tolerance ends once it could gain no more than this share of the states.
_CLOSE_ENOUGH = 0.01


class Choice(NamedTuple):
    balanced: Balanced
    kept: Structure
    bound: ErrorBound
    #: The reduced realisation, if it is no truncation.
    refitted: System | None = None


def least(choices: list[Choice]) -> Choice:
    return min(choices, key=lambda choice: choice.bound.value)


@dataclass(frozen=True)
class Selector:
    """Chooses among the truncations of a balanced realisation."""

    settings: SolverSettings
    match: str = "none"
    #: Tie the gramians, where that is cheaper than (4) on the error system.
    quick: bool = False

    def _uses_error_system(self, structure: Structure) -> bool:
        if self.quick:
            return structure.is_temporal and structure.steps > 1
        return structure.nT.max() <= _LARGEST_TIGHTENED or structure.steps > 1

    def _can_tie(self, structure: Structure) -> bool:
        return not structure.is_temporal and fits_one_sdp(structure)

    def _tightened(self, base: Balanced, kept: Structure) -> list[Choice]:
        structure = base.system.structure
        if self._uses_error_system(structure):
            reduced = exactly_reduced(base.system, kept, self.match)
            if bound := bound_on_error_system(base, reduced, self.settings):
                return [Choice(base, kept, bound)]
        if self._can_tie(structure):
            with suppress(UndecidedError, np.linalg.LinAlgError):
                quiet = replace(searching(self.settings), fallback=False)
                tied = tied_gramians(base, kept, solver=quiet)
                return [Choice(tied, kept, best_bound(tied, kept))]
        return []

    def for_orders(self, base: Balanced, kept: Structure) -> Choice:
        """The least bound that we can check for one truncation."""
        LOG.info("bounding the error with %d states", kept.states)
        plain = Choice(base, kept, best_bound(base, kept))
        return (
            least([plain, *self._tightened(base, kept)]) if tail(base, kept).values.size else plain
        )

    def for_weight(self, base: Balanced, a1: float) -> Choice:
        if not self._can_tie(base.system.structure):
            # These gramians are the least there are, so (P2) comes down to keeping a1 states.
            return self.for_orders(base, orders_at(base, first_left_out(base, a1)))
        LOG.info("choosing the cut-off by (P2)")
        found = cutoff_gramian(base, a1, solver=self.settings)
        return self.for_orders(found.balanced, found.orders)

    def _is_slow(self, structure: Structure) -> bool:
        largest = _LARGEST_TIGHTENED // 3 if structure.is_temporal else MOST_STATES // 2
        is_big = structure.states > _MANY_STATES or structure.nT.max() > largest
        return is_big and not self.quick

    def for_tolerance(self, base: Balanced, tol: float) -> Choice:
        """The largest cut-off found whose bound is within the tolerance, or else the smallest.

        The tightened bound is nearly proportional to the cut-off, so a few secant steps find it.
        """
        levels, structure = cutoffs(base), base.system.structure
        if not levels.size:
            return self.for_orders(base, structure)
        low, high, best = cutoffs_within(base, tol) - 1, levels.size, None
        # Gramians that cover channels are cautious, so there (4) is often below the cut-off.
        ratio = 1.5 if self.quick or structure.is_temporal else 0.8
        can_tighten = self._uses_error_system(structure) or self._can_tie(structure)
        has_overshot = False
        for _ in range(_TRIALS if can_tighten else 0):
            if high - low <= 1:
                break
            guess = int(np.searchsorted(levels, 0.98 * tol / ratio, side="right")) - 1
            if has_overshot and best and guess <= low:
                # Across a cliff in the bounds, the last ratio says nothing about this side.
                guess = (low + high) // 2
            if best and guess - low < _CLOSE_ENOUGH * levels.size - 1:
                break
            trial = min(max(guess, low + 1), high - 1)
            choice = self.for_orders(base, orders_at(base, levels[trial]))
            ratio = choice.bound.value / levels[trial]
            if has_overshot := choice.bound.value > tol:
                high, ratio = trial, 1.1 * ratio
                continue
            low, best = trial, choice
            if self._is_slow(structure) and choice.bound.value > _NEAR_TOLERANCE * tol:
                break
        return best or self.for_orders(base, orders_at(base, levels[max(low, 0)]))

    def refined(self, choice: Choice) -> Choice:
        """The choice with refitted matrices, if they lower its bound."""
        base, kept, choices = choice.balanced, choice.kept, [choice]
        if not tail(base, kept).values.size:
            return choice
        if base.system.structure.nT.max() > MOST_STATES:
            give_notice(
                f"The matrices were not refitted: over {MOST_STATES} temporal states in a block "
                "matter at this accuracy, which is too many for that SDP."
            )
            return choice
        with suppress(UndecidedError, np.linalg.LinAlgError):
            for reduced in refitted(base, kept, self.settings):
                if bound := bound_on_error_system(base, reduced, self.settings):
                    choices.append(Choice(base, kept, bound, reduced))
        if (best := least(choices)) is choice:
            give_notice("Refitting did not lower the bound, so the truncation stands.")
        return best


def first_left_out(base: Balanced, states: float) -> float:
    """The largest singular value that is removed if so many states are kept."""
    sigma = np.sort(base.sigma.diagonal())[::-1]
    return float(sigma[int(states)]) if states < sigma.size else 0.0


def within(choices: list[Choice], tol: float) -> Choice:
    """Of the choices that meet the tolerance, the one with the fewest states."""
    met = [choice for choice in choices if choice.bound.value <= tol]
    if not met:
        raise unmet(tol, min(choice.bound.value for choice in choices))
    return min(met, key=lambda choice: (choice.kept.states, choice.bound.value))
