"""The commands that check files: verify and compare."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from .. import reduction as steps
from .._errors import InputError
from .._log import LOG
from ..matfile._diagrams import is_diagram
from ..matfile._parametric import is_parametric
from ..matfile._results import is_result, read_result
from ..plots import plot_overview
from ..reduction import Reduction
from ..systems import System
from ._diagram import verify_diagram
from ._parametric import verify_parametric
from ._shared import (
    Answer,
    check_outputs,
    model_in,
    read_file,
    verdict_on,
)


def run_verify(options: Namespace) -> Answer:
    variables = read_file(options.file)
    check_outputs([options.file], None, options.plot)
    LOG.info("checking the certificate")
    if is_diagram(variables):
        return verify_diagram(options, variables)
    if is_parametric(variables):
        return verify_parametric(options, variables)
    result = read_result(variables)
    answer = verdict_on(steps.verify(result), result.method, result.bound, result.bound_on)
    if options.plot and not answer.status:
        LOG.info("drawing %s", options.plot)
        plot_overview(result, options.plot)
        answer.lines.append(f"Wrote {options.plot}")
    return answer


def _compared(path: str, var: str | None, options: Namespace) -> Reduction | System:
    variables = read_file(path)
    try:
        if is_result(variables) and var is None:
            return read_result(variables)
        return model_in(variables, Namespace(**vars(options) | {"var": var})).system
    except InputError as error:
        raise InputError(f"In {path}: {error}") from None


def run_compare(options: Namespace) -> Answer:
    names = options.var or [None]
    if len(names) > 2:
        raise InputError("Give --var once for both files, or twice, for A and then B.")
    first = _compared(options.first, names[0] or None, options)
    second = _compared(options.second, names[-1] or None, options)
    outcome = steps.compare(first, second, tol=options.tol)
    data = asdict(outcome)
    data |= {name: data[name] + 1 for name in ("step", "subsystem") if data[name] is not None}
    return Answer(data, [outcome.reason], 0 if outcome else 1)
