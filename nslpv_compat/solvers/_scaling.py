"""Scale a program so that units do not matter, and put margins on its strict inequalities."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..arrays import EPS, Array
from .evidence import TOL_FEASIBLE
from .program import Program, Stack, diagonal_of

_EQUILIBRATION_PASSES = 12


@dataclass(frozen=True)
class Scaled:
    """A scaled program, and the factors that lead back to the caller's units."""

    program: Program
    variables: Array
    rows: tuple[Array, ...]
    equations: Array
    objective: float
    #: The margin that was added in the scaled units.
    relative_margin: float

    def point(self, y: Array) -> Array:
        return y * self.variables

    def shortfall(self, y: Array) -> float:
        """How far the caller's own check could find y outside, in units of its tolerance."""
        worst = 0.0
        for stack, rows in zip(self.program.stacks, self.rows, strict=True):
            if stack.strict.all():
                continue
            value, magnitude, constant = (
                matrices / _outer(rows)
                for matrices in (
                    stack.constant + stack.linear_part(y),
                    stack.magnitude(y),
                    _real_constant(stack),
                )
            )
            least = np.linalg.eigvalsh(value)[:, 0] - EPS * magnitude.max(axis=(1, 2))
            shares = -least / (TOL_FEASIBLE * (1 + abs(constant).max(axis=(1, 2))))
            worst = max(worst, float(shares[~stack.strict].max()))
        return worst

    def multipliers(self, Z: list[Array], w: Array) -> tuple[list[Array], Array]:
        pairs = zip(Z, self.rows, strict=True)
        return (
            [self.objective * z * _outer(rows) for z, rows in pairs],
            self.objective * w * self.equations,
        )


def with_margin(program: Program, margin: float) -> Program:
    """Demand ``F(y) >= margin * I`` of every strict inequality."""
    stacks = []
    for stack in program.stacks:
        added = margin * (stack.real & stack.strict[:, None])
        constant = stack.constant.copy()
        diagonal_of(constant)[:] -= added
        stacks.append(replace(stack, constant=constant, margin=stack.margin + added))
    return replace(program, stacks=tuple(stacks))


def scale(
    program: Program, relative_margin: float, around: Array | None = None, least: float = 0.0
) -> Scaled:
    """Scale each inequality by a diagonal congruence, then the variables and the objective.

    Rows are sized by the point `around` if one is given, else by the caller's typical values,
    else by equilibration. `relative_margin` is a margin in the scaled units. The largest constant
    becomes 1, unless it is below `least`.
    """
    typical = program.typical if around is None else abs(around)
    rows = _rows_from_values(program, typical) or _rows_by_equilibration(program)
    constants = [_real_constant(s) * _outer(r) for s, r in zip(program.stacks, rows, strict=True)]
    variables = _inverse(_column_sizes(program, rows, np.ones(program.cost.size)))
    equations = _inverse(_row_maxima(program.equations, variables))
    triples = equations[program.equation_rows :].reshape(-1, 3)
    triples[:] = triples.min(axis=1, keepdims=True)
    largest = max(abs(part).max(initial=0) for part in [*constants, program.offset * equations])
    if largest == 0:
        # A homogeneous problem has no scale of its own: its margin sets one.
        largest, relative_margin = 1.0, 1.0 if relative_margin else 0.0
    largest = max(largest, least)
    rows = [
        np.where(s.real, r / largest**0.5, 1) for s, r in zip(program.stacks, rows, strict=True)
    ]
    variables, equations = variables * largest, equations / largest
    objective = float(abs(program.cost * variables).max(initial=0)) or 1.0
    stacks = []
    for stack, row in zip(program.stacks, rows, strict=True):
        stacks.append(
            replace(
                stack,
                constant=stack.constant * _outer(row),
                margin=stack.margin * row**2,
                left=stack.left * row[:, None, :] * variables[stack.scalar][:, :, None],
                right=stack.right * row[:, None, :],
            )
        )
    scaled = replace(
        program,
        cost=program.cost * variables / objective,
        stacks=tuple(stacks),
        equations=sparse.csr_array(program.equations * equations[:, None] * variables),
        offset=program.offset * equations,
        typical=np.ones(program.cost.size),
    )
    return Scaled(
        with_margin(scaled, relative_margin),
        variables,
        tuple(rows),
        equations,
        objective,
        relative_margin,
    )


def homogenised(program: Program) -> Program:
    """Find y and a last variable t > 0 with F(y / t) > 0: the same question, with no margin."""
    last, stacks = program.cost.size, []
    for stack in program.stacks:
        count, rows = stack.real.shape
        constant = _real_constant(stack)
        stacks.append(
            replace(
                stack,
                constant=stack.constant - constant,
                margin=0 * stack.margin,
                scalar=np.hstack([stack.scalar, np.full((count, rows), last)]),
                left=np.hstack([stack.left, constant / 2]),
                right=np.hstack([stack.right, np.tile(np.eye(rows), (count, 1, 1))]),
            )
        )
    one = np.ones((1, 1, 1))
    stacks.append(
        Stack(
            np.array([-1]),
            np.array([True]),
            one[0] > 0,
            0 * one,
            0 * one[0],
            np.array([[last]]),
            one / 2,
            one,
        )
    )
    equations = sparse.hstack([program.equations, sparse.csr_array(program.offset[:, None])], "csr")
    return with_margin(
        Program(
            np.zeros(last + 1), tuple(stacks), equations, 0 * program.offset, np.ones(last + 1)
        ),
        1.0,
    )


def _outer(rows: Array) -> Array:
    return rows[:, :, None] * rows[:, None, :]


def _inverse(sizes: Array) -> Array:
    return 1 / np.where(sizes > 0, sizes, 1.0)


def _real_constant(stack: Stack) -> Array:
    return stack.constant * stack.real[:, :, None]


def _row_maxima(matrix: sparse.csr_array, variables: Array) -> Array:
    entries, maxima = matrix.tocoo(), np.zeros(matrix.shape[0])
    np.maximum.at(maxima, entries.row, abs(entries.data) * variables[entries.col])
    return maxima


def _rows_from_values(program: Program, values: Array) -> list[Array] | None:
    """Size each row by its diagonal entry, or give up if that says nothing about some row."""
    rows = []
    for stack in program.stacks:
        terms = 2 * stack.left * stack.right * values[stack.scalar][:, :, None]
        sizes = abs(diagonal_of(stack.constant)) + np.linalg.norm(terms, axis=1)
        if not (np.isfinite(sizes) & (sizes > 0)).all():
            return None
        rows.append(sizes**-0.5)
    return rows


def _column_sizes(program: Program, rows: list[Array], variables: Array) -> Array:
    """The largest scaled coefficient of each variable."""
    sizes = np.zeros(program.cost.size)
    for stack, row in zip(program.stacks, rows, strict=True):
        left, right = (
            np.sqrt(np.einsum("bdn,bdn,bn->bd", side, side, row**2))
            for side in (stack.left, stack.right)
        )
        np.maximum.at(sizes, stack.scalar.ravel(), (2 * left * right).ravel())
    return sizes * variables


def _rows_by_equilibration(program: Program) -> list[Array]:
    """Even out rows and variables in turn, treating the constants as one more variable."""
    free = np.isnan(program.typical)
    variables = np.where(free, 1.0, program.typical)
    rows = [np.ones(stack.real.shape) for stack in program.stacks]
    squares = [(s.left**2, s.right**2, _real_constant(s) ** 2) for s in program.stacks]
    unit = 1.0
    for _ in range(_EQUILIBRATION_PASSES):
        columns, constant = np.zeros(variables.size), 0.0
        for stack, row, (left, right, fixed) in zip(program.stacks, rows, squares, strict=True):
            weight = variables[stack.scalar][:, :, None] ** 2
            row2 = row[:, :, None] ** 2
            sizes = (
                left.swapaxes(1, 2) @ (weight * (right @ row2))
                + right.swapaxes(1, 2) @ (weight * (left @ row2))
                + unit**2 * (fixed @ row2)
            )
            row *= _inverse((sizes * row2)[:, :, 0]) ** 0.25
            row2 = row[:, :, None] ** 2
            dyads = 2 * weight * (left @ row2) * (right @ row2)
            np.maximum.at(columns, stack.scalar.ravel(), dyads.ravel())
            constant = max(constant, float((unit**2 * (fixed @ row2) * row2).max()))
        variables = np.where(
            free,
            variables * _inverse(columns / max(columns.max(initial=0), 1e-300)) ** 0.5,
            variables,
        )
        if free.all() and constant > 0:
            unit *= (columns.max(initial=0) / constant or 1.0) ** 0.5
    return [row * unit**0.5 for row in rows]
