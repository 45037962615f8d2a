"""YALMIP's functions on data, and the record of a script's solves."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from ... import yalmip
from ...errors import give_notice
from ...lmi.constraints import is_symmetric
from ...yalmip.expressions.calls import Outputs
from ...yalmip.expressions.constraints import flattened
from ...yalmip.expressions.expression import operand
from ...yalmip.solving.lowering import Unsolvable
from ...yalmip.solving.settings import Options, as_options, chosen_solver
from ..values.calling import ANY, LIKE, OR_SHOWN, SYMBOLIC, define, library
from ..values.data import (
    EMPTY,
    Constraints,
    Data,
    converted,
    count_of,
    is_cell,
    is_symbolic,
    is_text,
    mapped,
    row_cell,
    text,
    to_python,
)
from ..values.value import Value, as_solved, spread

#: The code and objective of each outermost solve.
SOLVES: list[dict[str, Any]] = []


def _from_yalmip(found: Any) -> Any:
    if isinstance(found, Outputs):
        return tuple(map(_from_yalmip, found))
    if isinstance(found, yalmip.Diagnostics):
        gap, cost = (found.report.gap, found.report.objective) if found.report else (np.nan, np.nan)
        names = ("yalmiptime", "solvertime", "info", "problem")
        fields = {name: _from_yalmip(getattr(found, name)) for name in names}
        return converted(
            fields | {"solveroutput": {"obj": np.array([[cost, cost - gap * abs(cost)]])}}
        )
    if isinstance(found, list):
        if found and isinstance(found[0], yalmip.Constraint):
            return Constraints(tuple(found))
        if all(isinstance(item, int) for item in found):
            return np.array([found], float)
        return row_cell(map(_from_yalmip, found))
    if isinstance(found, SimpleNamespace):
        return converted(vars(found))
    return EMPTY if found is None else converted(found)


def _through(function: Callable[..., Any], *arguments: Data) -> Any:
    return _from_yalmip(function(*map(to_python, arguments)))


_SHARED = "abs sqrt sum max min norm trace det eig diag blkdiag kron triu tril cumsum diff toeplitz"
_OWN = """blkvar clean coefficients cone degree depends export geomean getbase getvariables hessian
    jacobian kyp lambda_max lambda_min linearize logdet monolist polynomial rcone recover replace
    sos sosd sumk uncertain vec yalmiperror binvar intvar"""
for _name in _SHARED.split():
    SYMBOLIC[_name] = partial(_through, getattr(yalmip, _name))
for _name in _OWN.split():
    define(_name, partial(_through, getattr(yalmip, _name)))
SYMBOLIC |= {
    "real": operand,
    "conj": operand,
    "imag": lambda x: np.zeros(x.shape),
    "issymmetric": lambda x: is_symmetric(operand(x).expression),
}
SYMBOLIC["mean"] = lambda x, *dim: (
    (total := _through(yalmip.sum, x, *dim)) * (count_of(total) / count_of(x))
)
SYMBOLIC["dot"] = lambda a, b: converted(yalmip.vec(a).T @ operand(yalmip.vec(b)))
define(
    "sdpvar",
    lambda *arguments: _through(
        yalmip.sdpvar,
        *(
            np.ravel(a) if count_of(a) > 1 and not (is_text(a) or is_symbolic(a)) else a
            for a in arguments
        ),
    ),
)
define("tag", lambda F, name: Constraints(tuple(c.tag(text(name)) for c in F.items)))
define("double2sdpvar", operand)


@library()
def lmi(F: Data = EMPTY, name: Data = None) -> Constraints:
    return Constraints(
        tuple(c if name is None else c.tag(text(name)) for c in flattened(to_python(F)))
    )


@library(result=LIKE)
def value(expression: Data) -> Any:
    if is_cell(expression):
        return as_solved(Value(mapped(lambda item: converted(yalmip.value(item)), expression)))
    return (
        as_solved(Value(converted(yalmip.value(expression))))
        if is_symbolic(expression)
        else expression
    )


SYMBOLIC["double"] = value
define("dual", lambda F: as_solved(Value(_through(yalmip.dual, F))))


@library("yalmip")
def _yalmip(command: Data = converted("ver"), *_: Data) -> Any:
    return "20230622" if text(command).startswith("ver") else yalmip.yalmip(text(command))


@library("assign")
def _assign(variables: Data, values: Data) -> None:
    yalmip.assign(to_python(variables), to_python(values))


@library(result=OR_SHOWN)
def sdisplay(polynomial: Data, *, nargout: int = 1) -> Any:
    words = np.atleast_2d(np.array(yalmip.sdisplay(polynomial), object))
    cell = mapped(lambda word: converted(word.replace("**", "^")), words)
    return cell if nargout else print("\n".join("    ".join(map(text, row)) for row in cell))


@library("check checkset", result=OR_SHOWN)
def check(constraints: Data, *, nargout: int = 1) -> Any:
    residuals = yalmip.check(to_python(constraints))
    return (
        tuple(as_solved(Value(converted(part))) for part in residuals)
        if nargout
        else print(repr(residuals))
    )


define("sdpsettings", lambda *pairs: yalmip.sdpsettings(*map(to_python, pairs)))


def _usable(options: Data) -> Options:
    """The options, with the built-in solver in place of any that is not here."""
    chosen = as_options(options if count_of(options) else None)
    for path in ("solver", "bisection.solver"):
        name = str(chosen.solver if path == "solver" else chosen.bisection.solver)
        try:
            chosen_solver(yalmip.sdpsettings("solver", "" if name == "bisection" else name))
        except Unsolvable:
            give_notice(f"The built-in solver stands in for {name}, which is not available here.")
            chosen = yalmip.sdpsettings(chosen, path, "builtin")
    return chosen


def _solved(
    solver: Callable[..., Any],
    constraints: Data = EMPTY,
    objective: Data = EMPTY,
    options: Data = EMPTY,
    *more: Data,
) -> Any:
    chosen = _usable(options)
    if chosen.solver == "bisection":
        solver, chosen = yalmip.bisection, yalmip.sdpsettings(chosen, "solver", "")
    found = solver(
        to_python(constraints),
        objective,
        chosen,
        *map(to_python, more[: 1 if solver is yalmip.solvesos else 0]),
    )
    cost = np.ravel(yalmip.value(objective))
    SOLVES.append(
        {"problem": found.problem, "objective": float(cost[0]) if cost.size == 1 else None}
    )
    outputs = _from_yalmip(found)
    return tuple(
        as_solved(Value(part)) for part in (outputs if type(outputs) is tuple else [outputs])
    )


for _name in ("optimize", "solvesdp", "solvesos", "bisection"):
    define(_name, partial(_solved, getattr(yalmip, _name)))


class _Optimizer:
    classname = "optimizer"

    def __init__(self, F: Data, h: Data, options: Data, parameters: Data, outputs: Data) -> None:
        self._model = yalmip.optimizer(
            to_python(F), h, _usable(options), to_python(parameters), to_python(outputs)
        )

    def __call__(self, *values: Any, nargout: int = 1) -> Any:
        found, code = self._model.solve(
            *(list(data.flat) if is_cell(data) else data for data in spread(values))
        )
        outputs = tuple(
            as_solved(Value(_from_yalmip(part))) for part in (found, code.problem, code.info)
        )
        return outputs[:nargout] if nargout > 1 else outputs[0]

    def braces(self, key: Any) -> Any:
        return self(*(key if type(key) is tuple else [key]))


define("optimizer", _Optimizer, ANY)
