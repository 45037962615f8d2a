"""What a reduction of a diagram returns, and its re-check."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..errors import InfeasibleError, UndecidedError, undecided_on_breakdown
from ..reduction import Finding, Verdict
from ..rounding import rounded_up
from ..tables import Tabular, changes
from .components import Component
from .diagram import Diagram
from .error import Objective, attained, require_same_wiring, require_stable

METHODS = ("iterative", "structured")


@dataclass(frozen=True)
class Iteration(Tabular):
    """One pass of Algorithm 1.

    Attributes
    ----------
    bound : float
        The certified error of the model that is held after this pass. It never rises.
    gamma : float
        The optimum of the semidefinite program. It holds on the grid only, and is no bound.
    frequencies : int
        The size of that grid.
    step : float
        The share of the proposed change that passed the exact check; 0 if none did.
    """

    bound: float
    gamma: float
    frequencies: int
    step: float


@dataclass(frozen=True, eq=False)
class DiagramReduction(Tabular):
    """A reduced diagram whose loop is certified stable.

    Attributes
    ----------
    reduced, full : Diagram
    method : {"iterative", "structured"}
    bound : float
        A certified bound on ``||Wo (S_e - reduced S_e) Wi||``. Without weights it also bounds
        the error from u to y.
    start : str
        Where the first model came from.
    history : tuple of Iteration
        The first entry is the start, with no grid and a gamma of NaN.
    Wo, Wi : Component or None
    """

    reduced: Diagram
    full: Diagram = field(repr=False)
    method: str
    bound: float
    start: str
    history: tuple[Iteration, ...] = field(repr=False)
    Wo: Component | None = field(default=None, repr=False)
    Wi: Component | None = field(default=None, repr=False)

    @property
    def bound_on(self) -> str:
        """The error that `bound` is for."""
        if self.Wo is None and self.Wi is None:
            return "Se - Sered"
        left, right = "" if self.Wo is None else "Wo ", "" if self.Wi is None else " Wi"
        return f"{left}(Se - Sered){right}"

    def _rows(self) -> Iterator[tuple[str, Any]]:
        yield "method", self.method
        yield "states", changes(self.full.orders, self.reduced.orders)
        yield "start", f"{self.start}, with the bound {rounded_up(self.history[0].bound)}"
        yield "bound", f"||{self.bound_on}|| <= {rounded_up(self.bound)}, and the loop is stable"

    def verify(self) -> Verdict:
        """Check afresh, with no SDP solver, that both loops are stable and the bound holds."""
        require_same_wiring(self.full, self.reduced)
        try:
            require_stable(self.full, "The full loop")
            require_stable(self.reduced, "The reduced loop")
            with undecided_on_breakdown():
                norm = Objective(self.full, self.Wo, self.Wi).error_norm(self.reduced)
                found, peak = norm.gamma, attained(norm) if norm.gamma > self.bound else 0.0
        except InfeasibleError as error:
            return Verdict(Finding.REFUTED, str(error))
        except UndecidedError as error:
            return Verdict(Finding.UNDECIDED, str(error))
        if found <= self.bound:
            return Verdict(Finding.CERTIFIED, "Both loops are stable, and the bound holds.")
        if self.bound < peak:
            reason = f"The error reaches {peak:.7g}, above the stated bound {self.bound:.7g}."
            return Verdict(Finding.REFUTED, reason)
        reason = f"Only the bound {found:.7g} could be certified, not the stated {self.bound:.7g}."
        return Verdict(Finding.UNDECIDED, reason)
