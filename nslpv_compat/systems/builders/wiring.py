"""Networks, wired from the inputs and outputs of whole models."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, Indices, real_array
from ...errors import InputError
from ..algebra import unrolled
from ..labels import Labels
from ..stage import Matrices, Stage
from ..structure import Structure
from ..system import System
from .conversion import as_system
from .discretisation import discretise


class _Signal(NamedTuple):
    """An input or output of a node: whose it is in the network, and what it may be called."""

    subsystem: int
    position: int
    node: Any
    number: int
    name: str

    def __str__(self) -> str:
        return f"{self.node}.{self.name or self.number}"


class _Link(NamedTuple):
    source: _Signal
    target: _Signal
    gain: float


def _sampled(models: dict[Any, System], sample_time: float | None) -> dict[Any, System]:
    times = {m.sample_time for m in models.values()} - {None, 0} | {sample_time} - {None}
    if len(times) > 1:
        raise InputError(f"The sample times differ: {', '.join(map(str, sorted(times, key=str)))}.")
    step, done = next(iter(times), None), {}
    for name, model in models.items():
        if model.sample_time == 0 and model not in done:
            if not step:
                raise InputError(
                    f"Node {name!r} is continuous, and a network's links take one step. Give "
                    "sample_time, or discretise the node first."
                )
            done[model] = discretise(model, step)
    return {name: done.get(model, model).timed(step) for name, model in models.items()}


def _signals(nodes: dict[Any, System], kind: str) -> list[_Signal]:
    found, first = [], 0
    for node, model in nodes.items():
        counts, names = model.nu if kind == "input" else model.ny, getattr(model.labels, f"{kind}s")
        if (counts != counts[0]).any():
            raise InputError(f"The number of {kind}s of node {node!r} varies with time; pad it.")
        places = [(k, i) for k, count in enumerate(counts[0]) for i in range(count)]
        found += [
            _Signal(first + k, i, node, number, names[k][i] if names else "")
            for number, (k, i) in enumerate(places)
        ]
        first += model.structure.subsystems
    return found


def _matching(signals: list[_Signal], wanted: Any, kind: str) -> list[_Signal]:
    """The signals meant by (node, signal), by "node.signal", or by a signal of every node."""

    def is_called(signal: _Signal, name: Any) -> bool:
        return str(name) in (signal.name, str(signal.number))

    if isinstance(wanted, tuple | list) and len(wanted) == 2:
        found = [s for s in signals if s.node == wanted[0] and is_called(s, wanted[1])]
    else:
        found = [
            s for s in signals if is_called(s, wanted) or wanted in (str(s), f"{s.node}.{s.number}")
        ]
    if not found:
        known = ", ".join(map(str, signals[:12])) + (", ..." if len(signals) > 12 else "")
        raise InputError(f"There is no {kind} {wanted!r}. The {kind}s are {known or 'none'}.")
    return found


def _link(given: Any, outputs: list[_Signal], inputs: list[_Signal]) -> _Link:
    if not (isinstance(given, tuple | list) and len(given) in (2, 3)):
        raise InputError(f"A link is (output, input) or (output, input, gain), not {given!r}.")
    ends = _matching(outputs, given[0], "output"), _matching(inputs, given[1], "input")
    for name, found in zip(given, ends, strict=False):
        if len(found) > 1:
            raise InputError(f"In a link, {name!r} may be {found[0]} or {found[1]}. Name its node.")
    gain = real_array(given[2] if len(given) == 3 else 1.0, "A link's gain")
    if gain.size != 1:
        raise InputError(f"The gain of the link from {ends[0][0]} must be one number.")
    return _Link(ends[0][0], ends[1][0], gain.item())


def _external(
    signals: list[_Signal], chosen: Any, linked: set[_Signal], kind: str
) -> list[_Signal]:
    if chosen is None:
        return [signal for signal in signals if signal not in linked]
    names = [chosen] if isinstance(chosen, str | int) else chosen
    return list(dict.fromkeys(s for name in names for s in _matching(signals, name, kind)))


def _selector(signals: Iterable[_Signal], subsystem: int, count: int) -> Array:
    return np.eye(count)[[s.position for s in signals if s.subsystem == subsystem]]


def _structure(nodes: list[System], edges: dict[tuple[int, int], list[_Link]]) -> Structure:
    """The nodes' own edges come first, and then one edge for each pair that is linked."""
    parts = [node.structure for node in nodes]
    firsts = np.cumsum([0] + [s.subsystems for s in parts])
    own = [s.edges + first for s, first in zip(parts, firsts, strict=False)]
    widths: Indices = np.tile([len(links) for links in edges.values()], (parts[0].steps, 1))
    return Structure(
        parts[0].h,
        parts[0].q,
        np.hstack([s.nT for s in parts]),
        np.vstack([*own, np.reshape(list(edges), (-1, 2))]),
        np.hstack([*(s.nS for s in parts), widths]),
        np.concatenate([s.nP for s in parts], axis=1),
    )


def _names(signals: list[_Signal], count: int) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(str(s) for s in signals if s.subsystem == k) for k in range(count))


def connect(
    nodes: Mapping[str, Any] | Sequence[Any],
    links: Iterable[Any] = (),
    *,
    inputs: Any = None,
    outputs: Any = None,
    sample_time: float | None = None,
) -> System:
    """Wire models into a network: equation (1) of Abou Jaoude and Farhood (2018).

    Every link is delayed by one step. Links between the same two subsystems form one edge, and
    links into the same input add up. A signal is written ``"node.signal"`` or ``(node, signal)``,
    with its name or its number from 0.

    Parameters
    ----------
    nodes : dict or sequence
        Each is a System, or a model of python-control or SciPy. One may be used several times,
        and each use has parameters of its own. The nodes of a sequence are called 0, 1 and so on.
    links : iterable
        ``(output, input)``, or ``(output, input, gain)``.
    inputs, outputs : list, optional
        The network's own signals; by default those with no link. A bare name or number stands for
        that signal of every node. They are ordered by subsystem, and then as they are listed.
    sample_time : float, optional
        Continuous nodes are sampled at it by `discretise`.

    Examples
    --------
    >>> from nslpv_compat import lti_system
    >>> lag = lti_system(0.5, 1, 1).named(inputs=["u"], outputs=["y"])
    >>> connect({"a": lag, "b": lag}, [("a.y", "b.u")]).labels.outputs
    ((), ('b.y',))
    """
    given = dict(nodes) if isinstance(nodes, Mapping) else dict(enumerate(nodes))
    if not given:
        raise InputError("A network needs one or more nodes.")
    models = _sampled({name: as_system(node) for name, node in given.items()}, sample_time)
    ins, outs = _signals(models, "input"), _signals(models, "output")
    edges: dict[tuple[int, int], list[_Link]] = {}
    for link in (_link(link, outs, ins) for link in links):
        edges.setdefault((link.source.subsystem, link.target.subsystem), []).append(link)
    wired = [link for own in edges.values() for link in own]
    free_ins = _external(ins, inputs, {link.target for link in wired}, "input")
    free_outs = _external(outs, outputs, {link.source for link in wired}, "output")
    parts = [model.structure for model in models.values()]
    frame = (
        max(s.h for s in parts),
        math.lcm(*(s.q for s in parts)),
        max(s.parameters for s in parts),
    )
    aligned = [unrolled(model, *frame) for model in models.values()]
    structure = _structure(aligned, edges)
    owners = [(node, k) for node in aligned for k in range(node.structure.subsystems)]

    def stage(t: int, k: int) -> Matrices:
        node, own = owners[k]
        s: Stage = node.stages[t * node.structure.subsystems + own]
        (ny, nu), channels = s.D.shape, structure.nP[t, k].sum()
        gains = np.array([link.gain for link in wired if link.target.subsystem == k])
        fed = _selector((link.target for link in wired), k, nu).T * gains
        sent = _selector((link.source for link in wired), k, ny)
        left = _with_links(len(s.A), channels, sent, _selector(free_outs, k, ny))
        right = _with_links(s.A.shape[1], channels, fed.T, _selector(free_ins, k, nu))
        M, m, n = left @ s.stacked() @ right.T, len(s.A) + len(sent), s.A.shape[1] + gains.size
        return M[:m, :n], M[:m, n:], M[m:, :n], M[m:, n:]

    K = structure.subsystems
    stages = [[stage(t, k) for k in range(K)] for t in range(structure.steps)]
    grids = ([[matrices[i] for matrices in row] for row in stages] for i in range(4))
    parameters = tuple(
        model.labels.parameters_of(k)
        for model in models.values()
        for k in range(model.structure.subsystems)
    )
    labels = Labels(
        parameters if any(parameters) else (), _names(free_ins, K), _names(free_outs, K)
    )
    return System(structure, *grids, sample_time=aligned[0].sample_time, labels=labels)


def _with_links(states: int, channels: int, linked: Array, external: Array) -> Array:
    """From (states, signals) to (delayed states, linked signals, channels, external signals)."""
    identity = np.eye(states + linked.shape[1])
    delayed, signals = states - channels, identity[states:]
    return np.vstack(
        [identity[:delayed], linked @ signals, identity[delayed:states], external @ signals]
    )
