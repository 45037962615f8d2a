"""The commands that ask something of one model: norm, sdp and table1."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from .. import reduction as steps
from ..examples import example
from ..reduction.certificates.solving import failure
from ..reduction.verdicts.posedness import require_well_posed
from ..rounding import rounded_up
from ..solvers import Status
from ..solvers.evidence import names_a_limit
from ._answer import Answer
from ._shared import model_in, read_file, solver_settings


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
        found = f"objective {report.objective:.9g}, certified; gap {report.gap:.1e}"
        return Answer(data, [f"{options.problem}: {found} ({effort})"])
    if names_a_limit(report.message):
        return Answer(data, [], 1, str(failure(options.problem, report, options.margin)))
    needs = "stabilisable" if options.problem in ("P3", "P5") else "stable"
    infeasible = report.status is Status.INFEASIBLE
    verdict = "is infeasible" if infeasible else f"is undecided ({report.message})"
    advice = f"It needs a strongly {needs} model, which nslpv info tests, and a small enough margin"
    return Answer(data, [], 1, f"{options.problem} {verdict}. {advice}.")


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
    return Answer(data, str(reports).splitlines())
