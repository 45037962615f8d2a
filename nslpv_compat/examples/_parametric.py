"""The two examples of Farokhi, Sandberg and Johansson (2013)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import parametric, reduction
from ..parametric import Degrees, ParametricSystem, box
from ..systems import System
from ._catalogue import example
from ._figure import Figure, beaten, matched, own


def discrete_model() -> ParametricSystem:
    """Section 4.1."""
    A = {(0, 0): [[0, 0.1], [0.3, 0]], (1, 0): np.diag([0.5, 0]), (0, 1): np.diag([0, 0.5])}
    return ParametricSystem(A, [[1], [0]], [[1, 0]], parameters=box([(-1, 1)] * 2))


def power_network() -> ParametricSystem:
    """Section 4.2, equation (16)."""
    nominal = [[0, 1, 0, 0], [-150, -0.25, 98, 0], [0, 0, 0, 1], [78, 0, -120, -0.2]]
    A = {
        (0, 0): nominal,
        (1, 0): -27 * np.diag([1, 0, 0], -1),
        (0, 1): -23 * np.diag([0, 0, 1], -1),
    }
    return ParametricSystem(
        A, np.eye(4, 1, -1), np.eye(1, 4), parameters=box([(-0.1, 0.1)] * 2), sample_time=0
    )


def _with_one_copy(lft: System, like: ParametricSystem) -> ParametricSystem:
    """An LFT whose last channel is parameter 1, outside any loop, as a polynomial model."""
    n, (A, B, C, D) = lft.structure.nT.item(), lft.stages[0][3:]
    nominal = np.block([[A[:n, :n], B[:n]], [C[:, :n], D]])
    slope = np.vstack([A[:n, n:], C[:, n:]]) @ np.hstack([A[n:, :n], B[n:]])
    parts = (
        (rows, columns)
        for rows in (slice(n), slice(n, None))
        for columns in (slice(n), slice(n, None))
    )
    return ParametricSystem(
        *({(0, 0): nominal[at], (1, 0): slope[at]} for at in parts), parameters=like.parameters
    )


def _three_figures(
    name: str, paper: float, result: parametric.ParametricReduction
) -> Iterator[Figure]:
    yield beaten(f"{name}: error on a grid", paper, result.measured, "From a direct minimax fit.")
    yield own(
        f"{name}: certified bound",
        result.bound,
        "For constant parameters.",
        result.bound >= result.measured,
    )
    yield own(
        f"{name}: no model without alpha2 beats",
        result.lower_bound,
        holds=result.lower_bound <= result.measured,
    )


def discrete() -> Iterator[Figure]:
    """Farokhi, Sandberg and Johansson (2013), Section 4.1."""
    system, balanced = discrete_model(), reduction.alternating_gramians(example("farokhi_lft"))
    for states, paper in ((2, 0.14), (1, 0.27)):
        truncation = reduction.truncate(balanced, (states, None, [1, 0]))
        error = parametric.measured_error(system, _with_one_copy(truncation.system, system)).value
        yield matched(
            f"balanced truncation to order {states}, without alpha2: error", paper, error, atol=0.01
        )
        if states == 2:
            yield matched("its bound, by Procedure 2", 0.62, truncation.bound, atol=0.005)
    printed = Degrees(A=1, B=1, C=0, D=0, P=2, Q0=2, Q=0)
    stalls = (
        "Alternation stalls at a point that depends on its start, which the paper does not give."
    )
    for states, paper in ((2, 0.095), (1, 0.19)):
        alternated = parametric.procedure1(system, [0], states, degrees=printed)
        yield matched(
            f"order {states}: Procedure 1, with the paper's degrees",
            paper,
            alternated.measured,
            rtol=0.03,
            differs=stalls,
        )
        yield from _three_figures(
            f"order {states}", paper, parametric.reduce(system, [0], states, degrees=Degrees(B=1))
        )


def continuous() -> Iterator[Figure]:
    """Farokhi, Sandberg and Johansson (2013), Section 4.2."""
    yield from _three_figures("order 4", 0.15, parametric.reduce(power_network(), [0], 4))
