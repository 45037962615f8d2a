"""A problem as one sparse matrix and a list of cones: the form in which SDPs are exchanged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Array, Indices
from ._compile import as_rows, is_block
from .constraints import Cone, Constraint
from .expression import Core, Expression, Term, entries, rearrange
from .matrices import full


@dataclass(frozen=True)
class Cones:
    """SeDuMi's K: equations, linear rows, second-order cones, blocks; and exponential cones."""

    f: int = 0
    l: int = 0  # noqa: E741
    q: tuple[int, ...] = ()
    s: tuple[int, ...] = ()
    e: int = 0

    def parts(self) -> list[tuple[Cone, slice, tuple[int, int]]]:
        """Each cone's kind, rows and shape, in order. A matrix block has all its n^2 entries."""
        kinds = [(Cone.ZERO, (self.f, 1)), (Cone.NONNEGATIVE, (self.l, 1))]
        kinds += [(Cone.SECOND_ORDER, (n, 1)) for n in self.q] + [
            (Cone.SEMIDEFINITE, (n, n)) for n in self.s
        ]
        kinds += [(Cone.EXPONENTIAL, (3, 1))] * self.e
        ends = np.cumsum([rows * columns for _, (rows, columns) in kinds]).tolist()
        return [
            (kind, slice(end - m * n, end), (m, n))
            for (kind, (m, n)), end in zip(kinds, ends, strict=True)
            if m
        ]


@dataclass(frozen=True)
class ConicForm:
    """Minimise ``c'y + f`` with ``offset + matrix @ y`` in the cones K."""

    matrix: sparse.csr_array
    offset: Array
    c: Array
    f: float
    K: Cones
    scalars: Indices


def conic_form(
    constraints: Sequence[Constraint], objective: Expression, margin: float = 0.0
) -> ConicForm:
    """`margin` is taken off every strict inequality."""
    groups: dict[Cone, list[Constraint]] = {
        cone: []
        for cone in (
            Cone.ZERO,
            Cone.NONNEGATIVE,
            Cone.SECOND_ORDER,
            Cone.SEMIDEFINITE,
            Cone.EXPONENTIAL,
        )
    }
    for constraint in constraints:
        expression = constraint.expression
        linear = constraint.cone is Cone.SEMIDEFINITE and not is_block(constraint)
        if is_block(constraint):
            expression = (expression + expression.T) / 2
        if constraint.strict:
            expression -= margin * (
                np.eye(expression.shape[0]) if is_block(constraint) else np.ones(expression.shape)
            )
        groups[Cone.NONNEGATIVE if linear else constraint.cone].append(
            replace(constraint, expression=expression)
        )
    core, offset, _ = as_rows([constraint for group in groups.values() for constraint in group])
    cost = entries(objective)
    scalars = np.unique(np.r_[core.scalar, cost.scalar])
    f, l, q, s, e = ([c.expression.shape for c in group] for group in groups.values())  # noqa: E741
    K = Cones(
        sum(m * n for m, n in f),
        sum(m * n for m, n in l),
        tuple(m for m, _ in q),
        tuple(m for m, _ in s),
        len(e),
    )
    matrix = sparse.csr_array(
        (core.weight, (core.row, np.searchsorted(scalars, core.scalar))),
        (offset.size, scalars.size),
    )
    c = np.zeros(scalars.size)
    c[np.searchsorted(scalars, cost.scalar)] = cost.weight
    return ConicForm(matrix, offset, c, objective.constant.item(), K, scalars)


def from_conic_form(
    form: ConicForm, y: Expression | None = None
) -> tuple[list[Constraint], Expression]:
    """Constraints and objective in the column of variables y."""
    variables = entries(full(form.c.size, 1) if y is None else y)

    def column(matrix: sparse.sparray, offset: Array) -> Expression:
        part = sparse.coo_array(matrix)
        rows = part.row.astype(np.intp)
        core = Core(
            rows,
            0 * rows,
            variables.scalar[part.col],
            part.data.astype(float),
            variables.typical[part.col],
        )
        return Expression(
            offset.reshape(-1, 1).astype(float), [Term(None, core, None)] if rows.size else []
        )

    constraints = []
    for cone, rows, shape in form.K.parts():
        expression = column(form.matrix[rows], form.offset[rows])
        if cone is Cone.SEMIDEFINITE:
            square = rearrange(expression, np.arange(shape[0] ** 2).reshape(shape))
            expression = (square + square.T) / 2
        constraints.append(Constraint(expression, cone))
    return constraints, column(form.c[None], np.array([form.f]))


def picos_problem(form: ConicForm) -> Any:
    """The problem in one PICOS variable, "y"."""
    import picos

    problem, y = picos.Problem(), picos.RealVariable("y", max(form.c.size, 1))
    for cone, rows, shape in form.K.parts():
        # PICOS lists an exponential cone's entries the other way round.
        order = np.arange(rows.start, rows.stop)[:: -1 if cone is Cone.EXPONENTIAL else 1]
        value = affine(y, form.matrix[order], form.offset[order].reshape(shape))
        if cone is Cone.EXPONENTIAL:
            problem.add_constraint(value << picos.expressions.ExponentialCone())
        elif cone is Cone.SECOND_ORDER and shape[0] > 1:
            problem.add_constraint(abs(value[1:]) <= value[0])
        else:
            if cone is Cone.ZERO:
                problem.add_constraint(value == 0)
            else:
                problem.add_constraint(value >> 0 if shape[1] > 1 else value >= 0)
    problem.set_objective("min", affine(y, sparse.csr_array(form.c[None]), np.array([form.f])))
    return problem


def affine(y: Any, coefficients: sparse.sparray, constant: Array) -> Any:
    """A PICOS expression of the constant's shape. Coefficient rows go column by column."""
    import cvxopt
    import picos

    entries = sparse.coo_array(coefficients)
    linear = cvxopt.spmatrix(
        entries.data.tolist(), entries.row.tolist(), entries.col.tolist(), (constant.size, len(y))
    )
    fixed = cvxopt.matrix(constant.ravel(order="F").tolist(), (constant.size, 1), "d")
    shape = (*constant.shape, 1)[:2]
    return picos.expressions.AffineExpression("F(y)", shape, {(y,): linear, (): fixed})
