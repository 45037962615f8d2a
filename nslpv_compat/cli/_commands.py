"""What each command does and says."""

from __future__ import annotations

import os
import textwrap
import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

from .. import reduction as steps
from .._errors import InputError
from .._files import check_writable
from ..examples import example, reproduce
from ..examples._reproduction import REPRODUCTIONS
from ..matfile import load_model, load_result, save_model, save_result
from ..matfile._io import loadmat
from ..matfile._results import is_result
from ..reduction._pipeline import rounded_up
from ..reduction._preparation import require_well_posed
from ..solvers import SolverSettings, Status
from ..systems import Structure, System

_METHODS = {
    "bt": "balanced truncation",
    "cfr": "plain coprime factors",
    "ccf1": "contractive coprime factors, Method 1",
    "ccf2": "contractive coprime factors, Method 2",
}


class Answer(NamedTuple):
    data: dict[str, Any]
    lines: list[str]
    status: int = 0
    error: str = ""


def _model(options: Namespace) -> System:
    system = load_model(options.file)
    return system._timed(0) if options.continuous else system


def _settings(options: Namespace) -> SolverSettings:
    return SolverSettings(name=options.solver)


def _counts(structure: Structure) -> dict[str, int]:
    tables = {"temporal": structure.nT, "spatial": structure.nS, "parameter": structure.nP}
    return {kind: int(table.sum()) for kind, table in tables.items()}


def _reduce(options: Namespace) -> Answer:
    system, started = _model(options), time.perf_counter()
    target = check_writable(options.output)
    if target.exists() and os.path.samefile(target, options.file):
        raise InputError(f"{options.output} is the input file; choose another name for the result.")
    result = steps.reduce(
        system,
        options.method,
        tol=options.tol,
        a1=options.a1,
        orders=options.order,
        solver=_settings(options),
    )
    save_result(options.output, result)
    before, after = system.structure, result.reduced.structure
    why = (
        ""
        if options.method != "auto"
        else f", as strong stability is{' not' * (result.method != 'bt')} certified"
    )
    kinds = ", ".join(
        f"{kind} {n} -> {_counts(after)[kind]}" for kind, n in _counts(before).items() if n
    )
    meaning = (
        "the error of the model itself"
        if result.method == "bt"
        else "the error of the coprime factors H = [N; M], not of G"
    )
    lines = [
        f"Method  {result.method} ({_METHODS[result.method]}){why}",
        f"States  {before.states} -> {after.states} ({kinds})",
        f"Bound   ||{result.bound_on}|| <= {rounded_up(result.bound)}, by {result.bound_source}",
        f"        This is {meaning}.",
        f"Wrote   {options.output}",
    ]
    data = {name: getattr(result, name) for name in ("method", "bound", "bound_on", "bound_source")}
    data |= {"states_full": before.states, "states_reduced": after.states, "output": options.output}
    return Answer(data | {"seconds": time.perf_counter() - started}, lines)


def _info(options: Namespace) -> Answer:
    system, settings = _model(options), _settings(options)
    s = system.structure
    tests = {
        "well_posed": steps.well_posedness,
        "strongly_stable": steps.strong_stability,
        "strongly_stabilisable": steps.strong_stabilisability,
        "strongly_detectable": steps.strong_detectability,
    }
    verdicts = {name: test(system, solver=settings) for name, test in tests.items()}
    data = {
        "states": s.states,
        "h": s.h,
        "q": s.q,
        "subsystems": s.subsystems,
        "edges": (s.edges + 1).tolist(),
    }
    data |= {"parameters": s.parameters, "sizes": _counts(s), "sample_time": system.sample_time}
    data |= {
        name: None if v.finding is steps.Finding.UNDECIDED else bool(v)
        for name, v in verdicts.items()
    }
    clock = "continuous" if system.sample_time == 0 else "discrete"
    clock += f", sample time {system.sample_time:g}" if system.sample_time else ""
    lines = [
        f"Time     {clock}; horizon h = {s.h}, period q = {s.q}",
        f"Graph    subsystems: {s.subsystems}; edges: "
        f"{', '.join(f'{a}->{b}' for a, b in s.edges + 1) or 'none'}",
        f"States   {s.states} over all steps "
        f"({', '.join(f'{n} {kind}' for kind, n in _counts(s).items())})",
        f"Signals  at most {system.nu.sum(axis=1).max()} in and {system.ny.sum(axis=1).max()} "
        "out per step",
        *(verdict.reason for verdict in verdicts.values()),
    ]
    return Answer(data, lines)


def _norm(options: Namespace) -> Answer:
    system, settings = _model(options), _settings(options)
    require_well_posed(system, settings, "It has no norm.")
    gamma = steps.norm_bound(system, margin=options.margin, solver=settings).gamma
    return Answer({"gamma": gamma}, [f"||G|| <= {rounded_up(gamma, 7)}"])


def _sdp(options: Namespace) -> Answer:
    report = steps.solve_problem(
        options.problem, _model(options), margin=options.margin, solver=_settings(options)
    )
    data = asdict(report) | {
        "problem": options.problem,
        "status": report.status.value,
        "certified": report.certified,
    }
    effort = f"{report.iterations} iterations of {report.solver}, {report.seconds:.2f} s"
    if report.certified:
        return Answer(
            data,
            [
                (
                    f"{options.problem}: objective {report.objective:.9g}, certified; "
                    f"gap {report.gap:.1e} ({effort})"
                )
            ],
        )
    needs = "stabilisable" if options.problem in ("P3", "P5") else "stable"
    verdict = (
        "is infeasible"
        if report.status is Status.INFEASIBLE
        else f"is undecided ({report.message})"
    )
    return Answer(
        data,
        [],
        1,
        f"{options.problem} {verdict}. It needs a strongly {needs} model, "
        "which nslpv info tests, and a small enough margin.",
    )


def _table1(options: Namespace) -> Answer:
    system = _model(options) if options.file else example("network28")
    reports = steps.table1(system, a1=options.a1, margin=options.margin, solver=_settings(options))
    data = {
        name: asdict(r.sizes) | {"seconds": r.seconds, "objective": r.objective}
        for name, r in reports.items()
    }
    row = "{:8}{:>9}{:>12}{:>13}{:>8}{:>9}{:>14}".format
    lines = [
        row("problem", "SDP dim", "linear dim", "constraints", "blocks", "seconds", "objective")
    ]
    lines += [
        row(name, *asdict(r.sizes).values(), f"{r.seconds:.2f}", f"{r.objective:.7g}")
        for name, r in reports.items()
    ]
    return Answer(data, lines)


def _example(options: Namespace) -> Answer:
    system = example(options.name)
    save_model(options.output, system)
    return Answer(
        {"name": options.name, "output": options.output}, [f"Wrote {options.output}: {system}"]
    )


def _reproduce(options: Namespace) -> Answer:
    results = {
        name: reproduce(name) for name in ([options.name] if options.name else REPRODUCTIONS)
    }
    lines = []
    for name, figures in results.items():
        lines += ["", f"{name}: {REPRODUCTIONS[name].__doc__}"]
        for figure in figures:
            paper, ours = (
                ", ".join(f"{value:.5g}" for value in side) or "none"
                for side in (figure.paper, figure.ours)
            )
            lines += [
                f"  {figure.name}: {figure.verdict}",
                f"      paper  {paper}",
                f"      ours   {ours}",
            ]
            lines += textwrap.wrap(
                figure.reason, 96, initial_indent=" " * 6, subsequent_indent=" " * 6
            )
    failed = [
        figure.name
        for figures in results.values()
        for figure in figures
        if figure.verdict == "FAILED"
    ]
    data = {name: [asdict(figure) for figure in figures] for name, figures in results.items()}
    return Answer(
        data,
        lines[1:],
        int(bool(failed)),
        f"Not reproduced: {'; '.join(failed)}." if failed else "",
    )


def _verify(options: Namespace) -> Answer:
    result = load_result(options.file)
    outcome = steps.verify(result)
    lines = [
        f"FAILED  {c.name}: {c.problem}" if c.problem else f"ok      {c.name}"
        for c in outcome.checks
    ]
    data = {"verified": bool(outcome), "method": result.method, "bound": result.bound} | asdict(
        outcome
    )
    if outcome:
        return Answer(
            data, [*lines, f"Verified: ||{result.bound_on}|| <= {rounded_up(result.bound)}"]
        )
    first = next(check for check in outcome.checks if check.problem)
    return Answer(data, lines, 1, f"The result does not verify: {first.problem}.")


def _compare(options: Namespace) -> Answer:
    first, second = (
        load_result(p) if is_result(loadmat(p)) else load_model(p)
        for p in (options.first, options.second)
    )
    outcome = steps.compare(first, second, tol=options.tol)
    data = asdict(outcome)
    data |= {name: data[name] + 1 for name in ("step", "subsystem") if data[name] is not None}
    return Answer(data, [outcome.reason], 0 if outcome else 1)


COMMANDS: dict[str, Callable[[Namespace], Answer]] = {
    "reduce": _reduce,
    "info": _info,
    "norm": _norm,
    "sdp": _sdp,
    "table1": _table1,
    "example": _example,
    "reproduce": _reproduce,
    "verify": _verify,
    "compare": _compare,
}
