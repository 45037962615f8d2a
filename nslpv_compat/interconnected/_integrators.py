"""Keep integral action, by setting each subsystem's integrators beside the rest of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.linalg import schur, solve_sylvester

from ..arrays import Array
from ..lti.statespace import StateSpace, spans
from .components import component
from .diagram import Diagram, closed_loop
from .error import Objective

# A pole that is this much slower than any of the closed loop's acts as an integrator. That covers
# those that rounded coefficients, or the weights of a design, have moved a little.
_SLOWER = 1e-3
_ROUNDING = 1e-13
_EXACT, _VISIBLE = 1e-12, 1e-4

#: A model as a sum: its poles at the origin, or at 1, and the rest with D.
Parts = tuple[StateSpace, StateSpace]


def _exactly_nilpotent(M: Array, negligible: float) -> tuple[Array, Array]:
    """Q'MQ with its rounding cleared, and Q. A chain's null spaces are surer than its poles."""
    Q, count = np.eye(len(M)), 0
    while count < len(M):
        _, values, Vt = np.linalg.svd(M[count:, count:])
        if not (found := int((values <= negligible).sum())):
            break
        turn = np.eye(len(M))
        turn[count:, count:] = Vt[::-1].T
        M, Q = turn.T @ M @ turn, Q @ turn
        M[count:, count : count + found] = 0
        count += found
    return M, Q


def integrators_and_rest(model: StateSpace, origin: float, radius: float) -> Parts | None:
    """Take out the poles within `radius` of `origin`, if there are any."""
    A, B, C, D = model.scaled()
    shift = origin * np.eye(len(A))
    M, Q, count = schur(A - shift, sort=lambda real, imaginary: np.hypot(real, imaginary) < radius)
    if not count:
        return None
    own, rest = slice(count), slice(count, None)
    B, C = Q.T @ B, C @ Q
    if count < len(A):
        Y = solve_sylvester(M[own, own], -M[rest, rest], -M[own, rest])
        B[own] -= Y @ B[rest]
        C[:, rest] += C[:, own] @ Y
    N, Q = _exactly_nilpotent(M[own, own], min(_ROUNDING * abs(A).max(), radius))
    return (
        StateSpace(N + shift[own, own], Q.T @ B[own], C[:, own] @ Q, 0 * D),
        StateSpace((M + shift)[rest, rest], B[rest], C[:, rest], D),
    )


def with_integrators(diagram: Diagram, chosen: Iterable[int]) -> dict[int, Parts]:
    """Those of the chosen subsystems of a stable loop that have any, in their two parts."""
    origin, loop = float(diagram.sample_time != 0), closed_loop(diagram).A
    radius = _SLOWER * abs(np.linalg.eigvals(loop - origin * np.eye(len(loop)))).min(initial=np.inf)
    models = {k: diagram._models[k] for k in chosen if diagram.subsystems[k].order}
    found = {k: integrators_and_rest(model, origin, radius) for k, model in models.items()}
    return {k: parts for k, parts in found.items() if parts}


def lost_tracking(full: Diagram, reduced: Diagram) -> str:
    """In words, a steady-state gain that was exactly 0 or 1 and no longer is; else empty."""
    origin = [float(full.sample_time != 0)]
    before, after = (closed_loop(diagram).response(origin)[0].real for diagram in (full, reduced))
    was_exact = (abs(before) < _EXACT) | (abs(abs(before) - 1) < _EXACT)
    for row, column in np.argwhere(was_exact & (abs(after - before) > _VISIBLE))[:1]:
        return (
            f"The steady-state gain from {full.inputs[column]} to {full.outputs[row]} was exactly "
            f"{round(before[row, column])}, and is now {after[row, column]:.4g}. Give Wo more "
            "weight at low frequencies, or make the error signal a junction of its own."
        )
    return ""


class SplitObjective(Objective):
    """The same error, in a diagram whose integrators are further subsystems, which stay."""

    def __init__(self, whole: Objective, parts: Mapping[int, Parts]) -> None:
        self._whole, self._split = whole, list(parts)
        diagram, (K, feed, read, *_) = whole.diagram, whole.ports
        outs, ins = (spans([G.D.shape[side] for G in whole.models]) for side in (0, 1))
        v, z = np.eye(len(K)), np.eye(K.shape[1])
        self._copying = np.vstack([v, *(v[ins[k]] for k in parts)])
        self._summing = np.hstack([z, *(z[:, outs[k]] for k in parts)])
        self.diagram = self.split(diagram, parts)
        self.ports = whole.ports._replace(
            K=self._copying @ K @ self._summing,
            feed=self._copying @ feed,
            read=read @ self._summing,
        )
        self.names, self.weights = list(self.diagram.orders), whole.weights
        self.models, self.frequency = [G.scaled() for G in self.diagram._models], whole.frequency
        self._full, self.Wo, self.Wi = self._extended(self.models), whole.Wo, whole.Wi
        # In the steady state, an integrator cancels whatever the rest adds to their sum.
        self.unread = self.ports.read * (np.arange(self._summing.shape[1]) >= len(z))

    def split(self, diagram: Diagram, parts: Mapping[int, Parts]) -> Diagram:
        """A diagram with the whole one's wiring, given the parts of its subsystems."""
        subsystems, (K, E, F, H) = list(diagram.subsystems), diagram._links
        for k in self._split:
            integrators, rest = parts[k]
            name = f"the integrators of {subsystems[k].name}"
            subsystems[k] = subsystems[k]._with(rest)
            subsystems.append(component(integrators, name=name, sample_time=diagram.sample_time))
        copying, summing = self._copying, self._summing
        wiring = np.block([[copying @ K @ summing, copying @ E], [F @ summing, H]])
        return Diagram(subsystems, wiring, diagram.inputs, diagram.outputs)

    def joined(self, reduced: Diagram) -> Diagram:
        count, models = len(self._whole.names), reduced._models
        for k, integrators in zip(self._split, models[count:], strict=True):
            models[k] = integrators.plus(models[k])
        return self._whole.diagram.replaced(dict(zip(self._whole.names, models, strict=False)))

    def bound(self, reduced: Diagram) -> float:
        return self._whole.bound(self.joined(reduced))
