"""A model that is solved for many values of some scalars, and prepared once for them all."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ... import lmi
from ...arrays import Array
from ...lmi.expression import Term, evaluate
from ..expressions.algebra import Entry, monomial_of, scalar_of, substituted
from ..expressions.constraints import Multiplier, Relation
from ..expressions.workspace import WORKSPACE, Operation, scalars_of
from .lowering import Lowered, Unsolvable, lower
from .optimize import Diagnostics, convex_model, solve_model
from .settings import Options

_CONSTANT = -1


def _is_operator_on(base: int, parameters: Collection[int]) -> bool:
    definition = WORKSPACE.definitions.get(base)
    return isinstance(definition, Operation) and _involves(definition.argument, parameters)


def _involves(expression: lmi.Expression, parameters: Collection[int]) -> bool:
    bases = {base for scalar in scalars_of(expression).tolist() for base, _ in monomial_of(scalar)}
    return any(base in parameters or _is_operator_on(base, parameters) for base in bases)


class _Varying:
    """An expression whose scalars are each split into powers of the parameters, and the rest."""

    def __init__(self, expression: lmi.Expression, parameters: list[int]) -> None:
        self._expression, self._parameters = expression, parameters
        self._scalars, column = scalars_of(expression), {p: j for j, p in enumerate(parameters)}
        self._rests = np.full(self._scalars.size, _CONSTANT)
        self._powers = np.zeros((self._scalars.size, len(parameters)))
        self._is_polynomial = True
        for row, scalar in enumerate(self._scalars.tolist()):
            monomial = monomial_of(scalar)
            for base, power in monomial:
                if base in column:
                    self._powers[row, column[base]] = power
                if power < 0 or _is_operator_on(base, column):
                    self._is_polynomial = False
            if rest := tuple(factor for factor in monomial if factor[0] not in column):
                self._rests[row] = scalar_of(rest)

    def at(self, mapping: Mapping[int, Entry]) -> lmi.Expression:
        if not self._is_polynomial or any(entry.keys() - {()} for entry in mapping.values()):
            return substituted(self._expression, mapping)
        values = np.array([mapping[parameter].get((), 0.0) for parameter in self._parameters])
        factors, terms = np.prod(values**self._powers, axis=1), []
        for left, core, right in self._expression.terms:
            rows = np.searchsorted(self._scalars, core.scalar)
            core = core._replace(scalar=self._rests[rows], weight=core.weight * factors[rows])
            if (kept := (core.scalar != _CONSTANT) & (core.weight != 0)).any():
                terms.append(Term(left, core.select(kept), right))
        constants: Array = np.where(self._rests == _CONSTANT, factors, 0.0)
        constant = evaluate(
            self._expression, lambda s: constants[np.searchsorted(self._scalars, s)]
        )
        return lmi.Expression(constant, terms)


class Template:
    """What no parameter touches is turned into cones once; the rest only has numbers put in."""

    def __init__(self, model: list[Relation], cost: lmi.Expression, parameters: list[int]) -> None:
        self._model, self._cost = model, cost
        self._varying = {
            expression: _Varying(expression, parameters)
            for expression in (cost, *(constraint.expression for constraint in model))
            if _involves(expression, set(parameters))
        }
        # Copies, since the caller's constraints keep the dual values of the caller's own solves.
        self._copies = {
            c: replace(c, multiplier=Multiplier())
            for c in model
            if c.expression not in self._varying
        }

    def solve(
        self, mapping: dict[int, Entry], options: Options, *, insist: bool = False
    ) -> Diagnostics:
        """Solve with the parameters replaced, and leave the values in the workspace."""
        model = [
            self._copies[c] if c in self._copies else self._filled(c, mapping) for c in self._model
        ]
        cost = self._varying[self._cost].at(mapping) if self._cost in self._varying else self._cost
        WORKSPACE.values.update({scalar: entry.get((), 0.0) for scalar, entry in mapping.items()})
        return solve_model(*convex_model(model, cost), options, insist=insist, lowering=self._lower)

    def _filled(self, constraint: Relation, mapping: dict[int, Entry]) -> Relation:
        expression = self._varying[constraint.expression].at(mapping)
        return replace(constraint, expression=expression, multiplier=Multiplier())

    @cached_property
    def _lowered(self) -> Lowered | None:
        cost = lmi.as_expression(0.0) if self._cost in self._varying else self._cost
        try:
            return lower(list(self._copies.values()), cost)
        except Unsolvable:
            return None  # It may need a bound that is among the rest.

    def _lower(self, model: list[Relation], cost: lmi.Expression) -> Lowered:
        fixed, is_cost_fixed = set(self._copies.values()), self._cost not in self._varying
        is_intact = fixed <= set(model) and (cost is self._cost or not is_cost_fixed)
        if not is_intact or self._lowered is None:
            return lower(model, cost)
        rest = lower(model, lmi.as_expression(0.0) if is_cost_fixed else cost, done=fixed)
        return Lowered(
            self._lowered.pieces | rest.pieces,
            self._lowered.objective if is_cost_fixed else rest.objective,
            self._lowered.origins | rest.origins,
        )
