import numpy as np
import pytest

from nslpv_compat import interconnected as ic


def _model(rng, n, m, p, continuous=False, radius=0.8):
    A = rng.normal(size=(n, n))
    poles = np.linalg.eigvals(A)
    A = (
        A - (poles.real.max() + 1 - radius) * np.eye(n)
        if continuous
        else A * radius / max(abs(poles))
    )
    return A, rng.normal(size=(n, m)), rng.normal(size=(p, n)), 0.3 * rng.normal(size=(p, m))


@pytest.fixture
def random_model():
    return _model


@pytest.fixture
def feedback_loop():
    """Plant "P" under negative feedback through the controller "K"."""

    def build(P, K, sample_time=None):
        parts = [
            ic.component(P, name="P", inputs="u", outputs="y", sample_time=sample_time),
            ic.component(K, name="K", inputs="e", outputs="u", sample_time=sample_time),
            ic.summing_junction(["r", "-y"], "e"),
        ]
        return ic.interconnect(parts, inputs="r", outputs="y")

    return build


@pytest.fixture
def stable_diagram():
    """Subsystems G1, G2, ... of the given (states, inputs, outputs), wired at random."""

    def build(seed, shapes, continuous=False):
        rng = np.random.default_rng(seed)
        parts = {
            f"G{k}": ic.component(
                _model(rng, *shape, continuous), sample_time=0 if continuous else None
            )
            for k, shape in enumerate(shapes, 1)
        }
        _, m, p = np.sum(shapes, axis=0)
        wiring = rng.normal(size=(m + 1, p + 1))
        while True:
            diagram = ic.Diagram(parts, wiring, "u", "y")
            poles = np.linalg.eigvals(ic.closed_loop(diagram).A)
            if poles.real.max() < -0.05 if continuous else max(abs(poles)) < 0.95:
                return diagram
            wiring[:m, :p] *= 0.7

    return build
