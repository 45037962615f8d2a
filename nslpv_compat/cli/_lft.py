"""What ``reduce``, ``info`` and ``verify`` do and say for an LFT model."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from .. import reduction as steps
from ..log import LOG
from ..matfile import save_result
from ..matfile.kinds import LFT
from ..matfile.results.lft import read_result
from ..reduction import Reduction
from ..reduction.analysis.true_error import reached_error
from ..reduction.pipeline.reduction import state_changes
from ..reduction.pipeline.variants import METHODS
from ..rounding import rounded_up
from ._answer import Answer
from ._shared import (
    DIAGRAM_FLAGS,
    POLYNOMIAL_FLAGS,
    labelled,
    model_in,
    refuse_flags,
    solver_settings,
    verdict_on,
    with_picture,
    write_result,
    written,
)


def _remarks(result: Reduction) -> tuple[str, ...]:
    if result.match == "dc":
        return ("Removed states are held steady.",)
    if not result.refined:
        return ()
    loss = ", so the factors need not be contractive or coprime" if result.factors else ""
    return (f"The reduced matrices are refitted{loss}.",)


def _reached_line(reached: float, bound: float) -> str:
    share = f", {reached / bound:.0%} of the bound" if bound else ""
    return f"Reached {reached:.3g} in a search{share}; the worst error lies between the two"


def reduce_lft_file(options: Namespace, variables: Mapping[str, Any]) -> Answer:
    refuse_flags(options, LFT, *POLYNOMIAL_FLAGS, *DIAGRAM_FLAGS)
    reading, started = model_in(variables, options), time.perf_counter()
    system = reading.system
    LOG.info("reducing %d states", system.structure.states)
    result = steps.reduce(
        system,
        options.method,
        tol=options.tol,
        a1=options.a1,
        orders=options.order,
        match=options.match,
        solver=solver_settings(options),
        quick=bool(options.quick),
        refine=bool(options.refine),
    )
    drawn = write_result(save_result, result, options)
    reached = None
    if options.worst_case:
        LOG.info("searching for the worst error")
        reached = reached_error(result)
    before, after = system.structure, result.reduced.structure
    why = ""
    if options.method == "auto":
        why = (
            f", as strong stability is {'certified' if result.method == 'bt' else 'not certified'}"
        )
    meaning = (
        "the error of the model itself"
        if result.method == "bt"
        else "the error of the coprime factors H = [N; M], not of G"
    )
    lines = [
        *labelled("Assumed ", reading.assumptions),
        f"Method  {result.method} ({METHODS[result.method].title}){why}",
        *labelled("        ", _remarks(result)),
        f"States  {state_changes(result)}",
        f"Bound   ||{result.bound_on}|| <= {rounded_up(result.bound)}, by {result.bound_source}",
        f"        This is {meaning}.",
        *([] if reached is None else [_reached_line(reached, result.bound)]),
        f"Wrote   {written(options, drawn)}",
    ]
    data = {
        name: getattr(result, name)
        for name in ("method", "bound", "bound_on", "bound_source", "match", "refined")
    }
    data |= {"states_full": before.states, "states_reduced": after.states, "output": options.output}
    data |= {"assumptions": reading.assumptions, "plot": drawn}
    data |= {"worst_case": reached, "fit_error": reading.fit_error}
    return Answer(data | {"seconds": time.perf_counter() - started}, lines)


def describe_lft(options: Namespace, variables: Mapping[str, Any]) -> Answer:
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
        "sizes": s.counts,
        "sample_time": system.sample_time,
    }
    data |= {
        name: None if v.finding is steps.Finding.UNDECIDED else bool(v)
        for name, v in verdicts.items()
    }
    data |= {"source": reading.source, "assumptions": reading.assumptions}
    ranges = list(dict.fromkeys(p for own in system.labels.parameters for p in own))
    data |= {"ranges": [p._asdict() for p in ranges], "fit_error": reading.fit_error}
    time_base = "continuous" if system.sample_time == 0 else "discrete"
    time_base += f", sample time {system.sample_time:g}" if system.sample_time else ""
    lines = [
        f"Model    {reading.source}",
        *labelled("Assumed  ", reading.assumptions or ("nothing",)),
        f"Time     {time_base}; horizon h = {s.h}, period q = {s.q}",
        f"Graph    subsystems: {s.subsystems}; edges: "
        f"{', '.join(f'{a}->{b}' for a, b in s.edges + 1) or 'none'}",
        f"States   {s.states} over all steps "
        f"({', '.join(f'{n} {kind}' for kind, n in s.counts.items())})",
        f"Signals  at most {system.nu.sum(axis=1).max()} in and {system.ny.sum(axis=1).max()} "
        "out per step",
        *labelled("Ranges   ", tuple(map(str, ranges))),
        *(verdict.reason for verdict in verdicts.values()),
    ]
    return Answer(data, lines)


def verify_lft(options: Namespace, variables: Mapping[str, Any]) -> Answer:
    result = read_result(variables)
    answer = verdict_on(steps.verify(result), result.method, result.bound, result.bound_on)
    return with_picture(answer, result, options)
