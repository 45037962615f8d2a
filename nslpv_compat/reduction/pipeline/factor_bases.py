"""Coprime factors of a stabilisable system, and balanced realisations of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ...arrays import Cells
from ...errors import OUR_LIMIT, UndecidedError, give_notice
from ...log import LOG
from ...solvers import SolverSettings
from ...systems import BlockDiagonal, System
from ...systems.coordinates import Frame, conditioned, starting_frames
from ...systems.enclosed import EnclosedSystem, as_discrete, from_discrete
from ..certificates.balanced import Balanced, balanced_by, certified, in_frame
from ..certificates.inequalities import has_loops
from ..certificates.large import (
    ROOM,
    is_large,
    lifted_gramian,
    lifted_norm,
    lifted_regulator,
    unless_too_large,
)
from ..certificates.lifting import Lifting
from ..certificates.lyapunov import LEAST_SLACK
from ..certificates.problems import contractive_gramian, p3_without_q
from ..certificates.riccati import regulator
from ..certificates.solving import least_trace, searching, solved
from ..steps.coprime import (
    CoprimeFactors,
    exact_factors,
    factors_from,
    factors_of_lemma_5_1,
    stabilising,
)
from ..steps.gramians import LARGEST_QUICK_SDP
from ..steps.normalising import in_own_coordinates
from ..verdicts.stability import faint_mode
from ._stable_bases import Bases, balanced_bases, by_equations


def normalising_gains(system: System, *, dual: bool = False) -> Iterator[tuple[Cells, Cells]]:
    """F and Z of the normalised factors, from one Riccati equation; with `dual`, L' and its Z.

    Later ones weigh the states more, which keeps poles off the boundary at some cost.
    """
    exact = EnclosedSystem.of(system)
    for share in (LEAST_SLACK, 1e-6, 1.0):
        for frame in starting_frames(exact):
            if found := regulator(frame, share, dual=dual):
                yield (
                    in_own_coordinates(found.F, found.frame, dual=dual),
                    system.per_stage(found.Z),
                )
                break


def _normalised(system: System, *, scaled: bool) -> Balanced:
    """With no edges or parameters, these are the factors that (P3) approaches."""
    for F, Z in normalising_gains(system):
        with suppress(UndecidedError):
            return by_equations(factors_from(system, F, Z if scaled else None).H)
    mode = faint_mode(system, dual=False)
    raise UndecidedError(
        "No coprime factors passed their check" + (f": {mode}." if mode else f". {OUR_LIMIT}")
    )


def _keeping(
    Y: BlockDiagonal, frame: Frame, settings: SolverSettings, plant: System | None
) -> Bases:
    """Y stays as it is: it is what keeps every truncation contractive (Theorem 5.3)."""
    inner_plant = None if plant is None else plant.transformed(frame.T, frame.T_inverse)
    X, _ = least_trace(frame.system, settings, dual=False, plant=inner_plant)
    return (certified(balanced_by(frame, X, Y)),)


def _keeping_large(Y: BlockDiagonal, H: System, settings: SolverSettings) -> Bases:
    exact = EnclosedSystem.of(H)
    X = lifted_gramian(Lifting(H), exact, settings, dual=False)
    LOG.info("balancing %d states", H.structure.states)
    return (certified(balanced_by(Frame(exact), X, Y)),)


def plain(system: System, F: Any, settings: SolverSettings, plant: System | None) -> Bases:
    if F is None and is_large(system.structure):
        with unless_too_large(system.structure):
            F = system.per_stage(
                lifted_regulator(EnclosedSystem.of(system), settings, dual=False).F
            )
    F = stabilising(system, None, settings) if F is None else F
    return balanced_bases(factors_from(system, F).H, settings, plant)


def by_method_1(system: System, F: None, settings: SolverSettings, plant: System | None) -> Bases:
    if is_large(system.structure):
        with unless_too_large(system.structure):
            found = lifted_regulator(EnclosedSystem.of(system), settings, dual=False)
            H = factors_from(system, system.per_stage(found.F), system.per_stage(found.Z)).H
            return _keeping_large(BlockDiagonal(system.structure, found.Y), H, settings)
    frame = conditioned(system)
    posed = p3_without_q(frame.system)
    P = posed.unknown.value(solved(posed.problem, "(P3)", None, searching(settings)))
    inner = factors_of_lemma_5_1(frame.system, P)
    H = factors_from(system, in_own_coordinates(inner.F.ravel(), frame), inner.Z).H
    return _keeping(P.inverse(), frame.on(EnclosedSystem.of(H)), settings, plant)


def by_method_2(system: System, F: Any, settings: SolverSettings, plant: System | None) -> Bases:
    if system.structure.is_temporal and system.structure.sizes.max() > LARGEST_QUICK_SDP:
        give_notice(
            "With your own F, ccf2 solves an SDP, which at this size may take minutes. "
            "cfr, or ccf2 without F, needs none."
        )
    if F is None and is_large(system.structure):
        return by_method_1(system, None, settings, plant)
    F = stabilising(system, None, settings) if F is None else F
    unscaled = factors_from(system, F).H
    if is_large(system.structure):
        # Any solution of (4) solves (P6), with gamma^2 I for Z.
        with unless_too_large(system.structure):
            gamma, Y = lifted_norm(Lifting(unscaled), EnclosedSystem.of(unscaled), settings, ROOM)
            Z = system.per_stage([gamma**2 * np.eye(s.B.shape[1]) for s in system.stages])
            return _keeping_large(Y, factors_from(system, F, Z).H, settings)
    frame = conditioned(unscaled)
    posed = contractive_gramian(frame.system)
    solution = solved(posed.problem, "(P6)", None, searching(settings))
    H = factors_from(system, F, system.per_stage([solution.value(Z) for Z in posed.others])).H
    return _keeping(posed.unknown.value(solution), frame.on(EnclosedSystem.of(H)), settings, plant)


def looped(plant: System) -> System | None:
    """The plant, if Remark 5.2 applies. That speaks of A_PP, which the bilinear map changes."""
    return plant if has_loops(plant) and plant.sample_time != 0 else None


def factor_bases(
    in_discrete_time: Callable[..., Bases], system: System, F: Any, settings: SolverSettings
) -> Bases:
    """Realisations of H. `F` is a checked stabilising feedback, or None."""
    LOG.info("finding coprime factors")
    if system.structure.is_temporal and F is None:
        return (_normalised(system, scaled=in_discrete_time is not plain),)
    image, frequency = as_discrete(system)
    bases = in_discrete_time(image, F, settings, looped(system))
    if frequency is None:
        return bases
    # The map keeps gramians, and takes factors of the image to factors of the system.
    mapped = CoprimeFactors(from_discrete(bases[0].original, frequency))
    H = EnclosedSystem.of(exact_factors(EnclosedSystem.of(system), mapped).rounded)
    return tuple(certified(in_frame(base.frame.on(H), base.sigma.diagonal())) for base in bases)
