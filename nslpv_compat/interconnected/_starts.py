"""The stabilising start that Algorithm 1 needs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig

from ..arrays import Array
from ..errors import InfeasibleError, InputError, UndecidedError
from ..log import LOG
from ..lti.bilinear import to_continuous
from ..lti.response import Response
from ..lti.stability import spectral_radius
from ..lti.statespace import StateSpace, leading, side_by_side, spans
from ..solvers import SolverSettings
from ._truncation import Targets, balanced_alone, balanced_factors, balanced_in_loop
from .error import Objective

#: What makes one candidate useless without being the caller's fault.
FAILURES = (np.linalg.LinAlgError, InfeasibleError, InputError, UndecidedError)
# Above this, the SDP for block-diagonal gramians costs more than all of Algorithm 1.
_CHEAP_STATES = 40
_RESTARTS = 8


class Start(NamedTuple):
    source: str
    models: list[StateSpace]


def _cuts(
    objective: Objective, targets: Targets, balanced: Mapping[int, StateSpace], source: str
) -> Iterator[Start]:
    steady = 1.0 if objective.frequency is None else 0.0
    for kind, point in (("truncation", None), ("singular perturbation", steady)):
        models = list(objective.diagram._models)
        with suppress(np.linalg.LinAlgError):
            for k, order in targets.items():
                models[k] = leading(balanced[k], order, point)
            yield Start(f"{kind} {source}", models)


def _stabilised(
    objective: Objective, targets: Targets, start: Start, noise: Array | None
) -> list[StateSpace]:
    """Minimise the loop's spectral radius over the matrices of the reduced subsystems."""
    from scipy.optimize import minimize

    K, images = objective.ports.K, [objective.discrete(G.scaled()) for G in start.models]
    A, B, C, D = side_by_side(images)
    whole, n = np.block([[A, B], [C, D]]), len(A)
    states, ins, outs = map(spans, zip(*((len(G.A), *G.D.T.shape) for G in images), strict=True))
    rows, columns = np.arange(len(whole)), np.arange(whole.shape[1])
    places = {
        k: np.ix_(
            np.r_[rows[states[k]], rows[n:][outs[k]]],
            np.r_[columns[states[k]], columns[n:][ins[k]]],
        )
        for k in targets
    }
    units = np.zeros(whole.shape)
    for k, place in places.items():
        # Entries of A count as 1, and those of B, C and D by the full subsystem's gain.
        size = np.median(Response(objective.discrete(objective.models[k])).gains([0.1, 1, 3])) or 1
        sides = (np.r_[np.ones(len(images[k].A)), np.full(c, size**0.5)] for c in images[k].D.shape)
        units[place] = np.outer(*sides)
    free, enough = units > 0, (1 + spectral_radius(objective.full.A)) / 2

    def moved(step: Array) -> Array:
        M = whole.copy()
        M[free] += units[free] * step
        return M

    def radius(step: Array) -> tuple[float, Array]:
        M = moved(step)
        through = K @ np.linalg.inv(np.eye(len(M) - n) - M[n:, n:] @ K)
        before, after = M[:n, n:] @ through, through @ M[n:, :n]
        poles, lefts, rights = eig(M[:n, :n] + M[:n, n:] @ after, left=True)
        worst = abs(poles).argmax()
        if abs(poles[worst]) <= enough:
            return enough, 0 * step
        left, right = lefts[:, worst].conj(), rights[:, worst]
        slope = np.outer(np.r_[left, left @ before], np.r_[right, after @ right])
        slope = slope * poles[worst].conj() / abs(poles[worst]) / ((left @ right) or 1e-16)
        return abs(poles[worst]), (slope.real * units)[free]

    first = np.zeros(free.sum()) if noise is None else noise[free]
    with np.errstate(all="ignore"):
        M = moved(minimize(radius, first, jac=True, method="BFGS", options={"maxiter": 200}).x)
    models = list(start.models)
    for k, place in places.items():
        part, r = M[place], len(images[k].A)
        image = StateSpace(part[:r, :r], part[:r, r:], part[r:, :r], part[r:, r:])
        models[k] = to_continuous(image, objective.frequency)
    return models


def _ranked(objective: Objective, starts: Sequence[Start]) -> list[Start]:
    errors = [objective.peaks(start.models)[1] for start in starts]
    return [starts[k] for k in np.argsort(errors, kind="stable") if errors[k] < np.inf]


def stabilising_starts(
    objective: Objective, targets: Targets, solver: SolverSettings
) -> Iterator[Start]:
    """Starts that keep the loop stable: the truncations, best first, then those of a search."""
    in_loop = {k: G for k, (G, _) in enumerate(balanced_in_loop(objective))}
    starts = list(_cuts(objective, targets, in_loop, "by the loop's gramians"))
    with suppress(*FAILURES):
        alone = {
            k: balanced_alone(objective.models[k], objective.frequency, objective.names[k])
            for k in targets
        }
        starts += _cuts(objective, targets, alone, "of each subsystem alone")
    if len(objective.full.A) <= _CHEAP_STATES or not _ranked(objective, starts):
        with suppress(UndecidedError, InfeasibleError):
            # One start among several is not worth a second solver.
            factors = dict(enumerate(balanced_factors(objective, replace(solver, fallback=False))))
            starts += _cuts(objective, targets, factors, "of the structured factors")
    yield from _ranked(objective, starts)

    random = np.random.default_rng(0)
    shape = np.add(len(objective.full.A), objective.ports.K.T.shape)
    for attempt in range(_RESTARTS):
        LOG.info("searching for a stabilising start, attempt %d of %d", attempt + 1, _RESTARTS)
        found = []
        for start in starts:
            cut = len(objective.full.A) - sum(len(G.A) for G in start.models)
            noise = random.normal(0, attempt / _RESTARTS, shape - cut) if attempt else None
            with suppress(*FAILURES, ValueError):
                models = _stabilised(objective, targets, start, noise)
                found.append(Start("a search on the loop's spectral radius", models))
        yield from _ranked(objective, found)
