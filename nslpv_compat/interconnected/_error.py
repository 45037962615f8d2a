"""The weighted error of the extended system, and its exact check."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._arrays import EPS, Array
from .._errors import InfeasibleError, InputError, UndecidedError
from ..reduction._ordinary import riccati_norm
from ..reduction._variables import units_of
from ..systems import BlockDiagonal
from ..systems._coordinates import Frame, conditioned, rounding_allowance, square_root
from ._component import Component, component
from ._diagram import Diagram, closed_loop, require_diagram
from ._extended import ports_of
from ._statespace import StateSpace, gain, map_frequency, matrices_of, side_by_side, spectral_radius

_ACCURACY = 1e-4
_LARGEST_RADIUS = 1 - 1e-12
# A lower floor resolves smaller errors, but the change of coordinates then rounds more.
_GRAMIAN_FLOORS = (1e-8, 1e-5, 1.0)


def unstable_pole(A: Array, sample_time: float | None) -> complex | None:
    """The worst pole, if it is beyond the boundary of stability or on it to rounding."""
    poles = np.linalg.eigvals(A)
    if not poles.size:
        return None
    excess = poles.real / (abs(poles).max() or 1) if sample_time == 0 else abs(poles) - 1
    return complex(poles[excess.argmax()]) if excess.max() > -10 * EPS else None


def require_stable(model: Component, what: str, way_out: str = "") -> None:
    if (pole := unstable_pole(model.A, model.sample_time)) is not None:
        where = f"{pole:.4g}" if pole.imag else f"{pole.real:.4g}"
        raise InfeasibleError(f"{what} is not stable: it has a pole at {where}. {way_out}".strip())


def _set_apart(frame: Frame, floor: float) -> Frame:
    """Balance an error system, so that the states that cancel in its output become small."""
    gramians = matrices_of(frame.system).gramians()
    T, inverse, _ = square_root(*(W + (floor * W.max() or 1.0) * np.eye(len(W)) for W in gramians))
    return frame.then(*(BlockDiagonal(frame.system.structure, [M]) for M in (T, inverse)))


def certified_norm(model: StateSpace) -> float:
    """A bound on a discrete model's norm, whose KYP certificate also proves it stable.

    This is the Riccati route of `norm_bound` with no recourse to an SDP, which `verify` must avoid.
    """
    if not len(model.A):
        return float(np.linalg.norm(model.D, 2)) * (1 + _ACCURACY)
    # Rounding in a pole is magnified by its nearness to the unit circle.
    drift = 4 * EPS / max(1 - spectral_radius(model.A), EPS)
    model = model.recentred()[0]
    system, bounds = model.system(), []
    plain, peak = conditioned(system), model.response().peaks(1)[1][0]
    size = units_of(plain.system).gain
    for floor in _GRAMIAN_FLOORS:
        with suppress(np.linalg.LinAlgError):
            frame = _set_apart(plain, floor)
            if found := riccati_norm(frame.system, _ACCURACY):
                bounds.append(
                    found[0] + size * rounding_allowance(system, frame.T, frame.T_inverse)
                )
        if len(bounds) == 2 or (bounds and bounds[0] <= peak * (1 + 10 * _ACCURACY)):
            break
    if not bounds:
        raise UndecidedError(
            "The error could not be certified: a loop is very close to unstable, or badly "
            "conditioned."
        )
    return float(max(min(bounds), peak) + drift * max(size, peak))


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
            side_by_side([weight._matrices] * len(signals)),
            name=name,
            sample_time=weight.sample_time,
        )
    side, count = ("columns", len(weight.inputs)) if name == "Wo" else ("rows", len(weight.outputs))
    if count != len(signals) or not weight.D.size:
        raise InputError(
            f"{name} has {count} {side}; it needs one for each of the extended system's "
            f"{len(signals)} signals: {', '.join(signals)}."
        )
    if unstable_pole(weight.A, weight.sample_time) is not None:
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
    """``W_o (S_e - reduced S_e) W_i`` for one diagram, with everything in discrete time."""

    def __init__(self, diagram: Diagram, Wo: Any = None, Wi: Any = None) -> None:
        self.diagram, self.ports = diagram, ports_of(diagram)
        self.names, loop = list(diagram.orders), closed_loop(diagram)
        if not (self.ports.inputs and self.ports.outputs):
            raise InputError("The diagram has no inputs or no outputs, so no error to measure.")
        self.weights = checked_weights(diagram, Wo, Wi)
        way_out = "Reduction keeps a stable loop stable; check the signs of the feedback."
        require_stable(loop, "The starting loop", way_out)
        self.frequency = map_frequency(diagram.sample_time, loop.A, diagram._open.A)
        self.Wo, self.Wi = (
            gain(np.eye(len(signals))) if W is None else self.discrete(W._matrices)
            for W, signals in zip(
                self.weights, (self.ports.outputs, self.ports.inputs), strict=True
            )
        )
        #: The subsystems in well-scaled coordinates, still in the diagram's own time.
        self.models = [G.scaled() for G in diagram._models]
        self.full = self.extended(self.models)
        if spectral_radius(self.full.A) >= _LARGEST_RADIUS:
            raise UndecidedError(
                "The starting loop cannot be certified stable: a pole is within rounding of "
                "the boundary. Look for an integrator that no feedback reaches."
            )

    def discrete(self, model: StateSpace) -> StateSpace:
        return model.to_discrete(self.frequency)

    def extended(self, models: Sequence[StateSpace]) -> StateSpace:
        return self.discrete(self.ports.extended(side_by_side(models)))

    def weighted(self, model: StateSpace) -> StateSpace:
        return self.Wo.after(model).after(self.Wi)

    def error(self, models: Sequence[StateSpace]) -> StateSpace:
        return self.weighted(self.full.minus(self.extended([G.scaled() for G in models])))

    def peaks(self, models: Sequence[StateSpace], count: int = 1) -> tuple[Array, float]:
        """The angles of the error's peaks, and its size as a search finds it; inf if unstable."""
        try:
            error = self.error(models)
            if spectral_radius(error.A) < _LARGEST_RADIUS:
                error, warp = error.recentred()
                angles, gains = error.response().peaks(count)
                return 2 * np.arctan2(warp * np.sin(angles / 2), np.cos(angles / 2)), float(
                    gains[0]
                )
        except (np.linalg.LinAlgError, InputError, InfeasibleError):
            pass  # an algebraic loop with no solution, or a pole that the bilinear map cannot take
        return np.zeros(0), np.inf

    def bound(self, reduced: Diagram) -> float:
        require_stable(closed_loop(reduced), "The reduced loop")
        # The margin lets another machine, which rounds differently, confirm the same figure.
        return self.least_bound(reduced) * (1 + _ACCURACY)

    def least_bound(self, reduced: Diagram) -> float:
        return certified_norm(self.error(reduced._models))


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
