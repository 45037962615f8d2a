"""The whole job in one call, and its result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ...arrays import EPS, positive_number
from ...errors import (
    OUR_LIMIT,
    InfeasibleError,
    InputError,
    UndecidedError,
    give_notice,
    undecided_on_breakdown,
)
from ...log import LOG
from ...rounding import rounded_up
from ...solvers import SolverSettings
from ...solvers.settings import as_settings
from ...solvers.threads import limited_threads
from ...systems import System
from ...systems.hidden import without_hidden_states
from ..bounds.orders import Orders, kept_sizes, one_choice
from ..certificates.balanced import SPARE, Balanced, certified
from ..checks.account import account_of
from ..checks.claim import Claim
from ..checks.verification import verify
from ..steps.coprime import CoprimeFactors, recover_plant
from ..steps.truncation import require_covered, require_time_invariant, residualised, unmet
from ..verdicts.posedness import require_well_posed
from ..verdicts.stability import faint_mode
from ._selection import Choice, for_orders, for_tolerance, for_weight, within
from .preparation import Preparation, prepare

MATCHES = ("none", "dc")


@dataclass(frozen=True, eq=False, repr=False)
class Reduction(Claim):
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
        The realisation of G or H that was truncated, with the gramian behind the bound. Its
        `original` is smaller than `full` if redundant states were removed first.
    match : {"none", "dc"}
        Whether the removed states were dropped, or held steady.
    """

    preparation: Preparation

    def __repr__(self) -> str:
        return (
            f"<Reduction by {self.method}: "
            f"{self.full.structure.states} -> {self.reduced.structure.states} "
            f"states, ||{self.bound_on}|| <= {rounded_up(self.bound)} ({self.bound_source})>"
        )

    def truncate(
        self,
        *,
        tol: float | None = None,
        a1: float | None = None,
        orders: Orders = None,
        match: str | None = None,
    ) -> Reduction:
        """Truncate the full model again, reusing its factors and gramians. See `reduce`.

        `match` defaults to this result's.
        """
        request = Request.checked(self.full, tol, a1, orders, match or self.match)
        return finish(self.preparation, request)


@dataclass(frozen=True)
class Request:
    tol: float | None
    a1: float | None
    orders: Orders
    match: str = "none"

    @classmethod
    def checked(
        cls,
        system: System,
        tol: float | None,
        a1: float | None,
        orders: Orders,
        match: str | None = None,
    ) -> Request:
        """Refuse bad arguments before any time is spent."""
        one_choice(tol=tol, a1=a1, orders=orders)
        if match not in (None, *MATCHES):
            raise InputError(f"match must be {' or '.join(map(repr, MATCHES))}, not {match!r}.")
        if isinstance(system, System):
            if orders is not None:
                orders = system.structure.resized(kept_sizes(system.structure, orders))
            if match == "dc":
                require_time_invariant(system, "Matching the steady-state gain")
        return cls(
            None if tol is None else positive_number(tol, "tol"),
            None if a1 is None else positive_number(a1, "a1"),
            orders,
            match or "none",
        )


def _built(plan: Preparation, choice: Choice, match: str) -> Reduction:
    """The reduced model, with a bound that covers all rounding on the way."""
    balanced, kept, bound = choice
    if match == "dc":
        reduced = residualised(balanced.system, kept, channels=False).rounded
    else:
        reduced = balanced.system.leading(kept.sizes)
    factors = reduced_factors = None
    if plan.method != "bt":
        factors, reduced_factors = CoprimeFactors(balanced.original), CoprimeFactors(reduced)
        reduced = recover_plant(reduced)
    parts = reduced, bound.value, bound.source, factors, reduced_factors, balanced, bound, plan
    result = Reduction(plan.method, plan.full, *parts, match=match, projection=plan.projection)
    total = account_of(result).total
    if total > balanced.sigma.diagonal().max(initial=total) and (
        mode := faint_mode(plan.full, dual=False)
    ):
        raise UndecidedError(f"The coprime factors do not survive rounding: {mode}.")
    further = SPARE * (require_covered(total) - balanced.rounding)
    return replace(result, bound=(bound.value + max(further, 0.0)) * (1 + 4 * EPS))


def _for_tolerance(plan: Preparation, bases: list[Balanced], tol: float, match: str) -> Reduction:
    room = tol
    for _ in range(3):
        choice = within([for_tolerance(base, room, plan.settings) for base in bases], tol)
        if (result := _built(plan, choice, match)).bound <= tol:
            return result
        room = min(room, tol - 1.1 * (result.bound - choice.bound.value))
    raise unmet(tol, result.bound)


def _chosen(plan: Preparation, request: Request) -> Reduction:
    # A realisation that was rebuilt from a file may differ from the one checked, by rounding.
    bases = [certified(base) for base in plan.bases]
    structure = bases[0].system.structure

    def with_orders(orders: Orders) -> Reduction:
        kept = structure.resized(kept_sizes(structure, orders))
        choices = [for_orders(base, kept, plan.settings) for base in bases]
        return _built(plan, min(choices, key=lambda choice: choice.bound.value), request.match)

    if request.orders is not None:
        return with_orders(request.orders)
    if request.a1 is not None:
        return _built(plan, for_weight(bases[0], request.a1, plan.settings), request.match)
    try:
        return _for_tolerance(plan, bases, request.tol or plan.default_tolerance, request.match)
    except InfeasibleError:
        if structure.states < plan.full.structure.states:
            # Removing the redundant states is already a reduction.
            whole = with_orders(structure)
            if whole.bound <= (request.tol or plan.default_tolerance):
                return whole
        if request.tol is None and not without_hidden_states(plan.full).structure.states:
            return with_orders((0, 0, 0))
        raise


def _give_notices(result: Reduction) -> None:
    full, kept = result.full.structure, result.reduced.structure
    if kept.states == full.states:
        give_notice("No state was removed; ask for lower orders, or a smaller a1.")
    between = full.edges[:, 0] != full.edges[:, 1]
    if result.match == "dc" and (kept.nS < result.balanced.system.structure.nS)[:, between].any():
        give_notice(
            "The steady-state gain is not kept exactly: states of an edge between two subsystems "
            "cannot be held steady, and were dropped. To keep it, put no cap on the edges."
        )


@undecided_on_breakdown()
def finish(plan: Preparation, request: Request) -> Reduction:
    with limited_threads(plan.settings):
        result = _chosen(plan, request)
        if plan.method != "bt":
            way_out = "Keep more parameter channels, or none."
            require_well_posed(result.reduced, plan.settings, way_out, "In the reduced plant: ")
        LOG.info("checking the result")
        for check in verify(result).checks:
            if check.problem:
                raise UndecidedError(
                    f"The result fails our own check: {check.problem}. {OUR_LIMIT}"
                )
    _give_notices(result)
    return result


@undecided_on_breakdown()
def reduce(
    system: System,
    method: str = "auto",
    *,
    tol: float | None = None,
    a1: float | None = None,
    orders: Orders = None,
    F: Any = None,
    match: str | None = None,
    solver: str | SolverSettings = "builtin",
) -> Reduction:
    """Reduce a model, and certify the error: Sections 4 and 5 of Abou Jaoude and Farhood (2018).

    Unlike the step functions, this takes every improvement that we know: it works in natural
    units, solves leaner problems, and reports the least bound that it has checked. With none of
    `tol`, `a1` and `orders`, the tolerance is 1% of the norm of G, or of H. The bound covers all
    rounding between your matrices and the returned ones, and the result has passed `verify`.

    Parameters
    ----------
    system : System
        Discrete or continuous. Unstable states that are exactly redundant go, with a notice.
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
    match : {"none", "dc"}, optional
        By default the removed states are dropped, which keeps D. "dc" holds them steady instead
        (Remark 6 of Beck, 2006), which keeps the steady-state gain at delta = 0, with the same
        bound. It needs a time-invariant model.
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
    request, settings = Request.checked(system, tol, a1, orders, match), as_settings(solver)
    with limited_threads(settings):
        return finish(prepare(system, method, F, settings), request)
