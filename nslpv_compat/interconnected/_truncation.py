"""Truncations of chosen subsystems: alone, by the loop's gramians, or as in Remark 1."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Array, whole_numbers
from .._errors import InputError
from ..reduction import balance, controllability_gramian, observability_gramian
from ..solvers import SolverSettings
from ..systems import lft_system
from ._diagram import Diagram, require_diagram
from ._error import Objective
from ._factors import joint_factors, left_factors
from ._statespace import StateSpace, map_frequency, spans, spectral_radius

#: The order wanted for each subsystem that is to shrink, by its place in the diagram.
Targets = dict[int, int]


def targets_of(diagram: Diagram, orders: Any) -> Targets:
    require_diagram(diagram)
    if not (isinstance(orders, Mapping) and orders):
        raise InputError(
            f"Give the orders by name, as in {{{diagram.subsystems[-1].name!r}: 2}}; the "
            f"subsystems have {diagram.orders}."
        )
    targets = {}
    for name, value in orders.items():
        order = whole_numbers(value, f"The order of {name}")
        if order.size != 1:
            raise InputError(f"The order of {name} must be one number, not {value}.")
        if order.item() < diagram[name].order:
            targets[diagram._index(name)] = int(order.item())
    if not targets:
        raise InputError(
            f"These orders remove no state: the subsystems have {diagram.orders}. Ask for fewer."
        )
    return dict(sorted(targets.items()))


def _balanced(G: StateSpace, X: Array, Y: Array) -> tuple[StateSpace, Array]:
    """Square-root balancing that takes singular gramians, and drops the states they miss."""
    R, L = (vectors * np.sqrt(values.clip(0)) for values, vectors in map(np.linalg.eigh, (X, Y)))
    U, sigma, Vt = np.linalg.svd(L.T @ R)
    kept = sigma > 1e-13 * sigma.max(initial=0)
    root = np.sqrt(sigma[kept])
    return G.projected((L @ U[:, kept] / root).T, R @ Vt[kept].T / root), sigma[kept]


def balanced_alone(G: StateSpace, frequency: float | None, name: str) -> StateSpace:
    """Balanced by its own gramians or, if it is unstable, by those of its coprime factors."""
    image = G.to_discrete(frequency)
    stable = spectral_radius(image.A) < 1 - 1e-9
    return _balanced(G, *(image if stable else left_factors(image, name)).gramians())[0]


def balanced_in_loop(objective: Objective) -> list[tuple[StateSpace, Array]]:
    """Each subsystem balanced by its diagonal blocks of the weighted S_e's gramians."""
    X, Y = objective.weighted(objective.full).gramians()
    blocks = spans([len(G.A) for G in (objective.Wo, *objective.models)])[1:]
    return [_balanced(G, X[b, b], Y[b, b]) for G, b in zip(objective.models, blocks, strict=True)]


def balanced_factors(objective: Objective, solver: str | SolverSettings) -> list[StateSpace]:
    """Each subsystem in the coordinates that balance [P Q] with block-diagonal gramians.

    Truncating [P Q] there leaves the factors of the truncated subsystems, in the same wiring.
    """
    images = [objective.discrete(G) for G in objective.models]
    joint = joint_factors(images, objective.names, objective.ports).recentred()[0]
    system = lft_system(*joint, delays=[len(G.A) for G in images])
    X = controllability_gramian(system, solver=solver)
    balanced = balance(system, X, observability_gramian(system, solver=solver))
    changes = zip(objective.models, balanced.T, balanced.T_inverse, strict=True)
    return [G.projected(T, inverse) for G, T, inverse in changes]


def leading(G: StateSpace, order: int, settle_at: float | None = None) -> StateSpace:
    """Keep the first states. The rest are zero or, given a value of z or s, steady there."""
    A, B, C, D = G
    kept, rest = slice(order), slice(order, None)
    if settle_at is None or order >= len(A):
        return StateSpace(A[kept, kept], B[kept], C[:, kept], D)
    shifted = settle_at * np.eye(len(A) - order) - A[rest, rest]
    by_state, by_input = np.linalg.solve(shifted, A[rest, kept]), np.linalg.solve(shifted, B[rest])
    return StateSpace(
        A[kept, kept] + A[kept, rest] @ by_state,
        B[kept] + A[kept, rest] @ by_input,
        C[:, kept] + C[:, rest] @ by_state,
        D + C[:, rest] @ by_input,
    )


def truncate_alone(diagram: Diagram, orders: Mapping[str, int]) -> Diagram:
    """Balanced truncation of each chosen subsystem with no regard for the loop, for comparison.

    An unstable subsystem is truncated through its normalised coprime factors. Nothing is
    checked, and the loop may come out unstable: see `loop_error`.

    Parameters
    ----------
    diagram : Diagram
    orders : dict
        The most states that each named subsystem may keep.
    """
    models = {}
    for k, order in targets_of(diagram, orders).items():
        part = diagram.subsystems[k]
        frequency = map_frequency(diagram.sample_time, part.A)
        balanced = balanced_alone(part._matrices.scaled(), frequency, part.name)
        models[part.name] = leading(balanced, order)
    return diagram.replaced(models)
