"""The whole job in one call, and its result."""

from __future__ import annotations

from collections.abc import Iterator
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
from ...systems import Structure, System
from ...systems.hidden import without_hidden_states
from ...tables import Tabular, changes
from ..bounds.error_system import error_level
from ..bounds.orders import Orders, kept_sizes, one_choice
from ..bounds.theorems import best_bound
from ..certificates.balanced import SPARE, Balanced, certified
from ..certificates.large import LEAST_STATES, is_laborious
from ..checks.account import account_of, first_cut_bound
from ..checks.claim import Claim
from ..checks.verification import verify
from ..steps.coprime import CoprimeFactors, recover_plant
from ..steps.truncation import (
    exactly_reduced,
    require_covered,
    require_time_invariant,
    unmet,
)
from ..verdicts.posedness import require_well_posed
from ..verdicts.stability import faint_mode
from ._first_cut import after_first_cut, first_cut_sizes
from ._selection import Choice, Selector, first_left_out, least, within
from ._stable_bases import improved
from .factor_bases import looped
from .preparation import Preparation, prepare
from .variants import METHODS

MATCHES = ("none", "dc")


@dataclass(frozen=True, eq=False, repr=False)
class Reduction(Claim, Tabular):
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
    first_cut : Balanced or None
        For a large model, the balanced realisation of all its states. `balanced` then belongs to
        a truncation of this one, whose error is part of the bound.
    refined : bool
        Whether the reduced matrices were refitted.
    """

    preparation: Preparation

    def __repr__(self) -> str:
        return (
            f"<Reduction by {self.method}: "
            f"{self.full.structure.states} -> {self.reduced.structure.states} "
            f"states, ||{self.bound_on}|| <= {rounded_up(self.bound)} ({self.bound_source})>"
        )

    def _rows(self) -> Iterator[tuple[str, Any]]:
        yield "method", f"{self.method} ({METHODS[self.method].title})"
        yield "states", state_changes(self)
        yield "bound", f"||{self.bound_on}|| <= {rounded_up(self.bound)}, by {self.bound_source}"

    def truncate(
        self,
        *,
        tol: float | None = None,
        a1: float | None = None,
        orders: Orders = None,
        match: str | None = None,
        quick: bool = False,
        refine: bool = False,
    ) -> Reduction:
        """Truncate the full model again, reusing its factors and gramians. See `reduce`.

        `match` defaults to this result's.
        """
        request = Request.checked(
            self.full, tol, a1, orders, match or self.match, quick=quick, refine=refine
        )
        return finish(self.preparation, request)


def state_changes(result: Reduction) -> str:
    """The states before and after: in all, and of each kind that the model has."""
    before, after = result.full.structure, result.reduced.structure
    present = {kind: count for kind, count in before.counts.items() if count}
    return f"{before.states} -> {after.states} ({changes(present, after.counts)})"


@dataclass(frozen=True)
class Request:
    tol: float | None
    a1: float | None
    orders: Orders
    match: str = "none"
    quick: bool = False
    refine: bool = False

    @classmethod
    def checked(
        cls,
        system: System,
        tol: float | None,
        a1: float | None,
        orders: Orders,
        match: str | None = None,
        *,
        quick: bool = False,
        refine: bool = False,
    ) -> Request:
        """Refuse bad arguments before any time is spent."""
        one_choice(tol=tol, a1=a1, orders=orders)
        if match not in (None, *MATCHES):
            raise InputError(f"match must be {' or '.join(map(repr, MATCHES))}, not {match!r}.")
        if refine and (quick or match == "dc"):
            other = (
                "quick, which spares its SDPs"
                if quick
                else "match 'dc', as it moves the steady-state gain"
            )
            raise InputError(f"Refitting does not go with {other}. Leave one of the two out.")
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
            bool(quick),
            bool(refine),
        )


class _Job:
    """One request, and the realisations that it may truncate."""

    def __init__(self, plan: Preparation, request: Request) -> None:
        self._plan, self._request = plan, request
        self._selector = Selector(plan.settings, request.match, quick=request.quick)
        # A realisation that was rebuilt from a file may differ from the one checked, by rounding.
        self._bases = [certified(base) for base in plan.bases]
        self._first_cut: Balanced | None = None

    def _cut_first(self, error: float, kept: Structure | None = None) -> None:
        """Go on from a first cut, if the model is large. `error` is about the bound to come."""
        plan, whole = self._plan, self._bases[0]
        structure = whole.system.structure
        needs_sdp = self._request.refine or not structure.is_temporal
        if not (needs_sdp and structure.nT.max() >= LEAST_STATES):
            return
        if (sizes := first_cut_sizes(whole, error, kept)) is None:
            return
        small = after_first_cut(whole, sizes, self._request.match)
        self._first_cut, self._bases = whole, [small]
        is_final = METHODS[plan.method].is_contractive or structure.is_temporal
        if not (is_final or is_laborious(small.system.structure)):
            plant = None if plan.method == "bt" else recover_plant(small.original)
            self._bases = list(improved(small, plan.settings, looped(plant) if plant else None))

    def _built(self, choice: Choice) -> Reduction:
        """The reduced model, with a bound that covers any first cut and all rounding on the way."""
        plan, match, (balanced, kept, bound, refitted) = self._plan, self._request.match, choice
        reduced = refitted or exactly_reduced(balanced.system, kept, match).rounded
        whole, factors, reduced_factors = self._first_cut or balanced, None, None
        if plan.method != "bt":
            factors, reduced_factors = CoprimeFactors(whole.original), CoprimeFactors(reduced)
            reduced = recover_plant(reduced)
        reduced = reduced.labelled(plan.full.labels)
        parts = reduced, bound.value, bound.source, factors, reduced_factors, balanced, bound, plan
        result = Reduction(
            plan.method,
            plan.full,
            *parts,
            match=match,
            projection=plan.projection,
            first_cut=self._first_cut,
            refined=refitted is not None,
        )
        total = account_of(result).total
        if total > balanced.sigma.diagonal().max(initial=total) and (
            mode := faint_mode(plan.full, dual=False)
        ):
            raise UndecidedError(f"The coprime factors do not survive rounding: {mode}.")
        further = max(SPARE * (require_covered(total) - balanced.rounding), 0.0)
        further += first_cut_bound(result) * (1 + 16 * EPS)
        return replace(result, bound=(bound.value + further) * (1 + 4 * EPS))

    def _finished(self, choice: Choice) -> Reduction:
        return self._built(self._selector.refined(choice) if self._request.refine else choice)

    def _for_tolerance(self, tol: float) -> Reduction:
        self._cut_first(tol)
        room = tol
        if self._first_cut:
            room -= best_bound(self._first_cut, self._bases[0].system.structure).value
        for _ in range(3):
            choice = within([self._selector.for_tolerance(base, room) for base in self._bases], tol)
            if (result := self._built(choice)).bound <= tol:
                return self._finished(choice) if self._request.refine else result
            room = min(room, tol - 1.1 * (result.bound - choice.bound.value))
        raise unmet(tol, result.bound)

    def _for_orders(self, orders: Orders) -> Reduction:
        structure = self._bases[0].system.structure
        kept = structure.resized(kept_sizes(structure, orders))
        if self._first_cut is None:
            self._cut_first(error_level(self._bases[0], kept), kept)
        return self._finished(
            least([self._selector.for_orders(base, kept) for base in self._bases])
        )

    def result(self) -> Reduction:
        plan, request = self._plan, self._request
        if request.orders is not None:
            return self._for_orders(request.orders)
        if request.a1 is not None:
            self._cut_first(first_left_out(self._bases[0], request.a1))
            return self._finished(self._selector.for_weight(self._bases[0], request.a1))
        tol = request.tol or plan.default_tolerance
        try:
            return self._for_tolerance(tol)
        except InfeasibleError:
            structure = self._bases[0].system.structure
            # Removing the redundant states, or a first cut, is already a reduction.
            is_smaller = structure.states < plan.full.structure.states
            if is_smaller and (whole := self._for_orders(structure)).bound <= tol:
                return whole
            if request.tol is None and not without_hidden_states(plan.full).structure.states:
                return self._for_orders((0, 0, 0))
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
        result = _Job(plan, request).result()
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
    quick: bool = False,
    refine: bool = False,
) -> Reduction:
    """Reduce a model, and certify the error: Sections 4 and 5 of Abou Jaoude and Farhood (2018).

    Unlike the step functions, this takes every improvement that we know: it works in natural
    units, solves leaner problems, and reports the least bound that it has checked. With none of
    `tol`, `a1` and `orders`, the tolerance is 1% of the norm of G, or of H. The bound covers all
    rounding between your matrices and the returned ones, and the result has passed `verify`.
    Large temporal blocks need only a small SDP: see docs/large-models.md.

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
        (Remark 6 of Beck, 2006), which keeps the steady-state gain at delta = 0, under the same
        theorems. It needs a time-invariant model.
    solver : str or SolverSettings
    quick : bool
        Bound the error by the theorems on tied gramians, not by inequality (4) on the error
        system. That is faster, and two to three times as cautious.
    refine : bool
        Once the orders are chosen, refit the reduced matrices to lower the bound (Remark 6 of
        Beck, 2006). Refitted factors are still strongly stable, but need not be contractive or
        coprime, and D is not kept.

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
    request = Request.checked(system, tol, a1, orders, match, quick=quick, refine=refine)
    settings = as_settings(solver)
    with limited_threads(settings):
        return finish(prepare(system, method, F, settings), request)
