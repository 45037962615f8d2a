"""The extended system S_e, and the choice of signals in Algorithm 2."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import orth, qr

from ..arrays import Array, Indices
from ..lti.statespace import StateSpace
from .components import Component
from .diagram import Diagram, closed, require_diagram

_TOL_RANK = 1e-8


class Ports(NamedTuple):
    """With r = (u, w kept): v = K z + feed r, and (y, z kept) = read z + direct r."""

    K: Array
    feed: Array
    read: Array
    direct: Array
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    def extended(self, G: StateSpace) -> StateSpace:
        model = closed(G, self.K).between(self.read, self.feed)
        return model._replace(D=model.D + self.direct)


def _needed(known: Array, drop_last: bool) -> Indices:
    """The fewest signals that, with the combinations in the rows of `known`, give them all."""
    count, lengths = known.shape[1], np.linalg.norm(known, axis=1)
    if not lengths.any():
        return np.arange(count)
    basis = orth((known[lengths > 0] / lengths[lengths > 0, None]).T, _TOL_RANK).T
    # Pivoting drops the signals that are best determined. The tilt settles ties as the paper does.
    tilt = 1 + np.linspace(0, 1e-6 if drop_last else -1e-6, count)
    return np.sort(qr(basis * tilt, mode="r", pivoting=True)[1][len(basis) :])


def ports_of(diagram: Diagram) -> Ports:
    """The choice depends on the wiring alone, so a reduced diagram has the same signals."""
    require_diagram(diagram)
    K, E, F, H = diagram._links
    w, z = _needed(E.T, drop_last=True), _needed(F, drop_last=False)
    fed = [f"w:{part.name}.{name}" for part in diagram.subsystems for name in part.inputs]
    seen = [f"z:{part.name}.{name}" for part in diagram.subsystems for name in part.outputs]
    return Ports(
        K,
        np.hstack([E, np.eye(len(fed))[:, w]]),
        np.vstack([F, np.eye(len(seen))[z]]),
        np.pad(H, ((0, z.size), (0, w.size))),
        (*diagram.inputs, *(fed[k] for k in w)),
        (*diagram.outputs, *(seen[k] for k in z)),
    )


def extended_system(diagram: Diagram) -> Component:
    """S_e of Sootla and Rantzer (2012): Figure 2 for an LFT loop, Algorithm 2 for any diagram.

    A signal w is added to each subsystem input, and a signal z reads each subsystem output.
    Those that u and y make redundant are removed. The inputs are u, then the w that are left;
    the outputs are y, then the z that are left. So the first block is `closed_loop`.
    """
    ports = ports_of(diagram)
    model = ports.extended(diagram._open).rounded()
    return Component("Se", *model, ports.inputs, ports.outputs, diagram.sample_time)
