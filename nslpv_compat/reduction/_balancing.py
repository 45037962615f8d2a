"""Balanced realisations."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._arrays import symmetric_part
from .._errors import InfeasibleError, InputError, UndecidedError
from ..systems import BlockDiagonal, System
from ..systems._coordinates import Change, rounding_allowance, square_root
from ..systems._system import require_discrete, require_structure
from ._checks import is_positive, lyapunov_failure
from ._variables import stages_of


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

    @cached_property
    def _flaw(self) -> str | None:
        """Why Sigma is no certificate, if it is none."""
        if not is_positive(self.sigma):
            return "Sigma is not positive"
        for number, dual in ((5, False), (6, True)):
            if stage := lyapunov_failure(stages_of(self.system, dual), self.sigma):
                return (
                    f"Sigma misses inequality ({number}) at step {stage.at[0] + 1}, "
                    f"subsystem {stage.at[1] + 1}"
                )
        return None

    @cached_property
    def _rounding(self) -> float:
        """An allowance for the rounding in the change of coordinates, on the scale of the error."""
        return rounding_allowance(self.original, self.T, self.T_inverse) * float(
            self.sigma.diagonal().max(initial=0)
        )

    def _require_certified(self) -> None:
        if self._flaw:
            raise InfeasibleError(
                f"{self._flaw}, so no error bound follows. The gramians must satisfy the strict "
                "inequalities: solve for them with a margin."
            )


def rebalanced(balanced: Balanced, X: BlockDiagonal, Y: BlockDiagonal) -> Balanced:
    """Balance gramians that were found in a balanced realisation's coordinates."""
    return composed(balanced, map(square_root, X._matrices, Y._matrices))


def changed(system: System, changes: Iterable[Change]) -> Balanced:
    T, inverse, sigma = (
        BlockDiagonal(system.structure, part) for part in zip(*changes, strict=True)
    )
    return Balanced(system.transformed(T, inverse), sigma, T, inverse, system)


def composed(balanced: Balanced, changes: Iterable[Change]) -> Balanced:
    """Follow a balancing with a further change of coordinates."""
    triples = zip(changes, balanced.T, balanced.T_inverse, strict=True)
    return changed(
        balanced.original,
        ((new @ T, inverse @ back, sigma) for (new, back, sigma), T, inverse in triples),
    )


def certified(balanced: Balanced) -> Balanced:
    """Add to Sigma as little of the identity as makes up for rounding.

    A balanced A has norm below 1, so this only adds slack (Farhood and Dullerud, 2007,
    Section V). Equal entries stay equal.
    """
    if not balanced._flaw:
        return balanced
    structure, largest = balanced.sigma.structure, balanced.sigma.diagonal().max()

    def raised(power: float) -> Balanced:
        return replace(
            balanced,
            sigma=BlockDiagonal(structure, (s + largest * 10**power for s in balanced.sigma)),
        )

    # Less than this would hardly show in any bound, and each trial is a full check.
    low, high = -12.0, -2.0
    if not (best := raised(low))._flaw:
        return best
    if (best := raised(high))._flaw:
        raise UndecidedError(
            f"{balanced._flaw} after balancing; the model is too badly conditioned to certify."
        )
    while high - low > 0.25:
        middle = (low + high) / 2
        candidate = raised(middle)
        low, high, best = (middle, high, best) if candidate._flaw else (low, middle, candidate)
    return best


def balance(system: System, X: BlockDiagonal, Y: BlockDiagonal) -> Balanced:
    """Square-root balancing: Lemma 4.2 of Abou Jaoude and Farhood (2018).

    Each block gets T X T' = T^-T Y T^-1 = Sigma, with the singular values in decreasing order.
    Whether X and Y are gramians of the system is checked when a bound is asked for.

    Parameters
    ----------
    system : System
    X, Y : BlockDiagonal
        Controllability and observability gramians.
    """
    require_discrete(system)
    require_structure(system, X, "X")
    require_structure(system, Y, "Y")
    changes = []
    for block, x, y in zip(system.structure.blocks, X._matrices, Y._matrices, strict=True):
        try:
            changes.append(square_root(symmetric_part(x), symmetric_part(y)))
        except np.linalg.LinAlgError:
            raise InputError(
                f"X and Y must be positive definite, and one is not for {block}."
            ) from None
    return changed(system, changes)
