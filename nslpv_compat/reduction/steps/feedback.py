"""Stabilising feedback from inequality (7): (P3), (P5) and Lemma 5.1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from ... import lmi
from ...arrays import Cells
from ...solvers import SolverSettings
from ...systems import BlockDiagonal, System
from ...systems.system import require_discrete
from ...tables import Tabular
from ..certificates.problems import Posed, p3, p5
from ..certificates.solving import solved
from ..verdicts.stability import STABILISABLE, required


@dataclass(frozen=True, eq=False)
class Feedback(Tabular):
    """A solution of (7).

    Attributes
    ----------
    P : BlockDiagonal
    Q : N x K object array
    F : N x K object array
        The strongly stabilising feedback Q P^-1 of Theorem 5.1.
    report : Report
    """

    P: BlockDiagonal
    Q: Cells = field(repr=False)
    F: Cells = field(repr=False)
    report: lmi.Report


def _feedback(
    system: System,
    build: Callable[[System], Posed],
    name: str,
    margin: float | None,
    solver: str | SolverSettings,
) -> Feedback:
    # (7) always has solutions near P = 0 that miss only the margin, so it cannot refute itself.
    require_discrete(system)
    required(system, STABILISABLE, solver)
    posed = build(system)
    solution = solved(posed.problem, name, margin, solver)
    P, Q = posed.unknown.value(solution), [solution.value(q) for q in posed.others]
    inverse = P.inverse()
    F = [q @ inverse.read(stage) for q, stage in zip(Q, system.stages, strict=True)]
    return Feedback(P, system.per_stage(Q), system.per_stage(F), solution.report)


def normalising_feedback(
    system: System, *, margin: float | None = None, solver: str | SolverSettings = "builtin"
) -> Feedback:
    """(P3) of Abou Jaoude and Farhood (2018): the solution of (7) with the least trace of P^-1.

    It brings Method 1's factors closest to normalised (Remark 5.1).

    Parameters
    ----------
    system : System
    margin, solver
        As for `norm_bound`.

    Raises
    ------
    InfeasibleError
        If the system is not strongly stabilisable.
    """
    return _feedback(system, p3, "(P3)", margin, solver)


def feasible_feedback(
    system: System, *, margin: float | None = None, solver: str | SolverSettings = "builtin"
) -> Feedback:
    """(P5): any solution of (7). Otherwise like `normalising_feedback`."""
    return _feedback(system, p5, "(P5)", margin, solver)
