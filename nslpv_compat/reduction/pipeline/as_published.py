"""Methods 1 and 2 as the paper states them, and the problems of its Table 1."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import astuple, replace
from typing import Any

from ... import lmi
from ...errors import (
    InfeasibleError,
    InputError,
    UndecidedError,
    give_notice,
    undecided_on_breakdown,
)
from ...solvers import SolverSettings
from ...solvers.settings import as_settings
from ...systems import BlockDiagonal, System
from ...tables import aligned
from ..bounds.orders import Orders
from ..certificates import problems
from ..certificates.balanced import certified
from ..certificates.inequalities import has_loops
from ..certificates.solving import failure
from ..steps.balancing import balance
from ..steps.coprime import factors_from, method1_factors, method2_factors, stabilising
from ..steps.feedback import normalising_feedback
from ..steps.gramians import controllability_gramian, observability_gramian
from ..verdicts.posedness import require_usable
from ..verdicts.stability import DETECTABLE, required
from .preparation import Preparation
from .reduction import Reduction, Request, finish

PROBLEMS: dict[str, Callable[[System], problems.Posed]] = {
    "P1": problems.p1,
    "P3": problems.p3,
    "P4": problems.p4,
    "P5": problems.p5,
    "obs": lambda system: problems.p4(system, dual=True),
}
# The paper's a1 = 740 for its 1428 states.
_KEPT_SHARE = 740 / 1428


def _truncate_factors(
    method: str,
    system: System,
    H: System,
    Y: BlockDiagonal,
    request: Request,
    margin: float | None,
    settings: SolverSettings,
) -> Reduction:
    """Steps 5 to 9 of Algorithm 1."""
    try:
        X = controllability_gramian(
            H, plant=system if has_loops(system) else None, margin=margin, solver=settings
        )
    except (InfeasibleError, UndecidedError):
        X = controllability_gramian(H, margin=margin, solver=settings)
        give_notice(
            "Remark 5.2 could not be met, so the reduced plant's well-posedness is tested directly."
        )
    return finish(
        Preparation(method, system, (certified(balance(H, X, Y)),), settings, margin=margin),
        request,
    )


@undecided_on_breakdown()
def method1(
    system: System,
    *,
    tol: float | None = None,
    a1: float | None = None,
    orders: Orders = None,
    margin: float | None = None,
    solver: str | SolverSettings = "builtin",
) -> Reduction:
    """Algorithm 1 of Abou Jaoude and Farhood (2018), with Remark 5.2.

    It solves (P3) and (P4) as they stand, in your coordinates, so that its factors and singular
    values match a MATLAB script's. What to truncate, and the bound, are found as by `reduce`.

    Parameters
    ----------
    system : System
    tol, a1, orders
        As for `reduce`.
    margin, solver
        As for `norm_bound`.
    """
    request = Request.checked(system, tol, a1, orders, quick=True)
    settings = as_settings(solver)
    require_usable(system, settings)
    required(system, DETECTABLE, settings)
    P = normalising_feedback(system, margin=margin, solver=settings).P
    return _truncate_factors(
        "ccf1", system, method1_factors(system, P).H, P.inverse(), request, margin, settings
    )


@undecided_on_breakdown()
def method2(
    system: System,
    F: Any = None,
    *,
    tol: float | None = None,
    a1: float | None = None,
    orders: Orders = None,
    margin: float | None = None,
    solver: str | SolverSettings = "builtin",
) -> Reduction:
    """Section 5.2 of Abou Jaoude and Farhood (2018): `method1` with the factors of Theorem 5.4.

    F defaults to Theorem 27's. Both gramians are of least trace, so the reduced factors are
    contractive only to within the bound; those of ``reduce(system, "ccf2")`` are exactly so.
    """
    request = Request.checked(system, tol, a1, orders, quick=True)
    settings = as_settings(solver)
    require_usable(system, settings)
    required(system, DETECTABLE, settings)
    H = method2_factors(system, F, margin=margin, solver=settings).H
    Y = observability_gramian(H, margin=margin, solver=settings)
    return _truncate_factors("ccf2", system, H, Y, request, margin, settings)


class Reports(dict[str, lmi.Report]):
    """Reports by the problem's name, which print as Table 1 does."""

    def __repr__(self) -> str:
        heads = (
            "problem",
            "SDP dim",
            "linear dim",
            "constraints",
            "blocks",
            "iterations",
            "seconds",
            "objective",
            "status",
        )
        rows = (
            (
                name,
                *map(str, astuple(r.sizes)),
                str(r.iterations),
                f"{r.seconds:.2f}",
                f"{r.objective:.7g}",
                r.status.value,
            )
            for name, r in self.items()
        )
        return aligned([heads, *rows])


def _timed(
    build: Callable[[], problems.Posed], margin: float | None, solver: str | SolverSettings
) -> tuple[problems.Posed, lmi.Solution, lmi.Report]:
    started = time.perf_counter()
    posed = build()
    solution = posed.problem.solve(margin=margin, solver=solver)
    return posed, solution, replace(solution.report, seconds=time.perf_counter() - started)


def solve_problem(
    name: str,
    system: System,
    *,
    margin: float | None = None,
    solver: str | SolverSettings = "builtin",
) -> lmi.Report:
    """Build and solve one of the paper's SDPs as it stands, and report on it whatever the outcome.

    For "P3", the built-in solver eliminates Q first, and its point is then checked against (7).

    Parameters
    ----------
    name : {"P1", "P3", "P4", "P5", "obs"}
        "P4" and "obs" are the minimum-trace gramians of the system itself.
    system : System
    margin, solver
        As for `norm_bound`.

    Returns
    -------
    Report
        Its seconds include building. The objective of "P1" is gamma squared.
    """
    if name not in PROBLEMS:
        raise InputError(f"Unknown problem {name!r}; choose from {', '.join(PROBLEMS)}.")
    return _timed(lambda: PROBLEMS[name](system), margin, solver)[2]


@undecided_on_breakdown()
def table1(
    system: System,
    *,
    a1: float | None = None,
    margin: float | None = None,
    solver: str | SolverSettings = "builtin",
) -> dict[str, lmi.Report]:
    """Build and solve (P1) to (P6), as for Table 1 of Abou Jaoude and Farhood (2018).

    (P1), (P2) and (P4) are posed on the factors of Method 1, and (P6) for Theorem 27's feedback.

    Parameters
    ----------
    system : System
    a1 : float, optional
        The weight of (P2). By default the paper's 740, in proportion to the number of states.
    margin, solver
        As for `norm_bound`.

    Returns
    -------
    dict
        The Report of "P1" to "P6", whose `sizes` are counted from the problems themselves.
    """
    weight = Request.checked(system, None, a1, None).a1 or _KEPT_SHARE * system.structure.states
    require_usable(system, as_settings(solver))
    F, reports = stabilising(system, None, solver), {}

    def run(name: str, build: Callable[[], problems.Posed]) -> BlockDiagonal:
        posed, solution, reports[name] = _timed(build, margin, solver)
        if not solution.report.certified:
            raise failure(f"({name})", solution.report, margin)
        return posed.unknown.value(solution)

    P = run("P3", lambda: problems.p3(system))
    H = method1_factors(system, P).H
    balanced = balance(H, run("P4", lambda: problems.p4(H)), P.inverse())
    run("P1", lambda: problems.p1(H))
    run("P2", lambda: problems.p2(balanced.system, balanced.sigma.diagonal(), weight))
    run("P5", lambda: problems.p5(system))
    run("P6", lambda: problems.p6(factors_from(system, F).H))
    return Reports(sorted(reports.items()))
