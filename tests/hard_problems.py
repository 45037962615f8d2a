"""Seeded SDPs whose answer is known by construction, and a judge that shares no solver code."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from support import edited, in_random_coordinates, random_system

import nslpv_compat as nc
from nslpv_compat.reduction.pipeline.as_published import PROBLEMS

KINDS = (
    "badly scaled",
    "nearly unstable",
    "non-minimal",
    "rank-deficient B",
    "infeasible",
    "skewed axes",
)


def with_lone_mode(system, pole, *, driven=True, seen=True):
    """The first state of the first subsystem becomes a mode on its own; ||A|| <= 1 if it is."""

    def lone(A, _, k):
        if k == 0:
            A[0], A[:, 0] = 0, 0
            A[0, 0] = pole
        return A

    def without_row(M, _, k):
        M[: int(k == 0)] = 0
        return M

    changes = {"A": lone}
    if not driven:
        changes["B"] = without_row
    if not seen:
        changes["C"] = lambda C, t, k: without_row(C.T, t, k).T
    return edited(system, **changes)


def hard_system(kind, seed):
    """Strongly stable by small gain, or for "infeasible" not even stabilisable."""
    rng, system = np.random.default_rng(seed), random_system(seed, signals=(2, 2))
    if kind == "badly scaled":
        into, out = 10 ** rng.uniform(-3, 3, 2)
        system = edited(
            system,
            B=lambda B, *_: B * into,
            C=lambda C, *_: C * out,
            D=lambda D, *_: D * into * out,
        )
        return in_random_coordinates(system, seed, decades=6, rotate=False)
    if kind == "skewed axes":
        return in_random_coordinates(system, seed, decades=rng.uniform(2, 6))
    if kind == "nearly unstable":
        system = with_lone_mode(system, 1 - 10 ** -rng.uniform(2, 6))
    elif kind == "non-minimal":
        driven, seen = ((False, True), (True, False), (False, False))[seed % 3]
        system = with_lone_mode(system, 0.9, driven=driven, seen=seen)
    elif kind == "rank-deficient B":
        system = edited(system, B=lambda B, t, k: B[:, [0, 0]] * [1, -2] * ((t + k) % 3 < 2))
    else:
        system = with_lone_mode(system, 1 + 10 ** -rng.uniform(0, 3), driven=False)
    return in_random_coordinates(system, seed)


def inequalities(name, system, solution, posed):
    """The matrices that the paper asks to be positive definite, formed from plain numbers."""
    blocks = [solution.value(block) for block in posed.unknown.blocks]
    yield from blocks
    for number, s in enumerate(system.stages):
        now, later = (
            block_diag(np.zeros((0, 0)), *(blocks[b] for b in side)) for side in (s.reads, s.writes)
        )
        ny, nu = s.D.shape
        if name == "P4":
            yield later - s.A @ now @ s.A.T - s.B @ s.B.T
        elif name == "obs":
            yield now - s.A.T @ later @ s.A - s.C.T @ s.C
        elif name == "P1":
            M, level = np.block([[s.A, s.B], [s.C, s.D]]), solution.report.objective
            yield block_diag(now, level * np.eye(nu)) - M.T @ block_diag(later, np.eye(ny)) @ M
        else:
            Q = solution.value(posed.others[number])
            side = np.vstack([s.A @ now + s.B @ Q, Q, s.C @ now + s.D @ Q])
            yield np.block([[now, side.T], [side, block_diag(later, np.eye(nu + ny))]])


def is_positive(M):
    """Judged at a unit diagonal, so that the units of the states play no part."""
    if (np.diag(M) <= 0).any():
        return False
    scale = np.diag(M) ** -0.5
    return bool((np.linalg.eigvalsh(M * np.outer(scale, scale)) > 0).all())


class Trial(NamedTuple):
    decided: bool
    wrong: bool
    objective: float


def trial(kind, seed, solver):
    name, system = list(PROBLEMS)[seed % len(PROBLEMS)], hard_system(kind, seed)
    posed = PROBLEMS[name](system)
    solution = posed.problem.solve(solver=nc.SolverSettings(name=solver, fallback=False))
    report = solution.report
    if report.certified:
        holds = all(map(is_positive, inequalities(name, system, solution, posed)))
        return Trial(True, kind == "infeasible" or not holds, report.objective)
    decided = report.status is not nc.Status.UNDECIDED
    right = kind == "infeasible" and report.status is nc.Status.INFEASIBLE
    return Trial(decided, decided and not right, np.nan)
