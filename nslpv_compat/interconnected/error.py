"""The weighted error of the extended system, and its exact check."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import OUR_LIMIT, InfeasibleError, InputError, UndecidedError, undecided_on_breakdown
from ..lti.bilinear import map_frequency, recentred, to_discrete
from ..lti.response import Response, attained_gain
from ..lti.stability import Stability, pole_text, spectral_radius, stability
from ..lti.statespace import StateSpace, gain, side_by_side
from ..reduction.certificates.riccati import Norm, riccati_norm
from ..systems.enclosed import enclosed_lti
from ._extended import ports_of
from .components import Component, component
from .diagram import Diagram, closed, require_diagram

_ACCURACY = 1e-4
# The search takes a pole beyond this for one on the boundary.
_LARGEST_RADIUS = 1 - 1e-12
# An error that is zero is certified at a level that depends on the machine, but below this share.
_NOISE = 1e-13


def loop_stability(diagram: Diagram) -> Stability:
    return stability(closed(diagram._open, diagram._links[0]).A, diagram.sample_time == 0)


def require_stable(diagram: Diagram, what: str, way_out: str = "") -> None:
    stable, pole = loop_stability(diagram)
    if stable is None:
        raise UndecidedError(
            f"{what} cannot be certified stable: its pole at {pole_text(pole)} is within rounding "
            "of the boundary. Look for an integrator that no feedback reaches."
        )
    if not stable:
        raise InfeasibleError(
            f"{what} is not stable: it has a pole at {pole_text(pole)}. {way_out}".strip()
        )


def certified_norm(model: StateSpace, sample_time: float | None) -> Norm:
    """A bound on an exact model's norm, with no SDP. Its certificate also proves it stable."""
    if (found := riccati_norm(enclosed_lti(model, sample_time), _ACCURACY)) is None:
        raise UndecidedError(f"The error could not be certified. {OUR_LIMIT}")
    return found


def _weight(value: Any, name: str, diagram: Diagram, signals: Sequence[str]) -> Component | None:
    if value is None:
        return None
    weight = component(value, name=name, sample_time=diagram.sample_time)
    if weight.order and weight.sample_time == 0 != diagram.sample_time:
        raise InputError(
            f"The sample times are mixed: {name} is continuous, and the diagram is not."
        )
    if weight.D.shape == (1, 1):
        weight = component(
            side_by_side([weight.matrices] * len(signals)),
            name=name,
            sample_time=weight.sample_time,
        )
    side, count = ("columns", len(weight.inputs)) if name == "Wo" else ("rows", len(weight.outputs))
    if count != len(signals) or not weight.D.size:
        raise InputError(
            f"{name} has {count} {side}; it needs one for each of the extended system's "
            f"{len(signals)} signals: {', '.join(signals)}."
        )
    if not stability(weight.A, weight.sample_time == 0).stable:
        raise InputError(f"The weight {name} is not stable; move its poles inside the boundary.")
    if not (weight.D.any() or (weight.B.any() and weight.C.any())):
        raise InputError(f"The weight {name} is zero, which leaves no error to measure.")
    return weight


def checked_weights(
    diagram: Diagram, Wo: Any, Wi: Any
) -> tuple[Component | None, Component | None]:
    ports = ports_of(diagram)
    return _weight(Wo, "Wo", diagram, ports.outputs), _weight(Wi, "Wi", diagram, ports.inputs)


class Objective:
    """``W_o (S_e - reduced S_e) W_i`` for one diagram.

    The search sees it in discrete time, and rounded. The bound is on it as it is.
    """

    def __init__(self, diagram: Diagram, Wo: Any = None, Wi: Any = None) -> None:
        self.diagram, self.ports, self.names = diagram, ports_of(diagram), list(diagram.orders)
        if not (self.ports.inputs and self.ports.outputs):
            raise InputError("The diagram has no inputs or no outputs, so no error to measure.")
        self.weights = checked_weights(diagram, Wo, Wi)
        way_out = "Reduction keeps a stable loop stable; check the signs of the feedback."
        require_stable(diagram, "The starting loop", way_out)
        self._weights = [
            gain(np.eye(len(signals))) if W is None else W.matrices
            for W, signals in zip(
                self.weights, (self.ports.outputs, self.ports.inputs), strict=True
            )
        ]
        #: The subsystems in well-scaled coordinates, still in the diagram's own time.
        self.models = [G.scaled() for G in diagram._models]
        self._full = self.ports.extended(side_by_side(self.models))
        self.frequency = map_frequency(diagram.sample_time, self._full.A, diagram._open.A)
        self.Wo, self.Wi = map(self.discrete, self._weights)
        #: Rows that read those outputs of the subsystems that S_e does not show.
        self.unread = self.ports.read[:0]

    def discrete(self, model: StateSpace) -> StateSpace:
        return to_discrete(model.enclosed(), self.frequency).rounded()

    @cached_property
    def full(self) -> StateSpace:
        return self.discrete(self._full)

    def weighted(self, model: StateSpace) -> StateSpace:
        """The states of W_i come first, and those of W_o last."""
        return self.Wi.then(model).then(self.Wo)

    def _extended(self, models: Sequence[StateSpace]) -> StateSpace:
        return self.ports.extended(side_by_side([G.scaled() for G in models]))

    def error(self, models: Sequence[StateSpace]) -> StateSpace:
        return self.weighted(self.full.minus(self.discrete(self._extended(models))))

    def peaks(self, models: Sequence[StateSpace], count: int = 1) -> tuple[Array, float]:
        """The angles of the error's peaks, and its size as a search finds it; inf if unstable."""
        try:
            error = self.error(models)
            if spectral_radius(error.A) < _LARGEST_RADIUS:
                error, warp = recentred(error)
                angles, gains = Response(error).peaks(count)
                return 2 * np.arctan2(warp * np.sin(angles / 2), np.cos(angles / 2)), float(
                    gains[0]
                )
        except np.linalg.LinAlgError:
            pass  # an algebraic loop with no solution, or a pole that the bilinear map cannot take
        return np.zeros(0), np.inf

    def _norm(self, model: StateSpace) -> Norm:
        outer, inner = self._weights
        return certified_norm(inner.enclosed().then(model).then(outer), self.diagram.sample_time)

    def require_searchable(self) -> None:
        if spectral_radius(self.full.A) >= _LARGEST_RADIUS:
            raise UndecidedError(
                "The starting loop is stable, but a pole is within rounding of the boundary, where "
                "the search cannot work. Look for an integrator that no feedback reaches."
            )

    @cached_property
    def full_norm(self) -> float:
        return self._norm(self._full).gamma

    def error_norm(self, reduced: Diagram) -> Norm:
        return self._norm(self._full.minus(self._extended(reduced._models)))

    def bound(self, reduced: Diagram) -> float:
        require_stable(reduced, "The reduced loop")
        # The margin lets another machine, which rounds differently, confirm the same figure.
        return self.error_norm(reduced).gamma * (1 + _ACCURACY) + _NOISE * self.full_norm


def attained(norm: Norm) -> float:
    """A gain that the model behind a certified norm is proved to reach."""
    model, continuous = norm.frame.exact.stages[0].model, norm.frame.exact.sample_time == 0
    return attained_gain(model, Response(model, continuous).peaks()[0][0], continuous)


def require_same_wiring(full: Diagram, reduced: Diagram) -> None:
    require_diagram(full)
    require_diagram(reduced)
    shapes = [[part.D.shape for part in diagram.subsystems] for diagram in (full, reduced)]
    if (
        shapes[0] != shapes[1]
        or not np.array_equal(full.wiring, reduced.wiring)
        or full.sample_time != reduced.sample_time
    ):
        raise InputError(
            "The two diagrams differ in their wiring or sample time; make the second from the "
            "first with Diagram.replaced."
        )


@undecided_on_breakdown()
def loop_error(full: Diagram, reduced: Diagram, *, Wo: Any = None, Wi: Any = None) -> float:
    """A certified bound on the weighted error (6) of Sootla and Rantzer (2012).

    It comes from the bounded real Riccati equation, not from a grid, and needs no SDP solver.

    Parameters
    ----------
    full, reduced : Diagram
        With the same wiring.
    Wo, Wi : anything that `component` takes, optional
        Stable weights on the outputs and inputs of `extended_system`. A weight with one channel
        applies to each signal.

    Raises
    ------
    InfeasibleError
        If either loop is not stable.
    """
    require_same_wiring(full, reduced)
    return Objective(full, Wo, Wi).bound(reduced)
