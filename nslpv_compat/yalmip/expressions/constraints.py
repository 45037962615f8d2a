"""Constraints, and YALMIP's rule for what a comparison means."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np

from ... import lmi
from ...arrays import Array, Indices
from ...errors import InfeasibleError, InputError, give_notice
from ...lmi.constraints import Cone, is_symmetric
from ...lmi.expression import entries, rearrange
from .calls import guarded
from .workspace import WORKSPACE, Operation, is_affine, is_defined


@dataclass(eq=False)
class Multiplier:
    value: Array | None = None


@dataclass(frozen=True, eq=False)
class Relation:
    """One constraint. Collect them in a list, with ``F += [c]``; ``+`` and ``&`` make lists too.

    Attributes
    ----------
    name : str
        Its tag, if any.
    """

    #: At least zero, or zero, in the sense of the cone. None marks a sum of squares.
    expression: lmi.Expression
    cone: Cone | None
    strict: bool = False
    name: str = ""
    #: Shared with tagged copies, so that either knows the last dual value.
    multiplier: Multiplier = field(default_factory=Multiplier)

    __array_ufunc__ = None

    @property
    def kind(self) -> str:
        """Such as "semidefinite", "entry-wise", "equality" or "second-order cone"."""
        return self.cone.value if self.cone else "sum of squares"

    def tag(self, name: str) -> Relation:
        """The constraint under a name: MATLAB's ``(t <= 3):'name'``."""
        return replace(self, name=name)

    def __repr__(self) -> str:
        rows, columns = self.expression.shape
        name = f" {self.name!r}" if self.name else ""
        return f"<{self.kind} constraint{name}, {rows}x{columns}>"

    def __bool__(self) -> NoReturn:
        raise InputError(
            "A constraint is neither true nor false. "
            "Python would drop half of a <= x <= b, so write "
            "[a <= x, x <= b]. To test numbers, compare value(x)."
        )

    def __add__(self, other: Any) -> list[Relation]:
        return flattened([self, other])

    def __radd__(self, other: Any) -> list[Relation]:
        return flattened([other, self])

    def __iter__(self) -> Iterator[Relation]:
        """So that ``constraints += constraint`` works on a list."""
        yield self

    __and__, __rand__ = __add__, __radd__

    def _places(self) -> Indices:
        """The separate conditions, column by column: one triangle of a symmetric equality."""
        expression = self.expression
        places = np.arange(expression.constant.size).reshape(expression.shape)
        symmetric = self.cone is Cone.ZERO and is_symmetric(expression)
        return places.T[np.tril_indices(len(places))] if symmetric else places.T.ravel()

    def rows(self) -> tuple[lmi.Constraint, Any]:
        """The scalar conditions that can fail, and which of `_places` they are."""
        assert self.cone is not None
        places, expression = self._places(), self.expression
        core, constant = entries(expression), expression.constant.ravel()[places]
        signed = constant > 0 if self.strict else constant >= 0
        holds = constant == 0 if self.cone is Cone.ZERO else signed
        kept = np.isin(places, core.row * expression.shape[1] + core.column) | ~holds
        return lmi.Constraint(
            rearrange(expression, places[kept, None]), self.cone, self.strict
        ), kept


def _has_operators_off_diagonal(expression: lmi.Expression) -> bool:
    """Such as abs(P), which no convex matrix inequality can hold there."""
    if is_affine(expression):
        return False
    core = entries(expression)
    scalars = core.scalar[is_defined(core.scalar) & (core.row != core.column)].tolist()
    definitions = map(WORKSPACE.definitions.get, scalars)
    return any(isinstance(d, Operation) and d.function.curvature for d in definitions)


def inequality(difference: lmi.Expression, strict: bool, matrix: bool) -> Relation:
    """difference >= 0: as a matrix if it is square and symmetric, and else entry by entry."""
    if strict:
        give_notice(
            "A strict inequality is solved with a margin of 1e-9 of each row's size, "
            "and then checked "
            "to hold strictly. YALMIP refuses it; to match a script, write >= eps * eye(n)."
        )
    rows, columns = difference.shape
    if matrix and rows == columns > 1 and not _has_operators_off_diagonal(difference):
        if is_symmetric(difference):
            return Relation(difference, Cone.SEMIDEFINITE, strict)
        give_notice(
            f"This {rows}x{rows} inequality is not symmetric, so it is taken entry by entry. "
            "For an LMI, "
            "look for a missing transpose; if entries are meant, compare vec(...) instead."
        )
    return Relation(difference, Cone.NONNEGATIVE, strict)


def flattened(constraints: Any) -> list[Relation]:
    """The constraints in a nested list. What is already true is left out."""
    if isinstance(constraints, Relation):
        return [constraints] if constraints.expression.constant.size else []
    if isinstance(constraints, dict):
        return [c.tag(name) for name, part in constraints.items() for c in flattened(part)]
    if isinstance(constraints, list | tuple | Iterator) or getattr(
        constraints, "dtype", None
    ) == np.dtype(object):
        return [c for part in constraints for c in flattened(part)]
    if constraints is None:
        return []
    if not isinstance(constraints, bool | int | float | np.ndarray | np.generic):
        raise InputError(
            f"{constraints!r} is no constraint; compare it with something, as in P >= 0."
        )
    if not np.all(constraints):
        raise InfeasibleError(
            "A constraint has no variables left and is false, so the model is infeasible. "
            "NumPy compares "
            "plain matrices entry by entry."
        )
    if np.size(constraints) and np.asarray(constraints).dtype.kind != "b":
        give_notice("A number among the constraints is left out.")
    return []


@guarded
def tagged(constraints: Any, name: str) -> list[Relation]:
    """The constraints with this tag: MATLAB's ``F('name')``."""
    return [constraint for constraint in flattened(constraints) if constraint.name == name]


def is_homogeneous(constraints: list[lmi.Constraint]) -> bool:
    """Whether zero meets these matrix inequalities, for want of any margin."""
    plain = all(
        not (c.strict or c.expression.constant.any()) and is_affine(c.expression)
        for c in constraints
    )
    return plain and any(c.cone is Cone.SEMIDEFINITE for c in constraints)
