"""A block diagram: subsystems, and the static wiring between them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import matrix_balance
from scipy.sparse.csgraph import connected_components

from ..arrays import Array, frozen, real_matrix
from ..errors import InputError
from ..lti.statespace import StateSpace, side_by_side
from ..systems.system import fitted
from .components import Component, Names, channels, common_time, component, names_of

_TOL_SINGULAR = 1e-12


def unsolvable_loop(direct: Array) -> list[int]:
    """The signals of a loop for which ``z = direct z + r`` has no unique solution, if any."""
    if not direct.any():
        return []
    count, labels = connected_components(direct != 0, connection="strong")
    for label in range(count):
        signals = np.flatnonzero(labels == label)
        loop = matrix_balance(direct[np.ix_(signals, signals)], permute=False)[0]
        values = np.linalg.svd(np.eye(signals.size) - loop, compute_uv=False)
        if values[-1] <= _TOL_SINGULAR * max(values[0], 1):
            return signals.tolist()
    return []


def as_components(subsystems: Any) -> list[Component]:
    if isinstance(subsystems, Mapping):
        parts = [component(model, name=name) for name, model in subsystems.items()]
    elif isinstance(subsystems, list | tuple):
        parts = [
            component(model, name=None if hasattr(model, "name") else f"G{k}")
            for k, model in enumerate(subsystems, 1)
        ]
    else:
        parts = []
    if not parts:
        raise InputError("A diagram needs a list of subsystems, or a dict of them by name.")
    names = [part.name for part in parts]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two subsystems are called {name}; give each its own name.")
    return parts


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Diagram:
    """LTI subsystems z = G v, joined by ``[v; y] = wiring [z; u]``.

    `interconnect`, `lft_loop` and `partition` work the wiring out for you. ``diagram[name]``
    is a subsystem. Diagrams are immutable.

    Parameters
    ----------
    subsystems : sequence, or dict by name, of anything that `component` takes
    wiring : array_like
        Rows are the subsystems' inputs v, then the diagram's outputs y. Columns are the
        subsystems' outputs z, then the diagram's inputs u.
    inputs, outputs : str or sequence of str
        One name for each channel of u and of y.

    Raises
    ------
    InputError
        If the sample times are mixed, or an algebraic loop has no unique solution.
    """

    subsystems: tuple[Component, ...]
    wiring: Array
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    sample_time: float | None

    def __init__(self, subsystems: Any, wiring: ArrayLike, inputs: Names, outputs: Names) -> None:
        parts = as_components(subsystems)
        # A gain fits any time base.
        timed = [p for p in parts if p.order] or [p for p in parts if p.sample_time is not None]
        time = common_time([(part.name, part.sample_time) for part in timed])
        u, y = names_of(inputs, "inputs"), names_of(outputs, "outputs")
        p, m = np.sum([part.D.shape for part in parts], axis=0).tolist()
        why = "the subsystems' inputs and y by the subsystems' outputs and u"
        matrix = fitted(real_matrix(wiring, "wiring"), (m + len(y), p + len(u)), "wiring", why)
        vars(self).update(
            subsystems=tuple(replace(part, sample_time=time) for part in parts),
            wiring=frozen(matrix),
            inputs=u,
            outputs=y,
            sample_time=time,
        )
        if loop := unsolvable_loop(self._open.D @ self._links[0]):
            signals = [f"{part.name}.{name}" for part in parts for name in part.outputs]
            raise InputError(
                f"The algebraic loop through {', '.join(signals[k] for k in loop)} has no unique "
                "solution: its direct gain has an eigenvalue at 1. Check the signs and the D "
                "matrices, or put a delay in the loop."
            )

    def __repr__(self) -> str:
        return f"<Diagram of {', '.join(f'{n} ({k} states)' for n, k in self.orders.items())}>"

    def __getitem__(self, name: str) -> Component:
        return self.subsystems[self.position_of(name)]

    @property
    def orders(self) -> dict[str, int]:
        """Each subsystem's number of states, by name."""
        return {part.name: part.order for part in self.subsystems}

    def replaced(self, models: Mapping[str, Any]) -> Diagram:
        """The same wiring around other models, which take over the names of the old ones."""
        parts = list(self.subsystems)
        for name, model in models.items():
            old, new = self[name], component(model, name=name, sample_time=self.sample_time)
            if new.order:
                common_time(
                    [("the diagram", self.sample_time), (f"the new {name}", new.sample_time)]
                )
            fitted(new.D, (len(old.outputs), len(old.inputs)), f"The new {name}", "as the old one")
            parts[self.position_of(name)] = replace(new, inputs=old.inputs, outputs=old.outputs)
        return Diagram(parts, self.wiring, self.inputs, self.outputs)

    def position_of(self, name: str) -> int:
        if name not in (names := list(self.orders)):
            raise InputError(
                f"The diagram has no subsystem {name!r}; choose from {', '.join(names)}."
            )
        return names.index(name)

    @property
    def _models(self) -> list[StateSpace]:
        return [part.matrices for part in self.subsystems]

    @property
    def _open(self) -> StateSpace:
        return side_by_side(self._models)

    @property
    def _links(self) -> tuple[Array, Array, Array, Array]:
        """K, E, F and H of v = K z + E u and y = F z + H u."""
        W = self.wiring
        m, p = len(W) - len(self.outputs), W.shape[1] - len(self.inputs)
        return W[:m, :p], W[:m, p:], W[m:, :p], W[m:, p:]


def require_diagram(value: Any) -> None:
    if not isinstance(value, Diagram):
        raise InputError(
            f"Expected a Diagram, not a {type(value).__name__}; build one with interconnect, "
            "lft_loop or partition."
        )


def closed(G: StateSpace, K: Array) -> StateSpace:
    """The map from w to z in z = G (K z + w), with no rounding."""
    G = G.enclosed()
    solved = np.linalg.solve(np.eye(len(G.D)) - G.D @ K, np.hstack([G.C, G.D]))
    C, D = solved[:, : len(G.A)], solved[:, len(G.A) :]
    return StateSpace(G.A + G.B @ K @ C, G.B + G.B @ K @ D, C, D)


def closed_loop(diagram: Diagram) -> Component:
    """The map from u to y. Its states are those of the subsystems, in their order."""
    require_diagram(diagram)
    K, E, F, H = diagram._links
    loop = closed(diagram._open, K).between(F, E)
    return Component(
        "loop",
        *loop._replace(D=loop.D + H).rounded(),
        diagram.inputs,
        diagram.outputs,
        diagram.sample_time,
    )


def lft_loop(N: Any, G: Any, *, sample_time: float | None = None) -> Diagram:
    """The loop F_l(N, G) in Figure 1 of Sootla and Rantzer (2012), with subsystems "N" and "G".

    Parameters
    ----------
    N, G : anything that `component` takes
        G reads the last outputs of N and drives its last inputs, with no change of sign.
    sample_time : float, optional
        For models that are given as arrays; 0 is continuous time.
    """
    outer = component(N, name="N", sample_time=sample_time)
    inner = component(G, name="G", sample_time=sample_time)
    (p, m), (rows, columns) = inner.D.shape, outer.D.shape
    nu, ny = columns - p, rows - m
    if min(nu, ny) < 0:
        raise InputError(
            f"G has {m} inputs and {p} outputs, so N needs at least {m} outputs and {p} inputs; "
            f"it has {rows} and {columns}."
        )
    y, z1, z2, u = np.split(np.eye(rows + p + nu), np.cumsum([ny, m, p]))
    return Diagram([outer, inner], np.vstack([u, z2, z1, y]), channels("u", nu), channels("y", ny))
