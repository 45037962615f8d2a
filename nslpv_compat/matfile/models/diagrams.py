"""Block diagrams, and the results of reducing them, in MAT-files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import real_matrix, whole_numbers
from ...errors import InputError
from ...files import PathLike
from ...interconnected import Component, Diagram, component, interconnect
from ...interconnected.diagram import require_diagram
from ...interconnected.error import checked_weights
from ..formats.io import loadmat, savemat
from ..formats.values import fields, is_cell, is_struct, number, required, row_of_cells, text
from .layout import FORMAT_VERSION, check_version, sample_time_from

_WEIGHTS = ("Wo", "Wi")


def _holds_diagram(variables: Mapping[str, Any]) -> bool:
    parts = variables.get("subsystems")
    is_model = "nT" in variables or ("A" in variables and "inputs" not in variables)
    return (is_struct(parts) or is_cell(parts)) and not is_model


def unwrapped(variables: Mapping[str, Any]) -> Mapping[str, Any]:
    """The top-level variables, or the fields of the one struct that is a diagram."""
    if "subsystems" in variables or "A" in variables:
        return variables
    structs = (fields(v, name) for name, v in variables.items() if is_struct(v) and v.size == 1)
    found = [struct for struct in structs if _holds_diagram(struct)]
    return found[0] if len(found) == 1 else variables


def is_diagram(variables: Mapping[str, Any]) -> bool:
    """Whether these variables are a diagram or its result, and not a model in format 1."""
    return _holds_diagram(unwrapped(variables))


def _given(struct: Mapping[str, Any], name: str) -> bool:
    """A struct array has every field in every element, so an empty one counts as absent."""
    return name in struct and 0 not in np.shape(struct[name])


def _names(value: Any, name: str) -> list[str]:
    if not np.size(value):
        return []
    if is_cell(value):
        return [text(entry, f"Each entry of {name}") for entry in value.ravel()]
    if isinstance(value, np.ndarray) and value.dtype.kind in "UT":
        return [str(row).rstrip() for row in value.ravel()]
    raise InputError(f"{name} must be a name, or a cell of names.")


def _structs(variables: Mapping[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    value = variables["subsystems"].ravel()
    entries = value if is_cell(value) else value[:, None]
    structs = [fields(entry, f"subsystems{{{k}}}") for k, entry in enumerate(entries, 1)]
    return [
        (text(s["name"], f"The name of subsystem {k}") if _given(s, "name") else f"G{k}", s)
        for k, s in enumerate(structs, 1)
    ]


def _component(struct: Mapping[str, Any], name: str, time: float | None) -> Component:
    needed = "ABC" if any(_given(struct, letter) for letter in "ABC") else "D"
    for letter in needed:
        required(struct, letter, name)
    labels = {
        side: _names(struct[side], f"The {side} of {name}") if _given(struct, side) else None
        for side in ("inputs", "outputs")
    }
    own = sample_time_from(struct["Ts"]) if _given(struct, "Ts") else None
    model = tuple(struct.get(letter, []) for letter in "ABCD")
    part = component(model, name=name, sample_time=own, **labels)
    return component(part, sample_time=time)


def _checked(variables: Mapping[str, Any], where: str) -> Mapping[str, Any]:
    if not is_diagram(variables):
        raise InputError(
            f"{where} holds no block diagram: that needs subsystems, a cell of structs, with "
            "inputs and outputs. For a model, use load_model."
        )
    check_version(variables := unwrapped(variables))
    return variables


def read_diagram(
    variables: Mapping[str, Any], *, continuous: bool = False, where: str = "The file"
) -> Diagram:
    """The diagram in these variables. `continuous` stands for ``Ts = 0``."""
    variables = _checked(variables, where)
    time = sample_time_from(variables.get("Ts", -1))
    if continuous and time:
        raise InputError(f"{where} has Ts = {time:g}, so its diagram is not continuous.")
    parts = [_component(s, name, 0 if continuous else time) for name, s in _structs(variables)]
    inputs, outputs = (_names(required(variables, s, where), s) for s in ("inputs", "outputs"))
    if "wiring" in variables:
        return Diagram(parts, variables["wiring"], inputs, outputs)
    ignored = {s: _names(variables.get(s, []), s) for s in ("ignore_inputs", "ignore_outputs")}
    return interconnect(parts, inputs=inputs, outputs=outputs, **ignored)


def read_options(variables: Mapping[str, Any]) -> dict[str, Any]:
    """The stored orders and weights, as arguments of `reduce_diagram`. Absent ones are None."""
    variables = _checked(variables, "The file")
    orders = {}
    for name, struct in _structs(variables):
        if _given(struct, "order"):
            what = f"The order of {name}"
            orders[name] = int(whole_numbers(number(struct["order"], what), what))
    options: dict[str, Any] = {"orders": orders or None} | dict.fromkeys(_WEIGHTS)
    for name in _WEIGHTS:
        if is_struct(variables.get(name)):
            options[name] = _component(fields(variables[name], name), name, None)
        elif _given(variables, name):
            options[name] = real_matrix(variables[name], name)
    return options


def _matrices(part: Component) -> dict[str, Any]:
    return {letter: getattr(part, letter) for letter in "ABCD"}


def diagram_variables(
    diagram: Diagram, orders: Mapping[str, int], weights: Sequence[Component | None] = ()
) -> dict[str, Any]:
    parts = [
        {
            "name": p.name,
            **_matrices(p),
            "inputs": row_of_cells(p.inputs),
            "outputs": row_of_cells(p.outputs),
        }
        for p in diagram.subsystems
    ]
    for name, order in orders.items():
        what = f"The order of {name}"
        parts[diagram.position_of(name)]["order"] = float(whole_numbers(number(order, what), what))
    variables = {
        "format_version": float(FORMAT_VERSION),
        "subsystems": row_of_cells(parts),
        "inputs": row_of_cells(diagram.inputs),
        "outputs": row_of_cells(diagram.outputs),
        "wiring": diagram.wiring,
        "Ts": -1.0 if diagram.sample_time is None else float(diagram.sample_time),
    }
    named = zip(_WEIGHTS, weights, strict=False)
    return variables | {name: _matrices(W) for name, W in named if W is not None}


def load_diagram(path: PathLike) -> Diagram:
    """Read a block diagram. From a result file, this is the reduced one."""
    return read_diagram(loadmat(path), where=str(path))


def load_diagram_options(path: PathLike) -> dict[str, Any]:
    """Read the ``orders``, ``Wo`` and ``Wi`` stored with a diagram, for `reduce_diagram`."""
    return read_options(loadmat(path))


def save_diagram(
    path: PathLike,
    diagram: Diagram,
    orders: Mapping[str, int] | None = None,
    *,
    Wo: Any = None,
    Wi: Any = None,
    format: str = "7",
) -> None:
    """Write a block diagram. The file is replaced only once it is complete.

    Parameters
    ----------
    path : path
    diagram : Diagram
    orders, Wo, Wi : optional
        As for `reduce_diagram`; ``nslpv reduce`` uses them.
    format : {"7", "7.3", "6"}
        The MAT-file version.
    """
    require_diagram(diagram)
    if not isinstance(orders, Mapping | None):
        raise InputError(f"orders must be a dict by subsystem name, not {orders!r}.")
    savemat(
        path,
        diagram_variables(diagram, orders or {}, checked_weights(diagram, Wo, Wi)),
        format=format,
    )
