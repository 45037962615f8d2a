"""Exact removal of states and parameter copies that no input reaches or no output sees."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, block_diagonal, positive_number
from .coordinates import conditioned
from .stage import Matrices, Stage
from .system import System


def _reachable(stages: Sequence[Stage], sizes: Sequence[int], tol: float) -> list[Array]:
    """An orthonormal basis, for each block, of what the inputs can put there."""
    bases = [np.zeros((size, 0)) for size in sizes]
    readers: dict[int, list[Stage]] = {}
    for s in stages:
        for block in s.reads:
            readers.setdefault(block, []).append(s)
    gain = max(abs(s.B).max(initial=0) for s in stages) or 1.0
    pending = [(s, s.B / gain) for s in stages]
    while pending:
        s, arriving = pending.pop(0)
        for block, part in zip(
            s.writes, np.split(arriving, np.cumsum([sizes[b] for b in s.writes])), strict=False
        ):
            for _ in range(2):  # once is not enough for orthogonality
                part = part - bases[block] @ (bases[block].T @ part)
            vectors, values, _ = np.linalg.svd(part, full_matrices=False)
            if (new := vectors[:, values > tol]).size:
                bases[block] = np.hstack([bases[block], new])
                for reader in readers.get(block, []):
                    start = sum(sizes[b] for b in reader.reads[: reader.reads.index(block)])
                    pending.append((reader, reader.A[:, start : start + sizes[block]] @ new))
    return bases


def minimal_realisation(system: System, *, tol: float = 1e-9) -> System:
    """Remove redundant states and parameter copies: Remark 22 of Farhood and Dullerud (2007).

    The input-output map is unchanged for every parameter trajectory, stable or not. States that
    are zero at the start of a horizon go too. The coordinates change, unless nothing is removed.

    Parameters
    ----------
    system : System
    tol : float
        Couplings weaker than this count as zero, once the states' units are taken out.
    """
    tol = positive_number(tol, "tol")
    result = conditioned(system).system
    for dual in (False, True):
        stages = [s.dual() if dual else s for s in result.stages]
        bases = _reachable(stages, result.structure.sizes.tolist(), tol)

        def projected(s: Stage, bases: list[Array] = bases) -> Matrices:
            rows, columns = (
                block_diagonal([bases[b] for b in side]) for side in (s.writes, s.reads)
            )
            return rows.T @ s.A @ columns, rows.T @ s.B, s.C @ columns, s.D

        result = result.mapped(
            projected, result.structure.resized([basis.shape[1] for basis in bases])
        )
    return system if result.structure == system.structure else result.labelled(system.labels)
