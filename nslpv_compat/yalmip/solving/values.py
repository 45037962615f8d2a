"""Reading, setting and substituting values; the residuals and duals of constraints."""

from __future__ import annotations

from dataclasses import replace as with_changes
from typing import Any

import numpy as np

from ...errors import InputError
from ...lmi.constraints import Cone, distance_inside
from ...lmi.expression import entries
from ..expressions.algebra import Entry, entry_sum, split, substituted
from ..expressions.calls import Outputs, guarded
from ..expressions.constraints import Multiplier, Relation, flattened
from ..expressions.expression import Sdpvar, is_matrix, matrix, numbers, operand, wrap
from ..expressions.matrices import bmat, vec
from ..expressions.workspace import WORKSPACE, is_affine
from .polynomials import sos_residual


@guarded
def value(expression: Any) -> Any:
    """The current value: a float for a scalar, else an array; NaN where a variable has none.

    A list of expressions gives a list of values.
    """
    if isinstance(expression, list | tuple):
        return [value(item) for item in expression]
    if not isinstance(expression, Sdpvar) and not hasattr(expression, "assembled"):
        return expression
    expression = operand(expression)
    return numbers(WORKSPACE.value(expression.expression), expression.shape)


double = value


def _stacked(value: Any) -> Any:
    is_list = isinstance(value, list | tuple) and any(map(is_matrix, value))
    return bmat([[part] for part in value]) if is_list else value


def _paired(variables: Any, values: Any, name: str) -> tuple[Any, Any]:
    """Two columns of one length. A scalar stretches, and a vector may lie either way."""
    old = operand(_stacked(variables))
    new = operand(_stacked(values), old.shape)
    if not old.expression.terms or not is_affine(old.expression):
        raise InputError(f"{name} needs variables, or linear expressions in them.")
    if (
        new.size != 1
        and new.shape != old.shape
        and not (new.size == old.size == max(new.shape) == max(old.shape))
    ):
        raise InputError(
            f"{name} got values of shape {new.shape} for variables of shape {old.shape}."
        )
    return matrix(vec(old)), matrix(operand(vec(new)) + np.zeros((old.size, 1)))


@guarded
def assign(variables: Any, values: Any) -> None:
    """Give variables values, so that the expression `variables` takes these."""
    old, new = _paired(variables, values, "assign")
    if new.terms:
        raise InputError("assign needs numbers; use replace to put in an expression.")
    core = entries(old)
    scalars, column = np.unique(core.scalar, return_inverse=True)
    wanted = (new.constant - old.constant).ravel()
    if np.unique(core.row).size == core.row.size:
        point = np.zeros(scalars.size)
        point[column] = wanted[core.row] / core.weight
    else:
        weights = np.zeros((wanted.size, scalars.size))
        weights[core.row, column] = core.weight
        point = np.linalg.lstsq(weights, wanted)[0]
    reached = np.bincount(core.row, core.weight * point[column], wanted.size)
    if (
        abs(reached - wanted).max()
        > 1e-9 * abs(new.constant).max() + 1e-12 * abs(old.constant).max()
    ):
        raise InputError(
            "The values do not fit the variables' structure, such as their symmetry. "
            "Nothing was assigned."
        )
    WORKSPACE.values.update(zip(scalars.tolist(), point.tolist(), strict=True))


def replacements(variables: Any, values: Any) -> dict[int, Entry]:
    """What each scalar becomes. Where one stands twice, its first place down the columns counts."""
    if (
        isinstance(variables, list | tuple)
        and isinstance(values, list | tuple)
        and len(variables) == len(values)
    ):
        return {
            s: e
            for pair in zip(variables, values, strict=True)
            for s, e in replacements(*pair).items()
        }
    found: dict[int, Entry] = {}
    for (old,), (new,) in zip(*map(split, _paired(variables, values, "replace")), strict=True):
        offset = old.pop((), 0.0)
        if len(old) > 1:
            raise InputError("Each entry to be replaced must hold one variable, as in 2 * t + 1.")
        for ((scalar, _),), weight in old.items():
            found.setdefault(
                scalar, {m: w / weight for m, w in entry_sum([new, {(): -offset}]).items()}
            )
    return found


def replaced(target: Any, mapping: dict[int, Entry]) -> Any:
    if isinstance(target, list | tuple):
        return [replaced(item, mapping) for item in target]
    if isinstance(target, Relation):
        return with_changes(
            target, expression=substituted(target.expression, mapping), multiplier=Multiplier()
        )
    if isinstance(target, Sdpvar):
        return wrap(substituted(target.expression, mapping), target.shape)
    return target


@guarded
def replace(target: Any, variables: Any, values: Any) -> Any:
    """Expressions or constraints, with variables replaced by numbers or expressions."""
    return replaced(target, replacements(variables, values))


@guarded
def dual(constraint: Any) -> Any:
    """One constraint's multiplier from its last solve, with YALMIP's signs and shapes; NaN before.

    An inequality's is at least zero. For ``left == right`` the Lagrangian adds dual * (left -
    right). Python turns ``2 == u`` into ``u == 2``, so a constant always counts as the right side.
    """
    found = flattened(constraint)
    if len(found) != 1:
        raise InputError(
            f"dual takes one constraint, not {len(found)}; index the list, or use tagged."
        )
    stored = found[0].multiplier.value
    return numbers(np.full(found[0].expression.shape, np.nan) if stored is None else stored)


class Residuals(Outputs):
    """What `check` returns: one entry per constraint, negative where it is violated."""

    names = ("primal", "dual")

    def __repr__(self) -> str:
        rows = [
            f"{i:4} {p:16.6g} {d:16.6g}"
            for i, (p, d) in enumerate(zip(*self, strict=True), start=1)
        ]
        return "\n".join([f"{'':4} {'primal residual':>16} {'dual residual':>16}", *rows])


@guarded
def check(constraints: Any, *, nargout: int | None = None) -> Any:
    """``primal, dual = check(F)``: least eigenvalues or entries, or minus an equality's error."""
    primal, duals = [], []
    for c in flattened(constraints):
        primal.append(
            distance_inside(WORKSPACE.value(c.expression), c.cone) if c.cone else -sos_residual(c)
        )
        multiplier = c.multiplier.value
        duals.append(
            0.0
            if c.cone is Cone.ZERO and multiplier is not None
            else distance_inside(multiplier, c.cone)
        )
    return Residuals((np.array(primal), np.array(duals))).taken(nargout)


checkset = check
