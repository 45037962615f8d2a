"""The commands that check files: verify and compare."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from .. import reduction as steps
from .._errors import InputError
from ..matfile._results import is_result, read_result
from ..plots import plot_overview
from ..reduction import Reduction
from ..reduction._pipeline import rounded_up
from ..systems import System
from ._shared import (
    LOG,
    Answer,
    check_outputs,
    model_in,
    read_file,
)


def run_verify(options: Namespace) -> Answer:
    variables = read_file(options.file)
    check_outputs(options.file, None, options.plot)
    result = read_result(variables)
    LOG.info("checking the certificate")
    outcome = steps.verify(result)
    lines = [
        f"FAILED  {c.name}: {c.problem}" if c.problem else f"ok      {c.name}"
        for c in outcome.checks
    ]
    data = {"verified": bool(outcome), "method": result.method, "bound": result.bound} | asdict(
        outcome
    )
    if outcome:
        lines.append(f"Verified: ||{result.bound_on}|| <= {rounded_up(result.bound)}")
        if options.plot:
            LOG.info("drawing %s", options.plot)
            plot_overview(result, options.plot)
            lines.append(f"Wrote {options.plot}")
        return Answer(data, lines)
    first = next(check for check in outcome.checks if check.problem)
    return Answer(data, lines, 1, f"The result does not verify: {first.problem}.")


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
