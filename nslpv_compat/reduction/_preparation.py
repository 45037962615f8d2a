"""The expensive half of a reduction: coprime factors where needed, gramians and balancing."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, Cells
from .._errors import InputError, Notice, UndecidedError
from .._log import LOG
from ..solvers import SolverSettings
from ..systems import BlockDiagonal, System
from ..systems._coordinates import Frame, conditioned, square_root
from ..systems._discretisation import as_discrete
from ..systems._system import require_discrete
from ._alternation import alternated, reweighted
from ._balancing import Balanced, certified, changed, rebalanced
from ._coprime import factors_from, factors_of_lemma_5_1, stabilising
from ._gramians import norm_bound
from ._inequalities import parameter_loop
from ._ordinary import least_slack, normalising_gains
from ._posedness import well_posedness
from ._problems import contractive_gramian, least_weighted, p3_without_q
from ._riccati import solve_recursion
from ._solving import require_detectable, require_stabilisable, require_stable, solved
from ._stability import plainly_grows, strong_stability
from ._truncation import truncate
from ._variables import BlockVariable, per_block, typical_gramian, units_of
from ._verdicts import Finding, require

METHODS = ("bt", "cfr", "ccf1", "ccf2")
# No bound rests on these solves being optimal, and their last digits change nothing visible.
_SEARCH_GAP = 1e-3
# Procedure 2 adds a second candidate, and so doubles the time; that is spent on small models only.
_ALTERNATION_STATES = 400


@dataclass(frozen=True, eq=False)
class Preparation:
    """All that truncating needs. The bases balance G for bt, and H for the other methods."""

    method: str
    full: System
    bases: tuple[Balanced, ...]
    settings: SolverSettings
    #: Of the bilinear map, for a continuous model.
    frequency: float | None = None
    margin: float | None = None

    @cached_property
    def norm(self) -> float:
        """A certified bound on the norm of G, or of H."""
        LOG.info("bounding the norm, for the default tolerance")
        base, settings = self.bases[0], searching(self.settings)
        if base.system.structure._ordinary and base.system.structure.steps == 1:
            # A close, small model has nearly the same norm at a fraction of the cost.
            close = truncate(base, cutoff=1e-6 * base.sigma.diagonal().max(initial=1e-300))
            return (
                norm_bound(close.system, solver=replace(settings, tol_gap=1e-5)).gamma + close.bound
            )
        return norm_bound(
            base.system, solver=replace(settings, tol_gap=max(1e-4, self.settings.tol_gap))
        ).gamma


def searching(settings: SolverSettings) -> SolverSettings:
    return replace(settings, tol_gap=max(settings.tol_gap, _SEARCH_GAP))


def require_well_posed(
    system: System, settings: SolverSettings, way_out: str, subject: str = ""
) -> None:
    verdict = well_posedness(system, solver=settings)
    if verdict.finding is Finding.UNDECIDED:
        notice = (
            f"{subject}{verdict.reason} The bound holds all the same; "
            "G = N M^-1 holds wherever it is."
        )
        warnings.warn(notice, Notice, stacklevel=4)
    else:
        require(replace(verdict, reason=subject + verdict.reason), way_out)


def require_usable(system: System, settings: SolverSettings) -> None:
    if not (system.nu.any() and system.ny.any()):
        raise InputError(
            "The model has no inputs or no outputs, so there is no response to approximate."
        )
    require_well_posed(
        system,
        settings,
        "Narrow the parameters' ranges, which must be scaled to [-1, 1], or correct A_PP.",
    )


def has_loops(system: System) -> bool:
    return any(parameter_loop(system.structure, s)[1].any() for s in system.stages)


def _method(method: str, system: System, given_gain: bool, settings: SolverSettings) -> str:
    if method == "bt":
        require_stable(system, settings)
    if method != "auto":
        return method
    if given_gain:
        return "cfr"
    if not system.structure._ordinary and plainly_grows(system):
        return "ccf1"
    stability = strong_stability(system, solver=settings)
    if stability.finding is Finding.UNDECIDED:
        warnings.warn(
            f"{stability.reason} Its coprime factors are reduced instead.", Notice, stacklevel=4
        )
    return "bt" if stability.finding is Finding.CERTIFIED else "ccf1"


def _least_trace(
    system: System, dual: bool, settings: SolverSettings, plant: System | None = None
) -> tuple[BlockDiagonal, System | None]:
    """The gramian of least trace in natural units, and the plant if it met Remark 5.2."""
    LOG.info("finding the %s gramian", "observability" if dual else "controllability")
    scale = units_of(system).scale ** (2 if dual else -2)
    weights = [np.diag(entries) for entries in per_block(system.structure, scale)]
    X = BlockVariable.new(system.structure, units_of(system).gain / scale)
    if plant is not None:
        solution = least_weighted(system, X, weights, dual, plant).solve(
            solver=replace(settings, fallback=False)
        )
        if solution.report.certified:
            return X.value(solution), plant
    return X.value(
        solved(least_weighted(system, X, weights, dual), "the gramian", None, settings)
    ), None


def _balanced(original: System, frame: Frame, X: BlockDiagonal, Y: BlockDiagonal) -> Balanced:
    """Balance gramians found in a frame, as a change from the original coordinates."""
    parts = zip(
        map(square_root, X._matrices, Y._matrices),
        frame.T._matrices,
        frame.T_inverse._matrices,
        strict=True,
    )
    return changed(
        original,
        ((T @ before, back @ inverse, sigma) for (T, inverse, sigma), before, back in parts),
    )


def _equation_gramians(system: System, slack: list[Array]) -> list[BlockDiagonal]:
    gramians = [
        solve_recursion(system, entries, dual)
        for entries, dual in zip(slack, (False, True), strict=True)
    ]
    if None in gramians:
        raise np.linalg.LinAlgError
    return [gramian for gramian in gramians if gramian]


def _by_equations(system: System, attempts: int = 5) -> Balanced:
    """Balance an ordinary stable system.

    The slack that makes the inequalities strict lifts zero singular values to about its square
    root. A second pass, with slack in proportion to each value, takes them down again.
    """
    frame = conditioned(system)
    for widening in 100.0 ** np.arange(attempts):
        slack = widening * least_slack(system)
        with suppress(np.linalg.LinAlgError, UndecidedError):
            typical = [slack * typical_gramian(frame.system, dual) for dual in (False, True)]
            first = _balanced(system, frame, *_equation_gramians(frame.system, typical))
            sigma = first.sigma.diagonal()
            second = _equation_gramians(
                first.system, [slack * (sigma + 1e-4 * sigma.max(initial=0))] * 2
            )
            return certified(rebalanced(first, *second))
    raise UndecidedError(
        "The Lyapunov equations gave no certified gramians: the model is too close to unstable."
    )


def _by_inequalities(
    system: System, settings: SolverSettings, plant: System | None = None
) -> tuple[Balanced, ...]:
    """Balance a stable system whose two gramians are both free, in one or two ways."""
    frame = conditioned(system)
    X, met = _least_trace(
        frame.system,
        False,
        searching(settings),
        plant and plant.transformed(frame.T, frame.T_inverse),
    )
    plant = met and plant
    bases = [
        certified(
            _balanced(system, frame, X, _least_trace(frame.system, True, searching(settings))[0])
        )
    ]
    # The refinements are optional: where they fail, the first balancing stands.
    LOG.info("improving the gramians")
    quiet = replace(settings, fallback=False)
    with suppress(UndecidedError, np.linalg.LinAlgError):
        bases = [reweighted(bases[0], 0, quiet, plant)]
        if system.structure.states <= _ALTERNATION_STATES:
            bases.append(alternated(bases[0], 4, 1e-2, quiet, plant))
    return tuple(dict.fromkeys(bases))


def _outside(gains: Cells, frame: Frame) -> Cells:
    return frame.system._per_stage([gains[s.at] @ frame.T.read(s) for s in frame.system.stages])


def _ordinary_factors(
    system: System, method: str, F: Any, settings: SolverSettings
) -> System | None:
    if F is not None:
        return factors_from(system, stabilising(system, F, settings)).H if method == "cfr" else None
    require_stabilisable(system, settings)
    frame = conditioned(system)
    if (gains := normalising_gains(frame.system)) is None:
        return None
    return factors_from(system, _outside(gains[0], frame), None if method == "cfr" else gains[1]).H


def _coprime_bases(
    system: System, method: str, F: Any, settings: SolverSettings, continuous: bool
) -> tuple[Balanced, ...]:
    require_detectable(system, settings)
    if system.structure._ordinary and (H := _ordinary_factors(system, method, F, settings)):
        return (_by_equations(H),)
    gain = stabilising(system, F, settings)
    LOG.info("finding coprime factors")
    # Remark 5.2 speaks of A_PP, which the bilinear map changes.
    plant = system if has_loops(system) and not continuous else None
    if method == "cfr":
        return _by_inequalities(factors_from(system, gain).H, settings, plant)
    if method == "ccf1":
        frame = conditioned(system)
        posed = p3_without_q(frame.system)
        P = posed.unknown.value(solved(posed.problem, "(P3)", None, searching(settings)))
        inner, Y = factors_of_lemma_5_1(frame.system, P), P.inverse()
        H = factors_from(system, _outside(inner.F, frame), inner.Z).H
    else:
        frame = conditioned(factors_from(system, gain).H)
        posed = contractive_gramian(frame.system)
        solution = solved(posed.problem, "(P6)", None, searching(settings))
        Y = posed.unknown.value(solution)
        H = factors_from(
            system, gain, system._per_stage([solution.value(Z) for Z in posed.others])
        ).H
    # Y stays as it is: it is what keeps every truncation contractive (Theorem 5.3).
    plant = plant and plant.transformed(frame.T, frame.T_inverse)
    X = _least_trace(H.transformed(frame.T, frame.T_inverse), False, searching(settings), plant)[0]
    return (certified(_balanced(H, frame, X, Y)),)


def require_method(method: str) -> None:
    if method not in ("auto", *METHODS):
        raise InputError(
            f"There is no method {method!r} for an LFT model; choose from auto, "
            f"{', '.join(METHODS)}."
        )


def prepare(system: System, method: str, F: Any, settings: SolverSettings) -> Preparation:
    require_method(method)
    discrete, frequency = as_discrete(system)
    require_discrete(discrete)
    if F is not None and (method in ("bt", "ccf1") or frequency):
        raise InputError(
            "A feedback F can be given for the methods cfr and ccf2, in discrete time."
        )
    require_usable(system, settings)
    if system.structure._ordinary and method in ("auto", "bt") and F is None:
        # Certified gramians prove stability, which then needs no test of its own.
        with suppress(UndecidedError):
            return Preparation("bt", system, (_by_equations(discrete, 1),), settings, frequency)
    method = _method(method, discrete, F is not None, settings)
    if method != "bt":
        bases = _coprime_bases(discrete, method, F, settings, frequency is not None)
    else:
        bases = (
            (_by_equations(discrete),)
            if system.structure._ordinary
            else _by_inequalities(discrete, settings)
        )
    return Preparation(method, system, bases, settings, frequency)
