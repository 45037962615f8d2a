"""Right coprime factors: plain and contractive, the way back to the plant, and the Bezout pair."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ... import lmi
from ...arrays import Array, Cells, Indices
from ...errors import InfeasibleError, InputError, undecided_on_breakdown
from ...lti.factors import right_factors
from ...solvers import SolverSettings
from ...systems import BlockDiagonal, Stage, System
from ...systems.enclosed import EnclosedSystem
from ...systems.stage import Matrices, cell_name
from ...systems.system import fitted, require_discrete, require_structure, stage_matrices
from ...tables import Tabular
from ..certificates.inequalities import lemma_5_1
from ..certificates.problems import p6
from ..certificates.proofs import is_positive, lyapunov_failure
from ..certificates.solving import solved
from ..verdicts.stability import DETECTABLE, STABILISABLE, STABLE, decide, required
from ..verdicts.verdict import require
from .feedback import normalising_feedback


@dataclass(frozen=True, eq=False)
class CoprimeFactors:
    """Strongly stable systems N and M with G = N M^-1.

    Parameters
    ----------
    H : System
        Both factors, with each stage's outputs N above M. M has as many outputs as inputs.
    """

    H: System

    def __post_init__(self) -> None:
        if (self.H.ny < self.H.nu).any():
            raise InputError(
                "These are not coprime factors: each stage needs N's outputs above a square M."
            )

    @cached_property
    def N(self) -> System:
        """The numerator."""
        return self.H.mapped(lambda s: (s.A, s.B, s.C[: _rows_of_n(s)], s.D[: _rows_of_n(s)]))

    @cached_property
    def M(self) -> System:
        """The denominator."""
        return self.H.mapped(lambda s: (s.A, s.B, s.C[_rows_of_n(s) :], s.D[_rows_of_n(s) :]))

    @property
    def F(self) -> Cells:
        """The stabilising feedback, N x K."""
        return self.M.C

    @cached_property
    def Z(self) -> Cells:
        """The input scaling, N x K: M's feedthrough is Z^(-1/2)."""
        return self.H.per_stage([np.linalg.inv(s.D @ s.D.T) for s in self.M.stages])


@dataclass(frozen=True, eq=False)
class ContractiveScaling(Tabular):
    """The solution of (P6).

    Attributes
    ----------
    T : BlockDiagonal
        The paper's T with a tilde.
    Z : N x K object array
    report : Report
    """

    T: BlockDiagonal
    Z: Cells = field(repr=False)
    report: lmi.Report


def _rows_of_n(s: Stage) -> int:
    return s.D.shape[0] - s.D.shape[1]


def checked_gain(system: System, gain: Any, name: str, rows: Indices, columns: Indices) -> Cells:
    """One matrix of the right size per stage. A system of one stage may give just the matrix."""
    grid = system.structure.nT.shape
    if grid == (1, 1) and np.asarray(gain).dtype.kind != "O" and np.ndim(gain) <= 2:
        gain = [[gain]]
    given = stage_matrices(gain, name, grid)
    why = "to fit the plant's matrices at that stage"
    return system.per_stage(
        [fitted(m, (rows[at], columns[at]), cell_name(name, at), why) for at, m in given.items()]
    )


def _extent(system: System, axis: int) -> Indices:
    return np.array([[A.shape[axis] for A in row] for row in system.A])


def _power(Z: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(Z)
    return vectors * values**exponent @ vectors.T


def factors_from(
    system: System | EnclosedSystem, F: Cells, Z: Cells | None = None
) -> CoprimeFactors:
    """Equation (10); with no Z, (27) of Farhood and Dullerud (2007)."""

    def stage(s: Stage) -> Matrices:
        scaling = np.eye(s.B.shape[1]) if Z is None else _power(Z[s.at], -0.5)
        return right_factors(s, F[s.at], scaling)

    return CoprimeFactors(EnclosedSystem.of(system).mapped(stage).rounded)


def exact_factors(plant: EnclosedSystem, factors: CoprimeFactors) -> EnclosedSystem:
    """The plant's factors, with no rounding, for the feedback and scaling that these hold."""
    M = factors.M
    return plant.mapped(lambda s: right_factors(s, M.C[s.at], M.D[s.at]))


def stabilising(system: System, F: Any, solver: str | SolverSettings) -> Cells:
    """The caller's F once it is shown to stabilise or, without one, Theorem 27's."""
    require_discrete(system)
    if F is None:
        found = required(system, STABILISABLE, solver).gain
        assert found is not None
        return found
    gain = checked_gain(system, F, "F", system.nu, _extent(system, 1))
    if not decide(factors_from(system, gain).H, STABLE, solver):
        raise InfeasibleError(
            "A + B F is not strongly stable. Check the sign of F (u = F x), or leave F out."
        )
    return gain


@undecided_on_breakdown()
def coprime_factors(
    system: System, F: Any = None, *, solver: str | SolverSettings = "builtin"
) -> CoprimeFactors:
    """Plain factors: (26) and (27) of Farhood and Dullerud (2007).

    They are coprime if the system is strongly detectable, which `bezout_pair` shows.

    Parameters
    ----------
    system : System
    F : N x K matrices, optional
        A strongly stabilising feedback u = F x, which is checked. By default Theorem 27's.
    solver : str or SolverSettings
    """
    return factors_from(system, stabilising(system, F, solver))


@undecided_on_breakdown()
def method1_factors(
    system: System,
    P: BlockDiagonal | None = None,
    *,
    margin: float | None = None,
    solver: str | SolverSettings = "builtin",
) -> CoprimeFactors:
    """Contractive factors by Method 1: (9) and (10) of Abou Jaoude and Farhood (2018).

    Parameters
    ----------
    system : System
    P : BlockDiagonal, optional
        From a solution of (7), which is checked. By default (P3) is solved. Its inverse is an
        observability gramian of the factors.
    margin, solver
        As for `norm_bound`.
    """
    if P is None:
        P = normalising_feedback(system, margin=margin, solver=solver).P
    require_structure(system, P, "P")
    if is_positive(P):
        factors = factors_of_lemma_5_1(system, P)
        if lyapunov_failure(factors.H, P.inverse(), dual=True) is None:
            return factors
    raise InfeasibleError(
        "P does not satisfy (7) beyond rounding. Leave P out, or get it from normalising_feedback."
    )


def factors_of_lemma_5_1(system: System, P: BlockDiagonal) -> CoprimeFactors:
    F, Z = zip(*(lemma_5_1(stage, P) for stage in system.stages), strict=True)
    return factors_from(system, system.per_stage(F), system.per_stage(Z))


def _scaling(
    system: System, F: Cells, margin: float | None, solver: str | SolverSettings
) -> ContractiveScaling:
    posed = p6(factors_from(system, F).H)
    solution = solved(posed.problem, "(P6)", margin, solver)
    Z = system.per_stage([_power(solution.value(inverse), -1) for inverse in posed.others])
    return ContractiveScaling(posed.unknown.value(solution), Z, solution.report)


@undecided_on_breakdown()
def contractive_scaling(
    system: System, F: Any, *, margin: float | None = None, solver: str | SolverSettings = "builtin"
) -> ContractiveScaling:
    """(P6) of Abou Jaoude and Farhood (2018): any solution of (13) for the feedback F.

    Parameters
    ----------
    system : System
    F : N x K matrices
        A strongly stabilising feedback, which is checked.
    margin, solver
        As for `norm_bound`.
    """
    return _scaling(system, stabilising(system, F, solver), margin, solver)


@undecided_on_breakdown()
def method2_factors(
    system: System,
    F: Any = None,
    *,
    margin: float | None = None,
    solver: str | SolverSettings = "builtin",
) -> CoprimeFactors:
    """Contractive factors by Method 2: Theorem 5.4, with Z from (P6).

    The parameters are those of `contractive_scaling`; F defaults to Theorem 27's.
    """
    gain = stabilising(system, F, solver)
    return factors_from(system, gain, _scaling(system, gain, margin, solver).Z)


def as_factors(factors: CoprimeFactors | System) -> CoprimeFactors:
    return factors if isinstance(factors, CoprimeFactors) else CoprimeFactors(factors)


def recover_plant(factors: CoprimeFactors | System) -> System:
    """G = N M^-1, with the factors' own states: steps 8 and 9 of Algorithm 1.

    A truncation can make the result ill-posed; Remark 5.2 prevents that, and `well_posedness`
    tests for it.

    Parameters
    ----------
    factors : CoprimeFactors, or their H
    """

    def stage(s: Stage) -> Matrices:
        ny = _rows_of_n(s)
        try:
            B, D = np.vsplit(
                np.linalg.solve(s.D[ny:].T, np.vstack([s.B, s.D[:ny]]).T).T, [len(s.B)]
            )
        except np.linalg.LinAlgError:
            raise InputError(
                f"M cannot be inverted: its part of {cell_name('D', s.at)} is singular."
            ) from None
        return s.A - B @ s.C[ny:], B, s.C[:ny] - D @ s.C[ny:], D

    return as_factors(factors).H.mapped(stage)


def injection(plant: System, L: Any, solver: str | SolverSettings) -> Cells:
    """The caller's L once it is shown to stabilise or, without one, `strong_detectability`'s."""
    require_discrete(plant)
    if L is None:
        found = required(plant, DETECTABLE, solver).gain
        assert found is not None
        return found
    gain = checked_gain(plant, L, "L", _extent(plant, 0), plant.ny)
    observer = plant.mapped(lambda s: (s.A + gain[s.at] @ s.C, s.B, s.C, s.D))
    require(
        decide(observer, STABLE, solver),
        "This is about A + L C: check the sign of L, or leave L out.",
    )
    return gain


@undecided_on_breakdown()
def bezout_pair(
    factors: CoprimeFactors | System, L: Any = None, *, solver: str | SolverSettings = "builtin"
) -> tuple[System, System]:
    """Strongly stable U and V with U N + V M = I, as in the proof of Theorem 5.2.

    Parameters
    ----------
    factors : CoprimeFactors, or their H
    L : N x K matrices, optional
        An output injection (the paper's K) that makes the plant's A + L C strongly stable, which
        is checked. By default it comes from `strong_detectability`.
    solver : str or SolverSettings

    Returns
    -------
    U, V : System
    """
    plant, M = recover_plant(factors), as_factors(factors).M
    gain = injection(plant, L, solver)

    def u(s: Stage) -> Matrices:
        K = gain[s.at]
        return s.A + K @ s.C, K, np.linalg.solve(M.D[s.at], M.C[s.at]), np.zeros(s.D.shape[::-1])

    U = plant.mapped(u)
    V = plant.mapped(
        lambda s: (U.A[s.at], s.B + gain[s.at] @ s.D, -U.C[s.at], np.linalg.inv(M.D[s.at]))
    )
    return U, V
