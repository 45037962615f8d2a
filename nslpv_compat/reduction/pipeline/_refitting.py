"""Reduced matrices that are fitted to the error bound: Remark 6 of Beck (2006).

Give the error the states (x, xr - K x), and X = diag(X1, X2). Then (4) is linear in X1, X2, X2 Ar,
X2 Br, Cr and Dr. One solve for the system and one for its dual give nearly all that can be gained.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import lmi
from ...arrays import Array, block_diagonal
from ...log import LOG
from ...lti.statespace import StateSpace
from ...solvers import SolverSettings
from ...systems import BlockDiagonal, Stage, Structure, System
from ...systems.enclosed import as_discrete, from_discrete
from ..bounds.error_system import error_level, typical_certificate
from ..certificates.balanced import Balanced
from ..certificates.solving import searching, solved
from ..certificates.variables import BlockVariable, stages_of


class _Fit(NamedTuple):
    reduced: System
    X1: BlockDiagonal
    X2: BlockDiagonal


def _fitted(
    system: System,
    balanced: Balanced,
    kept: Structure,
    K: list[Array],
    settings: SolverSettings,
    *,
    dual: bool,
) -> _Fit:
    level, stages = error_level(balanced, kept), stages_of(system, dual)
    on_x, on_error = map(np.concatenate, zip(*typical_certificate(balanced, kept), strict=True))
    X1, X2 = BlockVariable.new(system.structure, on_x), BlockVariable.new(kept, on_error)
    gamma_squared = lmi.scalar(typical=level**2)
    constraints, unknowns = X1.positive() + X2.positive(), {}
    for s in stages:
        (ny, nu), now, then = s.D.shape, X2.read(s), X2.written(s)
        read, written = (block_diagonal([K[b] for b in side]) for side in (s.reads, s.writes))
        # The unknowns are the changes from the truncation, which are of the size of the error.
        start = s.model.projected(written, np.linalg.pinv(read))
        rows = np.sqrt(np.r_[on_error[kept.positions(s.writes)], np.ones(ny)])
        sizes = on_x[system.structure.positions(s.reads)]
        columns = np.r_[np.sqrt(abs(read) @ sizes), np.full(nu, level)]
        change = lmi.full(rows.size, columns.size, typical=np.outer(rows, columns))
        weight = lmi.block_diagonal([then, np.eye(ny)])
        fitted = weight @ start.stacked() + change
        unknowns[s.at] = weight, fitted
        wide = np.block(
            [[read, np.zeros((len(read), nu))], [np.zeros((nu, s.A.shape[1])), np.eye(nu)]]
        )
        missed = start.stacked() @ wide - block_diagonal([written, np.eye(ny)]) @ s.stacked()
        step, of_error = np.hstack([s.A, s.B]), fitted @ np.eye(columns.size, len(read))
        supply = lmi.block_diagonal([X1.read(s), gamma_squared * np.eye(nu)])
        driven = weight @ missed + change @ wide
        constraints.append(
            lmi.negative_definite(
                lmi.block(
                    [
                        [step.T @ X1.written(s) @ step - supply, None, driven.T],
                        [None, -now, of_error.T],
                        [driven, of_error, -weight],
                    ]
                )
            )
        )
    problem = lmi.Problem(constraints, gamma_squared)
    solution = solved(problem, "the refit", None, replace(searching(settings), fallback=False))

    def stage(s: Stage) -> StateSpace:
        own = s.dual() if dual else s
        M = np.linalg.solve(*map(solution.value, unknowns[s.at]))
        m, n = np.subtract(M.shape, own.D.shape)
        model = StateSpace(M[:m, :n], M[:m, n:], M[m:, :n], M[m:, n:])
        return model.dual() if dual else model

    return _Fit(system.mapped(stage, kept), X1.value(solution), X2.value(solution))


def refitted(balanced: Balanced, kept: Structure, settings: SolverSettings) -> Iterator[System]:
    """Reduced models of these orders, each as a rule better than the last. None is checked."""
    system, frequency = as_discrete(balanced.system)
    K: list[Array] = [np.eye(r, n) for r, n in zip(kept.sizes, system.structure.sizes, strict=True)]
    LOG.info("refitting the reduced matrices")
    first = _fitted(system, balanced, kept, K, settings, dual=False)
    yield from_discrete(first.reduced, frequency)
    blocks = zip(K, first.X1.inverse(), first.X2.inverse(), strict=True)
    K = [np.linalg.solve(k @ Q1 @ k.T + Q2, k @ Q1) for k, Q1, Q2 in blocks]
    LOG.info("refitting the reduced matrices, for the dual")
    yield from_discrete(_fitted(system, balanced, kept, K, settings, dual=True).reduced, frequency)
