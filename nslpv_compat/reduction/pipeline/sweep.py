"""Many reductions at once, here or on any executor."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, undecided_on_breakdown
from ...solvers import SolverSettings
from ...solvers.settings import as_settings
from ...solvers.threads import limited_threads
from ...systems import System
from ..bounds.orders import one_choice
from .preparation import Preparation, prepare
from .reduction import Reduction, Request, finish
from .variants import require_method


@dataclass(frozen=True, eq=False, kw_only=True)
class SweepItem:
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
    preparing = [_started(executor, _prepared, model, method, settings) for model in models]
    running, effort = [], {"quick": quick, "refine": refine}
    for number, prepared in enumerate(preparing):
        plan = _outcome(prepared)
        for choice in choices:
            failed = isinstance(plan, Exception)
            running.append(
                (
                    number,
                    choice,
                    prepared if failed else _started(executor, _finished, plan, choice | effort),
                )
            )
    outcomes = ((number, choice, _outcome(future)) for number, choice, future in running)
    return [
        SweepItem(
            model=number, **choice, **{"error" if isinstance(found, Exception) else "result": found}
        )
        for number, choice, found in outcomes
    ]
