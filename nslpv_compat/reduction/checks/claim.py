"""What a reduction claims, with all that a check of it needs."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from ...systems import System
from ..bounds.theorems import ErrorBound
from ..certificates.balanced import Balanced
from ..certificates.compression import Projection
from ..steps.coprime import CoprimeFactors


@dataclass(frozen=True, eq=False, repr=False)
class Claim:
    """The stored part of a `Reduction`, which describes the attributes."""

    method: str
    full: System
    reduced: System
    bound: float
    bound_source: str
    factors: CoprimeFactors | None
    reduced_factors: CoprimeFactors | None
    balanced: Balanced
    certificate: ErrorBound
    _: KW_ONLY
    match: str = "none"
    #: If `balanced` is of a compressed model, how that lies in the full one.
    projection: Projection | None = None
    #: In an early file of a continuous model, `balanced` is its bilinear image at this frequency.
    frequency: float | None = None
    #: A large realisation of G or H, of which `balanced` balances a truncation.
    first_cut: Balanced | None = None
    #: Whether the reduced matrices are refitted, and so no truncation of `balanced`.
    refined: bool = False

    @property
    def whole(self) -> Balanced:
        """The balanced realisation before any state was cut."""
        return self.first_cut or self.balanced

    @property
    def bound_on(self) -> str:
        """What the bound is a bound on: "G - Gred" for bt, and otherwise "H - Hred"."""
        return "G - Gred" if self.method == "bt" else "H - Hred"
