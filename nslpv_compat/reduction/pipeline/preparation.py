"""The expensive half of a reduction: the realisations to truncate, kept for the next time."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import InputError, UndecidedError, give_notice
from ...log import LOG
from ...lti.response import Response
from ...solvers import SolverSettings
from ...systems import System
from ...systems.graph import parts_of
from ...systems.system import require_system
from ..certificates.balanced import Balanced
from ..certificates.compression import Compressor, Projection, is_compressible
from ..certificates.large import is_large, require_tractable
from ..steps.coprime import stabilising
from ..steps.gramians import norm_bound
from ..steps.truncation import truncate
from ..verdicts.evidence import near_boundary
from ..verdicts.posedness import require_usable
from ..verdicts.stability import DETECTABLE, decide
from ..verdicts.verdict import require
from ._applicable import workable
from ._first_cut import first_cut_sizes
from ._stable_bases import by_equations, lifted_balancing
from .variants import METHODS, require_method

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
        if not (structure.is_temporal and structure.steps == 1):
            rough = replace(self.settings, tol_gap=max(1e-4, self.settings.tol_gap))
            sizes = first_cut_sizes(base, largest, None) if is_large(structure) else None
            close = base.system if sizes is None else base.system.leading(sizes)
            return _DEFAULT_SHARE * norm_bound(close, solver=rough).gamma
        # A close, small model has nearly the same norm at a fraction of the cost.
        close = truncate(base, cutoff=1e-6 * largest).system
        continuous = close.sample_time == 0
        norm = max(Response(s.model, continuous).peaks()[1][0] for s in close.stages)
        # No norm is below the first Hankel value, so then Sigma holds nothing but slack.
        return _DEFAULT_SHARE * norm if norm > largest / 10 else np.inf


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
                base.known_distances[system, None] = error + base.rounding
                return Preparation("bt", system, (base,), settings, projection=projection)
    with suppress(UndecidedError):
        return Preparation("bt", system, (by_equations(system),), settings)
    return None


def _prepared(
    full: System, plant: System, method: str, F: Any, settings: SolverSettings
) -> Preparation:
    return Preparation(method, full, METHODS[method].bases(plant, F, settings), settings)


def prepare(system: System, method: str, F: Any, settings: SolverSettings) -> Preparation:
    require_method(method)
    require_system(system)
    if F is not None:
        method = "cfr" if method == "auto" else method
        if not METHODS[method].takes_feedback or system.sample_time == 0:
            raise InputError(
                "A feedback F can be given for the methods cfr and ccf2, in discrete time."
            )
    require_tractable(system.structure, settings)
    require_usable(system, settings)
    if F is not None:
        require(decide(system, DETECTABLE, settings), DETECTABLE.way_out)
        return _prepared(system, system, method, stabilising(system, F, settings), settings)
    may_compress = method in ("auto", "bt") and is_compressible(system)
    if may_compress and (plan := _large_and_stable(system, settings)):
        return plan
    if method in ("auto", "bt") and is_large(system.structure) and not parts_of(system.structure):
        # Gramians prove stability, so here too it is tested only if none are found.
        with suppress(UndecidedError, np.linalg.LinAlgError):
            return Preparation("bt", system, (lifted_balancing(system, settings),), settings)
    plant, chosen = workable(system, method, settings)
    try:
        return _prepared(system, plant, chosen, None, settings)
    except UndecidedError as error:
        if (method, chosen) != ("auto", "bt") or not near_boundary(plant):
            raise
        give_notice(f"{error} Its coprime factors are reduced instead.")
    return _prepared(system, plant, "ccf1", None, settings)
