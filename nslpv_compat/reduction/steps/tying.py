"""Balanced gramians whose truncated entries are exactly equal, so that they count once."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ... import lmi
from ...arrays import Array, Indices, block_diagonal, positive_number
from ...errors import InfeasibleError, UndecidedError, undecided_on_breakdown
from ...lti.balancing import Change, square_root
from ...solvers import SolverSettings
from ...systems import BlockDiagonal, Structure
from ...systems.enclosed import as_discrete, for_search
from ...tables import Tabular
from ..bounds.orders import Orders, at_rest, costly_states, kept_sizes, sizes_above
from ..certificates.balanced import Balanced, certified, changed
from ..certificates.problems import least_weighted, p2
from ..certificates.solving import solved
from ..certificates.variables import BlockVariable

# An interior point leaves the entries that (P2) puts at epsilon about this far above it.
_AT_EPSILON = 1e-3
# Keeps the kept part, which the objective ignores, from growing without end.
_KEPT_WEIGHT = 1e-5


@dataclass(frozen=True, eq=False)
class CutOff(Tabular):
    """The solution of (P2).

    Attributes
    ----------
    epsilon : float
        The cut-off. Twice it is not yet a bound, as no two entries are exactly equal: pass
        `balanced` and `orders` to `tied_gramians`.
    sigma : BlockDiagonal
        The new gramian, in the coordinates that were given.
    balanced : Balanced
        The same, with each block's states sorted by it.
    orders : Structure
        The sizes left when the entries at epsilon go.
    report : Report
    """

    epsilon: float
    sigma: BlockDiagonal = field(repr=False)
    balanced: Balanced = field(repr=False)
    orders: Structure
    report: lmi.Report = field(repr=False)


def sorted_by(balanced: Balanced, sigma: list[Array]) -> Balanced:
    """Give a realisation another diagonal gramian, and put each block in its order."""
    orders = [np.argsort(-values, kind="stable") for values in sigma]
    swaps = [np.eye(order.size)[order] for order in orders]
    return changed(
        balanced.frame, ((P, P.T, P @ values) for P, values in zip(swaps, sigma, strict=True))
    )


@undecided_on_breakdown()
def cutoff_gramian(
    balanced: Balanced,
    a1: float,
    *,
    margin: float | None = None,
    solver: str | SolverSettings = "builtin",
) -> CutOff:
    """(P2) of Abou Jaoude and Farhood (2018): a gramian with many entries at one cut-off.

    Parameters
    ----------
    balanced : Balanced
    a1 : float
        The weight on the cut-off; roughly the number of states to keep.
    margin, solver
        As for `norm_bound`.
    """
    structure = balanced.system.structure
    posed = p2(
        as_discrete(balanced.system)[0], balanced.sigma.diagonal(), positive_number(a1, "a1")
    )
    solution = solved(posed.problem, "(P2)", margin, solver)
    epsilon = solution.value(posed.others[0]).item()
    sigma = [block.diagonal() for block in posed.unknown.value(solution)]
    resorted = sorted_by(balanced, sigma)
    orders = structure.resized(sizes_above(resorted, epsilon * (1 + _AT_EPSILON)))
    return CutOff(epsilon, BlockDiagonal(structure, sigma), resorted, orders, solution.report)


def _tied_side(
    balanced: Balanced, kept: Indices, level: float, dual: bool, solver: str | SolverSettings
) -> list[Array]:
    """One gramian diag(anything, t I) with the least t. States at rest are not tied."""
    structure = balanced.system.structure
    tied, blocks = lmi.scalar(typical=level), []
    typical = [np.maximum(sigma, level) for sigma in balanced.sigma]
    for keep, sizes, free in zip(kept, typical, at_rest(balanced.system), strict=True):
        rest = sizes[keep:, None]
        tail = lmi.full(*rest.shape, typical=rest) if free else np.ones(rest.shape) @ tied
        blocks.append(
            lmi.block_diagonal([lmi.symmetric(keep, typical=sizes[:keep]), lmi.diagonal(tail)])
        )
    X = BlockVariable(structure, blocks)
    weights = [np.diag(_KEPT_WEIGHT / structure.states / sizes) for sizes in typical]
    problem = least_weighted(for_search(balanced.system), X, weights, dual, extra_cost=tied / level)
    return list(X.value(solved(problem, "the tied gramian", None, solver)))


def _rebalanced(X: Array, Y: Array, keep: int) -> Change:
    T, inverse, sigma = square_root(X[:keep, :keep], Y[:keep, :keep])
    x, y = X.diagonal()[keep:], Y.diagonal()[keep:]
    stretch = (y / x) ** 0.25
    return Change(
        block_diagonal([T, np.diag(stretch)]),
        block_diagonal([inverse, np.diag(1 / stretch)]),
        np.r_[sigma, np.sqrt(x * y)],
    )


@undecided_on_breakdown()
def tied_gramians(
    balanced: Balanced, orders: Orders, *, solver: str | SolverSettings = "builtin"
) -> Balanced:
    """Solve (5) and (6) again with all truncated entries tied to one value, as small as can be.

    `best_bound` is then twice that value. So is Theorem 4.1's if h = 0; otherwise it also counts
    step 0, which costs nothing and is left untied. The kept states are balanced anew, which does
    not change the reduced input-output map; they may now lie below the tied value.

    Parameters
    ----------
    balanced : Balanced
    orders
        The truncation, as for `truncate`.
    solver : str or SolverSettings
    """
    structure = balanced.system.structure
    kept = kept_sizes(structure, orders)
    removed = balanced.sigma.diagonal()[costly_states(balanced.system, kept)]
    if not removed.size:
        return balanced
    X, Y = (_tied_side(balanced, kept, removed.max(), dual, solver) for dual in (False, True))
    return certified(changed(balanced.frame, map(_rebalanced, X, Y, kept)))


def raised_gramian(balanced: Balanced, orders: Orders) -> Balanced:
    """Raise each block's truncated entries to their largest (Farhood and Dullerud, 2007, V).

    As much of the identity is then added as makes (5) and (6) hold again. This needs no solver,
    and suits entries that are nearly equal already; `tied_gramians` suits any.

    Parameters
    ----------
    balanced : Balanced
    orders
        The truncation, as for `truncate`.
    """
    structure = balanced.system.structure
    pairs = zip(balanced.sigma, kept_sizes(structure, orders), strict=True)
    sigma = (np.r_[s[:keep], np.full(s.size - keep, s[keep:].max(initial=0))] for s, keep in pairs)
    try:
        return certified(balanced.with_sigma(sigma))
    except UndecidedError:
        raise InfeasibleError(
            "The entries are too far apart to be raised; use tied_gramians."
        ) from None
