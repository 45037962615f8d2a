"""The search for a certificate of strong stability, with feedback or without, in one part."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ... import lmi
from ...arrays import EPS, Array
from ...errors import UndecidedError
from ...lti.enclosure import power_of_two
from ...solvers import SolverSettings
from ...systems import BlockDiagonal, Stage
from ...systems.coordinates import Frame, starting_frames
from ...systems.enclosed import EnclosedSystem
from ..certificates.large import lifted_gramian, lifted_regulator
from ..certificates.lifting import Lifting
from ..certificates.lyapunov import LEAST_SLACK
from ..certificates.proofs import is_gramian, unforced
from ..certificates.riccati import regulator
from ..certificates.variables import BlockVariable, stages_of


class Stabilised(NamedTuple):
    """P > 0 with (A + BF) P (A + BF)' < S*PS and each stage's F; or both for the dual stages."""

    P: BlockDiagonal | None
    gains: list[Array]


def closed(exact: EnclosedSystem, gains: list[Array], dual: bool) -> EnclosedSystem:
    """The unforced system under this feedback or, for the dual, this transposed injection."""
    by_place = {s.at: F for s, F in zip(exact.stages, gains, strict=True)}

    def stage(s: Stage) -> tuple[Array, ...]:
        F = by_place[s.at]
        return s.A + (F.T @ s.C if dual else s.B @ F), s.B, s.C, s.D

    return unforced(exact.mapped(stage))


def _in_own_coordinates(
    frame: Frame, P: BlockDiagonal, gains: list[Array], dual: bool
) -> Stabilised:
    back, into = (frame.T.T, frame.T_inverse.T) if dual else (frame.T_inverse, frame.T)
    stages = stages_of(frame.original, dual)
    return Stabilised(
        back @ P @ back.T, [F @ into.read(s) for F, s in zip(gains, stages, strict=True)]
    )


def _split_by_inputs(B: Array) -> tuple[Array, Array, Array]:
    """Bases of what the inputs can and cannot move, and the inputs that make the first."""
    lengths = np.linalg.norm(B, axis=0)
    lengths[lengths == 0] = 1
    left, values, right = np.linalg.svd(B / lengths)
    rank = int((values > 1e3 * EPS * max(B.shape)).sum())
    inputs = right[:rank].T / values[:rank] / lengths[:, None]
    return left[:, :rank], left[:, rank:], inputs


def _gain(s: Stage, P: BlockDiagonal, moved: Array, inputs: Array) -> Array:
    """Theorem 27's F = -(B' P^-1 B)^-1 B' P^-1 A, by least squares so that B may lose rank."""
    if not moved.size:
        return np.zeros((s.B.shape[1], s.A.shape[1]))
    root = np.linalg.cholesky(P.written(s))
    basis, triangle = np.linalg.qr(solve_triangular(root, moved, lower=True))
    return -inputs @ solve_triangular(triangle, basis.T @ solve_triangular(root, s.A, lower=True))


def by_inequality(
    frame: Frame, settings: SolverSettings, *, dual: bool
) -> tuple[Stabilised | None, lmi.Report]:
    """Solve A P A' - S*PS < 0 on the part of each stage that its inputs cannot move.

    By Finsler's lemma this is (24) of Farhood and Dullerud (2007). Unlike (24) it is homogeneous
    in P, so neither a margin nor the size of B can decide the answer.
    """
    structure, stages = frame.system.structure, stages_of(frame.system, dual)
    P = BlockVariable.new(structure, np.ones(structure.states))
    splits = [_split_by_inputs(s.B) for s in stages]
    constraints = P.positive()
    for s, (_, fixed, _) in zip(stages, splits, strict=True):
        seen = fixed.T @ s.A
        constraints.append(
            lmi.negative_definite(seen @ P.read(s) @ seen.T - fixed.T @ P.written(s) @ fixed)
        )
    solution = lmi.Problem(constraints).solve(solver=settings)
    if solution.report.certified:
        found = P.value(solution)
        pairs = zip(stages, splits, strict=True)
        gains = [_gain(s, found, moved, inputs) for s, (moved, _, inputs) in pairs]
        if is_gramian(closed(frame.exact, gains, dual), found, dual=dual):
            return _in_own_coordinates(frame, found, gains, dual), solution.report
    return None, solution.report


def by_equation(exact: EnclosedSystem, *, dual: bool) -> Stabilised | None:
    """Solve the regulator's Riccati equation: for unit weights, or else for the outputs."""
    found = (_from_frame(frame, dual) for frame in starting_frames(exact))
    return next(filter(None, found), None)


def _from_frame(frame: Frame, dual: bool) -> Stabilised | None:
    exact = frame.original
    image = frame.exact.for_search().rounded
    size = power_of_two(max(abs(s.B).max(initial=0) for s in stages_of(image, dual)))

    def unit_weights(s: Stage) -> tuple[Array, ...]:
        if dual:
            return s.A, s.B[:, :0], s.C.rescaled(1 / size), s.D[:, :0]
        return s.A, s.B.rescaled(1 / size), s.C[:0], s.D[:0]

    attempts = (frame.on(exact.mapped(unit_weights)), 1.0, size), (frame, LEAST_SLACK, 1.0)
    for start, share, unit in attempts:
        with suppress(np.linalg.LinAlgError):
            if found := regulator(start, share, dual=dual):
                P = BlockDiagonal(exact.structure, found.Y).inverse()
                return _in_own_coordinates(found.frame, P, [F / unit for F in found.F], dual)
    return None


def by_lifting(exact: EnclosedSystem, settings: SolverSettings, *, dual: bool) -> Stabilised | None:
    """`by_inequality` for a large discrete model, by way of a small one."""
    stages = stages_of(exact.rounded, dual)
    with suppress(UndecidedError, np.linalg.LinAlgError):
        if not any(s.B.size for s in stages):
            P = lifted_gramian(Lifting(exact.rounded), exact, settings, dual=dual)
            return Stabilised(P, [np.zeros((0, s.A.shape[1])) for s in stages])
        found = lifted_regulator(exact, settings, dual=dual)
        return Stabilised(BlockDiagonal(exact.structure, found.Y).inverse(), found.F)
    return None
