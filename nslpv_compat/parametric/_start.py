"""A stable reduced model to start from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import lmi
from ..arrays import Array, whole_numbers
from ..errors import InputError, undecided_on_breakdown
from ..lti.balancing import square_root
from ..lti.stability import stability_margins
from ..polynomials import Exponents
from ._degrees import Degrees, reduced_exponents
from ._sets import restored
from ._system import ParametricSystem, require_stable
from .inequality import mean_gramians
from .measuring import kept_parameters


def kept_states(system: ParametricSystem, states: int | None) -> int:
    count = whole_numbers(system.states if states is None else states, "states")
    if count.size != 1 or count.item() > system.states:
        raise InputError(f"states must be one number from 0 to the model's {system.states}.")
    return count.item()


def monomial_values(system: ParametricSystem, points: Array, exponents: list[Exponents]) -> Array:
    """One row per point, in normalised parameters."""
    ranges = system.parameters.ranges
    unit = (points - ranges.mean(axis=1)) / (np.diff(ranges).ravel() / 2)
    return np.prod(unit[:, None, :] ** np.array(exponents), axis=2)


def from_coefficients(
    system: ParametricSystem, exponents: list[list[Exponents]], coefficients: Sequence[Array]
) -> ParametricSystem:
    """The model with these stacks of coefficients in normalised parameters."""
    pairs = zip(exponents, coefficients, strict=True)
    return system._with(
        *(
            restored(lmi.Polynomial(dict(zip(e, c, strict=True))), system.parameters.ranges)
            for e, c in pairs
        )
    )


def fitted_coefficients(
    system: ParametricSystem, points: Array, exponents: list[Exponents], values: Array
) -> Array:
    basis = monomial_values(system, points, exponents)
    return np.tensordot(np.linalg.pinv(basis), values, 1)


@undecided_on_breakdown()
def starting_model(
    system: ParametricSystem,
    keep: Sequence[int],
    states: int | None = None,
    *,
    degrees: Degrees | None = None,
) -> ParametricSystem:
    """The initialisation of Procedure 1: a truncation, with dropped parameters averaged out.

    The truncation uses the gramians' mean over the set. If the result is not stable on a grid, its
    dependence on the parameters is scaled back, and its poles pulled in, until it is.

    Parameters
    ----------
    system : ParametricSystem
    keep : sequence of int
        The parameters to keep, counted from 0, in any order.
    states : int, optional
        By default as many as the model has.
    degrees : Degrees, optional
        Those of A, B, C and D are used.
    """
    exponents = reduced_exponents(system, kept_parameters(system, keep), degrees or Degrees())
    order, continuous = kept_states(system, states), system.sample_time == 0
    points, fine = system.parameters.grid(130), system.parameters.grid(2000)
    require_stable(system, fine)
    A, B, C, D = (M(points) for M in system.matrices)
    T, inverse, _ = square_root(*mean_gramians(A, B, C, continuous))
    values = T[:order] @ A @ inverse[:, :order], T[:order] @ B, C @ inverse[:, :order], D
    a, *rest = (
        fitted_coefficients(system, points, e, v) for e, v in zip(exponents, values, strict=True)
    )
    speed = np.abs(system.poles(points)).mean() if system.states else 1.0
    while True:
        model = from_coefficients(system, exponents, [a, *rest])
        if stability_margins(model.poles(fine), continuous).min() > 0:
            return model
        a[1:] *= 0.7
        a[0] = a[0] - 0.02 * speed * np.eye(order) if continuous else 0.97 * a[0]
