"""What the commands have in common: their answer, and their files and flags."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from ..errors import InputError, NslpvError, give_notice
from ..files import check_writable, replacing
from ..log import LOG
from ..matfile.formats.io import loadmat, resolved
from ..matfile.kinds import LFT, Kind, kind_of
from ..matfile.models.families import Family
from ..matfile.models.lft import Reading, read_model
from ..plots.overview import Result, picture_bytes, picture_format, plot_overview
from ..reduction import Verification
from ..rounding import rounded_up
from ..solvers import SolverSettings
from ._answer import Answer


def read_file(path: str) -> dict[str, Any]:
    LOG.info("reading %s", path)
    return loadmat(path)


def model_in(variables: Mapping[str, Any], options: Namespace) -> Reading:
    """The model among a file's variables, as the flags pick and complete it."""
    if kind_of(variables, options.var) is not LFT:
        raise InputError(
            "The file holds a block diagram or a polynomial model; only info, "
            "reduce and verify take those."
        )
    family = Family(options.family, options.ranges, options.grid, options.fit_degree)
    return read_model(
        variables,
        var=options.var,
        continuous=options.continuous,
        h=options.h,
        q=options.q,
        family=family,
    )


def labelled(label: str, sentences: tuple[str, ...]) -> list[str]:
    """One line each, with the label before the first."""
    return [f"{' ' * len(label) if n else label}{line}" for n, line in enumerate(sentences)]


def solver_settings(options: Namespace) -> SolverSettings:
    return SolverSettings(
        name=options.solver, time_limit=options.time_limit, memory_limit=options.memory_limit
    )


#: Flags of reduce that only LFT models take.
LFT_FLAGS = ("quick", "refine", "worst-case")
#: And those for polynomial models, and for block diagrams.
POLYNOMIAL_FLAGS = ("keep", "degree", "relative-to")
DIAGRAM_FLAGS = ("subsystem", "iterations", "free-integrators")


def refuse_flags(options: Namespace, kind: Kind, *flags: str) -> None:
    """Refuse the flags that were given, but mean nothing for this kind of file."""
    for flag in flags:
        if (
            getattr(
                options, {"horizon": "h", "period": "q"}.get(flag, flag.replace("-", "_")), None
            )
            is not None
        ):
            raise InputError(f"--{flag} does not apply to {kind.noun}; leave it out.")


def verdict_on(
    outcome: Verification, method: str, bound: float, bound_on: str, scope: str = ""
) -> Answer:
    """What verify says, check by check."""
    lines = str(outcome).splitlines()
    data = {"verified": bool(outcome), "method": method, "bound": bound} | asdict(outcome)
    if outcome:
        return Answer(data, [*lines, f"Verified: ||{bound_on}|| <= {rounded_up(bound)}{scope}"])
    first = next(check for check in outcome.checks if check.problem)
    return Answer(data, lines, 1, f"The result does not verify: {first.problem}.")


def check_outputs(sources: Sequence[str], output: str | None, plot: str | None) -> None:
    """Refuse outputs that cannot be written, or would replace an input, before solving."""
    targets = {path: check_writable(path) for path in (output, plot) if path is not None}
    for path, target in targets.items():
        if target.exists() and any(os.path.samefile(target, resolved(s)) for s in sources):
            raise InputError(f"{path} is the input file; choose another name for the result.")
    if plot is not None:
        if output is not None and targets[output] == targets[plot]:
            raise InputError(f"{plot} is also the result file; give the picture another name.")
        picture_format(plot)


def write_result(save: Callable[..., None], result: Result, options: Namespace) -> str | None:
    """Write the result and its picture, and name the picture if it was drawn.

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
    save(options.output, result, format=options.format)
    if picture:
        with replacing(options.plot) as scratch:
            scratch.write_bytes(picture)
    return options.plot if picture else None


def written(options: Namespace, picture: str | None) -> str:
    return f"{options.output} and {picture}" if picture else str(options.output)


def with_picture(answer: Answer, result: Result, options: Namespace) -> Answer:
    """What verify says, once it has drawn a result that passed."""
    if options.plot and not answer.status:
        LOG.info("drawing %s", options.plot)
        plot_overview(result, options.plot)
        answer.lines.append(f"Wrote {options.plot}")
    return answer
