"""The whole job in one call, and its result."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from typing import Any

from .._arrays import positive_number
from .._errors import Notice
from .._rounding import rounded_up
from ..solvers import SolverSettings
from ..solvers._settings import as_settings
from ..solvers._threads import limited_threads
from ..systems import System
from ..systems._discretisation import from_bilinear
from ._balancing import Balanced, certified
from ._bounds import ErrorBound
from ._coprime import CoprimeFactors, recover_plant
from ._orders import Orders, kept_sizes, one_choice
from ._preparation import Preparation, prepare, require_well_posed
from ._selection import Choice, for_orders, for_tolerance, for_weight, within

_DEFAULT_SHARE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Reduction:
    """A reduced model with its certificate.

    Attributes
    ----------
    method : {"bt", "cfr", "ccf1", "ccf2"}
    full, reduced : System
    bound : float
        A certified bound on the l2 gain of `bound_on`, for all parameter trajectories in [-1, 1].
    bound_source : str
        The result that gave it.
    factors, reduced_factors : CoprimeFactors or None
        H and Hred; None for bt.
    balanced : Balanced
        The realisation of G or H that was truncated, with the gramian behind the bound. For a
        continuous model it is that of the bilinear image.
    """

    method: str
    full: System
    reduced: System
    bound: float
    bound_source: str
    factors: CoprimeFactors | None
    reduced_factors: CoprimeFactors | None
    balanced: Balanced
    _certificate: ErrorBound = field(repr=False)
    _preparation: Preparation = field(repr=False)

    @property
    def bound_on(self) -> str:
        """What the bound is a bound on: "G - Gred" for bt, and otherwise "H - Hred"."""
        return "G - Gred" if self.method == "bt" else "H - Hred"

    def __repr__(self) -> str:
        return (
            f"<Reduction by {self.method}: "
            f"{self.full.structure.states} -> {self.reduced.structure.states} "
            f"states, ||{self.bound_on}|| <= {rounded_up(self.bound)} ({self.bound_source})>"
        )

    def truncate(
        self, *, tol: float | None = None, a1: float | None = None, orders: Orders = None
    ) -> Reduction:
        """Truncate the full model again, reusing its factors and gramians. See `reduce`."""
        return finish(self._preparation, Request.checked(self.full, tol, a1, orders))


@dataclass(frozen=True)
class Request:
    tol: float | None
    a1: float | None
    orders: Orders

    @classmethod
    def checked(
        cls, system: System, tol: float | None, a1: float | None, orders: Orders
    ) -> Request:
        """Refuse bad arguments before any time is spent."""
        one_choice(tol=tol, a1=a1, orders=orders)
        if orders is not None and isinstance(system, System):
            orders = system.structure._resized(kept_sizes(system.structure, orders))
        return cls(
            None if tol is None else positive_number(tol, "tol"),
            None if a1 is None else positive_number(a1, "a1"),
            orders,
        )


def _choose(plan: Preparation, request: Request) -> Choice:
    # A realisation that was rebuilt from a file may differ from the one checked, by rounding.
    bases = [certified(base) for base in plan.bases]
    if request.orders is not None:
        choices = [for_orders(base, request.orders, plan.settings) for base in bases]
        return min(choices, key=lambda choice: choice.bound.value)
    if request.a1 is not None:
        return for_weight(bases[0], request.a1, plan.settings)
    tol = request.tol or _DEFAULT_SHARE * plan.norm
    return within([for_tolerance(base, tol, plan.settings) for base in bases], tol)


def finish(plan: Preparation, request: Request) -> Reduction:
    with limited_threads(plan.settings):
        balanced, kept, bound = _choose(plan, request)
    if kept.states == plan.full.structure.states:
        warnings.warn(
            "No state was removed; ask for lower orders, or a smaller a1.", Notice, stacklevel=3
        )
    whole, reduced = balanced.original, balanced.system._leading(kept.sizes)
    if plan.frequency:
        whole, reduced = (from_bilinear(system, plan.frequency) for system in (whole, reduced))
    factors = reduced_factors = None
    if plan.method != "bt":
        factors, reduced_factors, reduced = (
            CoprimeFactors(whole),
            CoprimeFactors(reduced),
            recover_plant(reduced),
        )
        require_well_posed(
            reduced,
            plan.settings,
            "Keep more parameter channels, or none.",
            "In the reduced plant: ",
        )
    return Reduction(
        plan.method,
        plan.full,
        reduced,
        bound.value,
        bound.source,
        factors,
        reduced_factors,
        balanced,
        bound,
        plan,
    )


def reduce(
    system: System,
    method: str = "auto",
    *,
    tol: float | None = None,
    a1: float | None = None,
    orders: Orders = None,
    F: Any = None,
    solver: str | SolverSettings = "builtin",
) -> Reduction:
    """Reduce a model, and certify the error: Sections 4 and 5 of Abou Jaoude and Farhood (2018).

    Unlike the step functions, this takes every improvement that we know: it works in natural
    units, solves leaner problems, and reports the least bound that it has checked. With none of
    `tol`, `a1` and `orders`, the tolerance is 1% of the certified norm of G, or of H.

    Parameters
    ----------
    system : System
        A continuous one is reduced through the bilinear map, and comes back continuous.
    method : {"auto", "bt", "cfr", "ccf1", "ccf2"}
        Balanced truncation of the model, or of its coprime factors H: plain, or contractive by
        Method 1 or 2. "auto" is "bt" for a strongly stable model, and otherwise "ccf1".
    tol : float, optional
        The largest bound accepted.
    a1 : float, optional
        The weight of (P2); roughly the number of states to keep.
    orders : int, tuple or Structure, optional
        Caps on the block sizes, as for `truncate`.
    F : N x K matrices, optional
        Your own stabilising feedback u = F x, for "cfr" (which "auto" then means) or "ccf2".
    solver : str or SolverSettings

    Raises
    ------
    InfeasibleError
        If the model is ill-posed, lacks the stability that the method needs, or can lose no state
        within the tolerance.
    UndecidedError
        If the numerics could show nothing either way.

    Examples
    --------
    >>> from nslpv_compat import example
    >>> reduce(example("beck2006"), orders=2).reduced.structure.states
    4
    """
    request, settings = Request.checked(system, tol, a1, orders), as_settings(solver)
    with limited_threads(settings):
        return finish(prepare(system, method, F, settings), request)
