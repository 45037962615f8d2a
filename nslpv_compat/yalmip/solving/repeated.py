"""Solving one model for many values of its parameters: `optimizer` and `bisection`."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import total_ordering
from typing import Any

import numpy as np

from ... import lmi
from ...errors import InputError
from ...lmi.constraints import Cone
from ..expressions.algebra import Entry, split
from ..expressions.calls import DivisionByZero, Outputs, guarded
from ..expressions.constraints import Relation, flattened
from ..expressions.workspace import WORKSPACE, is_affine, scalars_of
from ._template import Template
from .lowering import objective_of
from .optimize import Diagnostics, announced, yalmiperror
from .settings import as_options, sdpsettings
from .values import replacements, value

_FARTHEST = 2.0**40


@total_ordering
class Code(Diagnostics):
    """Diagnostics that also act as their number, which is what YALMIP's optimizer returns."""

    def __eq__(self, other: Any) -> Any:
        return self.problem == getattr(other, "problem", other)

    def __lt__(self, other: Any) -> Any:
        return self.problem < getattr(other, "problem", other)

    def __int__(self) -> int:
        return int(self.problem)

    def __bool__(self) -> bool:
        return bool(np.any(self.problem))

    __hash__ = object.__hash__


class optimizer:
    """A model to be solved again and again: ``solve = optimizer(F, h, ops, parameters, outputs)``.

    ``solve(values)`` gives the outputs' values, which are NaN unless the solve succeeded.
    Parameters may multiply the variables. Give lists for several parameters or outputs. The values
    of your sdpvars are left as they were. Where a parameter is a column, values side by side are
    solved in turn, and so are the results returned.
    """

    @guarded
    def __init__(
        self, constraints: Any, objective: Any, options: Any, parameters: Any, outputs: Any
    ) -> None:
        self._model, self._cost = flattened(constraints), objective_of(objective)
        self._options, self._parameters, self._outputs = as_options(options), parameters, outputs
        self._template: Template | None = None

    @guarded
    def solve(self, *values: Any, nargout: int | None = None) -> Any:
        """The outputs' values, and how the solve went."""
        shape: Any = getattr(self._parameters, "shape", ())
        given: Any = np.shape(values[0]) if len(values) == 1 and shape[1:] == (1,) else ()
        if not (len(given) == 2 and given[0] == shape[0] and given[1] > 1):
            found, outcome = self._solve_once(*values)
            return Outputs((found, Code(**vars(outcome)))).taken(nargout)
        results, outcomes = zip(*map(self._solve_once, np.asarray(values[0]).T), strict=True)
        if isinstance(self._outputs, list | tuple):
            found = [
                np.hstack(list(map(np.atleast_2d, parts))) for parts in zip(*results, strict=True)
            ]
        else:
            found = np.hstack(list(map(np.atleast_2d, results)))
        code = Code(np.array([o.problem for o in outcomes]), "; ".join(o.info for o in outcomes))
        return Outputs((found, code)).taken(nargout)

    def _solve_once(self, *values: Any) -> tuple[Any, Diagnostics]:
        given = values[0] if len(values) == 1 else list(values)
        if (
            isinstance(self._parameters, list | tuple)
            and len(self._parameters) == 1
            and len(values) == 1
        ):
            given = given if isinstance(given, list) and len(given) == 1 else [given]
        before = dict(WORKSPACE.values)
        try:
            mapping = replacements(self._parameters, given)
            self._template = self._template or Template(self._model, self._cost, list(mapping))
            outcome = self._template.solve(mapping, self._options)
            if outcome.problem:
                WORKSPACE.values = {}
            return value(self._outputs), outcome
        finally:
            WORKSPACE.values = before

    def __call__(self, *values: Any) -> Any:
        return self.solve(*values)[0]

    __getitem__ = __call__


def _interval(model: list[Relation], scalar: int, weight: float) -> tuple[float, float]:
    """The range that plain bounds on the scalar leave to ``weight * scalar``."""
    low, high = -np.inf, np.inf
    for constraint in model:
        if constraint.cone is Cone.NONNEGATIVE and scalar in scalars_of(constraint.expression):
            for entry in (entry for row in split(constraint.expression) for entry in row):
                if entry.keys() - {()} == {((scalar, 1),)}:
                    slope = entry[((scalar, 1),)] / weight
                    edge = -entry.get((), 0.0) / slope
                    low, high = (max(low, edge), high) if slope > 0 else (low, min(high, edge))
    return low, high


@guarded
def bisection(constraints: Any, objective: Any, options: Any = None) -> Diagnostics:
    """Minimise ``t`` or ``-t``, for a scalar t that multiplies the other variables.

    The model must be an LMI for each fixed t, and stay feasible as the objective rises. It stops
    when the interval is within both ``bisection.absgaptol`` and ``bisection.relgaptol``; the values
    are then those of its feasible end.
    """
    model, cost, options = flattened(constraints), objective_of(objective), as_options(options)
    if scalars_of(cost).size != 1 or not is_affine(cost):
        raise InputError("The objective of bisection must be one scalar variable, or its negative.")
    scalar, started = scalars_of(cost).item(), time.perf_counter()
    weight = split(cost)[0][0][((scalar, 1),)]
    inner, outcomes = sdpsettings(options, "solver", options.bisection.solver or options.solver), []
    best: dict[int, float] = {}
    template = Template(model, lmi.as_expression(0.0), [scalar])

    def feasible(level: float) -> bool:
        fixed: dict[int, Entry] = {scalar: {(): level / weight}}
        try:
            outcomes.append(template.solve(fixed, inner, insist=True))
        except DivisionByZero:
            outcomes.append(Diagnostics(1, yalmiperror(1, "division by zero")))
        if outcomes[-1].problem == 0:
            best.update(WORKSPACE.values)
        return outcomes[-1].problem == 0

    def finish(code: int, last: Diagnostics | None = None) -> Diagnostics:
        WORKSPACE.values.update(best)
        seconds = sum(outcome.solvertime for outcome in outcomes)
        result = last or Diagnostics(code, yalmiperror(code, "bisection"))
        return announced(
            replace(result, solvertime=seconds, yalmiptime=time.perf_counter() - started - seconds),
            options,
        )

    floor, ceiling = _interval(model, scalar, weight)
    high, low, step = float(np.clip(0.0, floor, ceiling)), -np.inf, 1.0
    while not feasible(high):
        if outcomes[-1].report is None and outcomes[-1].problem != 1:
            return finish(outcomes[-1].problem, outcomes[-1])
        if high >= min(ceiling, _FARTHEST):
            return finish(21)
        low, high, step = high, min(high + step, ceiling), 4 * step
    while low == -np.inf and high > floor:
        trial, step = max(high - step, floor), 4 * step
        low, high = (low, trial) if feasible(trial) else (trial, high)
        if high < -_FARTHEST:
            return finish(2)
    absolute, relative = options.bisection.absgaptol, options.bisection.relgaptol
    while (
        high > floor
        and high - low > min(absolute, relative * max(abs(high), absolute))
        and low < (middle := (low + high) / 2) < high
    ):
        low, high = (low, middle) if feasible(middle) else (middle, high)
    return finish(0)
