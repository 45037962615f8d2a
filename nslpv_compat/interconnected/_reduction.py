"""The two methods, and the choice of orders for a tolerance."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from ..arrays import positive_number, whole_numbers
from ..errors import OUR_LIMIT, InfeasibleError, InputError, UndecidedError, undecided_on_breakdown
from ..lti.statespace import StateSpace, leading
from ..rounding import rounded_up
from ..solvers import SolverSettings
from ..solvers.settings import as_settings
from ..solvers.threads import limited_threads
from ._iteration import iterate, with_models
from ._starts import FAILURES, stabilising_starts
from ._truncation import Targets, balanced_factors, balanced_in_loop, targets_of
from .components import names_of
from .diagram import Diagram, require_diagram
from .error import Objective, require_stable
from .results import METHODS, DiagramReduction, Iteration

_DEFAULT_SHARE = 0.01
_MOST_STARTS = 8


def _wanted(objective: Objective, targets: Targets) -> str:
    return ", ".join(f"{objective.names[k]} at order {order}" for k, order in targets.items())


def _result(
    objective: Objective, reduced: Diagram, method: str, start: str, history: Sequence[Iteration]
) -> DiagramReduction:
    bound = history[-1].bound
    return DiagramReduction(
        reduced, objective.diagram, method, bound, start, tuple(history), *objective.weights
    )


def _automatic_start(
    objective: Objective, targets: Targets, solver: SolverSettings
) -> tuple[Diagram, float, str]:
    tried = 0
    for source, models in islice(stabilising_starts(objective, targets, solver), _MOST_STARTS):
        tried += 1
        with suppress(*FAILURES):
            reduced = with_models(objective, models, list(targets))
            return reduced, objective.bound(reduced), source
    if tried:
        raise UndecidedError(
            f"Starts with {_wanted(objective, targets)} seem to stabilise the loop, but their "
            f"error could not be certified. {OUR_LIMIT} Try another order."
        )
    raise UndecidedError(
        f"No stabilising start was found for {_wanted(objective, targets)}: neither a truncation "
        "nor a search gave a loop that is certified stable. One may still exist. Raise the "
        "order, or give a start of your own."
    )


def _given_start(objective: Objective, targets: Targets, start: Any) -> tuple[Diagram, float, str]:
    names = [objective.names[k] for k in targets]
    if isinstance(start, Diagram):
        start = {name: start[name] for name in names}
    if not isinstance(start, Mapping) or set(start) != set(names):
        raise InputError(f"start must be a Diagram, or a dict of models for {', '.join(names)}.")
    reduced = objective.diagram.replaced(start)
    for name, order in zip(names, targets.values(), strict=True):
        if reduced[name].order > order:
            raise InputError(
                f"The start for {name} has {reduced[name].order} states; give at most {order}."
            )
    way_out = "Give a start that stabilises it, or none to have one found."
    require_stable(reduced, "The loop with the given start", way_out)
    return reduced, objective.bound(reduced), "the given start"


def _truncated(
    objective: Objective, targets: Targets, balanced: Sequence[StateSpace]
) -> DiagramReduction:
    models = [leading(G, targets.get(k, len(G.A))) for k, G in enumerate(balanced)]
    reduced = with_models(objective, models, list(targets))
    require_stable(
        reduced,
        f"After structured truncation with {_wanted(objective, targets)}, the loop",
        "Raise the order, or use the iterative method, which keeps the loop stable.",
    )
    history = [Iteration(objective.bound(reduced), np.nan, 0, 0.0)]
    return _result(
        objective, reduced, "structured", "truncation of the structured factors", history
    )


def _within(
    objective: Objective,
    chosen: Sequence[int],
    tol: float,
    attempt: Callable[[Targets, float], DiagramReduction],
) -> DiagramReduction:
    """Bisect on the number of states kept, which go to the subsystems by their singular values."""
    balanced, sizes = balanced_in_loop(objective), {k: len(objective.models[k].A) for k in chosen}
    values = [balanced[k][1] for k in sizes]
    owners = np.repeat(chosen, list(sizes.values()))[
        np.argsort(-np.concatenate(values), kind="stable")
    ]
    low, high, best, least = 0, owners.size, None, np.inf
    while low < high:
        count = (low + high) // 2
        kept = {k: int((owners[:count] == k).sum()) for k in chosen}
        targets, result = {k: order for k, order in kept.items() if order < sizes[k]}, None
        with suppress(InfeasibleError, UndecidedError):
            result = attempt(targets, tol)
            least = min(least, result.bound)
        if result is not None and result.bound <= tol:
            best, high = targets, count
        else:
            low = count + 1
    if best is None:
        found = (
            "none kept the loop stable" if np.isinf(least) else f"the best had {rounded_up(least)}"
        )
        raise UndecidedError(
            f"No reduction with a bound within {tol:.3g} was found; {found}. Raise the tolerance, "
            "or give the orders to keep."
        )
    # The trials stop as soon as they meet the tolerance; this one runs to its end.
    return attempt(best, 0.0)


@undecided_on_breakdown()
def reduce_diagram(
    diagram: Diagram,
    orders: Mapping[str, int] | Sequence[str] | None = None,
    *,
    method: str = "iterative",
    tol: float | None = None,
    Wo: Any = None,
    Wi: Any = None,
    start: Diagram | Mapping[str, Any] | None = None,
    iterations: int = 30,
    progress: float = 1e-3,
    solver: str | SolverSettings = "builtin",
) -> DiagramReduction:
    """Reduce chosen subsystems and keep the loop stable: Algorithm 1 of Sootla and Rantzer (2012).

    It minimises ``||Wo (S_e - reduced S_e) Wi||``, locally. A model is kept only if its loop is
    certified stable and its certified error is lower, so the result is never worse than the start.

    Parameters
    ----------
    diagram : Diagram
        Its loop must be stable; its subsystems need not be.
    orders : dict, or sequence of names, optional
        The most states that each named subsystem may keep. Given names alone, or nothing for all
        subsystems, the orders are chosen to meet `tol`.
    method : {"iterative", "structured"}
        Algorithm 1, or `structured_truncation`.
    tol : float, optional
        The largest bound accepted. Where orders are to be chosen, it defaults to 1% of the norm
        of the weighted S_e.
    Wo, Wi : optional
        As for `loop_error`.
    start : Diagram, or dict of models by name, optional
        It must stabilise the loop. By default the best of several truncations is taken and, if
        none is stable, the result of a search.
    iterations : int
        The most semidefinite programs to solve.
    progress : float
        Stop once a program promises to lower the error by less than this share.
    solver : str or SolverSettings

    Raises
    ------
    InfeasibleError
        If the diagram's loop, or the loop with the given start, is not stable.
    UndecidedError
        If no stabilising start is found, or `tol` is not met.
    """
    require_diagram(diagram)
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}; choose {' or '.join(METHODS)}.")
    fixed = isinstance(orders, Mapping)
    if start is not None and (method != "iterative" or not fixed):
        raise InputError("A start needs the iterative method, and the orders as a dict.")
    settings, passes = as_settings(solver), int(whole_numbers(iterations, "iterations"))
    progress = positive_number(progress, "progress")
    tol = None if tol is None else positive_number(tol, "tol")
    if not isinstance(orders, str | list | tuple | None):
        targets = targets_of(diagram, orders)
    else:
        names = diagram.orders if orders is None else names_of(orders, "The subsystems to reduce")
        targets = targets_of(diagram, dict.fromkeys(names, 0))

    def attempt(targets: Targets, enough: float) -> DiagramReduction:
        if method == "structured":
            return _truncated(objective, targets, balanced)
        if start is None:
            first, bound, source = _automatic_start(objective, targets, settings)
        else:
            first, bound, source = _given_start(objective, targets, start)
        reduced, history = iterate(
            objective,
            list(targets),
            first,
            bound,
            iterations=passes,
            progress=progress,
            solver=settings,
            enough=enough,
        )
        return _result(objective, reduced, method, source, history)

    with limited_threads(settings):
        objective = Objective(diagram, Wo, Wi)
        objective.require_searchable()
        balanced = balanced_factors(objective, settings) if method == "structured" else []
        if not fixed:
            tol = tol or _DEFAULT_SHARE * objective.full_norm
            return _within(objective, list(targets), tol, attempt)
        result = attempt(targets, 0.0)
    if tol is not None and result.bound > tol:
        raise UndecidedError(
            f"The best bound found for {_wanted(objective, targets)} is "
            f"{rounded_up(result.bound)}, "
            f"above the tolerance {tol:.3g}. Raise the order or the tolerance."
        )
    return result


def structured_truncation(
    diagram: Diagram,
    orders: Mapping[str, int],
    *,
    Wo: Any = None,
    Wi: Any = None,
    solver: str | SolverSettings = "builtin",
) -> DiagramReduction:
    """Balanced truncation of [P Q], one block of states per subsystem (Remark 1).

    Nothing makes it keep the loop stable, so the result is checked. The weights enter the bound
    only. The parameters are those of `reduce_diagram`.

    Raises
    ------
    InfeasibleError
        If the loop is not stable, before or after.
    """
    return reduce_diagram(diagram, orders, method="structured", Wo=Wo, Wi=Wi, solver=solver)
