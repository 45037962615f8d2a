"""Turn constraints into the solvers' standard form."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Array, Indices, Mask, symmetric_part
from ..solvers.program import Inequalities, Program, pack
from .constraints import Cone, Constraint
from .expression import Core, Expression, entries, join


@dataclass(frozen=True)
class Compiled:
    program: Program
    #: The numbers of the program's scalars, in increasing order.
    scalars: Indices
    #: Each constraint's first inequality or equation.
    places: dict[Constraint, int]


def is_block(constraint: Constraint) -> bool:
    """A 1 x 1 matrix inequality is a linear row, as in YALMIP."""
    return constraint.cone is Cone.SEMIDEFINITE and constraint.expression.shape[0] > 1


def as_rows(constraints: Sequence[Constraint]) -> tuple[Core, Array, list[int]]:
    """All entries as one column: its coefficients, its constant, and where each part starts."""
    cores, constants, starts = [], [np.zeros(0)], [0]
    for constraint in constraints:
        expression = constraint.expression
        core = entries(expression)
        cores.append(core._replace(row=starts[-1] + core.row * expression.shape[1] + core.column))
        constants.append(expression.constant.ravel())
        starts.append(starts[-1] + expression.constant.size)
    return join(cores), np.concatenate(constants), starts[:-1]


def _groups(*keys: Indices) -> tuple[Indices, Indices]:
    """Number the distinct key tuples in sorted order; also give one member of each."""
    order = np.lexsort(keys[::-1])
    new = np.ones(order.size, bool)
    new[1:] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    group = np.empty_like(order)
    group[order] = np.cumsum(new) - 1
    return group, order[new]


def _dyads(expressions: Sequence[Expression]) -> tuple[Indices, Core, Array, Array]:
    """Write same-sized symmetric expressions with few dyads: (owner, scalars, left, right).

    Coefficients of one scalar that share a vector are merged, so ``A @ P`` and ``C @ P`` in
    one block column cost no more than one of them.
    """
    size = expressions[0].shape[0]
    vectors, count, cores, owners = [np.eye(size)], size, [], [np.zeros(0, np.intp)]
    for owner, expression in enumerate(expressions):
        for left, core, right in expression.terms:
            ends = []
            for factor, index in ((left, core.row), (right, core.column)):
                ends.append(index if factor is None else index + count)
                if factor is not None:
                    vectors.append(factor.T)
                    count += factor.shape[1]
            cores.append(core._replace(row=ends[0], column=ends[1]))
            owners.append(np.full(core.row.size, owner))
    core, who = join(cores), np.concatenate(owners)
    table = np.ascontiguousarray(np.concatenate(vectors)) + 0.0  # -0.0 must equal 0.0
    as_bytes = table.view(f"V{8 * size}").ravel()
    _, distinct, name = np.unique(as_bytes, return_index=True, return_inverse=True)
    table, first, second = table[distinct], name[core.row], name[core.column]

    # Each coefficient goes with whichever of its two vectors its scalar uses more often.
    unit = _groups(who, core.scalar)[0]
    use = _groups(np.tile(unit, 2) * len(table) + np.r_[first, second])[0]
    votes = (np.bincount(use)[use] * len(table) + np.r_[first, second]).reshape(2, -1)
    pivot = np.where(votes[0] >= votes[1], first, second)
    dyad, member = _groups(unit * len(table) + pivot)
    mixing = sparse.csr_array(
        (core.weight / 2, (dyad, first + second - pivot)), (member.size, len(table))
    )
    left, right = mixing @ table, table[pivot[member]]
    used = left.any(axis=1) & right.any(axis=1)
    return who[member[used]], core.select(member[used]), left[used], right[used]


def compile_problem(constraints: Sequence[Constraint], objective: Expression) -> Compiled:
    """Second-order cones must have been rewritten by `as_blocks` already."""
    blocks: dict[int, list[Constraint]] = defaultdict(list)
    rows: list[Constraint] = []
    equations: list[Constraint] = []
    exponentials: list[Constraint] = []
    for constraint in constraints:
        if is_block(constraint):
            blocks[constraint.expression.shape[0]].append(constraint)
        else:
            {Cone.ZERO: equations, Cone.EXPONENTIAL: exponentials}.get(
                constraint.cone, rows
            ).append(constraint)
    equations += exponentials

    linear, constant, starts = as_rows(rows)
    places, count = dict(zip(rows, starts, strict=True)), constant.size
    strict: Mask = np.repeat([c.strict for c in rows], np.diff([*starts, count])).astype(bool)
    dyads = linear.row, linear, linear.weight[:, None] / 2, np.ones((linear.row.size, 1))
    parts = [(np.arange(count), strict, constant.reshape(-1, 1, 1), dyads)] if count else []
    for family in blocks.values():
        numbers = np.arange(count, count := count + len(family))
        places.update(zip(family, numbers.tolist(), strict=True))
        expressions = [constraint.expression for constraint in family]
        constants = symmetric_part(np.array([expression.constant for expression in expressions]))
        parts.append(
            (numbers, np.array([c.strict for c in family]), constants, _dyads(expressions))
        )
    equal, offset, starts = as_rows(equations)
    places.update(zip(equations, starts, strict=True))

    cost = entries(objective)
    everything = join([cost, equal, *(dyads[1] for *_, dyads in parts)])
    scalars, where = np.unique(everything.scalar, return_index=True)
    families = [
        Inequalities(
            numbers, strict, constants, owner, np.searchsorted(scalars, core.scalar), left, right
        )
        for numbers, strict, constants, (owner, core, left, right) in parts
    ]
    columns = np.searchsorted(scalars, equal.scalar)
    program = Program(
        cost=np.bincount(np.searchsorted(scalars, cost.scalar), cost.weight, scalars.size).astype(
            float
        ),
        stacks=pack(families),
        equations=sparse.csr_array(
            (equal.weight, (equal.row, columns)), (offset.size, scalars.size)
        ),
        offset=offset,
        typical=everything.typical[where],
        exponential_rows=3 * len(exponentials),
    )
    return Compiled(program, scalars, places)
