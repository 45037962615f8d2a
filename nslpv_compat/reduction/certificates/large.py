"""Which models are large, and their gramians, norm and regulator."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import UndecidedError
from ...solvers import SolverSettings
from ...solvers.memory import require_memory
from ...systems import BlockDiagonal, Structure, System
from ...systems.coordinates import Frame
from ...systems.enclosed import EnclosedSystem
from .lifting import Lifting, Proposal
from .problems import p1, p3_without_q
from .proofs import is_gramian, is_norm_certificate
from .riccati import Regulator, regulator_from
from .solving import least_trace, searching, solved

#: From this many states in a temporal block, a small SDP and a Riccati equation are the faster way.
LEAST_STATES = 30
#: Up to this many, the whole SDP is tried where that way fails.
_MOST_DIRECT_STATES = 60
#: By what share the channels are first magnified, where the result need not be the least.
ROOM = 0.02
# Bytes for each entry of a Schur complement, and for each entry of a stage's A.
_SCHUR_BYTES = 12
_DENSE_BYTES = 400


def is_large(structure: Structure) -> bool:
    return not structure.is_temporal and structure.nT.max() >= LEAST_STATES


def is_laborious(structure: Structure) -> bool:
    """Whether an SDP on these temporal blocks is more work than one on a block of 40 states."""
    return bool(structure.nT.max() > 20 and (structure.nT**6.0).sum() > 40**6)


def fits_one_sdp(structure: Structure) -> bool:
    return bool(structure.nT.max() <= _MOST_DIRECT_STATES)


def unless_too_large(structure: Structure) -> AbstractContextManager[None]:
    """Pass over a failure of the route for large models, if the whole SDP can be tried next."""
    if fits_one_sdp(structure):
        return suppress(UndecidedError, np.linalg.LinAlgError)
    return nullcontext()


def require_tractable(structure: Structure, settings: SolverSettings) -> None:
    """Refuse at once a model that no route can take, and name the block that is to blame."""
    if structure.is_temporal:
        return
    count, limit = structure.nT.size, settings.memory_limit
    channel = max(structure.blocks[count:], key=lambda block: block.size)
    unknowns = channel.size * (channel.size + 1) / 2
    what = f"the SDP for {channel}, a block of {channel.size} states,"
    require_memory(_SCHUR_BYTES * unknowns**2, limit, what)
    largest = max(structure.blocks[:count], key=lambda block: block.size)
    what = f"dense equations for all subsystems, of which {largest} has {largest.size} states,"
    require_memory(_DENSE_BYTES * float((structure.nT**2).sum()), limit, what)


def _quiet(settings: SolverSettings) -> SolverSettings:
    return replace(settings, fallback=False)


def lifted_gramian(
    lifting: Lifting,
    exact: EnclosedSystem,
    settings: SolverSettings,
    *,
    dual: bool,
    by_sdp: Callable[[System], BlockDiagonal] | None = None,
) -> BlockDiagonal:
    """A checked solution of (5), or of (6). A small model's is `by_sdp`, or that of least trace."""

    def search(small: System, _: float) -> Proposal:
        return Proposal(
            by_sdp(small) if by_sdp else least_trace(small, _quiet(settings), dual=dual)[0]
        )

    def checked(X: list[Array], _: float | None) -> BlockDiagonal | None:
        return BlockDiagonal(exact.structure, X) if is_gramian(exact, X, dual=dual) else None

    return lifting.solved(search, checked, ROOM, dual=dual)


def lifted_norm(
    lifting: Lifting, exact: EnclosedSystem, settings: SolverSettings, room: float
) -> tuple[float, BlockDiagonal]:
    """A checked solution of (4), whose gamma exceeds the least by a few times `room`."""
    rough = replace(_quiet(settings), tol_gap=max(settings.tol_gap, room))

    def search(small: System, share: float) -> Proposal:
        posed = p1(small)
        solution = solved(posed.problem, "(P1)", None, rough)
        return Proposal(posed.unknown.value(solution), -solution.report.objective * (1 + 2 * share))

    def checked(X: list[Array], weight: float | None) -> tuple[float, BlockDiagonal] | None:
        gamma = float(np.sqrt(abs(weight or 0.0)) * (1 + 1e-9))
        holds = is_norm_certificate(exact, X, gamma)
        return (gamma, BlockDiagonal(exact.structure, X)) if holds else None

    return lifting.solved(search, checked, room, dual=True)


def lifted_regulator(exact: EnclosedSystem, settings: SolverSettings, *, dual: bool) -> Regulator:
    """Nearly the solution of (P3) for a discrete system, or with `dual` that for an observer."""

    def search(small: System, _: float) -> Proposal:
        posed = p3_without_q(small, dual=dual)
        solution = solved(posed.problem, "(P3)", None, searching(_quiet(settings)))
        return Proposal(posed.unknown.value(solution).inverse(), 1.0)

    lifting, frame = Lifting(exact.rounded, stable=False), Frame(exact)
    return lifting.solved(
        search, lambda Y, _: regulator_from(frame, Y, dual=dual), ROOM, dual=not dual
    )
