"""What rounding costs between the user's matrices and the returned ones, step by step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...systems import System
from ...systems.enclosed import EnclosedSystem
from ...systems.hidden import without_hidden_states
from ..certificates.compression import Compressor, is_single_lti
from ..steps.coprime import exact_factors
from ..steps.truncation import reduced_distance, require_time_invariant, residualised
from .claim import Claim


class Account(NamedTuple):
    """Bounds on four differences, which are infinite where the two sides do not belong together.

    The first two are from the balanced realisation, and the last two from its exact truncation.
    """

    #: To the system that it was made from, as stored: G or H, or a smaller model with G's response.
    coordinates: float
    #: To the user's model or, for coprime methods, its exact factors.
    source: float
    #: To the stored reduced model, or Hred.
    truncation: float
    #: To the exact factors of the returned plant.
    recovery: float

    @property
    def total(self) -> float:
        return max(self.coordinates, self.source) + max(self.truncation, self.recovery)


def _as_balanced(result: Claim, system: System | EnclosedSystem) -> EnclosedSystem:
    """An early file of a continuous model balances its bilinear image, which has the same norm."""
    exact = EnclosedSystem.of(system)
    return exact if result.frequency is None else exact.to_discrete(result.frequency)


def exact_source(result: Claim) -> EnclosedSystem:
    """G, or its exact factors, on the states that were balanced."""
    plant = EnclosedSystem.of(result.full)
    if plant.structure != result.balanced.system.structure and not result.projection:
        plant = without_hidden_states(result.full)
    if result.factors and plant.structure == result.factors.H.structure:
        return exact_factors(plant, result.factors)
    return plant


def exact_reduced(result: Claim) -> EnclosedSystem:
    """The returned model, or its exact factors."""
    plant = EnclosedSystem.of(result.reduced)
    return exact_factors(plant, result.reduced_factors) if result.reduced_factors else plant


def exact_truncation(result: Claim) -> EnclosedSystem:
    system, kept = result.balanced.system, result.reduced.structure
    if result.match == "dc":
        require_time_invariant(system, "Matching the steady-state gain")
        return residualised(system, kept, channels=False)
    return EnclosedSystem.of(system.leading(kept.sizes))


def fits(first: EnclosedSystem | System, second: EnclosedSystem | System) -> bool:
    """Whether two systems have the same states, signals and kind of time."""
    return (
        first.structure == second.structure
        and (first.sample_time == 0) == (second.sample_time == 0)
        and all(a.D.shape == b.D.shape for a, b in zip(first.stages, second.stages, strict=True))
    )


def _from_balanced(result: Claim, system: System | EnclosedSystem) -> float:
    balanced = result.balanced
    if not fits(exact := _as_balanced(result, system), balanced.system):
        return np.inf
    if system is balanced.original:
        return balanced.rounding
    return balanced.distance_from(balanced.frame.on(exact))


def _source(result: Claim) -> float:
    balanced, projection = result.balanced, result.projection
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
    return reduced_distance(result.balanced, exact, stated) if fits(stated, exact) else np.inf


def _or_infinite(measure: Callable[..., float], *arguments: Any) -> float:
    try:
        return measure(*arguments)
    except (np.linalg.LinAlgError, ValueError):
        # A ValueError is from matrices that do not fit together, as in a file that was edited.
        return np.inf


def account_of(result: Claim) -> Account:
    known, H = result.balanced.known_distances, result.factors.H if result.factors else None
    if (result.full, H) not in known:
        known[result.full, H] = _or_infinite(_source, result)
    source = known[result.full, H]
    coordinates = _or_infinite(_from_balanced, result, H) if H else source
    if result.reduced_factors is None:
        truncation = _or_infinite(_from_truncation, result, result.reduced)
        return Account(coordinates, source, truncation, truncation)
    truncation = _or_infinite(_from_truncation, result, result.reduced_factors.H)
    recovery = _or_infinite(lambda: _from_truncation(result, exact_reduced(result)))
    return Account(coordinates, source, truncation, recovery)
