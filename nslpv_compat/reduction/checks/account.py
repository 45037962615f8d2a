"""What rounding costs between the user's matrices and the returned ones, step by step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...systems import System
from ...systems.enclosed import EnclosedSystem
from ...systems.hidden import without_hidden_states
from ..bounds.error_system import reduction_error
from ..bounds.theorems import best_groups, tail
from ..certificates.compression import Compressor, is_single_lti
from ..steps.coprime import exact_factors
from ..steps.truncation import (
    exactly_reduced,
    reduced_distance,
)
from .claim import Claim


class Account(NamedTuple):
    """Bounds on five differences, which are infinite where the two sides do not belong together.

    The first two are from the whole balanced realisation, and the next two from the exact outcome
    of the last truncation.
    """

    #: To the system that it was made from, as stored: G or H, or a smaller model with G's response.
    coordinates: float
    #: To the user's model or, for coprime methods, its exact factors.
    source: float
    #: To the stored reduced model, or Hred.
    truncation: float
    #: To the exact factors of the returned plant.
    recovery: float
    #: From the exact outcome of a first cut to the realisation that is truncated next.
    between: float = 0.0

    @property
    def total(self) -> float:
        before, after = max(self.coordinates, self.source), max(self.truncation, self.recovery)
        return before + self.between + after


def _as_balanced(result: Claim, system: System | EnclosedSystem) -> EnclosedSystem:
    """An early file of a continuous model balances its bilinear image, which has the same norm."""
    exact = EnclosedSystem.of(system)
    return exact if result.frequency is None else exact.to_discrete(result.frequency)


def exact_source(result: Claim) -> EnclosedSystem:
    """G, or its exact factors, on the states that were balanced."""
    plant = EnclosedSystem.of(result.full)
    if plant.structure != result.whole.system.structure and not result.projection:
        plant = without_hidden_states(result.full)
    if result.factors and plant.structure == result.factors.H.structure:
        return exact_factors(plant, result.factors)
    return plant


def exact_reduced(result: Claim) -> EnclosedSystem:
    """The returned model, or its exact factors."""
    plant = EnclosedSystem.of(result.reduced)
    return exact_factors(plant, result.reduced_factors) if result.reduced_factors else plant


def exact_truncation(result: Claim) -> EnclosedSystem:
    """The reduced realisation that the certificate speaks of."""
    if result.refined:
        return EnclosedSystem.of(
            result.reduced_factors.H if result.reduced_factors else result.reduced
        )
    return exactly_reduced(result.balanced.system, result.reduced.structure, result.match)


def certified_error(result: Claim) -> EnclosedSystem:
    """The error system that the certificate speaks of."""
    return reduction_error(result.balanced.system, exact_truncation(result))


def first_cut_bound(result: Claim) -> float:
    """What the theorems give for the first cut, if there is one, apart from rounding."""
    if result.first_cut is None:
        return 0.0
    removed = tail(result.first_cut, result.balanced.system.structure, cover=False)
    return removed.theorem(best_groups(removed)[1])


def fits(first: EnclosedSystem | System, second: EnclosedSystem | System) -> bool:
    """Whether two systems have the same states, signals and kind of time."""
    return (
        first.structure == second.structure
        and (first.sample_time == 0) == (second.sample_time == 0)
        and all(a.D.shape == b.D.shape for a, b in zip(first.stages, second.stages, strict=True))
    )


def _from_balanced(result: Claim, system: System | EnclosedSystem) -> float:
    balanced = result.whole
    if not fits(exact := _as_balanced(result, system), balanced.system):
        return np.inf
    if system is balanced.original:
        return balanced.rounding
    return balanced.distance_from(balanced.frame.on(exact))


def _source(result: Claim) -> float:
    balanced, projection = result.whole, result.projection
    if projection is not None and not result.factors:
        if not (is_single_lti(result.full) and is_single_lti(balanced.original)):
            return np.inf
        if not fits(result.full.leading(balanced.original.structure.sizes), balanced.original):
            return np.inf
        return Compressor(result.full).error(balanced.original, projection) + balanced.rounding
    if result.full is balanced.original:
        return _from_balanced(result, result.full)
    return _from_balanced(result, exact_source(result))


def _from_truncation(result: Claim, system: System | EnclosedSystem) -> float:
    stated, exact = _as_balanced(result, system), exact_truncation(result)
    if not fits(stated, exact):
        return np.inf
    # Refitted matrices have no gramian, so `verify` checks their certificate on each version.
    return 0.0 if result.refined else reduced_distance(result.balanced, exact, stated)


def _between(result: Claim) -> float:
    if result.first_cut is None:
        return 0.0
    small = result.balanced
    exact = exactly_reduced(result.first_cut.system, small.system.structure, result.match)
    stated = EnclosedSystem.of(small.original)
    if not fits(stated, exact):
        return np.inf
    return reduced_distance(result.first_cut, exact, stated) + small.rounding


def _or_infinite(measure: Callable[..., float], *arguments: Any) -> float:
    try:
        return measure(*arguments)
    except (np.linalg.LinAlgError, ValueError):
        # A ValueError is from matrices that do not fit together, as in a file that was edited.
        return np.inf


def account_of(result: Claim) -> Account:
    known, H = result.whole.known_distances, result.factors.H if result.factors else None
    if (result.full, H) not in known:
        known[result.full, H] = _or_infinite(_source, result)
    source = known[result.full, H]
    coordinates = _or_infinite(_from_balanced, result, H) if H else source
    between = _or_infinite(_between, result)
    if result.reduced_factors is None:
        truncation = _or_infinite(_from_truncation, result, result.reduced)
        return Account(coordinates, source, truncation, truncation, between)
    truncation = _or_infinite(_from_truncation, result, result.reduced_factors.H)
    recovery = _or_infinite(lambda: _from_truncation(result, exact_reduced(result)))
    return Account(coordinates, source, truncation, recovery, between)
