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
    TIME_LIMIT,
    TOL_INFEASIBLE,
    Attempt,
    is_feasible,
    is_ray,
    names_a_limit,
    optimality_errors,
    refutation_error,
)
from .memory import require_memory
from .program import Multipliers, Program
from .settings import SolverSettings, Status, remaining
from .sharpening import sharpened
from .threads import limited_threads

#: The default margin of a strict inequality, as a share of each row's size.
RELATIVE_MARGIN = 1e-9
# Evidence that excludes all points up to this size is exact to within a few digits of rounding.
_EXACT = 1e13
# The precise Schur complement makes an iteration two to four times dearer. Past this many variables
# it waits until a run without it has left the gap open, or a smaller gap is asked for.
_QUICK_FROM = 2000
# The shares of the way to an interior point that are tried, to pull a point inside.
_PULLS = 10.0 ** np.arange(-10, 0.1, 0.5)
_KEPT_MARGIN = 0.99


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


def solve(
    program: Program, settings: SolverSettings, margin: float | None, *, central: bool = False
) -> Outcome:
    """Solve with an absolute `margin` on the strict inequalities or, if None, a relative one."""
    started, relative = time.perf_counter(), RELATIVE_MARGIN if margin is None else 0.0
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
        if central and not program.cost.any() and (found := _central(program, settings, relative)):
            return found
        attempts = _solve_builtin if settings.name == "builtin" else _solve_by_library
        return attempts(program, remaining(settings, started), relative)


def is_solution(program: Program, y: Array, margin: float | None) -> bool:
    """Whether a point from elsewhere passes a solver's check, and keeps nearly all the margin."""
    scaled = scale(with_margin(program, _KEPT_MARGIN * (margin or 0.0)), 0.0)
    stacks = tuple(replace(stack, margin=0 * stack.margin) for stack in scaled.program.stacks)
    return is_feasible(replace(scaled.program, stacks=stacks), y / scaled.variables)


def _library_run(program: Program, settings: SolverSettings) -> Attempt:
    require_memory(
        _memory_needed_by(program, settings.name),
        settings.memory_limit,
        f"{program.cost.size} variables in {settings.name}",
    )
    return importlib.import_module(f".libraries.{settings.name}", __package__).run(
        program, settings
    )


def _central(program: Program, settings: SolverSettings, relative: float) -> Outcome | None:
    """A point well inside, and of order one where the constants allow it.

    The usual units come from the constants, so a margin of 1e-16 would give a point of that size.
    """
    roomy = scale(replace(program, typical=np.ones(program.cost.size)), relative, least=1.0)
    if settings.name == "builtin":
        attempt = driver.run(roomy.program, settings, central=True)
    else:
        attempt = _library_run(roomy.program, settings)
    if not attempt.points:
        return None
    # In the roomy units, the tolerance could swallow a small margin.
    usual = scale(program, relative)
    y = roomy.point(attempt.points[-1]) / usual.variables
    found = _judge(
        usual, settings, Attempt([y], iterations=attempt.iterations, message=attempt.message)
    )
    return found if found.status is Status.SOLVED else None


def _is_out_of_time(settings: SolverSettings, started: float) -> bool:
    return time.perf_counter() - started >= (settings.time_limit or np.inf)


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
        if _is_out_of_time(settings, started):
            return replace(best, message=TIME_LIMIT)
        # A limit that the caller lowered is final; the default one only ends an attempt.
        if names_a_limit(best.message) and settings.max_iterations < SolverSettings.max_iterations:
            break
        rest = remaining(settings, started)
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
    started, attempt = time.perf_counter(), driver.run(scaled.program, settings, embedded, quick)
    return _judge(scaled, remaining(settings, started), attempt)


def _without_margin(program: Program, settings: SolverSettings, relative: float) -> Outcome:
    """Decide strict feasibility alone. A point that is found sets the units of a new attempt."""
    started, plain = time.perf_counter(), scale(program, 0.0)
    question = homogenised(plain.program)
    attempt = driver.run(question, settings, embedded=True)
    effort = settings.name, attempt.message, attempt.iterations
    if attempt.points:
        *y, t = attempt.points[-1]
        if t > 0 and is_feasible(plain.program, point := np.array(y) / t):
            found = Outcome(Status.FEASIBLE, *effort, np.inf, plain.point(point))
            scaled = scale(program, relative, around=found.point)
            return _better(program, found, _judged_run(scaled, remaining(settings, started)))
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
    started = time.perf_counter()
    has_margins = relative > 0 and any(stack.strict.any() for stack in program.stacks)
    # These solvers stop just outside the feasible set, so the margin must cover their residual.
    for widening in (10.0, 1e3) if has_margins else (10.0,):
        scaled = scale(program, relative * widening)
        attempt = _library_run(scaled.program, remaining(settings, started))
        outcome = _judge(scaled, remaining(settings, started), attempt)
        if outcome.status is not Status.UNDECIDED or names_a_limit(attempt.message):
            break
        if attempt.points or attempt.claims_no_optimum:
            outcome = _with_help(scaled, remaining(settings, started), attempt) or outcome
        if outcome.status is not Status.UNDECIDED:
            break
        if _is_out_of_time(settings, started):
            return replace(outcome, message=TIME_LIMIT)
    return outcome


def _with_help(scaled: Scaled, settings: SolverSettings, attempt: Attempt) -> Outcome | None:
    """Pull a library's point inside, or sharpen its evidence, with the built-in solver."""
    started, program = time.perf_counter(), scaled.program
    if attempt.points and not program.exponential_rows:
        # On the central path, a point has the most slack for what it costs.
        inside = driver.run(program, replace(settings, tol_gap=0.3)).points
        y = attempt.points[-1]
        path = (y + share * (point - y) for point in inside[-1:] for share in _PULLS)
        if (pulled := next((p for p in path if is_feasible(program, p)), None)) is not None:
            message = f"{attempt.message}; its point was pulled inside"
            return _judge(scaled, settings, replace(attempt, points=[pulled], message=message))
    if attempt.claims_no_optimum:
        rest = remaining(settings, started)
        sharper = _judged_run(_without_exponentials(scaled), rest, embedded=True)
        if sharper.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return replace(
                sharper, message=f"{attempt.message}, and the built-in solver confirms it"
            )
    return None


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
    if not multipliers:
        return outcome(Status.FEASIBLE, certified, np.inf)
    closed = max(10 * settings.tol_gap, STALLED_GAP)
    gap, *gaps = optimality_errors(program, [certified, *attempt.points], *multipliers)
    if not gap <= closed:
        return outcome(Status.FEASIBLE, certified, gap)
    # Where no point attains the optimum, the last ones are so large that rounding drowns a check.
    least = scaled.shortfall(certified)
    for y, own in zip(attempt.points[::-1], gaps[::-1], strict=True):
        if least <= 1:
            break
        if own <= closed and (shortfall := scaled.shortfall(y)) < least and is_feasible(program, y):
            certified, gap, least = y, own, shortfall
    return outcome(Status.SOLVED, certified, gap)
