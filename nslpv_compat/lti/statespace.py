"""State-space matrices and their algebra. The entries may be arrays or enclosures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dgebal

from ..arrays import Array
from .enclosure import corrected, diagonal_blocks, enclosed, rounded

_SCALING_PASSES = 4


class StateSpace(NamedTuple):
    """A, B, C and D. A need not be square: one step of a time-varying model is one of these."""

    A: Any
    B: Any
    C: Any
    D: Any

    def enclosed(self) -> StateSpace:
        """The same matrices, in arithmetic that accounts for all further rounding."""
        return StateSpace(*map(enclosed, self))

    def rounded(self) -> StateSpace:
        return StateSpace(*map(rounded, self))

    def dual(self) -> StateSpace:
        return StateSpace(self.A.T, self.C.T, self.B.T, self.D.T)

    def stacked(self) -> Any:
        """[A B; C D]."""
        return np.vstack([np.hstack([self.A, self.B]), np.hstack([self.C, self.D])])

    def projected(self, left: Any, right: Any) -> StateSpace:
        return StateSpace(left @ self.A @ right, left @ self.B, self.C @ right, self.D)

    def transformed(self, T: Any, inverse: Any, read: Any = None) -> StateSpace:
        """Exactly the same response, with the state x over `inverse`. T need only be near that.

        Where the state that is read has other coordinates, `read` is the inverse for those.
        """
        moved = np.vstack([enclosed(self.A), self.C]) @ (inverse if read is None else read)
        rows, columns = len(self.A), moved.shape[1]
        top = corrected(enclosed(T) @ inverse, T @ np.hstack([moved[:rows], self.B]))
        return StateSpace(top[:, :columns], top[:, columns:], moved[rows:], enclosed(self.D))

    def between(self, left: Any, right: Any) -> StateSpace:
        """The product ``left G right`` with two constant matrices."""
        return StateSpace(self.A, self.B @ right, left @ self.C, left @ self.D @ right)

    def then(self, second: StateSpace) -> StateSpace:
        """The series connection. This model's states come first."""
        apart = np.zeros((len(self.A), second.A.shape[1]))
        return StateSpace(
            np.block([[self.A, apart], [second.B @ self.C, second.A]]),
            np.vstack([self.B, second.B @ self.D]),
            np.hstack([second.D @ self.C, second.C]),
            second.D @ self.D,
        )

    def plus(self, other: StateSpace) -> StateSpace:
        return StateSpace(
            diagonal_blocks([self.A, other.A]),
            np.vstack([self.B, other.B]),
            np.hstack([self.C, other.C]),
            self.D + other.D,
        )

    def minus(self, other: StateSpace) -> StateSpace:
        return self.plus(other._replace(C=-other.C, D=-other.D))

    def scaled(self) -> StateSpace:
        """The same model with its states in comparable units. Powers of two lose nothing."""
        return self.in_units(state_units(self.rounded()))

    def in_units(self, units: Array) -> StateSpace:
        column = 1 / units[:, None]
        return StateSpace(self.A * (column * units), self.B * column, self.C * units, self.D)


def unstacked(M: Any, rows: int, columns: int) -> StateSpace:
    """Cut [A B; C D] into its parts, given the size of A."""
    return StateSpace(
        M[:rows, :columns], M[:rows, columns:], M[rows:, :columns], M[rows:, columns:]
    )


def gain(D: Array) -> StateSpace:
    return StateSpace(np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0)), D)


def side_by_side(models: Sequence[StateSpace]) -> StateSpace:
    return StateSpace(*(diagonal_blocks([model[k] for model in models]) for k in range(4)))


def spans(sizes: Sequence[int]) -> list[slice]:
    """Where each part lies when parts of these sizes are stacked."""
    ends = np.cumsum(sizes, dtype=int).tolist()
    return [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]


def evening_units(M: Array) -> Array:
    """Powers of two u for which the rows and columns of ``M * u / u[:, None]`` are alike."""
    if not M.size:
        return np.ones(0)
    return np.asarray(dgebal(M - np.diag(M.diagonal()), scale=1, permute=0)[3])


def state_units(model: StateSpace) -> Array:
    """A power of two for each state, that evens out A, B and C together."""
    A, n = model.A, len(model.A)
    units = evening_units(A)
    if not n:
        return units
    # B and C are weighed like the spread of the poles, which is tiny under fast sampling.
    shifted = (A - A.diagonal().mean() * np.eye(n)) * units / units[:, None]
    diagonal = A.diagonal()
    spread = np.sqrt(abs(shifted * shifted.T).sum(axis=1).max())
    spread = max(spread, min(abs(diagonal).max(), abs(diagonal - 1).max())) or 1.0
    for _ in range(_SCALING_PASSES):
        fed = np.linalg.norm(model.B / units[:, None], axis=1)
        seen = np.linalg.norm(model.C * units, axis=0)
        sizes = fed.max() or 1.0, seen.max() or 1.0
        couplings = A * (units / units[:, None] / spread)
        pattern = np.block([[couplings, fed[:, None] / sizes[0]], [seen / sizes[1], np.zeros(1)]])
        change = evening_units(pattern)
        change = change[:n] / change[n] * 2 ** np.round(np.log2(sizes[0] / sizes[1]) / 2)
        if (change == 1).all():
            break
        units = units * change
    return units


def held(model: StateSpace, rows: Any, columns: Any, point: Any) -> StateSpace:
    """Close these rows of A onto these columns, as ``point * x = row``. Sizes stay as they are."""
    M = model.stacked()
    steady = np.linalg.solve(point * np.eye(len(rows)) - M[rows][:, columns], M[rows])
    return unstacked(M + M[:, columns] @ steady, *model.A.shape)


def leading(model: StateSpace, order: int, point: float | None = None) -> StateSpace:
    """Keep the first states. The rest are zero or, given a value of z or s, steady there."""
    if point is not None and (rest := np.arange(order, len(model.A))).size:
        model = held(model, rest, rest, point)
    return StateSpace(model.A[:order, :order], model.B[:order], model.C[:, :order], model.D)
