"""LFTs from a family of LTI models: on a grid, or at the vertices of a box or a polytope."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, real_array, whole_numbers
from ...errors import InputError, give_notice
from ...lti.response import response_gap
from ...lti.statespace import StateSpace, unstacked
from ...polynomials import Exponents
from ..labels import Labels, Parameter, parameters_from
from ..system import System
from .conversion import as_system
from .frozen import frozen_system
from .polynomial import polynomial_system

# With no degree given, the lowest is taken whose responses are off by less than this share.
_GOOD_FIT = 0.01
_HIGHEST_DEFAULT_DEGREE = 3
_ROUNDING = 1e-11


class GridFit(NamedTuple):
    """A polynomial LFT that is fitted to models on a grid.

    Attributes
    ----------
    system : System
    degree : int
    error : float
        The largest difference of the frequency responses that was found at the grid's points.
        No certified bound on a reduction of `system` includes it.
    relative_error : float
        The same, as a share of the response's size near that frequency.
    """

    system: System
    degree: int
    error: float
    relative_error: float

    def __str__(self) -> str:
        return (
            f"A polynomial of degree {self.degree} was fitted to the grid. There its responses are "
            f"off by up to {self.error:.3g}, and {100 * self.relative_error:.3g}% at worst. "
            "Certified bounds are on the fitted model, and do not include this error."
        )


def _members(models: Sequence[Any]) -> tuple[list[System], Array]:
    """The models, and their matrices [A B; C D] in a stack."""
    members = [as_system(model) for model in models]
    if len(members) < 2:
        raise InputError("A family needs two or more models.")
    first = members[0]
    for number, member in enumerate(members, 1):
        s = member.structure
        if not (s.is_temporal and s.nT.size == 1):
            raise InputError(f"Model {number} of the family is no plain LTI model.")
        ours, theirs = (
            [m.structure.states, m.nu.item(), m.ny.item(), m.sample_time] for m in (member, first)
        )
        if ours != theirs:
            raise InputError(
                f"The states, inputs, outputs and sample time of model {number} are {ours}, and of "
                f"model 1 {theirs}. A family needs the same ones, in the same coordinates."
            )
    return members, np.array([member.stages[0].stacked() for member in members])


def _lft(
    first: System, terms: Mapping[Exponents, Array], parameters: tuple[Parameter, ...]
) -> System:
    """The system whose [A B; C D] is this polynomial in the deltas, with the labels of `first`."""
    n, size = first.structure.states, np.max(np.abs(list(terms.values())), axis=0)
    # What rounding leaves in a coefficient would cost parameter copies.
    parts = {
        e: unstacked(np.where(abs(M) > _ROUNDING * size, M, 0.0), n, n) for e, M in terms.items()
    }
    system = polynomial_system(
        *({e: part[i] for e, part in parts.items()} for i in range(4)),
        ranges=[(-1, 1)] * len(parameters),
        sample_time=first.sample_time,
        fewest_copies=True,
    )
    return system.labelled(Labels((parameters,), first.labels.inputs, first.labels.outputs))


def _least_squares(
    deltas: Array, exponents: list[Exponents], stack: Array
) -> dict[Exponents, Array]:
    basis = np.prod(deltas[:, None, :] ** np.array(exponents), axis=2)
    if np.linalg.matrix_rank(basis) < len(exponents):
        raise InputError(
            f"The {len(deltas)} points do not determine all {len(exponents)} terms of the "
            "polynomial. Lower the degree."
        )
    return dict(zip(exponents, np.tensordot(np.linalg.pinv(basis), stack, 1), strict=True))


def _fit(
    members: list[System],
    stack: Array,
    points: Array,
    parameters: tuple[Parameter, ...],
    degree: int,
) -> GridFit:
    deltas = np.column_stack([p.delta(own) for p, own in zip(parameters, points.T, strict=True)])
    highest = (min(degree, np.unique(own).size - 1) for own in points.T)
    exponents = [e for e in itertools.product(*(range(n + 1) for n in highest)) if sum(e) <= degree]
    system = _lft(members[0], _least_squares(deltas, exponents, stack), parameters)
    pairs: list[tuple[StateSpace, StateSpace]] = [
        (member.stages[0].model, frozen_system(system, delta.clip(-1, 1)).stages[0].model)
        for member, delta in zip(members, deltas, strict=True)
    ]
    gaps = [response_gap(*pair, continuous=system.sample_time == 0) for pair in pairs]
    return GridFit(system, max(map(sum, exponents)), *np.max(gaps, axis=0).tolist())


def gridded_system(models: Sequence[Any], grid: Any, *, degree: int | None = None) -> GridFit:
    """Fit a polynomial LFT, (18) of Farhood and Dullerud (2007), to models on a grid.

    Each entry of A, B, C and D is fitted by least squares, so the models must share their state
    coordinates. The parameters range over the smallest box that holds the grid.

    Parameters
    ----------
    models : sequence
        LTI models: Systems, or those of python-control or SciPy.
    grid : dict or (models, r) array_like
        Each parameter's value in each model. A dict also names the parameters.
    degree : int, optional
        The total degree. By default the lowest, up to 3, that fits the responses to 1%.
    """
    members, stack = _members(models)
    named = isinstance(grid, Mapping)
    points = real_array(list(grid.values()) if named else grid, "grid")
    points = points.T if named else points
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or len(points) != len(members) or not points.size:
        raise InputError(
            f"The grid needs a value of each parameter for each of {len(members)} models."
        )
    seen: dict[tuple[float, ...], int] = {}
    for number, point in enumerate(map(tuple, points.tolist())):
        if not np.array_equal(stack[first := seen.setdefault(point, number)], stack[number]):
            raise InputError(
                f"Models {first + 1} and {number + 1} differ, but have the same point of the grid, "
                f"{list(point)}. Give every parameter that tells them apart."
            )
    limits = np.column_stack([points.min(axis=0), points.max(axis=0)])
    parameters = parameters_from(dict(zip(grid, limits, strict=True)) if named else limits)
    if degree is not None:
        return _fit(
            members,
            stack,
            points,
            parameters,
            whole_numbers(degree, "The degree of the fit").item(),
        )
    best = _fit(members, stack, points, parameters, 1)
    for higher in range(2, _HIGHEST_DEFAULT_DEGREE + 1):
        if best.relative_error <= _GOOD_FIT:
            break
        try:
            fit = _fit(members, stack, points, parameters, higher)
        except InputError:
            break
        best = min(best, fit, key=lambda found: found.relative_error)
    return best


def _box_around(stack: Array) -> tuple[Array, Array, bool]:
    """The centre and half-edges of a box that holds the vertices, and if it is their hull."""
    units = np.ptp(stack, axis=0)
    units = np.where(units > _ROUNDING * abs(stack).max(axis=0), units, np.inf)
    mean = stack.mean(axis=0)
    left, values, _ = np.linalg.svd(
        ((stack - mean) / units).reshape(len(stack), -1), full_matrices=False
    )
    # In these coordinates a parallelotope is a cube, so a corner's nearest neighbours span it.
    places = left[:, values > 1e-9 * values[0]]
    if not (count := places.shape[1]):
        raise InputError("The vertices are all the same model.")
    frames = [np.eye(count)]
    for corner in places:
        nearest = np.argsort(np.linalg.norm(places - corner, axis=1).round(9), kind="stable")
        if abs(np.linalg.det(edges := places[nearest[1 : count + 1]] - corner)) > 1e-9:
            frames.append(np.linalg.inv(edges))
    volumes = [
        np.ptp(places @ frame, axis=0).prod() / abs(np.linalg.det(frame)) for frame in frames
    ]
    along = places @ frames[int(np.argmin(np.round(np.log(volumes), 9)))]
    deltas = (2 * along - along.max(axis=0) - along.min(axis=0)) / np.ptp(along, axis=0)
    terms = np.tensordot(np.linalg.pinv(np.column_stack([np.ones(len(stack)), deltas])), stack, 1)
    corners = {tuple(row) for row in np.sign(deltas) if np.allclose(abs(row), 1, atol=1e-7)}
    return terms[0], terms[1:], len(corners) == 2**count


def vertex_system(models: Sequence[Any], *, ranges: Any = None) -> System:
    """An LFT, (18) of Farhood and Dullerud (2007), that holds every model between the vertices.

    Parameters
    ----------
    models : sequence
        LTI models in the same state coordinates: Systems, or those of python-control or SciPy.
    ranges : dict or (r, 2) array_like, optional
        With these, the models are the 2^r corners of a box, with the first parameter changing
        fastest, and are interpolated linearly in each parameter. Without, they are the vertices
        of a polytope, in any order. One that is no box is covered by a box, with a notice.
    """
    members, stack = _members(models)
    if ranges is not None:
        parameters = parameters_from(ranges)
        if len(members) != 2 ** len(parameters):
            raise InputError(
                f"A box of {len(parameters)} parameters has {2 ** len(parameters)} corners, not "
                f"{len(members)}. For a polytope, leave the ranges out."
            )
        corners = [corner[::-1] for corner in itertools.product((0, 1), repeat=len(parameters))]
        return _lft(
            members[0], _least_squares(2.0 * np.array(corners) - 1, corners, stack), parameters
        )
    centre, edges, is_exact = _box_around(stack)
    if not is_exact:
        give_notice(
            f"The polytope of {len(members)} vertices is covered by a box of {len(edges)} "
            "parameters, which holds further models too. Bounds hold for the polytope, but are "
            "more cautious, and a refuted verdict may concern a model outside it."
        )
    exponents = map(tuple, np.eye(len(edges) + 1, len(edges), -1, dtype=int).tolist())
    terms = dict(zip(exponents, [centre, *edges], strict=True))
    return _lft(members[0], terms, parameters_from([(-1, 1)] * len(edges)))
