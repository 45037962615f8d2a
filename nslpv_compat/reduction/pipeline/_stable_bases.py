"""Balanced realisations of a strongly stable system: by equations, or by inequalities."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import OUR_LIMIT, UndecidedError
from ...log import LOG
from ...solvers import SolverSettings
from ...systems import System
from ...systems.coordinates import Frame, conditioned, starting_frames
from ...systems.enclosed import EnclosedSystem, rough_image
from ...systems.graph import parts_of
from ..certificates.balanced import Balanced, balanced_by, certified, in_frame
from ..certificates.cascades import swept_balancing
from ..certificates.large import is_large, lifted_gramian, unless_too_large
from ..certificates.lifting import Lifting
from ..certificates.lyapunov import LEAST_SLACK, first_pass, next_pass
from ..certificates.solving import least_trace, searching
from ..steps.alternation import alternated, reweighted
from ..verdicts.evidence import near_boundary

#: Balanced realisations of one system, any of which may be truncated.
Bases = tuple[Balanced, ...]
# Procedure 2 adds a second candidate, and so doubles the time; that is spent on small models only.
_ALTERNATION_STATES = 400
_MOST_PASSES = 10
_MOST_SLACK = 1e-2
# Balancing ends once the values that are still falling add up to less than this share of the first.
_SETTLED = 5e-10
# Other starting coordinates are tried if those values and rounding cost more than this share.
_GOOD_ENOUGH = 3e-9


def _certified_passes(start: Frame) -> list[tuple[Balanced, float]]:
    """Each pass whose Sigma holds, with the sum of its values that are still falling."""
    found, share = [], LEAST_SLACK
    with suppress(np.linalg.LinAlgError):
        last = first_pass(start)
        for _ in range(_MOST_PASSES):
            before, last = np.sort(last.sigma), next_pass(last, share)
            after, balanced = np.sort(last.sigma), in_frame(*last)
            falling, largest = after[after < 0.9 * before].sum(), after.max(initial=0)
            if share > LEAST_SLACK and largest > 2 * before.max():
                break
            if not balanced.flaw:
                found.append((balanced, falling))
                if falling <= _SETTLED * largest:
                    break
            elif falling <= 1e-3 * largest:
                share = min(50 * share, _MOST_SLACK)
    return found


def by_equations(system: System) -> Balanced:
    """Balance a stable system with no edges or parameters, again and again until Sigma settles."""
    best, least = None, np.inf
    for start in starting_frames(EnclosedSystem.of(system)):
        # A later pass is sharper, unless its coordinates are so skew that rounding costs more.
        for balanced, falling in reversed(_certified_passes(start)):
            if falling < least and (cost := falling + balanced.rounding) < least:
                best, least = balanced, cost
        if best and least <= _GOOD_ENOUGH * best.sigma.diagonal().max(initial=0):
            break
    if best is None:
        raise UndecidedError(f"No gramians passed their check{near_boundary(system)}. {OUR_LIMIT}")
    return best


def lifted_balancing(system: System, settings: SolverSettings) -> Balanced:
    """Balance a large system, with gramians that are lifted from a small model's."""
    exact = EnclosedSystem.of(system)
    # The image only proposes gramians. They are checked on the system itself, once it is balanced.
    image = EnclosedSystem.of(rough_image(system))
    lifting = Lifting(image.rounded)
    X, Y = (lifted_gramian(lifting, image, settings, dual=dual) for dual in (False, True))
    LOG.info("balancing %d states", system.structure.states)
    return certified(balanced_by(Frame(exact), X, Y))


def _first_balancing(
    system: System, settings: SolverSettings, plant: System | None
) -> tuple[Balanced, System | None]:
    exact = EnclosedSystem.of(system)
    if plant is None and (parts := parts_of(system.structure)):
        LOG.info("finding gramians along the graph")
        with suppress(UndecidedError, np.linalg.LinAlgError):
            return certified(in_frame(*swept_balancing(exact, parts, searching(settings)))), None
    if is_large(system.structure):
        with unless_too_large(system.structure):
            return lifted_balancing(system, settings), None
    frame = conditioned(exact.for_search())
    inner = None if plant is None else plant.transformed(frame.T, frame.T_inverse)
    X, met = least_trace(frame.system, settings, dual=False, plant=inner)
    Y, _ = least_trace(frame.system, settings, dual=True)
    return certified(balanced_by(frame.on(exact), X, Y)), None if met is None else plant


def by_inequalities(system: System, settings: SolverSettings, plant: System | None = None) -> Bases:
    """Balance a stable system whose two gramians are both free, in one or two ways."""
    first, plant = _first_balancing(system, settings, plant)
    return (first,) if is_large(system.structure) else improved(first, settings, plant)


def improved(first: Balanced, settings: SolverSettings, plant: System | None) -> Bases:
    """Realisations with smaller gramians. Where none is found, the first balancing stands."""
    LOG.info("improving the gramians")
    bases, quiet = [], replace(settings, fallback=False)
    with suppress(UndecidedError, np.linalg.LinAlgError):
        bases.append(reweighted(first, 0, quiet, plant))
        if first.system.structure.states <= _ALTERNATION_STATES:
            bases.append(alternated(bases[0], 4, 1e-2, quiet, plant))
    usable = [base for base in dict.fromkeys(bases) if np.isfinite(base.rounding)]
    return tuple(usable) or (first,)


def balanced_bases(system: System, settings: SolverSettings, plant: System | None = None) -> Bases:
    if system.structure.is_temporal:
        return (by_equations(system),)
    return by_inequalities(system, settings, plant)
