"""The two methods, and the choice of orders for a tolerance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from ..arrays import positive_number, whole_numbers
from ..errors import (
    OUR_LIMIT,
    InfeasibleError,
    InputError,
    UndecidedError,
    give_notice,
    undecided_on_breakdown,
)
from ..log import LOG
from ..lti.statespace import StateSpace, leading
from ..rounding import rounded_up
from ..solvers import SolverSettings
from ..solvers.settings import as_settings
from ..solvers.threads import limited_threads
from ._integrators import Parts, SplitObjective, lost_tracking, with_integrators
from ._iteration import iterate, with_models
from ._starts import FAILURES, stabilising_starts
from ._truncation import Targets, balanced_factors, balanced_in_loop, targets_of
from .components import names_of
from .diagram import Diagram, require_diagram
from .error import Objective, require_stable
from .results import METHODS, DiagramReduction, Iteration

_DEFAULT_SHARE = 0.01
_MOST_STARTS = 8
_STRUCTURED = "truncation of the structured factors"


def _wanted(objective: Objective, targets: Targets) -> str:
    return ", ".join(f"{objective.names[k]} at order {order}" for k, order in targets.items())


def _automatic_start(
    objective: Objective, targets: Targets, solver: SolverSettings, wanted: str
) -> tuple[Diagram, float, str]:
    tried = 0
    for source, models in islice(stabilising_starts(objective, targets, solver), _MOST_STARTS):
        tried += 1
        with suppress(*FAILURES):
            reduced = with_models(objective.diagram, models, list(targets))
            return reduced, objective.bound(reduced), source
    if tried:
        raise UndecidedError(
            f"Starts with {wanted} seem to stabilise the loop, but their "
            f"error could not be certified. {OUR_LIMIT} Try another order."
        )
    raise UndecidedError(
        f"No stabilising start was found for {wanted}: neither a truncation "
        "nor a search gave a loop that is certified stable. One may still exist. Raise the order."
    )


def _given_start(objective: Objective, targets: Targets, start: Any) -> Diagram:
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
    return reduced


def _keepable(
    objective: Objective, parts: dict[int, Parts], targets: Targets, start: Diagram | None
) -> dict[int, Parts]:
    """The subsystems whose integrators fit in the orders and in the start, with a notice if not."""
    kept, in_start = {}, with_integrators(start, targets) if start else parts
    for k in (k for k in parts if k in targets):
        name, count = objective.names[k], len(parts[k][0].A)
        if targets[k] < count:
            give_notice(f"{name} loses integral action: that needs an order of {count} or more.")
        elif k not in in_start or len(in_start[k][0].A) < count:
            give_notice(f"{name} loses integral action, which its start lacks.")
        else:
            kept[k] = parts[k]
    return kept


@dataclass
class _Method:
    """One method on one diagram, to be run for any orders."""

    whole: Objective
    name: str
    #: Of the subsystems whose integrators are to stay.
    parts: dict[int, Parts]
    settings: SolverSettings
    passes: int
    progress: float

    def __post_init__(self) -> None:
        self._balanced: dict[tuple[int, ...], list[StateSpace]] = {}

    def run(
        self, targets: Targets, enough: float, start: Diagram | None = None
    ) -> DiagramReduction:
        wanted = _wanted(self.whole, targets)
        LOG.info("reducing to %s", wanted)
        parts = _keepable(self.whole, self.parts, targets, start)
        split = SplitObjective(self.whole, parts) if parts else None
        objective = split or self.whole
        rests = {k: n - len(parts[k][0].A) if k in parts else n for k, n in targets.items()}
        if self.name == "structured":
            reduced, source = self._truncated(objective, rests, tuple(parts), wanted), _STRUCTURED
            history = [Iteration(objective.bound(reduced), np.nan, 0, 0.0)]
        else:
            if start is None:
                first, bound, source = _automatic_start(objective, rests, self.settings, wanted)
            else:
                first = split.split(start, with_integrators(start, parts)) if split else start
                bound, source = objective.bound(first), "the given start"
            reduced, history = iterate(
                objective,
                list(targets),
                first,
                bound,
                iterations=self.passes,
                progress=self.progress,
                solver=self.settings,
                enough=enough,
            )
        return DiagramReduction(
            split.joined(reduced) if split else reduced,
            self.whole.diagram,
            self.name,
            history[-1].bound,
            source,
            tuple(history),
            *self.whole.weights,
        )

    def _truncated(
        self, objective: Objective, targets: Targets, split: tuple[int, ...], wanted: str
    ) -> Diagram:
        if split not in self._balanced:
            self._balanced[split] = balanced_factors(objective, self.settings)
        models = [leading(G, targets.get(k, len(G.A))) for k, G in enumerate(self._balanced[split])]
        reduced = with_models(objective.diagram, models, list(targets))
        require_stable(
            reduced,
            f"After structured truncation with {wanted}, the loop",
            "Raise the order, or use the iterative method, which keeps the loop stable.",
        )
        return reduced


def _within(method: _Method, chosen: Sequence[int], tol: float) -> DiagramReduction:
    """Bisect on the number of states kept, which go to the subsystems by their singular values."""
    objective = SplitObjective(method.whole, method.parts) if method.parts else method.whole
    balanced = balanced_in_loop(objective)
    sizes = {k: len(method.whole.models[k].A) for k in chosen}
    values = [balanced[k][1] for k in chosen]
    owners = np.repeat(chosen, [len(own) for own in values])
    owners = owners[np.argsort(-np.concatenate(values), kind="stable")]
    low, high, best, least = 0, owners.size, None, np.inf
    while low < high:
        count = (low + high) // 2
        kept = {k: sizes[k] - int((owners[count:] == k).sum()) for k in chosen}
        targets, result = {k: order for k, order in kept.items() if order < sizes[k]}, None
        with suppress(InfeasibleError, UndecidedError):
            result = method.run(targets, tol)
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
    return method.run(best, 0.0)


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
    keep_integrators: bool = True,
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
    keep_integrators : bool
        Whether poles at the origin, or at 1, stay with their residues. They count in the order.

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

    with limited_threads(settings):
        LOG.info("checking the loop")
        objective = Objective(diagram, Wo, Wi)
        objective.require_searchable()
        found = with_integrators(diagram, range(len(objective.names))) if keep_integrators else {}
        parts = {k: found[k] for k in targets if k in found}
        chosen = _Method(objective, method, parts, settings, passes, progress)
        if fixed:
            first = None if start is None else _given_start(objective, targets, start)
            result = chosen.run(targets, 0.0, first)
        else:
            result = _within(chosen, list(targets), tol or _DEFAULT_SHARE * objective.full_norm)
    if tol is not None and result.bound > tol:
        freeing = " Or free the integrators, which may lower the bound." if parts else ""
        raise UndecidedError(
            f"The best bound found for {_wanted(objective, targets)} is "
            f"{rounded_up(result.bound)}, "
            f"above the tolerance {tol:.3g}. Raise the order or the tolerance.{freeing}"
        )
    if found and (loss := lost_tracking(diagram, result.reduced)):
        give_notice(loss)
    return result


def structured_truncation(
    diagram: Diagram,
    orders: Mapping[str, int],
    *,
    Wo: Any = None,
    Wi: Any = None,
    solver: str | SolverSettings = "builtin",
    keep_integrators: bool = True,
) -> DiagramReduction:
    """Balanced truncation of [P Q], one block of states per subsystem (Remark 1).

    Nothing makes it keep the loop stable, so the result is checked. The weights enter the bound
    only. The parameters are those of `reduce_diagram`.

    Raises
    ------
    InfeasibleError
        If the loop is not stable, before or after.
    """
    return reduce_diagram(
        diagram,
        orders,
        method="structured",
        Wo=Wo,
        Wi=Wi,
        solver=solver,
        keep_integrators=keep_integrators,
    )
