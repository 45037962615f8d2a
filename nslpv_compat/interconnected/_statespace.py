"""Plain state-space matrices, and the little algebra that diagrams need."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import matrix_balance, solve_discrete_lyapunov

from .._arrays import Array, block_diagonal, symmetric_part
from ..systems import System, lti_system
from ..systems._discretisation import bilinear, central_frequency, from_bilinear
from ..systems._frequency import Response

_BALANCING_PASSES = 4


class StateSpace(NamedTuple):
    A: Array
    B: Array
    C: Array
    D: Array

    def system(self, sample_time: float | None = None) -> System:
        return lti_system(*self, sample_time=sample_time)

    def response(self) -> Response:
        return Response(*self.scaled())

    def at(self, angles: ArrayLike) -> Array:
        """The values at these points of the unit circle."""
        return self.response()(np.exp(1j * np.asarray(angles)))

    def scaled(self) -> StateSpace:
        """The same model with its states in comparable units. Powers of two lose nothing."""
        if not (n := len(self.A)):
            return self
        # B and C are weighed like A's spread, which is tiny under fast sampling.
        poles = np.linalg.eigvals(self.A)
        spread = (
            max(abs(poles - poles.mean()).max(), min(abs(poles).max(), abs(poles - 1).max())) or 1.0
        )
        model = self
        for _ in range(_BALANCING_PASSES):
            fed, seen = np.linalg.norm(model.B, axis=1), np.linalg.norm(model.C, axis=0)
            sizes = fed.max() or 1.0, seen.max() or 1.0
            couplings = (model.A - np.diag(model.A.diagonal())) / spread
            pattern = np.block(
                [[couplings, fed[:, None] / sizes[0]], [seen / sizes[1], np.zeros(1)]]
            )
            with np.errstate(invalid="ignore"):  # SciPy casts the factors to int, and discards that
                units = matrix_balance(pattern, permute=False, separate=True)[1][0]
            units = units[:n] / units[n] * 2 ** np.round(np.log2(sizes[0] / sizes[1]) / 2)
            model = model.projected(np.diag(1 / units), np.diag(units))
        return model

    def gramians(self) -> tuple[Array, Array]:
        """The controllability and observability gramians of a stable discrete model."""
        X, Y = (
            symmetric_part(solve_discrete_lyapunov(A, B @ B.T, method="bilinear"))
            for A, B in ((self.A, self.B), (self.A.T, self.C.T))
        )
        return X, Y

    def projected(self, left: Array, right: Array) -> StateSpace:
        return StateSpace(left @ self.A @ right, left @ self.B, self.C @ right, self.D)

    def between(self, left: Array, right: Array) -> StateSpace:
        """The product ``left G right`` with two constant matrices."""
        return StateSpace(self.A, self.B @ right, left @ self.C, left @ self.D @ right)

    def after(self, first: StateSpace) -> StateSpace:
        """The series connection. This model's states come first."""
        A = block_diagonal([self.A, first.A])
        A[: len(self.A), len(self.A) :] = self.B @ first.C
        B, C = np.vstack([self.B @ first.D, first.B]), np.hstack([self.C, self.D @ first.C])
        return StateSpace(A, B, C, self.D @ first.D)

    def minus(self, other: StateSpace) -> StateSpace:
        A = block_diagonal([self.A, other.A])
        return StateSpace(
            A, np.vstack([self.B, other.B]), np.hstack([self.C, -other.C]), self.D - other.D
        )

    def to_discrete(self, frequency: float | None) -> StateSpace:
        """The image under the bilinear map. No frequency means that it is discrete already."""
        if frequency is None or not len(self.A):
            return self
        return matrices_of(bilinear(self.system(0), frequency))

    def from_discrete(self, frequency: float | None) -> StateSpace:
        if frequency is None or not len(self.A):
            return self
        return matrices_of(from_bilinear(self.system(), frequency))

    def recentred(self) -> tuple[StateSpace, float]:
        """A stable discrete model of the same norm and gramians, whose poles do not crowd at 1.

        Fast sampling puts them there, where the strict inequalities leave no room for rounding.
        Also gives the f for which the new angle b is the old angle 2 atan(f tan(b / 2)).
        """
        if abs(np.linalg.eigvals(self.A) - 1).min(initial=1) > 1e-3:
            return self, 1.0
        continuous = self.from_discrete(1.0)
        frequency = map_frequency(0, continuous.A) or 1.0
        return continuous.to_discrete(frequency), frequency


def matrices_of(system: System) -> StateSpace:
    return StateSpace(*system.stages[0][3:])


def gain(D: Array) -> StateSpace:
    return StateSpace(np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0)), D)


def side_by_side(models: Sequence[StateSpace]) -> StateSpace:
    return StateSpace(*(block_diagonal([model[k] for model in models]) for k in range(4)))


def map_frequency(sample_time: float | None, *dynamics: Array) -> float | None:
    """One frequency for the bilinear map of all these A matrices; None in discrete time."""
    if sample_time != 0:
        return None
    A = block_diagonal(dynamics)
    return central_frequency(lti_system(A, np.zeros((len(A), 1)), np.zeros((1, len(A)))))


def spectral_radius(A: Array) -> float:
    return float(abs(np.linalg.eigvals(A)).max(initial=0))


def spans(sizes: Sequence[int]) -> list[slice]:
    """Where each part lies when parts of these sizes are stacked."""
    ends = np.cumsum(sizes, dtype=int).tolist()
    return [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]
