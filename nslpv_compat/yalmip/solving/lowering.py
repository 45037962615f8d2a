"""From YALMIP's constraints to cones: models for operators and for convex quadratics."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ... import lmi
from ...errors import InputError, NslpvError
from ...lmi.constraints import Cone
from ...lmi.expression import entries, of_scalars
from ...lmi.second_order import as_blocks, second_order
from ..expressions.algebra import Entry, assemble, monomial_of, split
from ..expressions.constraints import Relation
from ..expressions.expression import matrix
from ..expressions.names import Names
from ..expressions.workspace import (
    WORKSPACE,
    Monomial,
    Operation,
    is_affine,
    is_defined,
    scalars_of,
)

_TOL_CONVEX = 1e-12


class Unsolvable(NslpvError):
    """The model is outside what the solvers take; `code` is YALMIP's for the reason."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Lowered:
    #: Each cone, and the constraints that the solvers take for it.
    pieces: dict[lmi.Constraint, list[lmi.Constraint]]
    objective: lmi.Expression
    #: What each of the caller's constraints became, and for scalar rows, which of them are there.
    origins: dict[Relation, tuple[lmi.Constraint, Any]]


def _not_linear(monomials: list[Monomial], where: str) -> Unsolvable:
    names = Names()
    listed = ", ".join(names.of(m) for m in monomials[:4]) + (
        f" and {len(monomials) - 4} more" if monomials[4:] else ""
    )
    return Unsolvable(
        -4,
        f"{where} is not linear or convex quadratic, because of {listed}. "
        "Change variables (as Y = K @ P), "
        "use a Schur complement, or use bisection if a single scalar multiplies.",
    )


def _curved(entry: Entry) -> Entry:
    """The terms that are products or powers."""
    return {m: weight for m, weight in entry.items() if m and m != ((m[0][0], 1),)}


class _Lowering:
    def __init__(self, constraints: list[Relation]) -> None:
        self._given = constraints
        self._cones: list[lmi.Constraint] = []
        self._pending: deque[tuple[lmi.Constraint, str, int]] = deque()
        self._modelled: set[int] = set()
        #: In its own model, an operator is a plain variable.
        self._modelling = -1

    def _use(self, scalar: int, direction: float, where: str) -> None:
        """Model an operator. `direction` is positive if raising it helps, 0 if it must be exact."""
        operation = WORKSPACE.definitions[scalar]
        if not isinstance(operation, Operation) or operation.function.model is None:
            raise _not_linear([monomial_of(scalar)], where)
        function = operation.function
        if function.curvature * direction >= 0:
            kind, side = ("convex", "above") if function.curvature > 0 else ("concave", "below")
            raise Unsolvable(
                14,
                f"{where} is not convex: {function.name} is {kind}, "
                f"so it can only be bounded from {side}. "
                "If a square matrix was meant entry by entry, compare vec(...).",
            )
        if scalar not in self._modelled:
            self._modelled.add(scalar)
            assert function.model is not None
            model = function.model(of_scalars([scalar]), operation.argument, operation.option)
            self._pending.extend(
                (constraint, f"The argument of {function.name}", scalar) for constraint in model
            )

    @cached_property
    def _nonnegative(self) -> set[int]:
        """The scalars that a plain bound keeps at 0 or above."""
        rows = [c.expression for c in self._given if c.cone is Cone.NONNEGATIVE]
        return {
            monomial[0][0]
            for expression in filter(is_affine, rows)
            for entry in itertools.chain(*split(expression))
            if len(entry.keys() - {()}) == 1 and entry.get((), 0) <= 0
            for monomial, weight in entry.items()
            if monomial and weight > 0
        }

    def _rotated(self, entry: Entry) -> Monomial | None:
        """t u, if entry >= 0 says that a square is at most t u, with t and u at least 0."""
        curved = _curved(entry)
        if entry.keys() - {()} != curved.keys() or entry.get((), 0) > 0:
            return None
        for monomial in (m for m, weight in curved.items() if weight > 0):
            others = {base for m in curved if m != monomial for base, _ in m}
            bases, powers = zip(*monomial, strict=True)
            if powers in ((1, 1), (2,)) and set(bases) <= self._nonnegative - others:
                return monomial
        return None

    def _quadratic(self, entry: Entry, where: str) -> lmi.Constraint:
        """entry >= 0, for a concave quadratic or a rotated cone, as a second-order cone."""
        if product := self._rotated(entry):
            t, u = (entry[product] ** 0.5 * of_scalars([product[i][0]]) for i in (0, -1))
            squares = {m: weight for m, weight in _curved(entry).items() if m != product}
            sides = [[2 * self._root(squares, where)], [2 * (-entry.get((), 0.0)) ** 0.5], [t - u]]
            return second_order(t + u, lmi.block(sides))
        curved = _curved(entry)
        root = self._root(curved, where)
        rest = assemble([[{m: weight for m, weight in entry.items() if m not in curved}]])
        self._use_all(rest, np.ones((1, 1)), where)
        if not rest.terms and rest.constant.item() >= 0:
            return second_order(np.sqrt(rest.constant), root)
        return second_order(rest + 1.0, lmi.block([[2 * root], [rest - 1.0]]))

    def _root(self, curved: Entry, where: str) -> lmi.Expression:
        """A column whose square is minus these terms."""
        if not curved:
            return lmi.as_expression(0.0)
        if others := [
            m
            for m in curved
            if sum(power for _, power in m) != 2 or min(power for _, power in m) < 0
        ]:
            raise _not_linear(others, where)
        bases = sorted({base for monomial in curved for base, _ in monomial})
        place, Q = {base: i for i, base in enumerate(bases)}, np.zeros((len(bases), len(bases)))
        for monomial in curved:
            Q[place[monomial[0][0]], place[monomial[-1][0]]] -= curved[monomial] / 2
        Q += Q.T
        units = np.sqrt(np.where(Q.diagonal() > 0, Q.diagonal(), 1))
        values, vectors = np.linalg.eigh(Q / np.outer(units, units))
        if values[0] < -_TOL_CONVEX * len(Q) * abs(values).max():
            raise _not_linear(list(curved), where)
        for base in bases:
            if isinstance(operation := WORKSPACE.definitions.get(base), Operation):
                # A norm's square grows with the norm, but only if it stands alone.
                if not operation.function.nonnegative or np.count_nonzero(Q[place[base]]) > 1:
                    raise _not_linear([m for m in curved if base in dict(m)], where)
                self._use(base, -1, where)
        kept = values > _TOL_CONVEX * values[-1]
        return (vectors[:, kept] * np.sqrt(values[kept])).T * units @ of_scalars(bases)

    def _use_all(self, expression: lmi.Expression, rising: Any, where: str) -> None:
        """`rising` is 1 where larger is better, and 0 where the value must be exact."""
        core = entries(expression)
        core = core.select(is_defined(core.scalar) & (core.scalar != self._modelling))
        if products := [
            monomial_of(s) for s in np.unique(core.scalar).tolist() if monomial_of(s) != ((s, 1),)
        ]:
            raise _not_linear(products, where)
        for scalar, direction in sorted(
            set(
                zip(
                    core.scalar.tolist(),
                    np.sign(core.weight) * rising[core.row, core.column],
                    strict=True,
                )
            )
        ):
            self._use(scalar, direction, where)

    def add(self, constraint: lmi.Constraint, where: str) -> bool:
        """Add a constraint, and tell whether it stayed whole, so that it has a dual value."""
        expression, cone, whole = constraint.expression, constraint.cone, True
        if not is_affine(expression):
            rows = (
                [entry for row in split(expression) for entry in row]
                if cone is Cone.NONNEGATIVE
                else []
            )
            if quadratic := [entry for entry in rows if _curved(entry)]:
                self._cones += [self._quadratic(entry, where) for entry in quadratic]
                if len(quadratic) == len(rows):
                    return False
                expression = assemble([[entry] for entry in rows if not _curved(entry)])
                whole = False
            shape = expression.shape
            self._use_all(
                expression,
                {Cone.NONNEGATIVE: np.ones(shape), Cone.ZERO: np.zeros(shape)}.get(
                    cone, np.eye(*shape)
                ),
                where,
            )
        self._cones.append(constraint if whole else replace(constraint, expression=expression))
        return whole

    def linear_objective(self, objective: lmi.Expression) -> lmi.Expression:
        entry = split(objective)[0][0] if not is_affine(objective) else {}
        if curved := _curved(entry):
            # In units of the quadratic's own coefficients, the cone is well scaled.
            size, bound = max(map(abs, curved.values())), lmi.scalar()
            gap = {m: -weight / size for m, weight in curved.items()} | split(bound)[0][0]
            self._cones.append(self._quadratic(gap, "The objective"))
            objective = size * bound + assemble(
                [[{m: w for m, w in entry.items() if m not in curved}]]
            )
        self._use_all(-objective, np.ones((1, 1)), "The objective")
        return objective

    def finish(self) -> dict[lmi.Constraint, list[lmi.Constraint]]:
        while self._pending:
            constraint, where, self._modelling = self._pending.popleft()
            self.add(constraint, where)
        return {cone: as_blocks(cone) for cone in self._cones}


def objective_of(value: Any) -> lmi.Expression:
    objective = matrix([] if value is None else value)
    if objective.constant.size > 1:
        raise InputError(
            f"The objective must be a scalar, not {objective.shape[0]}x{objective.shape[1]}."
        )
    return objective if objective.constant.size else lmi.as_expression(0.0)


def lower(
    constraints: list[Relation], objective: lmi.Expression, done: Container[Relation] = ()
) -> Lowered:
    """Sums of squares must have been given their Gram matrices already."""
    lowering, origins = _Lowering(constraints), {}
    for expression in (objective, *(constraint.expression for constraint in constraints)):
        WORKSPACE.require_current(scalars_of(expression))
    for number, constraint in enumerate(constraints, start=1):
        if constraint in done:
            continue
        assert constraint.cone is not None
        cone = lmi.Constraint(constraint.expression, constraint.cone, constraint.strict)
        kept = None
        if constraint.cone in (Cone.NONNEGATIVE, Cone.ZERO):
            cone, kept = constraint.rows()
        if lowering.add(cone, f"Constraint {repr(constraint.name) if constraint.name else number}"):
            origins[constraint] = cone, kept
    objective = lowering.linear_objective(objective)
    return Lowered(lowering.finish(), objective, origins)
