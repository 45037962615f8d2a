"""Truncations of chosen subsystems: alone, by the loop's gramians, or as in Remark 1."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..arrays import Array, whole_numbers
from ..errors import InputError, undecided_on_breakdown
from ..log import LOG
from ..lti.balancing import balanced
from ..lti.bilinear import map_frequency, recentred, to_discrete
from ..lti.lyapunov import gramians
from ..lti.stability import spectral_radius
from ..lti.statespace import StateSpace, leading, spans
from ..reduction import balance, controllability_gramian, observability_gramian
from ..solvers import SolverSettings
from ..systems import lft_system
from ._extended import ports_of
from ._factors import joint_factors, left_factors
from .diagram import Diagram, require_diagram
from .error import Objective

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
            targets[diagram.position_of(name)] = int(order.item())
    if not targets:
        raise InputError(
            f"These orders remove no state: the subsystems have {diagram.orders}. Ask for fewer."
        )
    return dict(sorted(targets.items()))


def balanced_alone(G: StateSpace, frequency: float | None, name: str) -> StateSpace:
    """Balanced by its own gramians or, if it is unstable, by those of its coprime factors."""
    image = to_discrete(G.enclosed(), frequency).rounded()
    stable = spectral_radius(image.A) < 1 - 1e-9
    return balanced(G, *gramians(image if stable else left_factors(image, name), continuous=False))[
        0
    ]


def balanced_in_loop(objective: Objective) -> list[tuple[StateSpace, Array]]:
    """Each subsystem balanced by its diagonal blocks of the weighted S_e's gramians."""
    X, Y = gramians(objective.weighted(objective.full), continuous=False)
    blocks = spans([len(G.A) for G in (objective.Wi, *objective.models)])[1:]
    return [balanced(G, X[b, b], Y[b, b]) for G, b in zip(objective.models, blocks, strict=True)]


def balanced_factors(objective: Objective, solver: str | SolverSettings) -> list[StateSpace]:
    """Each subsystem in the coordinates that balance [P Q] with block-diagonal gramians.

    Truncating [P Q] there leaves the factors of the truncated subsystems, in the same wiring.
    """
    LOG.info("finding the gramians of the structured factors")
    images = [objective.discrete(G) for G in objective.models]
    joint = recentred(joint_factors(images, objective.names, ports_of(objective.diagram)))[0]
    system = lft_system(*joint, delays=[len(G.A) for G in images])
    X = controllability_gramian(system, solver=solver)
    found = balance(system, X, observability_gramian(system, solver=solver))
    changes = zip(objective.models, found.T, found.T_inverse, strict=True)
    return [G.transformed(T, inverse).rounded() for G, T, inverse in changes]


@undecided_on_breakdown()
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
        models[part.name] = leading(
            balanced_alone(part.matrices.scaled(), frequency, part.name), order
        )
    return diagram.replaced(models)
