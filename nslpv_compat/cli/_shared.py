"""What the commands have in common: their answer, and their files and flags."""

from __future__ import annotations

import logging
import os
from argparse import Namespace
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._errors import InputError
from .._files import check_writable
from ..matfile._io import loadmat, resolved
from ..matfile._models import Reading, read_model
from ..plots._overview import picture_format
from ..solvers import SolverSettings
from ..systems import Structure

LOG = logging.getLogger("nslpv_compat")


class Answer(NamedTuple):
    data: dict[str, Any]
    lines: list[str]
    status: int = 0
    error: str = ""


def read_file(path: str) -> dict[str, Any]:
    LOG.info("reading %s", path)
    return loadmat(path)


def model_in(variables: Mapping[str, Any], options: Namespace) -> Reading:
    """The model among a file's variables, as the flags pick and complete it."""
    return read_model(
        variables, var=options.var, continuous=options.continuous, h=options.h, q=options.q
    )


def labelled(label: str, sentences: tuple[str, ...]) -> list[str]:
    """One line each, with the label before the first."""
    return [f"{' ' * len(label) if n else label}{line}" for n, line in enumerate(sentences)]


def solver_settings(options: Namespace) -> SolverSettings:
    return SolverSettings(name=options.solver)


def state_counts(structure: Structure) -> dict[str, int]:
    tables = {"temporal": structure.nT, "spatial": structure.nS, "parameter": structure.nP}
    return {kind: int(table.sum()) for kind, table in tables.items()}


def check_outputs(source: str, output: str | None, plot: str | None) -> None:
    """Refuse outputs that cannot be written, or would replace the input, before solving."""
    targets = {path: check_writable(path) for path in (output, plot) if path is not None}
    for path, target in targets.items():
        if target.exists() and os.path.samefile(target, resolved(source)):
            raise InputError(f"{path} is the input file; choose another name for the result.")
    if plot is not None:
        if output is not None and targets[output] == targets[plot]:
            raise InputError(f"{plot} is also the result file; give the picture another name.")
        picture_format(plot)
