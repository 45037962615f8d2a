"""Diagrams from named signals, with the conventions of python-control's ``interconnect``."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any, cast

import numpy as np

from ..arrays import Array, Mask, whole_numbers
from ..errors import InputError, give_notice
from ..lti.statespace import side_by_side
from .components import Component, Names, channels, component, names_of
from .diagram import Diagram, as_components, unsolvable_loop


def _listed(value: Any) -> list[Any]:
    """A tuple is one signal if it ends in a gain or an index, and otherwise a list of names."""
    several = isinstance(value, list) or (
        isinstance(value, tuple) and all(isinstance(item, str) for item in value)
    )
    return list(value) if several else [value]


class _Side:
    """All the inputs, or all the outputs, of the subsystems."""

    def __init__(self, parts: Sequence[Component], kind: str) -> None:
        self.kind, self.systems = kind, [part.name for part in parts]
        self.ports = [(p.name, label) for p in parts for label in getattr(p, f"{kind}s")]

    def names(self, which: Mask) -> str:
        return ", ".join(".".join(self.ports[k]) for k in np.flatnonzero(which))

    def _parsed(self, spec: Any) -> tuple[str | None, str | None, float]:
        """(subsystem, signal, gain), where None matches all."""
        if isinstance(spec, str):
            sign, text = (-1.0, spec[1:]) if spec.startswith("-") else (1.0, spec)
            system, dot, signal = text.partition(".")
            if dot and system in self.systems:
                return system, signal, sign
            is_signal = any(text in (label, label.partition("[")[0]) for _, label in self.ports)
            if text in self.systems and not is_signal:
                return (text, None, sign)
            return (None, text, sign)
        if isinstance(spec, tuple) and len(spec) in (2, 3):
            system, signal, factor = cast(Any, (*spec, 1.0)[:3])
            if isinstance(system, int) and 0 <= system < len(self.systems):
                system = self.systems[system]
            labels = [label for name, label in self.ports if name == system]
            if isinstance(signal, int) and 0 <= signal < len(labels):
                signal = labels[signal]
            if isinstance(system, str) and isinstance(signal, str) and isinstance(factor, Real):
                return system, signal, float(factor)
        raise InputError(
            f"{spec!r} names no {self.kind}; write 'signal', 'system.signal', '-system.signal' "
            "or (system, signal, gain)."
        )

    def select(self, spec: Any) -> Array:
        """One row of gains for each channel. Signals of one name add up."""
        system, signal, factor = self._parsed(spec)
        rows: dict[str, Array] = {}
        for k, (name, label) in enumerate(self.ports):
            if system in (None, name) and signal in (None, label, label.partition("[")[0]):
                rows.setdefault(label, np.zeros(len(self.ports)))[k] = factor
        if not rows:
            raise InputError(
                f"The signal {spec!r} is unconnected: no subsystem has such an {self.kind}. "
                f"The {self.kind}s are {self.names(np.ones(len(self.ports), bool))}."
            )
        return np.array(list(rows.values()))

    def total(self, specs: Any) -> Array:
        terms = [self.select(spec) for spec in (specs if isinstance(specs, list) else [specs])]
        if len({len(term) for term in terms}) != 1:
            raise InputError(f"The signals {specs!r} must be one or more of the same width.")
        return np.sum(terms, axis=0)

    def external(self, specs: Any, letter: str) -> tuple[Array, list[str]]:
        rows, names = [np.zeros((0, len(self.ports)))], list[str]()
        for number, spec in enumerate(_listed(specs), 1):
            rows.append(self.total(spec))
            base = spec.lstrip("-") if isinstance(spec, str) else f"{letter}{number}"
            names += channels(base, len(rows[-1]))
        return np.vstack(rows), names

    def unused(self, gains: Array, ignored: Any) -> Mask:
        return np.asarray(~np.vstack([gains, *map(self.select, _listed(ignored))]).any(axis=0))


def _links(ins: _Side, outs: _Side, connections: Any) -> Array:
    K = np.zeros((len(ins.ports), len(outs.ports)))
    if connections is None:
        for i, j in np.ndindex(K.shape):
            K[i, j] = ins.ports[i][1] == outs.ports[j][1]
        return K
    for connection in _listed(connections):
        if not (isinstance(connection, list | tuple) and len(connection) > 1):
            raise InputError(
                f"Each connection is a list [input, output, ...], and {connection!r} is not."
            )
        target, source = ins.select(connection[0]), outs.total(list(connection[1:]))
        if len(target) != len(source):
            raise InputError(
                f"The connection {connection!r} feeds {len(source)} channels into {len(target)}; "
                "name them one by one."
            )
        K += target.T @ source
    return K


def _without_gains(diagram: Diagram) -> Diagram:
    """Move junctions and gains into the wiring, so that they get no signals w and z."""
    parts, W = diagram.subsystems, diagram.wiring
    static = np.array([not part.order for part in parts])
    rows = np.r_[static.repeat([len(p.inputs) for p in parts]), [False] * len(diagram.outputs)] > 0
    columns = (
        np.r_[static.repeat([len(p.outputs) for p in parts]), [False] * len(diagram.inputs)] > 0
    )
    fed = side_by_side([part.matrices for part in parts if not part.order]).D @ W[rows]
    if static.all() or unsolvable_loop(fed[:, columns]):
        return diagram
    through = np.linalg.solve(np.eye(len(fed)) - fed[:, columns], fed[:, ~columns])
    wiring = W[~rows][:, ~columns] + W[~rows][:, columns] @ through
    return Diagram([part for part in parts if part.order], wiring, diagram.inputs, diagram.outputs)


def interconnect(
    subsystems: Any,
    connections: Any = None,
    *,
    inputs: Any,
    outputs: Any,
    ignore_inputs: Any = (),
    ignore_outputs: Any = (),
) -> Diagram:
    """A block diagram for Algorithm 2 of Sootla and Rantzer (2012), from named signals.

    A signal is ``"name"``, ``"system.name"``, either with a leading minus, or a tuple
    ``(system, name, gain)``. The name ``u`` also stands for ``u[0]``, ``u[1]``, ... together.
    Blocks with no states become part of the wiring.

    Parameters
    ----------
    subsystems : sequence, or dict by name, of anything that `component` takes
    connections : list of lists, optional
        Each is an input, then the outputs whose sum drives it. By default every input is driven
        by the outputs of the same name.
    inputs, outputs : signal or list
        The subsystem inputs that u is added to, and the subsystem outputs that make y. An inner
        list is one input that goes to several places, or one output that is a sum.
    ignore_inputs, ignore_outputs : signal or list, optional
        Signals that are left open on purpose. Any other open input is an error, and any other
        open output gets a `Notice`.

    Raises
    ------
    InputError
        For an unconnected signal, mixed sample times, or an algebraic loop with no solution.
    """
    parts = as_components(subsystems)
    ins, outs = _Side(parts, "input"), _Side(parts, "output")
    K = _links(ins, outs, connections)
    (E, u), (F, y) = ins.external(inputs, "u"), outs.external(outputs, "y")
    if undriven := ins.names(ins.unused(np.vstack([K.T, E]), ignore_inputs)):
        raise InputError(
            f"Unconnected input: nothing drives {undriven}. Connect it to an output, list it in "
            "inputs, or list it in ignore_inputs to hold it at zero."
        )
    diagram = Diagram(parts, np.block([[K, E.T], [F, np.zeros((len(y), len(u)))]]), u, y)
    if unread := outs.names(outs.unused(np.vstack([K, F]), ignore_outputs)):
        message = (
            f"Unconnected output: nothing reads {unread}. Connect it, or list it in outputs or "
            "in ignore_outputs."
        )
        give_notice(message)
    return _without_gains(diagram)


def summing_junction(inputs: Names, output: str, *, width: int = 1) -> Component:
    """The block ``output = sum of inputs``, where ``"-y"`` subtracts y.

    Parameters
    ----------
    inputs : sequence of str
    output : str
    width : int
        The number of channels in each signal.
    """
    terms, count = names_of(inputs, "inputs"), int(whole_numbers(width, "width"))
    signs = [[-1.0 if term.startswith("-") else 1.0 for term in terms]]
    labels = [label for term in terms for label in channels(term.lstrip("+-"), count)]
    name = f"sum_{output}".replace(".", "_")
    return component(np.kron(signs, np.eye(count)), name=name, inputs=labels, outputs=output)
