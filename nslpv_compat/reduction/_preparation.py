"""The expensive half of a reduction: the choice of method, and the realisations to truncate."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError, UndecidedError, give_notice
from .._log import LOG
from ..lti.response import Response
from ..solvers import SolverSettings
from ..systems import System
from ..systems._enclosed import EnclosedSystem
from ..systems._hidden import without_hidden_states
from ..systems._system import require_system
from ._balancing import Balanced
from ._bases import balanced_bases, by_equations
from ._compression import Compressor, Projection, is_compressible
from ._coprime import stabilising
from ._evidence import frozen_instability, near_boundary
from ._factor_bases import factor_bases
from ._gramians import norm_bound
from ._posedness import well_posedness
from ._stability import DETECTABLE, STABILISABLE, STABLE, Question, decide
from ._truncation import truncate
from ._verdicts import Finding, Verdict, require

METHODS = ("bt", "cfr", "ccf1", "ccf2")
_DEFAULT_SHARE = 0.01
# A large model is first compressed only if that costs less than this share of its first value.
_COMPRESSION = 4e-9


@dataclass(frozen=True, eq=False)
class Preparation:
    """All that truncating needs. The bases balance G for bt, and H for the other methods."""

    method: str
    full: System
    bases: tuple[Balanced, ...]
    settings: SolverSettings
    margin: float | None = None
    #: If the bases balance a compressed model, how it lies in the full one.
    projection: Projection | None = None

    @cached_property
    def default_tolerance(self) -> float:
        """A hundredth of the norm of G, or of H."""
        LOG.info("finding the norm, for the default tolerance")
        base = self.bases[0]
        structure, largest = base.system.structure, base.sigma.diagonal().max(initial=1e-300)
        if not (structure._ordinary and structure.steps == 1):
            rough = replace(self.settings, tol_gap=max(1e-4, self.settings.tol_gap))
            return _DEFAULT_SHARE * norm_bound(base.system, solver=rough).gamma
        # A close, small model has nearly the same norm at a fraction of the cost.
        close = truncate(base, cutoff=1e-6 * largest).system
        continuous = close.sample_time == 0
        norm = max(Response(s.model, continuous).peaks()[1][0] for s in close.stages)
        # No norm is below the first Hankel value, so then Sigma holds nothing but slack.
        return _DEFAULT_SHARE * norm if norm > largest / 10 else np.inf


def require_well_posed(
    system: System, settings: SolverSettings, way_out: str, subject: str = ""
) -> None:
    verdict = well_posedness(system, solver=settings)
    if verdict.finding is Finding.UNDECIDED:
        notice = (
            f"{subject}{verdict.reason} The bound holds all the same; "
            "G = N M^-1 holds wherever it is."
        )
        give_notice(notice)
    else:
        require(replace(verdict, reason=subject + verdict.reason), way_out)


def require_usable(system: System, settings: SolverSettings) -> None:
    require_system(system)
    if not (system.nu.any() and system.ny.any()):
        raise InputError(
            "The model has no inputs or no outputs, so there is no response to approximate."
        )
    require_well_posed(
        system,
        settings,
        "Narrow the parameters' ranges, which must be scaled to [-1, 1], or correct A_PP.",
    )


def require_method(method: str) -> None:
    if method not in ("auto", *METHODS):
        raise InputError(
            f"There is no method {method!r} for an LFT model; choose from auto, "
            f"{', '.join(METHODS)}."
        )


def _method(
    system: System, method: str, settings: SolverSettings
) -> str | tuple[Verdict, Question]:
    """The method that applies, or the verdict that stands in its way."""
    stability = None
    # An unstable pole spares the SDP, where only the choice of method hangs on it.
    settled = method == "auto" and not system.structure._ordinary
    if method == "bt" or (
        method == "auto" and not (settled and frozen_instability(EnclosedSystem.of(system)))
    ):
        stability = decide(system, STABLE, settings)
        if stability.finding is Finding.CERTIFIED:
            return "bt"
        if method == "bt":
            return stability, STABLE
    for question in (DETECTABLE, STABILISABLE):
        if (verdict := decide(system, question, settings)).finding is not Finding.CERTIFIED:
            return verdict, question
    if stability is not None and stability.finding is Finding.UNDECIDED:
        notice = f"{stability.reason} Its coprime factors are reduced instead."
        give_notice(notice)
    return "ccf1" if method == "auto" else method


def _workable(system: System, method: str, settings: SolverSettings) -> tuple[System, str]:
    """The system, less its redundant states if they are in the way, and the method for it."""
    if isinstance(outcome := _method(system, method, settings), str):
        return system, outcome
    smaller, obstacle = without_hidden_states(system).rounded, outcome[0].reason
    if removed := system.structure.states - smaller.structure.states:
        outcome = _method(smaller, method, settings)
    if not isinstance(outcome, str):
        require(outcome[0], outcome[1].way_out)
    give_notice(
        f"{obstacle} So the states that no input reaches or no output sees were removed first, "
        f"{removed} in all. That leaves the response from rest exactly as it is, but no controller "
        "can stabilise what was removed."
    )
    return smaller, str(outcome)


def _large_and_stable(system: System, settings: SolverSettings) -> Preparation | None:
    """Gramians prove stability, which for a large model is worth no test of its own."""
    LOG.info("looking for the directions that matter")
    try:
        compressor = Compressor(system)
    except np.linalg.LinAlgError:
        return None
    if not compressor.seems_stable:
        return None
    with suppress(np.linalg.LinAlgError, UndecidedError):
        for small, projection in compressor.proposals():
            base, error = by_equations(small), compressor.error(small, projection)
            if error <= _COMPRESSION * base.sigma.diagonal().max():
                base._known[system, None] = error + base._rounding
                return Preparation("bt", system, (base,), settings, projection=projection)
    with suppress(UndecidedError):
        return Preparation("bt", system, (by_equations(system),), settings)
    return None


def prepare(system: System, method: str, F: Any, settings: SolverSettings) -> Preparation:
    require_method(method)
    require_system(system)
    if F is not None and (method in ("bt", "ccf1") or system.sample_time == 0):
        raise InputError(
            "A feedback F can be given for the methods cfr and ccf2, in discrete time."
        )
    require_usable(system, settings)
    if F is not None:
        method = "cfr" if method == "auto" else method
        require(decide(system, DETECTABLE, settings), DETECTABLE.way_out)
        bases = factor_bases(system, method, stabilising(system, F, settings), settings)
        return Preparation(method, system, bases, settings)
    if (
        method in ("auto", "bt")
        and is_compressible(system)
        and (plan := _large_and_stable(system, settings))
    ):
        return plan
    plant, chosen = _workable(system, method, settings)
    if chosen == "bt":
        try:
            return Preparation(chosen, system, balanced_bases(plant, settings), settings)
        except UndecidedError as error:
            if method == "bt" or not near_boundary(plant):
                raise
            notice = f"{error} Its coprime factors are reduced instead."
            give_notice(notice)
            chosen = "ccf1"
    return Preparation(chosen, system, factor_bases(plant, chosen, None, settings), settings)
