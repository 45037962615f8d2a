"""Eventually periodic Lyapunov and Riccati equations, for systems with no edges or parameters.

SciPy has no periodic solver. One period's recursions are therefore composed into a single map,
whose fixed point is found by doubling. Callers check every solution before they rely on it.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from .._arrays import Array, symmetric_part
from ..systems import BlockDiagonal, Stage, System
from ._variables import per_block, stages_of

_DOUBLINGS = 50


class _Map(NamedTuple):
    """X -> H + A X (I + G X)^-1 A'. Without G it is a Lyapunov recursion."""

    A: Array
    G: Array | None
    H: Array

    def _gain(self, X: Array) -> Array:
        return (
            self.A if self.G is None else np.linalg.solve(np.eye(len(X)) + self.G @ X, self.A.T).T
        )

    def __call__(self, X: Array) -> Array:
        return symmetric_part(self.H + self._gain(X) @ X @ self.A.T)

    def then(self, later: _Map) -> _Map:
        gain = later._gain(self.H)
        H = symmetric_part(later.H + gain @ self.H @ later.A.T)
        if self.G is None or later.G is None:
            return _Map(gain @ self.A, None, H)
        G = self.A.T @ np.linalg.solve(np.eye(len(self.H)) + later.G @ self.H, later.G @ self.A)
        return _Map(gain @ self.A, symmetric_part(self.G + G), H)


def _stage_map(s: Stage, weight: float | None, slack: Array) -> _Map:
    if weight is None:
        return _Map(s.A, None, s.B @ s.B.T + np.diag(slack))
    inverse = np.linalg.inv(weight * np.eye(len(s.D)) + s.D @ s.D.T)
    cross = s.B @ s.D.T
    H = s.B @ s.B.T - cross @ inverse @ cross.T + np.diag(slack)
    return _Map(s.A - cross @ inverse @ s.C, s.C.T @ inverse @ s.C, H)


def _around(cycle: list[_Map]) -> list[Array]:
    """The periodic solution, as each map of the cycle writes it."""
    whole = reduce(_Map.then, cycle)
    for _ in range(_DOUBLINGS):
        if abs(whole.A).max(initial=0) < 1e-10:
            values = [whole.H]
            for step in cycle:
                values.append(step(values[-1]))
            return values[1:]
        whole = whole.then(whole)
    raise np.linalg.LinAlgError("no stabilising solution")


def _one_subsystem(maps: list[_Map], h: int, dual: bool, first: Array) -> list[Array]:
    if dual:
        values = _around(maps[h:][::-1])
        for step in maps[:h][::-1]:
            values.append(step(values[-1]))
        return values[::-1]
    values = [first]
    for step in maps[:h]:
        values.append(step(values[-1]))
    cycle = maps[h:]
    periodic, arriving = _around(cycle), values.pop()
    if h:
        # Step h must also cover what the horizon hands to it.
        excess, vectors = np.linalg.eigh(arriving - periodic[-1])
        periodic = _around(
            [*cycle[:-1], cycle[-1]._replace(H=cycle[-1].H + vectors * excess.clip(0) @ vectors.T)]
        )
    return [*values, periodic[-1], *periodic[:-1]]


def solve_recursion(
    system: System, slack: Array, dual: bool, weight: float | None = None
) -> BlockDiagonal | None:
    """Solve ``S*XS = A X A' + B B' + diag(slack) - K R K'``, or its dual; None if it fails.

    Here ``R = weight I + C X C' + D D'`` and ``K = (A X C' + B D') R^-1``. No `weight` drops the
    last term, for a gramian. A weight of 1 gives normalised coprime factors, and -gamma^2 the
    bounded real lemma. `slack`, one entry per state, makes the matching inequality strict.
    """
    structure, stages = system.structure, stages_of(system, dual)
    blocks, K = [np.diag(entries) for entries in per_block(structure, slack)], structure.subsystems
    try:
        with np.errstate(over="raise", invalid="raise"):
            for k in range(K):
                maps = [
                    _stage_map(s, weight, slack[structure._positions(s.writes)])
                    for s in stages[k::K]
                ]
                blocks[k : structure.nT.size : K] = _one_subsystem(
                    maps, structure.h, dual, blocks[k]
                )
    except (np.linalg.LinAlgError, FloatingPointError):
        return None
    return BlockDiagonal(structure, blocks) if all(np.isfinite(b).all() for b in blocks) else None


def has_fixed_unstable_mode(system: System, dual: bool) -> bool:
    """The Popov-Belevitch-Hautus test over one period, to rounding."""
    structure, stages = system.structure, stages_of(system, dual)
    for k in range(structure.subsystems):
        cycle = stages[structure.h * structure.subsystems + k :: structure.subsystems][
            :: -1 if dual else 1
        ]
        A, B = cycle[0].A, cycle[0].B
        with np.errstate(over="ignore", invalid="ignore"):
            for s in cycle[1:]:
                A, B = s.A @ A, np.hstack([s.A @ B, s.B])
        if not (np.isfinite(A).all() and np.isfinite(B).all()):
            continue
        lengths = np.linalg.norm(B, axis=0)
        B = B[:, lengths > 0] / lengths[lengths > 0]
        for pole in np.linalg.eigvals(A):
            if abs(pole) >= 1 - 1e-13 and (
                not B.size
                or np.linalg.svd(np.hstack([A / pole - np.eye(len(A)), B]), compute_uv=False)[-1]
                < 1e-12
            ):
                return True
    return False
