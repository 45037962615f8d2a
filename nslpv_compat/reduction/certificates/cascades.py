"""Gramians of a network with one-way links, built part by part along its graph.

Their weights may grow or shrink geometrically on the way, beyond what one SDP can resolve.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...lti.balancing import square_root
from ...solvers import SolverSettings
from ...systems import BlockDiagonal, System
from ...systems.coordinates import Frame, conditioned
from ...systems.enclosed import EnclosedSystem
from ...systems.graph import Part
from .large import LEAST_STATES, lifted_gramian, unless_too_large
from .lifting import Lifting
from .problems import least_weighted
from .solving import solved
from .variables import BlockVariable, per_block, stages_of, units_of

# What a part hands on is multiplied all the way down, so its own states count for little beside it.
_OWN_WEIGHT = 1e-3


def _least_seen_by_sdp(system: System, settings: SolverSettings, *, dual: bool) -> BlockDiagonal:
    structure, units = system.structure, units_of(system)
    scale = units.scale ** (2 if dual else -2)
    weights = [np.diag(_OWN_WEIGHT * units.gain * own) for own in per_block(structure, scale)]
    for s in stages_of(system, dual):
        seen = np.split(s.C, np.cumsum(structure.sizes[list(s.reads)]), axis=1)
        for block, C in zip(s.reads, seen, strict=False):
            weights[block] += C.T @ C
    X = BlockVariable.new(structure, units.gain / scale)
    problem = least_weighted(system, X, weights, dual)
    return X.value(solved(problem, "the gramian of one part of the network", None, settings))


def _least_seen(
    exact: EnclosedSystem, settings: SolverSettings, *, dual: bool
) -> tuple[Frame, BlockDiagonal]:
    by_sdp = partial(_least_seen_by_sdp, settings=settings, dual=dual)
    if exact.structure.nT.max() >= LEAST_STATES:
        with unless_too_large(exact.structure):
            X = lifted_gramian(Lifting(exact.rounded), exact, settings, dual=dual, by_sdp=by_sdp)
            return Frame(exact), X
    frame = conditioned(exact)
    return frame, by_sdp(frame.system)


def _seen_gramian(system: System, dual: bool, settings: SolverSettings) -> list[Array]:
    """The gramian that shows least in the outputs; for the dual, in the inputs."""
    sizes = [
        max(abs(s.B).max(initial=0) for s in stages_of(system, side)) or 1.0
        for side in (False, True)
    ]
    even = system.mapped(lambda s: (s.A, s.B / sizes[0], s.C / sizes[1], 0 * s.D))
    frame, found = _least_seen(EnclosedSystem.of(even), settings, dual=dual)
    back = frame.T.T if dual else frame.T_inverse
    with np.errstate(over="ignore"):
        return [sizes[dual] ** 2 * block for block in back @ found @ back.T]


def swept_gramian(
    system: System,
    parts: list[Part],
    settings: SolverSettings,
    *,
    dual: bool,
    other: list[Array] | None = None,
) -> list[Array]:
    """Solve (5) downstream, or (6) upstream. The `other` gramian says which edges matter most."""
    blocks = [np.eye(size) for size in system.structure.sizes]
    X, Y = (other or list(blocks), blocks) if dual else (blocks, other or list(blocks))
    for part in reversed(parts) if dual else parts:
        joined = part.system(
            system, lambda b: np.linalg.cholesky(X[b]), lambda b: np.linalg.cholesky(Y[b]).T
        )
        found = _seen_gramian(joined, dual, replace(settings, fallback=False))
        given = part.outgoing if dual else part.incoming
        if not dual:
            # Nothing writes an edge at step 0 of a horizon, so there its reader chooses.
            steps = np.array([block.step for block in part.structure.blocks])
            given = given & ((steps > 0) | (part.structure.h == 0))
        for own in np.flatnonzero(~given & (part.blocks >= 0)):
            if not np.isfinite(found[own]).all():
                raise np.linalg.LinAlgError("overflow")
            blocks[part.blocks[own]] = found[own]
    return blocks


def swept_balancing(
    exact: EnclosedSystem, parts: list[Part], settings: SolverSettings
) -> tuple[Frame, Array]:
    """Coordinates that balance a pair of swept gramians, and the singular values."""
    system = exact.rounded
    Y = swept_gramian(system, parts, settings, dual=True)
    X = swept_gramian(system, parts, settings, dual=False, other=Y)
    Y = swept_gramian(system, parts, settings, dual=True, other=X)
    changes = list(map(square_root, X, Y))
    return Frame(exact).then(changes), np.concatenate([change.sigma for change in changes])
