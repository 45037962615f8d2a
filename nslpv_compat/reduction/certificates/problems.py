"""(P1) to (P6) of Abou Jaoude and Farhood (2018), built as the paper builds them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ... import lmi
from ...arrays import Array
from ...lmi.elimination import Eliminable
from ...systems import System
from .inequalities import (
    feedback,
    feedback_without_q,
    inverse_bound,
    kyp,
    lemma_5_1,
    lyapunov,
    output_contraction,
    parameter_contraction,
)
from .variables import BlockVariable, per_block, stages_of, typical_gramian, units_of


class Posed(NamedTuple):
    """A problem, its block-diagonal unknown, and any further unknowns."""

    problem: lmi.Problem
    unknown: BlockVariable
    others: list[lmi.Expression]


def typical_norm(system: System) -> float:
    return max(units_of(system).gain, *(abs(stage.D).max(initial=0) for stage in system.stages))


def typical_riccati(system: System, dual: bool = True) -> Array:
    """The expected diagonal of the inverse of P in (7), or of its counterpart for an observer."""
    units = units_of(system)
    # Holding an unstable state costs control energy however faintly the outputs see it.
    level = max(units.gain, 1 / units.gain) if units.growth > 1 else units.gain
    return level / units.gain * typical_gramian(system, dual)


def p1(system: System, balanced_at: float | None = None) -> Posed:
    """For a balanced system, its largest singular value may set the solver's units."""
    if balanced_at is None:
        norm = typical_norm(system)
        typical = norm / units_of(system).scale ** 2
    else:
        norm = max(balanced_at, *(abs(stage.D).max(initial=0) for stage in system.stages))
        typical = np.full(system.structure.states, norm)
    return least_gamma(system, typical, norm)


def least_gamma(system: System, typical: Array, norm: float) -> Posed:
    """(P1), given the expected diagonal of X and the expected gamma."""
    X = BlockVariable.new(system.structure, typical)
    gamma_squared = lmi.scalar(typical=norm**2)
    constraints = [kyp(s, X, gamma_squared * np.eye(s.B.shape[1])) for s in system.stages]
    constraints += [*X.positive(), lmi.nonnegative(gamma_squared)]
    return Posed(lmi.Problem(constraints, gamma_squared), X, [gamma_squared])


def p2(balanced: System, sigma: Array, a1: float) -> Posed:
    """`sigma` is the present balanced gramian; it only sets the solver's units."""
    structure = balanced.structure
    level = float(np.sort(sigma)[::-1][min(int(a1), sigma.size - 1)]) if sigma.size else 1.0
    epsilon = lmi.scalar(typical=level)
    typical = per_block(structure, np.maximum(sigma, level))
    entries = [lmi.full(t.size, 1, typical=t[:, None]) for t in typical]
    Sigma = BlockVariable(structure, [lmi.diagonal(column) for column in entries])
    constraints = [lyapunov(s, Sigma) for dual in (False, True) for s in stages_of(balanced, dual)]
    constraints.append(lmi.nonnegative(epsilon))
    costs = [a1 * epsilon]
    for column, sizes in zip(entries, typical, strict=True):
        if sizes.size:
            excess = column - epsilon * np.ones(column.shape)
            norm, rows = lmi.one_norm(excess, typical=sizes.max())
            constraints += [lmi.semidefinite(lmi.diagonal(excess)), *rows]
            costs.append(norm)
    return Posed(lmi.Problem(constraints, lmi.total(costs)), Sigma, [epsilon])


def _feedback_inequalities(
    system: System,
) -> tuple[BlockVariable, list[lmi.Expression], list[lmi.Constraint]]:
    typical = 1 / typical_riccati(system)
    P = BlockVariable.new(system.structure, typical)
    Q = [
        lmi.full(
            s.B.shape[1], s.A.shape[1], typical=typical[system.structure.positions(s.reads)] ** 0.5
        )
        for s in system.stages
    ]
    return P, Q, [feedback(s, P, q) for s, q in zip(system.stages, Q, strict=True)]


def _least_inverse(P: BlockVariable, typical: Array) -> tuple[list[lmi.Constraint], lmi.Expression]:
    U = BlockVariable.new(P.structure, typical)
    bounds = [inverse_bound(u, p) for u, p in zip(U.blocks, P.blocks, strict=True) if p.shape[0]]
    return bounds, U.trace()


def p3(system: System) -> Posed:
    P, Q, constraints = _feedback_inequalities(system)
    bounds, cost = _least_inverse(P, typical_riccati(system))

    def lean(margin: float) -> list[lmi.Constraint]:
        return [feedback_without_q(s, P, margin) for s in system.stages] + bounds

    def restored(solution: lmi.Solution, margin: float) -> Iterator[tuple[lmi.Expression, Array]]:
        found = P.value(solution)
        for s, q in zip(system.stages, Q, strict=True):
            yield q, lemma_5_1(s, found, margin)[0] @ found.read(s)

    return Posed(Eliminable(constraints + bounds, cost, lean, restored), P, Q)


def p3_without_q(system: System, *, dual: bool = False) -> Posed:
    """(P3) after Lemma 5.1 has eliminated Q: the same optimum for far less work."""
    typical = typical_riccati(system, dual=not dual)
    P = BlockVariable.new(system.structure, 1 / typical)
    constraints = [feedback_without_q(s, P) for s in stages_of(system, dual)]
    bounds, cost = _least_inverse(P, typical)
    return Posed(lmi.Problem(constraints + bounds, cost), P, [])


def p4(
    system: System, dual: bool = False, plant: System | None = None, constant: bool = False
) -> Posed:
    """The minimum-trace gramian; with a `plant`, under Remark 5.2 for that plant's A_PP."""
    X = BlockVariable.new(system.structure, typical_gramian(system, dual))
    X = X.held_over_period() if constant else X
    constraints = [lyapunov(s, X) for s in stages_of(system, dual)] + X.positive()
    if plant is not None:
        constraints += [parameter_contraction(s, X) for s in stages_of(plant, dual)]
    return Posed(lmi.Problem(constraints, X.trace()), X, [])


def p5(system: System) -> Posed:
    P, Q, constraints = _feedback_inequalities(system)
    return Posed(lmi.Problem(constraints + P.positive()), P, Q)


def p6(H: System) -> Posed:
    """`H` holds the plain coprime factors of the chosen feedback."""
    units, norm = units_of(H), typical_norm(H)
    T = BlockVariable.new(H.structure, units.scale**2 / norm)
    Z_inverse = [lmi.symmetric(s.B.shape[1], typical=norm**-2) for s in H.stages]
    constraints = [output_contraction(s, T, z) for s, z in zip(H.stages, Z_inverse, strict=True)]
    constraints += T.positive() + [lmi.positive_definite(z) for z in Z_inverse]
    return Posed(lmi.Problem(constraints), T, Z_inverse)


def contractive_gramian(H: System) -> Posed:
    """(P6) in the inverse of T, with Z and that inverse as small as can be.

    The inverse is then an observability gramian under which every truncation stays contractive.
    """
    units, norm = units_of(H), typical_norm(H)
    typical = norm / units.scale**2
    Y = BlockVariable.new(H.structure, typical)
    Z = [lmi.symmetric(s.B.shape[1], typical=norm**2) for s in H.stages]
    constraints = [kyp(s, Y, z) for s, z in zip(H.stages, Z, strict=True)] + Y.positive()
    weights = (np.diag(norm / sizes) for sizes in per_block(H.structure, typical))
    return Posed(
        lmi.Problem(
            constraints, lmi.total([*map(lmi.inner, weights, Y.blocks), *map(lmi.trace, Z)])
        ),
        Y,
        Z,
    )


def least_weighted(
    system: System,
    X: BlockVariable,
    weights: Iterable[Array],
    dual: bool,
    plant: System | None = None,
    extra_cost: Any = 0.0,
) -> lmi.Problem:
    """Minimise the sum of trace(W X) over the gramians of a system known to be strongly stable.

    For such a system (5) already makes X positive, except in blocks that no stage writes.
    """
    stages = stages_of(system, dual)
    written = {block for s in stages for block in s.writes}
    constraints = [lyapunov(s, X) for s in stages]
    constraints += [lmi.positive_definite(x) for b, x in enumerate(X.blocks) if b not in written]
    if plant is not None:
        constraints += [parameter_contraction(s, X) for s in stages_of(plant, dual)]
    return lmi.Problem(constraints, lmi.total([extra_cost, *map(lmi.inner, weights, X.blocks)]))
