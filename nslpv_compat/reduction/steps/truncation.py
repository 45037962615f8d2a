"""Truncation and singular perturbation of a balanced realisation."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from ...arrays import positive_number
from ...errors import OUR_LIMIT, InfeasibleError, InputError, UndecidedError, undecided_on_breakdown
from ...lti.statespace import held
from ...rounding import rounded_up
from ...systems import Stage, Structure, System
from ...systems.enclosed import EnclosedSystem
from ...systems.stage import Matrices
from ...tables import Tabular
from ..bounds.orders import Orders, cutoffs, kept_sizes, one_choice, removed_states, sizes_above
from ..bounds.theorems import best_bound
from ..certificates.balanced import SPARE, Balanced
from ..certificates.perturbation import distance


@dataclass(frozen=True, eq=False)
class Truncation(Tabular):
    """A reduced system.

    Attributes
    ----------
    system : System
    bound : float
        The `best_bound` on the error.
    bound_source : str
        The result that gave it.
    """

    system: System
    bound: float
    bound_source: str


def orders_at(balanced: Balanced, cutoff: float) -> Structure:
    return balanced.system.structure.resized(sizes_above(balanced, cutoff))


def cutoffs_within(balanced: Balanced, tol: float) -> int:
    """How many of the `cutoffs`, from the smallest, have a bound within the tolerance."""
    return bisect_right(
        cutoffs(balanced).tolist(),
        tol,
        key=lambda c: best_bound(balanced, orders_at(balanced, c)).value,
    )


def unmet(tol: float, least: float) -> InfeasibleError:
    return InfeasibleError(
        f"The tolerance {tol:.6g} cannot be met: removing even the weakest state has the bound "
        f"{rounded_up(least)}. Raise the tolerance to that or more."
    )


def _chosen(
    balanced: Balanced, orders: Orders, cutoff: float | None, tol: float | None
) -> Structure:
    one_choice(orders=orders, cutoff=cutoff, tol=tol)
    structure = balanced.system.structure
    if orders is not None:
        return structure.resized(kept_sizes(structure, orders))
    if cutoff is not None:
        return orders_at(balanced, positive_number(cutoff, "cutoff"))
    if tol is None:
        raise InputError("Say what to truncate: give orders, cutoff or tol.")
    levels, count = cutoffs(balanced), cutoffs_within(balanced, positive_number(tol, "tol"))
    if levels.size and not count:
        raise unmet(tol, best_bound(balanced, orders_at(balanced, levels[0])).value)
    return orders_at(balanced, levels[count - 1]) if count else structure


def truncate(
    balanced: Balanced,
    orders: Orders = None,
    *,
    cutoff: float | None = None,
    tol: float | None = None,
) -> Truncation:
    """Balanced truncation: Section 4 of Abou Jaoude and Farhood (2018).

    A removed edge or parameter keeps its place, with size 0. Give one of the three choices.

    Parameters
    ----------
    balanced : Balanced
    orders : int, tuple or Structure, optional
        ``T``, ``(T, S)`` or ``(T, S, P)`` caps the temporal, spatial and parameter sizes. Each cap
        is a number, an array that broadcasts like nT, nS or nP, or None for no cap. So
        ``(None, [3, 0, 3])`` removes the second of three edges. A Structure gives the sizes
        themselves.
    cutoff : float, optional
        Remove the states whose singular value is at most this.
    tol : float, optional
        Use the largest cut-off whose bound is at most this.

    Raises
    ------
    InfeasibleError
        If Sigma does not satisfy (5) and (6), or nothing can be removed within `tol`.
    """
    kept = _chosen(balanced, orders, cutoff, tol)
    bound = best_bound(balanced, kept)
    return Truncation(balanced.system.leading(kept.sizes), bound.value, bound.source)


def require_time_invariant(system: System, what: str) -> None:
    if system.structure.steps > 1:
        raise InputError(f"{what} needs a time-invariant model (h = 0, q = 1); truncate instead.")


def residualised(system: System, kept: Structure, *, channels: bool) -> EnclosedSystem:
    """Hold each stage's own removed states steady, and its parameter `channels` if asked."""
    structure, exact = system.structure, EnclosedSystem.of(system)
    removed = removed_states(structure, kept.sizes)

    def stage(s: Stage) -> Matrices:
        rows, columns = structure.positions(s.writes), structure.positions(s.reads)
        eligible = rows if channels else rows[: structure.delayed(s.at)]
        local = np.intersect1d(eligible[removed[eligible]], columns)
        held_rows, held_columns = (np.flatnonzero(np.isin(side, local)) for side in (rows, columns))
        # A steady derivative is 0, and any other steady row equals its state.
        return held(
            s.model, held_rows, held_columns, np.where(held_rows < exact.derivatives(s), 0.0, 1.0)
        )

    return exact.mapped(stage).restricted(~removed)


def exactly_reduced(system: System, kept: Structure, match: str) -> EnclosedSystem:
    """The truncation or, for the match "dc", the residualisation that keeps the channels apart."""
    if match == "dc":
        require_time_invariant(system, "Matching the steady-state gain")
        return residualised(system, kept, channels=False)
    return EnclosedSystem.of(system.leading(kept.sizes))


def reduced_distance(balanced: Balanced, exact: EnclosedSystem, stated: EnclosedSystem) -> float:
    """A bound on the difference of two close versions of one reduction of this realisation."""
    kept = balanced.system.structure.first_blocks(exact.structure.sizes)
    return distance(stated, exact, balanced.sigma.diagonal()[kept])


def require_covered(rounding: float) -> float:
    if not np.isfinite(rounding):
        raise UndecidedError(
            f"No bound was found on what rounding the matrices does to the response. {OUR_LIMIT} "
            "Other orders, or other state coordinates, may help."
        )
    return rounding


@undecided_on_breakdown()
def singular_perturbation(
    balanced: Balanced,
    orders: Orders = None,
    *,
    cutoff: float | None = None,
    tol: float | None = None,
) -> Truncation:
    """Remark 6 of Beck (2006): hold the removed states at their steady values, not at zero.

    The bound is that of `truncate`, whose parameters these are. The steady-state gain, with every
    parameter at 1, is kept. States of an edge between two subsystems are truncated all
    the same, since their steady values would couple the subsystems without delay.

    Raises
    ------
    InputError
        If the model varies with time.
    """
    require_time_invariant(balanced.system, "Singular perturbation")
    kept = _chosen(balanced, orders, cutoff, tol)
    bound, exact = best_bound(balanced, kept), residualised(balanced.system, kept, channels=True)
    rounding = reduced_distance(balanced, exact, EnclosedSystem.of(exact.rounded))
    return Truncation(exact.rounded, bound.value + SPARE * require_covered(rounding), bound.source)
