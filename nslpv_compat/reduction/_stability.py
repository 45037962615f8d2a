"""Strong stability, stabilisability and detectability."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from .. import lmi
from .._arrays import EPS, Array
from .._log import LOG
from ..solvers import SolverSettings, Status
from ..systems import BlockDiagonal, Stage, System
from ..systems._coordinates import conditioned
from ..systems._discretisation import as_discrete
from ..systems._system import Matrices, require_discrete
from ._checks import is_contraction, is_positive
from ._ordinary import optimal_gain
from ._riccati import has_fixed_unstable_mode, solve_recursion
from ._variables import BlockVariable, stages_of, units_of
from ._verdicts import Finding, Verdict

# Where the equations leave an ordinary model undecided, the SDP is tried up to this many states.
_LARGEST_SDP = 40

#: A checked certificate with its gains, or the finding that there is none.
_Answer = tuple[BlockDiagonal, list[Array]] | Finding


def _split_by_inputs(B: Array) -> tuple[Array, Array, Array]:
    """Bases of what the inputs can and cannot move, and the inputs that make the first."""
    lengths = np.linalg.norm(B, axis=0)
    lengths[lengths == 0] = 1
    left, values, right = np.linalg.svd(B / lengths)
    rank = int((values > 1e3 * EPS * max(B.shape)).sum())
    inputs = right[:rank].T / values[:rank] / lengths[:, None]
    return left[:, :rank], left[:, rank:], inputs


def _by_inequality(
    system: System, stages: Sequence[Stage], solver: str | SolverSettings
) -> _Answer:
    """Solve A P A' - S*PS < 0 on the part of each stage that its inputs cannot move.

    By Finsler's lemma this is (24) of Farhood and Dullerud (2007). Unlike (24) it is homogeneous
    in P, so neither a margin nor the size of B can decide the answer.
    """
    P = BlockVariable.new(system.structure, np.ones(system.structure.states))
    splits = [_split_by_inputs(s.B) for s in stages]
    constraints = P.positive()
    for s, (_, fixed, _) in zip(stages, splits, strict=True):
        seen = fixed.T @ s.A
        constraints.append(
            lmi.negative_definite(seen @ P.read(s) @ seen.T - fixed.T @ P.written(s) @ fixed)
        )
    solution = lmi.Problem(constraints).solve(solver=solver)
    if not solution.report.certified:
        return Finding.REFUTED if solution.report.status is Status.INFEASIBLE else Finding.UNDECIDED
    found = P.value(solution)
    gains = [
        _gain(s, found, moved, inputs) for s, (moved, _, inputs) in zip(stages, splits, strict=True)
    ]
    return _checked(stages, found, gains)


def _by_equation(system: System, dual: bool) -> _Answer:
    """Solve the regulator's Riccati equation for unit weights; with no inputs it is Lyapunov's."""
    gain = units_of(system).gain ** 0.5

    def unit_weights(s: Stage) -> Matrices:
        inputs, outputs = s.B[:, : 0 if dual else None] / gain, s.C[: None if dual else 0] / gain
        return s.A, inputs, outputs, np.zeros((len(outputs), inputs.shape[1]))

    bare = system._mapped(unit_weights)
    stages = stages_of(bare, dual)
    weight = 1.0 if any(s.B.size for s in stages) else None
    Y = solve_recursion(bare, np.ones(system.structure.states), not dual, weight)
    if Y is not None and is_positive(Y):
        gains = [optimal_gain(s, Y)[0] / gain for s in stages]
        if not isinstance(answer := _checked(stages_of(system, dual), Y.inverse(), gains), Finding):
            return answer
    return Finding.REFUTED if has_fixed_unstable_mode(bare, dual) else Finding.UNDECIDED


def _checked(stages: Sequence[Stage], P: BlockDiagonal, gains: list[Array]) -> _Answer:
    closed = [s._replace(A=s.A + s.B @ F) for s, F in zip(stages, gains, strict=True)]
    return (P, gains) if is_contraction(closed, P) else Finding.UNDECIDED


def _decide(
    system: System, what: str, dual: bool, inputs: bool, solver: str | SolverSettings
) -> Verdict:
    """Stabilise the system or its dual, with its inputs or with none, in good coordinates."""
    LOG.info("testing whether the model is %s", what)
    discrete, frequency = as_discrete(system)
    require_discrete(discrete)
    inner, T, T_inverse = conditioned(discrete)
    if not inputs:
        inner = inner._mapped(lambda s: (s.A, s.B, s.C[:0], s.D[:0]))
    answer = _by_equation(inner, dual) if inner.structure._ordinary else Finding.UNDECIDED
    if answer is Finding.UNDECIDED and not (
        inner.structure._ordinary and inner.structure.nT.max() > _LARGEST_SDP
    ):
        answer = _by_inequality(inner, stages_of(inner, dual), solver)
    if answer is Finding.REFUTED:
        return Verdict(answer, f"The model is not {what}.")
    if isinstance(answer, Finding):
        return Verdict(
            answer,
            f"Could not decide whether the model is {what}: it is at the boundary, "
            "to rounding, or too badly conditioned.",
        )
    P, gains = answer
    pairs = zip(gains, system.stages, strict=True)
    gains = [T_inverse.written(s) @ F.T if dual else F @ T.read(s) for F, s in pairs]
    certificate = T.T @ P @ T if dual else T_inverse @ P @ T_inverse.T
    gain = system._per_stage(gains) if inputs and frequency is None else None
    return Verdict(Finding.CERTIFIED, f"The model is {what}.", certificate, gain)


def plainly_grows(system: System) -> bool:
    """Whether the powers of A, taken as one matrix on all the periodic states, grow and grow.

    Under (3) they contract in the norm of X. So this spares the SDP where only a choice of method
    hangs on the answer; it is not evidence that anything reports.
    """
    s = system.structure
    periodic = [stage for stage in system.stages if stage.at[0] >= s.h]
    rows, columns = (
        np.concatenate([s._positions(getattr(stage, side)) for stage in periodic])
        for side in ("writes", "reads")
    )
    A = sparse.block_diag([stage.A for stage in periodic], format="csr")
    x, growth = np.random.default_rng(0).standard_normal(s.states), []
    for _ in range(max(1000, 20 * s.q)):
        x = np.bincount(rows, A @ x[columns], s.states).astype(float)
        if not 0 < (size := np.linalg.norm(x)) < np.inf:
            return False
        x /= size
        growth.append(np.log10(size))
    return bool(min(np.sum(part) for part in np.array_split(growth, 2)) > 10)


def _gain(s: Stage, P: BlockDiagonal, moved: Array, inputs: Array) -> Array:
    """Theorem 27's F = -(B' P^-1 B)^-1 B' P^-1 A, by least squares so that B may lose rank."""
    if not moved.size:
        return np.zeros((s.B.shape[1], s.A.shape[1]))
    root = np.linalg.cholesky(P.written(s))
    basis, triangle = np.linalg.qr(solve_triangular(root, moved, lower=True))
    return -inputs @ solve_triangular(triangle, basis.T @ solve_triangular(root, s.A, lower=True))


def strong_stability(system: System, *, solver: str | SolverSettings = "builtin") -> Verdict:
    """Lemma 3.1 of Abou Jaoude and Farhood (2018): is there X > 0 with A' S*XS A - X < 0, (3)?

    Returns
    -------
    Verdict
        Its certificate is that X.
    """
    return _decide(system, "strongly stable", True, False, solver)


def strong_stabilisability(system: System, *, solver: str | SolverSettings = "builtin") -> Verdict:
    """Definition 5.1 of Abou Jaoude and Farhood (2018): can a feedback make it strongly stable?

    Returns
    -------
    Verdict
        Its gain is the F of Theorem 27 of Farhood and Dullerud (2007), and its certificate is
        P > 0 with (A + BF) P (A + BF)' - S*PS < 0. B may be rank-deficient. With no edges or
        parameters F comes from a Riccati equation, and for a continuous model it is None.
    """
    return _decide(system, "strongly stabilisable", False, True, solver)


def strong_detectability(system: System, *, solver: str | SolverSettings = "builtin") -> Verdict:
    """The dual of `strong_stabilisability` (Definition 5.1).

    Returns
    -------
    Verdict
        Its gain is L, and its certificate is Q > 0 with (A + LC)' S*QS (A + LC) - Q < 0.
    """
    return _decide(system, "strongly detectable", True, True, solver)
