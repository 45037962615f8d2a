"""Our own examples for Sootla and Rantzer (2012), who give none."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from ..arrays import Array, block_diagonal
from ..errors import InputError
from ..interconnected import (
    Diagram,
    DiagramReduction,
    closed_loop,
    component,
    coprime_factors,
    extended_system,
    interconnect,
    loop_error,
    reduce_diagram,
    structured_truncation,
    summing_junction,
    truncate_alone,
)
from ..lti.stability import spectral_radius
from ._figure import Figure, own

_STEP = 0.2
_OURS = "The paper has no numerical example."


def _sampled(A: Array, B: Array) -> tuple[Array, Array]:
    n = len(A)
    held = expm(_STEP * np.pad(np.hstack([A, B]), ((0, B.shape[1]), (0, 0))))
    return held[:n, :n], held[:n, n:]


def controller_loop(effort: float = 1.0) -> Diagram:
    """Four masses in a chain, pushed at one end and measured at the other, under LQG control."""
    springs = 2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1)
    springs[3, 3] = 1
    A, B = _sampled(
        np.block([[np.zeros((4, 4)), np.eye(4)], [-springs, -0.05 * springs]]), np.eye(8)[:, [4]]
    )
    C = np.eye(8)[[3]]
    X = solve_discrete_are(A, B, C.T @ C, effort)
    Y = solve_discrete_are(A.T, C.T, B @ B.T, effort)
    F = np.linalg.solve(effort + B.T @ X @ B, B.T @ X @ A)
    L = A @ Y @ C.T / (effort + C @ Y @ C.T)
    parts = [
        component((A, B, C), name="plant", inputs="force", outputs="y", sample_time=_STEP),
        component((A - B @ F - L @ C, L, F), name="controller", inputs="e", outputs="force"),
        summing_junction(["r", "-y"], "e"),
    ]
    return interconnect(parts, inputs="r", outputs="y")


def three_subsystems() -> Diagram:
    """The wiring of the paper's Figure 4, around three sums of damped modes."""

    def modes(size: float, *frequencies: float) -> tuple[Array, Array, Array]:
        A = block_diagonal([f * np.array([[0, 1], [-1, -0.4]]) for f in frequencies])
        B = np.array([[0, f] for f in frequencies]).reshape(-1, 1)
        C = np.array([[size / (k + 1) ** 2, 0] for k in range(len(frequencies))]).reshape(1, -1)
        return *_sampled(A, B), C

    parts = {
        "G1": component(modes(-0.3, 1, 2.5, 5), inputs="v", outputs="z", sample_time=_STEP),
        "G2": component(modes(0.4, 1.5, 4), inputs="v", outputs="z"),
        "G3": component(modes(0.2, 0.6, 3, 6), inputs="v", outputs="z"),
    }
    connections = [["G1.v", "G1.z", "G3.z", "G2.z"], ["G2.v", "G1.z"], ["G3.v", "G1.z", "G3.z"]]
    wired = interconnect(parts, connections, inputs=[["G1.v", "G3.v"]], outputs=[["G1.z", "G3.z"]])
    return Diagram(wired.subsystems, wired.wiring, "u", "y")


DIAGRAM_DESCRIPTIONS = {
    "controller_loop": "a block diagram: four masses under LQG control; our own",
    "three_subsystems": "the diagram in Figure 4 of Sootla and Rantzer (2012); our own matrices",
}


def example_diagram(name: str) -> tuple[Diagram, dict[str, int]]:
    """A bundled diagram, and the orders to reduce it to."""
    if name == "controller_loop":
        return controller_loop(), {"controller": 4}
    if name == "three_subsystems":
        return three_subsystems(), {"G1": 2, "G3": 2}
    raise InputError(
        f"There is no diagram {name!r}; choose from {', '.join(DIAGRAM_DESCRIPTIONS)}."
    )


def _radius(diagram: Diagram) -> float:
    return spectral_radius(closed_loop(diagram).A)


def _passes(result: DiagramReduction) -> tuple[float, float, int]:
    return result.history[0].bound, result.bound, len(result.history) - 1


def controller() -> Iterator[Figure]:
    """Ours, for Sootla and Rantzer (2012): a controller reduced inside its loop."""
    diagram, orders = example_diagram("controller_loop")
    alone = loop_error(diagram, truncate_alone(diagram, orders))
    result = reduce_diagram(diagram, orders)
    yield own(
        "8 -> 4 states, error of S_e: truncation alone, Algorithm 1",
        (alone, result.bound),
        _OURS,
        holds=result.bound <= alone / 2,
    )
    diagram = controller_loop(effort=0.01)
    result = reduce_diagram(diagram, orders)
    radii = _radius(truncate_alone(diagram, orders)), _radius(result.reduced)
    yield own(
        "a faster controller, 8 -> 4 states, spectral radius: truncation alone, Algorithm 1",
        radii,
        "Truncating the controller alone makes the loop unstable.",
        holds=radii[1] < 1 < radii[0],
    )
    yield own("its error at the start and at the end, and the passes", _passes(result))


def three_blocks() -> Iterator[Figure]:
    """Ours, for Sootla and Rantzer (2012): the diagram of their Figure 4, with our matrices."""
    diagram, orders = example_diagram("three_subsystems")
    extended, factors = extended_system(diagram), coprime_factors(diagram)
    sizes = len(extended.inputs), len(extended.outputs)
    yield own("inputs and outputs of S_e, without w3 and z1", sizes, _OURS, holds=sizes == (3, 3))
    points = np.exp(1j * np.linspace(0, np.pi, 200))
    P, Q, X, Y = (part.response(points) for part in (factors.P, factors.Q, factors.X, factors.Y))
    gaps = np.linalg.solve(Q, P) - extended.response(points), P @ X + Q @ Y - np.eye(3)
    residuals = [abs(gap).max() for gap in gaps]
    yield own(
        "residuals of inv(Q) P = S_e and P X + Q Y = I", residuals, holds=max(residuals) < 1e-9
    )
    errors = (
        loop_error(diagram, truncate_alone(diagram, orders)),
        structured_truncation(diagram, orders).bound,
        reduce_diagram(diagram, orders).bound,
    )
    yield own(
        "G1 and G3, 6 -> 2 states, error of S_e: truncation alone, Remark 1, Algorithm 1",
        errors,
        holds=errors[2] <= min(errors),
    )
