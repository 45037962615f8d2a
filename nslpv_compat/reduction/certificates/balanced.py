"""Balanced realisations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...errors import OUR_LIMIT, InfeasibleError, UndecidedError
from ...lti.balancing import square_root
from ...lti.enclosure import Enclosure
from ...systems import BlockDiagonal, System
from ...systems.blocks import from_diagonal
from ...systems.coordinates import Coordinates, Frame
from ...systems.enclosed import EnclosedSystem
from .perturbation import distance
from .proofs import is_positive, lyapunov_failure

#: A stated bound holds this multiple of what rounding is proved to cost, so that a machine that
#: rounds in its own way can still verify it.
SPARE = 2.0
# From this size of a block, a check takes so long that fewer are made.
_LARGE_BLOCK = 300


@dataclass(frozen=True, eq=False)
class Balanced:
    """A balanced realisation (Definition 4.1). Truncation removes each block's last states.

    Attributes
    ----------
    system : System
        The balanced realisation.
    sigma : BlockDiagonal
        The balanced gramian, one vector of singular values per block.
    T, T_inverse : BlockDiagonal
        The change from the original coordinates to the balanced ones, and back.
    original : System
    """

    system: System
    sigma: BlockDiagonal = field(repr=False)
    T: BlockDiagonal = field(repr=False)
    T_inverse: BlockDiagonal = field(repr=False)
    original: System = field(repr=False)
    #: Further digits of T and of T_inverse.
    low: tuple[BlockDiagonal, BlockDiagonal] | None = field(default=None, repr=False)

    @cached_property
    def frame(self) -> Frame:
        """The original in these coordinates, with no rounding."""
        sides = []
        for side, operator in enumerate((self.T, self.T_inverse)):
            lows = self.low[side].matrices if self.low else [None] * len(operator.values)
            sides.append(tuple(map(Enclosure, operator.matrices, lows)))
        return Frame(EnclosedSystem.of(self.original), Coordinates(*sides))

    @cached_property
    def known_distances(self) -> dict[tuple[System, System | None], float]:
        """For a full model and any stored factors, a bound on the distance from `system`."""
        return {}

    def with_sigma(self, values: Iterable[Array]) -> Balanced:
        other = replace(self, sigma=BlockDiagonal(self.sigma.structure, values))
        vars(other)["frame"] = self.frame
        return other

    def distance_from(self, frame: Frame) -> float:
        """A bound on the difference between a system in these coordinates and `system`."""
        try:
            return distance(frame.exact, EnclosedSystem.of(self.system), self.sigma.diagonal())
        except np.linalg.LinAlgError:
            return np.inf

    @cached_property
    def flaw(self) -> str | None:
        """Why Sigma is no certificate, if it is none."""
        if not is_positive(self.sigma):
            return "Sigma is not positive"
        for number, dual in ((5, False), (6, True)):
            if stage := lyapunov_failure(self.system, self.sigma, dual=dual):
                return (
                    f"Sigma misses inequality ({number}) at step {stage.at[0] + 1}, "
                    f"subsystem {stage.at[1] + 1}"
                )
        return None

    @cached_property
    def rounding(self) -> float:
        """A bound on the difference between the original and `system`, which is rounded."""
        return self.distance_from(self.frame)

    def require_certified(self) -> None:
        if self.flaw:
            raise InfeasibleError(
                f"{self.flaw}, so no error bound follows. The gramians must satisfy the strict "
                "inequalities: those of controllability_gramian and observability_gramian do."
            )
        if np.isinf(self.rounding):
            raise UndecidedError(
                "No bound was found on what rounding in the change of coordinates does to the "
                f"response. {OUR_LIMIT} Other state coordinates may help."
            )


def in_frame(frame: Frame, sigma: Array) -> Balanced:
    """The realisation in a frame that balances it, with these singular values."""
    structure = frame.original.structure
    assert frame.coordinates is not None
    T, inverse = (BlockDiagonal(structure, (M.low for M in side)) for side in frame.coordinates)
    low = (T, inverse) if any(block.any() for block in (*T, *inverse)) else None
    balanced = Balanced(
        frame.system,
        from_diagonal(structure, sigma),
        frame.T,
        frame.T_inverse,
        frame.original.rounded,
        low,
    )
    vars(balanced)["frame"] = frame
    return balanced


def changed(frame: Frame, changes: Iterable[Sequence[Array]]) -> Balanced:
    """Follow a frame with each block's T, its inverse and its singular values."""
    changes = list(changes)
    return in_frame(frame.then(changes), np.concatenate([change[2] for change in changes]))


def balanced_by(frame: Frame, X: BlockDiagonal, Y: BlockDiagonal) -> Balanced:
    """Balance gramians that were found in a frame."""
    return changed(frame, map(square_root, X.matrices, Y.matrices))


def certified(balanced: Balanced) -> Balanced:
    """Add to Sigma as little of the identity as makes up for rounding.

    A balanced A has norm below 1, so this only adds slack (Farhood and Dullerud, 2007,
    Section V). Equal entries stay equal.
    """
    if not balanced.flaw:
        return balanced
    largest = balanced.sigma.diagonal().max()

    def raised(power: float) -> Balanced:
        return balanced.with_sigma(s + largest * 10**power for s in balanced.sigma)

    # Less than this would hardly show in any bound, and each trial is a full check.
    low, high = -12.0, -2.0
    if not (best := raised(low)).flaw:
        return best
    if (best := raised(high)).flaw:
        raise UndecidedError(
            f"{balanced.flaw} after balancing. {OUR_LIMIT} Other state coordinates may help."
        )
    while high - low > (0.25 if balanced.system.structure.sizes.max() < _LARGE_BLOCK else 1.5):
        middle = (low + high) / 2
        candidate = raised(middle)
        low, high, best = (middle, high, best) if candidate.flaw else (low, middle, candidate)
    return best
