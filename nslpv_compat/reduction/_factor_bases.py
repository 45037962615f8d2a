"""Coprime factors of a stabilisable system, and balanced realisations of them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from .._arrays import Cells
from .._errors import OUR_LIMIT, UndecidedError, give_notice
from .._log import LOG
from ..solvers import SolverSettings
from ..systems import System
from ..systems._coordinates import Frame, conditioned, starting_frames
from ..systems._enclosed import EnclosedSystem, as_discrete, from_discrete
from ._balancing import Balanced, balanced_by, certified, in_frame
from ._bases import balanced_bases, by_equations, least_trace
from ._coprime import (
    CoprimeFactors,
    exact_factors,
    factors_from,
    factors_of_lemma_5_1,
    stabilising,
)
from ._equations import LEAST_SLACK, regulator
from ._gramians import LARGEST_QUICK_SDP
from ._inequalities import has_loops
from ._problems import contractive_gramian, p3_without_q
from ._solving import searching, solved
from ._stability import faint_mode
from ._variables import stages_of


def _in_own_coordinates(gains: Any, frame: Frame, *, dual: bool = False) -> Cells:
    into = frame.T_inverse.T if dual else frame.T
    pairs = zip(gains, stages_of(frame.original, dual), strict=True)
    return frame.system._per_stage([F @ into.read(s) for F, s in pairs])


def normalising_gains(system: System, *, dual: bool = False) -> Iterator[tuple[Cells, Cells]]:
    """F and Z of the normalised factors, from one Riccati equation; with `dual`, L' and its Z.

    Later ones weigh the states more, which keeps poles off the boundary at some cost.
    """
    exact = EnclosedSystem.of(system)
    for share in (LEAST_SLACK, 1e-6, 1.0):
        for frame in starting_frames(exact):
            if found := regulator(frame, share, dual=dual):
                yield (
                    _in_own_coordinates(found.F, found.frame, dual=dual),
                    system._per_stage(found.Z),
                )
                break


def _normalised(system: System, method: str) -> Balanced:
    """With no edges or parameters, these are the factors that (P3) approaches."""
    for F, Z in normalising_gains(system):
        with suppress(UndecidedError):
            return by_equations(factors_from(system, F, None if method == "cfr" else Z).H)
    mode = faint_mode(system, dual=False)
    raise UndecidedError(
        "No coprime factors passed their check" + (f": {mode}." if mode else f". {OUR_LIMIT}")
    )


def _contractive(
    system: System, method: str, F: Any, settings: SolverSettings, plant: System | None
) -> Balanced:
    if method == "ccf1":
        frame = conditioned(system)
        posed = p3_without_q(frame.system)
        P = posed.unknown.value(solved(posed.problem, "(P3)", None, searching(settings)))
        inner, Y = factors_of_lemma_5_1(frame.system, P), P.inverse()
        H = factors_from(system, _in_own_coordinates(inner.F.ravel(), frame), inner.Z).H
    else:
        frame = conditioned(factors_from(system, F).H)
        posed = contractive_gramian(frame.system)
        solution = solved(posed.problem, "(P6)", None, searching(settings))
        Y = posed.unknown.value(solution)
        H = factors_from(system, F, system._per_stage([solution.value(Z) for Z in posed.others])).H
    # Y stays as it is: it is what keeps every truncation contractive (Theorem 5.3).
    frame = frame.on(EnclosedSystem.of(H))
    inner_plant = None if plant is None else plant.transformed(frame.T, frame.T_inverse)
    X, _ = least_trace(frame.system, settings, dual=False, plant=inner_plant)
    return certified(balanced_by(frame, X, Y))


def _in_discrete_time(
    system: System, method: str, gain: Any, settings: SolverSettings, plant: System | None
) -> tuple[Balanced, ...]:
    if method == "cfr":
        return balanced_bases(factors_from(system, gain).H, settings, plant)
    if system.structure._ordinary and system.structure.sizes.max() > LARGEST_QUICK_SDP:
        give_notice(
            "With your own F, ccf2 solves an SDP, which at this size may take minutes. "
            "cfr, or ccf2 without F, needs none."
        )
    return (_contractive(system, method, gain, settings, plant),)


def factor_bases(
    system: System, method: str, F: Any, settings: SolverSettings
) -> tuple[Balanced, ...]:
    """Realisations of H. `F` is a checked stabilising feedback, or None."""
    LOG.info("finding coprime factors")
    if system.structure._ordinary and F is None:
        return (_normalised(system, method),)
    image, frequency = as_discrete(system)
    if F is None and method != "ccf1":
        F = stabilising(image, None, settings)
    # Remark 5.2 speaks of A_PP, which the bilinear map changes.
    plant = system if has_loops(system) and frequency is None else None
    bases = _in_discrete_time(image, method, F, settings, plant)
    if frequency is None:
        return bases
    # The map keeps gramians, and takes factors of the image to factors of the system.
    mapped = CoprimeFactors(from_discrete(bases[0].original, frequency))
    H = EnclosedSystem.of(exact_factors(EnclosedSystem.of(system), mapped).rounded)
    return tuple(certified(in_frame(base._frame.on(H), base.sigma.diagonal())) for base in bases)
