"""Result files of block diagrams."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import numpy as np

from ...errors import InputError
from ...files import PathLike
from ...interconnected import DiagramReduction, Iteration
from ...interconnected.error import checked_weights, require_same_wiring
from ...interconnected.results import METHODS
from ..formats.io import loadmat, savemat
from ..formats.values import fields, number, required, text
from ..models.diagrams import diagram_variables, read_diagram, read_options, unwrapped


def read_diagram_result(variables: Mapping[str, Any]) -> DiagramReduction:
    reduced, options = read_diagram(variables), read_options(variables)
    variables = unwrapped(variables)
    if "full_diagram" not in variables:
        raise InputError("The file holds a diagram but no result; nslpv reduce writes one.")
    full = read_diagram(fields(variables["full_diagram"], "full_diagram"), where="full_diagram")
    require_same_wiring(full, reduced)
    method, start = (text(required(variables, name), name) for name in ("method", "start"))
    if method not in METHODS:
        raise InputError(f"method is {method!r}; a diagram's result has {' or '.join(METHODS)}.")
    rows = np.asarray(required(variables, "history"))
    if rows.dtype.kind not in "fiu" or rows.shape[1:] != (4,) or not np.isfinite(rows[:, 2]).all():
        raise InputError("history must have four columns: bound, gamma, frequencies and step.")
    history = tuple(Iteration(b, g, int(f), s) for b, g, f, s in rows.astype(float).tolist())
    bound = number(required(variables, "bound"), "bound")
    weights = checked_weights(full, options["Wo"], options["Wi"])
    return DiagramReduction(reduced, full, method, bound, start, history, *weights)


def load_diagram_result(path: PathLike) -> DiagramReduction:
    """Read a diagram's result whole. Its bound is as stated until ``verify()`` confirms it."""
    return read_diagram_result(loadmat(path))


def save_diagram_result(path: PathLike, result: DiagramReduction, *, format: str = "7") -> None:
    """Write the reduced diagram, with its bound, its history, the weights and the full diagram."""
    if not isinstance(result, DiagramReduction):
        raise InputError(f"Expected a DiagramReduction, not a {type(result).__name__}.")
    variables = diagram_variables(result.reduced, {}, (result.Wo, result.Wi))
    variables |= {name: getattr(result, name) for name in ("method", "bound", "start")}
    variables["history"] = np.array([astuple(entry) for entry in result.history], float)
    savemat(path, variables | {"full_diagram": diagram_variables(result.full, {})}, format=format)
