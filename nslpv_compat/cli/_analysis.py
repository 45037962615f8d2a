"""The commands that ask something of one model: info, norm, sdp and table1."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from .. import reduction as steps
from .._log import LOG
from .._rounding import rounded_up
from ..examples import example
from ..matfile._diagrams import is_diagram
from ..matfile._parametric import is_parametric
from ..reduction._preparation import require_well_posed
from ..reduction._solving import failure
from ..solvers import Status
from ..solvers._evidence import names_a_limit
from ._diagram import describe_diagram
from ._parametric import describe_parametric
from ._shared import (
    Answer,
    labelled,
    model_in,
    read_file,
    solver_settings,
    state_counts,
)


def run_info(options: Namespace) -> Answer:
    variables = read_file(options.file)
    if options.var is None and is_diagram(variables):
        return describe_diagram(options, variables)
    if options.var is None and is_parametric(variables):
        return describe_parametric(options, variables)
    reading, settings = model_in(variables, options), solver_settings(options)
    system, s = reading.system, reading.system.structure
    LOG.info("testing stability")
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
    data |= {
        "parameters": s.parameters,
        "sizes": state_counts(s),
        "sample_time": system.sample_time,
    }
    data |= {
        name: None if v.finding is steps.Finding.UNDECIDED else bool(v)
        for name, v in verdicts.items()
    }
    data |= {"source": reading.source, "assumptions": reading.assumptions}
    clock = "continuous" if system.sample_time == 0 else "discrete"
    clock += f", sample time {system.sample_time:g}" if system.sample_time else ""
    lines = [
        f"Model    {reading.source}",
        *labelled("Assumed  ", reading.assumptions or ("nothing",)),
        f"Time     {clock}; horizon h = {s.h}, period q = {s.q}",
        f"Graph    subsystems: {s.subsystems}; edges: "
        f"{', '.join(f'{a}->{b}' for a, b in s.edges + 1) or 'none'}",
        f"States   {s.states} over all steps "
        f"({', '.join(f'{n} {kind}' for kind, n in state_counts(s).items())})",
        f"Signals  at most {system.nu.sum(axis=1).max()} in and {system.ny.sum(axis=1).max()} "
        "out per step",
        *(verdict.reason for verdict in verdicts.values()),
    ]
    return Answer(data, lines)


def run_norm(options: Namespace) -> Answer:
    system, settings = model_in(read_file(options.file), options).system, solver_settings(options)
    require_well_posed(system, settings, "It has no norm.")
    gamma = steps.norm_bound(system, margin=options.margin, solver=settings).gamma
    return Answer({"gamma": gamma}, [f"||G|| <= {rounded_up(gamma, 7)}"])


def run_sdp(options: Namespace) -> Answer:
    report = steps.solve_problem(
        options.problem,
        model_in(read_file(options.file), options).system,
        margin=options.margin,
        solver=solver_settings(options),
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
    if names_a_limit(report.message):
        return Answer(data, [], 1, str(failure(options.problem, report, options.margin)))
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


def run_table1(options: Namespace) -> Answer:
    system = (
        model_in(read_file(options.file), options).system if options.file else example("network28")
    )
    reports = steps.table1(
        system, a1=options.a1, margin=options.margin, solver=solver_settings(options)
    )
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
