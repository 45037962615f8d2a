"""The compare command."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from .. import reduction as steps
from ..errors import InputError
from ..matfile.models.layout import is_result
from ..matfile.results.lft import read_result
from ..reduction import Reduction
from ..systems import System
from ._answer import Answer
from ._shared import model_in, read_file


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
