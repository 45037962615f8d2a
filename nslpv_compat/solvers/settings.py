"""What a caller may choose about a solve, and how a solve can end."""

from __future__ import annotations

import enum
import time
from dataclasses import dataclass, replace

from ..arrays import positive_number
from ..errors import InputError

SOLVERS = ("builtin", "clarabel", "cvxopt", "mosek")


class Status(enum.Enum):
    """The checked outcome of a solve. It never repeats a solver's own claim."""

    #: The point passed the eigenvalue check, and the duality gap is closed.
    SOLVED = "solved"
    #: The point passed the eigenvalue check, but may be some way from the optimum.
    FEASIBLE = "feasible"
    #: Checked multipliers show that no point meets the constraints and their margins.
    INFEASIBLE = "infeasible"
    #: A checked ray from a feasible point lowers the objective without end.
    UNBOUNDED = "unbounded"
    #: Nothing could be shown either way.
    UNDECIDED = "undecided"


@dataclass(frozen=True, kw_only=True)
class SolverSettings:
    """Settings of a solve. Wherever one is accepted, so is a solver's name.

    Parameters
    ----------
    name : {"builtin", "clarabel", "cvxopt", "mosek"}
        The back end.
    tol_gap : float
        Relative duality gap at which the solver stops.
    max_iterations : int
        Interior-point iterations allowed in one attempt.
    threads : int
        Threads for linear algebra. More than one pays only when blocks are large.
    fallback : bool
        Whether Clarabel is tried, with a `Notice`, when the built-in solver ends undecided.
    time_limit : float, optional
        Seconds allowed for one SDP. It then ends with the best certified point so far, or with
        none.
    memory_limit : float
        Megabytes. A problem estimated to need more is refused before it is solved.
    """

    name: str = "builtin"
    tol_gap: float = 1e-7
    max_iterations: int = 100
    threads: int = 1
    fallback: bool = True
    time_limit: float | None = None
    memory_limit: float = 4096

    def __post_init__(self) -> None:
        if self.name not in SOLVERS:
            raise InputError(f"Unknown solver {self.name!r}; choose from {', '.join(SOLVERS)}.")
        for field in ("tol_gap", "max_iterations", "threads", "time_limit", "memory_limit"):
            if field != "time_limit" or self.time_limit is not None:
                positive_number(getattr(self, field), field)


def as_settings(solver: str | SolverSettings) -> SolverSettings:
    return solver if isinstance(solver, SolverSettings) else SolverSettings(name=solver)


def remaining(settings: SolverSettings, started: float) -> SolverSettings:
    """The settings with what is left of their time limit, which may be next to nothing."""
    if settings.time_limit is None:
        return settings
    return replace(
        settings, time_limit=max(settings.time_limit + started - time.perf_counter(), 1e-9)
    )
