"""Run a back end, check what it returns, and try again while nothing is shown."""

from __future__ import annotations

import importlib
import time
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import give_notice
from ._scaling import Scaled, homogenised, scale, with_margin
from .builtin import driver
from .evidence import (
    STALLED_GAP,
    TOL_INFEASIBLE,
    Attempt,
    is_feasible,
    is_ray,
    names_a_limit,
    optimality_error,
    refutation_error,
)
from .memory import require_memory
from .program import Multipliers, Program
from .settings import SolverSettings, Status
from .sharpening import sharpened
from .threads import limited_threads

#: The default margin of a strict inequality, as a share of each row's size.
RELATIVE_MARGIN = 1e-9
# Evidence that excludes all points up to this size is exact to within a few digits of rounding.
_EXACT = 1e13
# The precise Schur complement makes an iteration two to four times dearer. Past this many variables
# it waits until a run without it has left the gap open, or a smaller gap is asked for.
_QUICK_FROM = 2000
_BACK_ENDS = {"clarabel": "._clarabel", "cvxopt": ".picos", "mosek": ".picos"}


@dataclass(frozen=True)
class Outcome:
    """A checked result, in the caller's units."""

    status: Status
    solver: str
    message: str
    iterations: int = 0
    gap: float = np.nan
    #: The certified point; without one, wherever the solver stopped.
    point: Array | None = None
    multipliers: Multipliers | None = None


def solve(program: Program, settings: SolverSettings, margin: float | None) -> Outcome:
    """Solve with an absolute `margin` on the strict inequalities or, if None, a relative one."""
    relative = RELATIVE_MARGIN if margin is None else 0.0
    if margin:
        program = with_margin(program, margin)
    with limited_threads(settings):
        if not program.cost.size:
            scaled = scale(program, 0.0)
            feasible = is_feasible(scaled.program, program.cost)
            status = Status.SOLVED if feasible else Status.INFEASIBLE
            return Outcome(status, settings.name, "no variables", 0, 0.0, program.cost)
        if program.exponential_rows and settings.name != "mosek":
            settings = replace(settings, name="clarabel")
        if settings.name != "builtin":
            return _solve_by_library(program, settings, relative)
        return _solve_builtin(program, settings, relative)


def _solve_builtin(program: Program, settings: SolverSettings, relative: float) -> Outcome:
    """Begin with the infeasible-start method, and go through the remedies until one decides."""
    started, scaled = time.perf_counter(), scale(program, relative)
    quick = program.cost.size > _QUICK_FROM and settings.tol_gap >= SolverSettings.tol_gap

    def wanted(remedy: str, best: Outcome) -> bool:
        if remedy == "precision":
            return quick and best.status is Status.FEASIBLE
        close = best.gap < 10 * max(STALLED_GAP, settings.tol_gap)
        if close or best.status not in (Status.FEASIBLE, Status.UNDECIDED):
            return False
        if remedy == "no margin":
            return best.status is Status.UNDECIDED and relative > 0
        if remedy == "clarabel":
            fits = _memory_needed_by(program, remedy) < settings.memory_limit * 2**20
            return best.status is Status.UNDECIDED and settings.fallback and fits
        return True

    best = _judged_run(scaled, settings, quick=quick)
    for remedy in ("precision", "embedding", "rescaling", "no margin", "clarabel"):
        if not wanted(remedy, best):
            continue
        left = (
            settings.time_limit - (time.perf_counter() - started) if settings.time_limit else None
        )
        # A limit that the caller lowered is final; the default one only ends an attempt.
        if (left is not None and left <= 0) or (
            names_a_limit(best.message) and settings.max_iterations < SolverSettings.max_iterations
        ):
            break
        rest = replace(settings, time_limit=left)
        if remedy == "rescaling":
            scaled = scale(program, relative, around=best.point)
        if remedy == "no margin":
            found = _without_margin(program, rest, relative)
        elif remedy == "clarabel":
            give_notice(f"The built-in solver ended undecided ({best.message}); trying Clarabel.")
            found = _solve_by_library(program, replace(rest, name=remedy), relative)
        else:
            found = _judged_run(scaled, rest, embedded=remedy == "embedding")
        best = _better(program, best, found)
    return best


def _judged_run(
    scaled: Scaled, settings: SolverSettings, *, embedded: bool = False, quick: bool = False
) -> Outcome:
    return _judge(scaled, settings, driver.run(scaled.program, settings, embedded, quick))


def _without_margin(program: Program, settings: SolverSettings, relative: float) -> Outcome:
    """Decide strict feasibility alone. A point that is found sets the units of a new attempt."""
    plain = scale(program, 0.0)
    question = homogenised(plain.program)
    attempt = driver.run(question, settings, embedded=True)
    effort = settings.name, attempt.message, attempt.iterations
    if attempt.points:
        *y, t = attempt.points[-1]
        if t > 0 and is_feasible(plain.program, point := np.array(y) / t):
            found = Outcome(Status.FEASIBLE, *effort, np.inf, plain.point(point))
            scaled = scale(program, relative, around=found.point)
            return _better(program, found, _judged_run(scaled, settings))
    elif attempt.multipliers and refutation_error(question, *attempt.multipliers) <= TOL_INFEASIBLE:
        Z, w = sharpened(question, *attempt.multipliers)
        # Where terms cancel, as they may if we got here, a small relative error says little.
        if question.dual_value(Z, w) > _EXACT * abs(question.adjoint(Z, w)).max():
            return Outcome(Status.INFEASIBLE, *effort, multipliers=plain.multipliers(Z[:-1], w))
    return Outcome(Status.UNDECIDED, *effort)


def _memory_needed_by(program: Program, name: str) -> float:
    """Clarabel holds a dense block for each cone, and CVXOPT a dense column for each variable."""
    entries = np.concatenate([[0], *(stack.real.sum(axis=1) ** 2.0 for stack in program.stacks)])
    needs = {"clarabel": 16 * (entries**2).sum(), "cvxopt": 24 * entries.sum() * program.cost.size}
    return float(needs.get(name, 0))


def _solve_by_library(program: Program, settings: SolverSettings, relative: float) -> Outcome:
    require_memory(
        _memory_needed_by(program, settings.name),
        settings.memory_limit,
        f"{program.cost.size} variables in {settings.name}",
    )
    back_end = importlib.import_module(_BACK_ENDS[settings.name], __package__)
    # These solvers stop just outside the feasible set, so the margin must cover their residual.
    for widening in (10.0, 1e3):
        scaled = scale(program, relative * widening)
        attempt = back_end.run(scaled.program, settings)
        outcome = _judge(scaled, settings, attempt)
        if outcome.status is Status.UNDECIDED and attempt.claims_no_optimum:
            # Their evidence is often too rough for the check, so look for sharper evidence.
            sharper = _judged_run(_without_exponentials(scaled), settings, embedded=True)
            if sharper.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                return replace(
                    sharper, message=f"{attempt.message}, and the built-in solver confirms it"
                )
        strict = relative > 0 and any(stack.strict.any() for stack in program.stacks)
        if outcome.status is not Status.UNDECIDED or not strict:
            break
    return outcome


def _without_exponentials(scaled: Scaled) -> Scaled:
    """The feasibility problem without the exponential cones, if there are any."""
    program = scaled.program
    if not program.exponential_rows:
        return scaled
    kept = np.arange(program.offset.size) < program.equation_rows
    equations = (program.equations * kept[:, None]).tocsr()
    return replace(
        scaled,
        program=replace(
            program,
            cost=0 * program.cost,
            equations=equations,
            offset=program.offset * kept,
            exponential_rows=0,
        ),
    )


def _better(program: Program, first: Outcome, second: Outcome) -> Outcome:
    """Prefer a checked point to all else, and the lower of two checked points."""

    def rank(outcome: Outcome) -> tuple[int, float]:
        if outcome.status is Status.FEASIBLE and outcome.point is not None:
            return 1, float(program.cost @ outcome.point)
        return {Status.INFEASIBLE: 2, Status.UNDECIDED: 3}.get(outcome.status, 0), 0.0

    return replace(min(second, first, key=rank), iterations=first.iterations + second.iterations)


def _judge(scaled: Scaled, settings: SolverSettings, attempt: Attempt) -> Outcome:
    program, multipliers = scaled.program, attempt.multipliers

    def outcome(status: Status, y: Array | None, gap: float = np.nan) -> Outcome:
        return Outcome(
            status,
            settings.name,
            attempt.message,
            attempt.iterations,
            gap,
            None if y is None else scaled.point(y),
            None if multipliers is None else scaled.multipliers(*multipliers),
        )

    certified = next((y for y in reversed(attempt.points) if is_feasible(program, y)), None)
    if (
        # The multipliers of a nearly feasible point are those of its optimum, and refute nothing.
        not attempt.points
        and multipliers
        and refutation_error(program, *multipliers, scaled.relative_margin) <= TOL_INFEASIBLE
    ):
        return outcome(Status.INFEASIBLE, attempt.last)
    if attempt.last is not None and is_ray(program, attempt.last):
        if certified is not None:
            return outcome(Status.UNBOUNDED, certified)
        # A ray shows nothing until some point is feasible.
        search = solve(replace(program, cost=0 * program.cost), settings, margin=0.0)
        found = search.status is Status.SOLVED
        return outcome(Status.UNBOUNDED if found else search.status, search.point)
    if certified is None:
        return outcome(Status.UNDECIDED, attempt.last)
    if not program.cost.any():
        multipliers = [0 * stack.constant for stack in program.stacks], 0 * program.offset
    gap = optimality_error(program, certified, *multipliers) if multipliers else np.inf
    closed = gap <= max(10 * settings.tol_gap, STALLED_GAP)
    return outcome(Status.SOLVED if closed else Status.FEASIBLE, certified, gap)
