"""Many reductions at once, here or on any executor."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, undecided_on_breakdown
from ...log import LOG
from ...rounding import rounded_up
from ...solvers import SolverSettings
from ...solvers.settings import as_settings
from ...solvers.threads import limited_threads
from ...systems import System
from ...tables import Tabular, aligned
from ..bounds.orders import one_choice
from .preparation import Preparation, prepare
from .reduction import Reduction, Request, finish
from .variants import require_method


@dataclass(frozen=True, eq=False, kw_only=True)
class SweepItem(Tabular):
    """One reduction of a sweep.

    Attributes
    ----------
    model : int
        The model's place among those given.
    tol, a1, orders
        What was asked for; at most one is not None.
    result : Reduction or None
    error : Exception or None
        Why there is no result.
    """

    model: int
    tol: float | None = None
    a1: float | None = None
    orders: Any = None
    result: Reduction | None = None
    error: Exception | None = None


class Sweep(list[SweepItem]):
    """The items of a sweep, which print as a table."""

    def __repr__(self) -> str:
        return aligned([("model", "asked", "states", "bound"), *map(_row, self)])


def _row(item: SweepItem) -> tuple[str, ...]:
    given = {"tol": item.tol, "a1": item.a1, "orders": item.orders}
    asked = "".join(f"{name}={value}" for name, value in given.items() if value is not None)
    if (result := item.result) is None:
        return str(item.model), asked, "failed", str(item.error)
    states = f"{result.full.structure.states} -> {result.reduced.structure.states}"
    return str(item.model), asked, states, rounded_up(result.bound)


@undecided_on_breakdown()
def _prepared(system: System, method: str, settings: SolverSettings) -> Preparation:
    with limited_threads(settings):
        return prepare(system, method, None, settings)


def _finished(plan: Preparation, choice: dict[str, Any]) -> Reduction:
    arguments: dict[str, Any] = dict.fromkeys(("tol", "a1", "orders")) | choice
    return finish(plan, Request.checked(plan.full, **arguments))


def _started(executor: Executor | None, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """A future for the task, even if the executor is broken or there is none."""
    future: Future[Any] = Future()
    try:
        if executor is not None:
            return executor.submit(task, *arguments)
        future.set_result(task(*arguments))
    except Exception as error:
        future.set_exception(error)
    return future


def _outcome(future: Future[Any]) -> Any:
    try:
        return future.result()
    except Exception as error:
        return error


def _item(model: int, choice: dict[str, Any], found: Any) -> SweepItem:
    if isinstance(found, Exception):
        return SweepItem(model=model, **choice, error=found)
    return SweepItem(model=model, **choice, result=found)


def _as_they_end(
    executor: Executor | None,
    preparing: Iterator[Future[Any]],
    choices: list[dict[str, Any]],
    effort: dict[str, bool],
) -> Iterator[tuple[int, int, Any]]:
    """The number of a model and of a choice, and the result or the error."""
    if executor is None:
        for model, prepared in enumerate(preparing):
            plan = _outcome(prepared)
            for number, choice in enumerate(choices):
                failed = isinstance(plan, Exception)
                done = prepared if failed else _started(None, _finished, plan, choice | effort)
                yield model, number, _outcome(done)
        return
    running: dict[Future[Any], tuple[int, int | None]] = {
        future: (model, None) for model, future in enumerate(preparing)
    }
    while running:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            (model, place), found = running.pop(future), _outcome(future)
            if place is not None:
                yield model, place, found
                continue
            for number, choice in enumerate(choices):
                if isinstance(found, Exception):
                    yield model, number, found
                else:
                    running[_started(executor, _finished, found, choice | effort)] = model, number


def sweep(
    systems: System | Iterable[System],
    method: str = "auto",
    *,
    tol: Iterable[float] | float | None = None,
    a1: Iterable[float] | float | None = None,
    orders: Iterable[Any] | None = None,
    solver: str | SolverSettings = "builtin",
    executor: Executor | None = None,
    quick: bool = False,
    refine: bool = False,
    on_item: Callable[[SweepItem], object] | None = None,
) -> list[SweepItem]:
    """Call `reduce` for every model and every value of one argument.

    Each model's factors and gramians are found once. An item that fails holds its error, and the
    others go on.

    Parameters
    ----------
    systems : System or iterable of System
    method, solver, quick, refine
        As for `reduce`.
    tol, a1, orders : iterable, optional
        The values to try, of at most one of these. ``orders=[2, (2, 0, 0)]`` tries two.
    executor : concurrent.futures.Executor, optional
        Where the work runs: a process pool, or Dask's ``client.get_executor()``. By default, here.
    on_item : callable, optional
        Called here with each item as soon as it ends, to save it for instance.

    Returns
    -------
    list of SweepItem
        Model by model, and within a model in the order of the values.
    """
    one_choice(tol=tol, a1=a1, orders=orders)
    require_method(method)
    settings, given = as_settings(solver), {"tol": tol, "a1": a1, "orders": orders}
    choices: list[dict[str, Any]] = [{}]
    for name, values in given.items():
        if values is not None:
            choices = [{name: v} for v in (values if isinstance(values, Iterable) else [values])]
    if not choices:
        raise InputError("The sweep has no values to try.")
    models = list(systems) if isinstance(systems, Iterable) else [systems]
    preparing = (_started(executor, _prepared, model, method, settings) for model in models)
    items, effort = {}, {"quick": quick, "refine": refine}
    for model, number, found in _as_they_end(executor, preparing, choices, effort):
        items[model, number] = _item(model, choices[number], found)
        LOG.info("%d of %d items have ended", len(items), len(models) * len(choices))
        if on_item is not None:
            on_item(items[model, number])
    return Sweep(items[place] for place in sorted(items))
