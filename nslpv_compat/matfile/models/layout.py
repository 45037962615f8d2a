"""Format 1: a system, or one value per block, as MATLAB variables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import cells, real_array, whole_numbers
from ...errors import InputError
from ...systems import BlockDiagonal, Labels, Parameter, Structure, System
from ...systems.labels import parameters_from
from ...systems.structure import checked_edges
from ..formats.values import fields, is_cell, number, required, row_of_cells, texts

FORMAT_VERSION = 1
NAMES = ("A", "B", "C", "D", "h", "q", "edges", "nT", "nS", "nP")
LABELS = ("parameter_names", "parameter_ranges", "input_names", "output_names")
_KINDS = ("temporal", "spatial", "parameter")


def system_variables(system: System) -> dict[str, Any]:
    s = system.structure
    sizes: dict[str, Any] = {
        "h": s.h,
        "q": s.q,
        "edges": s.edges + 1,
        "nT": s.nT,
        "nS": s.nS,
        "nP": s.nP,
    }
    variables = {name: getattr(system, name) for name in "ABCD"}
    variables |= {name: np.atleast_2d(value).astype(float) for name, value in sizes.items()}
    if system.sample_time is not None:
        variables["Ts"] = system.sample_time
    return variables | _label_variables(system.labels)


def _label_variables(labels: Labels) -> dict[str, Any]:
    variables = {}
    if any(labels.parameters):
        variables["parameter_names"] = row_of_cells(
            [row_of_cells([p.name for p in own]) for own in labels.parameters]
        )
        variables["parameter_ranges"] = row_of_cells(
            [np.reshape([p[1:] for p in own], (-1, 2)) for own in labels.parameters]
        )
    for name, signals in (("input_names", labels.inputs), ("output_names", labels.outputs)):
        if any(signals):
            variables[name] = row_of_cells([text for own in signals for text in own])
    return variables


def _parameters(names: Any, ranges: Any) -> tuple[Parameter, ...]:
    limits, called = parameters_from(ranges) if np.size(ranges) else (), texts(names)
    if called and len(called) != len(limits):
        raise InputError("parameter_names needs one name for each row of parameter_ranges.")
    return tuple(p._replace(name=called[j]) if called else p for j, p in enumerate(limits))


def with_labels(system: System, variables: Mapping[str, Any]) -> System:
    """Add the names that are stored beside a model. Parameters given once go to every subsystem."""
    names, ranges = variables.get("parameter_names"), variables.get("parameter_ranges")
    if ranges is not None and is_cell(ranges):
        each = (
            names.ravel()
            if names is not None and np.size(names) == ranges.size
            else [None] * ranges.size
        )
        system = system.labelled(Labels(tuple(map(_parameters, each, ranges.flat))))
    elif ranges is not None:
        system = system.labelled(
            Labels((_parameters(names, ranges),) * system.structure.subsystems)
        )
    inputs, outputs = (texts(variables.get(name)) or None for name in LABELS[2:])
    return system.named(inputs=inputs, outputs=outputs)


def check_version(variables: Mapping[str, Any]) -> None:
    if (version := number(variables.get("format_version", 1), "format_version")) != FORMAT_VERSION:
        raise InputError(
            f"The file has format {version:g}, and this release reads format 1. "
            "Upgrade nslpv_compat."
        )


def sample_time_from(value: Any) -> float | None:
    """MATLAB writes -1 for a discrete model whose sample time is not known."""
    seconds = number(value, "Ts") if np.size(value) else -1
    return None if seconds == -1 else seconds


def read_system(variables: Mapping[str, Any], where: str = "The file") -> System:
    """A system that is in the full form of format 1."""
    A, B, C, D, h, q, edges, nT, nS, nP = (required(variables, name, where) for name in NAMES)
    subsystems = A.shape[1] if is_cell(A) else np.shape(nT)[-1]
    structure = Structure(h, q, nT, checked_edges(edges, subsystems, first=1), nS, nP)
    system = System(structure, A, B, C, D, sample_time=sample_time_from(variables.get("Ts", -1)))
    return with_labels(system, variables)


def block_variables(operator: BlockDiagonal) -> dict[str, Any]:
    """A struct of three cells, shaped like nT, nS and nP. A diagonal becomes a column."""
    matrices = [value[:, None] if value.ndim == 1 else value for value in operator]
    return dict(
        zip(_KINDS, operator.structure.split(cells(matrices, (len(matrices),))), strict=True)
    )


def read_blocks(
    value: Any, structure: Structure, name: str, diagonal: bool = False
) -> BlockDiagonal:
    struct, values = fields(value, name), []
    for kind, sizes in zip(_KINDS, (structure.nT, structure.nS, structure.nP), strict=True):
        table = required(struct, kind, name)
        if sizes.size and not (
            is_cell(table)
            and table.shape in (sizes.shape, sizes.shape[:2])
            and table.size == sizes.size
        ):
            raise InputError(f"{name}.{kind} must be a {'x'.join(map(str, sizes.shape))} cell.")
        for entry in table.ravel() if sizes.size else ():
            array = real_array(entry, f"An entry of {name}.{kind}")
            square = array if array.size else np.zeros((0, 0))
            values.append(array.ravel() if diagonal else square)
    return BlockDiagonal(structure, values)


def read_labels(value: Any, structure: Structure, name: str) -> Any:
    return whole_numbers(read_blocks(value, structure, name, diagonal=True).diagonal(), name)


def is_result(variables: Mapping[str, Any]) -> bool:
    return {"method", "bound", "format_version"} <= variables.keys()
