"""The reduce command."""

from __future__ import annotations

import time
from argparse import Namespace

from .. import reduction as steps
from .._errors import NslpvError, give_notice
from .._files import replacing
from .._log import LOG
from .._rounding import rounded_up
from ..matfile import save_result
from ..matfile._diagrams import is_diagram
from ..matfile._parametric import is_parametric
from ..plots._overview import picture_bytes, picture_format
from ..reduction import Reduction
from ._diagram import reduce_diagram_file
from ._parametric import reduce_parametric_file
from ._shared import (
    Answer,
    check_outputs,
    labelled,
    model_in,
    read_file,
    refuse_flags,
    solver_settings,
    state_counts,
)

_METHODS = {
    "bt": "balanced truncation",
    "cfr": "plain coprime factors",
    "ccf1": "contractive coprime factors, Method 1",
    "ccf2": "contractive coprime factors, Method 2",
}


def _save(result: Reduction, options: Namespace) -> bool:
    """Write the result, and say whether its picture was written too.

    Drawing is slow, so it comes first: a Ctrl-C then leaves both old files as they were.
    """
    picture = None
    if options.plot:
        LOG.info("drawing %s", options.plot)
        try:
            picture = picture_bytes(result, picture_format(options.plot))
        except (NslpvError, ValueError) as error:
            give_notice(f"{options.plot} was not drawn: {error}")
    LOG.info("writing %s", options.output)
    save_result(options.output, result, format=options.format)
    if picture:
        with replacing(options.plot) as scratch:
            scratch.write_bytes(picture)
    return bool(picture)


def run_reduce(options: Namespace) -> Answer:
    variables = read_file(options.file)
    check_outputs([options.file], options.output, options.plot)
    if options.var is None and is_diagram(variables):
        return reduce_diagram_file(options, variables)
    if options.var is None and is_parametric(variables):
        return reduce_parametric_file(options, variables)
    refuse_flags(options, "an LFT model", "keep", "subsystem", "iterations")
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
    )
    drawn = _save(result, options)
    before, after = system.structure, result.reduced.structure
    why = (
        ""
        if options.method != "auto"
        else f", as strong stability is{' not' * (result.method != 'bt')} certified"
    )
    kinds = ", ".join(
        f"{kind} {n} -> {state_counts(after)[kind]}"
        for kind, n in state_counts(before).items()
        if n
    )
    meaning = (
        "the error of the model itself"
        if result.method == "bt"
        else "the error of the coprime factors H = [N; M], not of G"
    )
    lines = [
        *labelled("Assumed ", reading.assumptions),
        f"Method  {result.method} ({_METHODS[result.method]}){why}",
        *(["        Removed states are held steady."] if result.match == "dc" else []),
        f"States  {before.states} -> {after.states} ({kinds})",
        f"Bound   ||{result.bound_on}|| <= {rounded_up(result.bound)}, by {result.bound_source}",
        f"        This is {meaning}.",
        f"Wrote   {options.output}" + f" and {options.plot}" * drawn,
    ]
    data = {
        name: getattr(result, name)
        for name in ("method", "bound", "bound_on", "bound_source", "match")
    }
    data |= {"states_full": before.states, "states_reduced": after.states, "output": options.output}
    data |= {"assumptions": reading.assumptions, "plot": options.plot if drawn else None}
    return Answer(data | {"seconds": time.perf_counter() - started}, lines)
