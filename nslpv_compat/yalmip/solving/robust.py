"""Uncertain variables. What is affine in them holds on a polytope if it does at the vertices."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from ... import lmi
from ...arrays import Array
from ...errors import InputError
from ...lmi.constraints import Cone
from ...lmi.expression import of_scalars
from ..expressions.algebra import monomial_of, split, substituted
from ..expressions.calls import guarded
from ..expressions.constraints import Relation, flattened
from ..expressions.declarations import sdpvar
from ..expressions.expression import Sdpvar, holds
from ..expressions.inspection import depends, recover, variables_in
from ..expressions.workspace import WORKSPACE, is_affine, scalars_of

MOST_VERTICES = 4096
_TOL = 1e-9


class Uncertainty(Relation):
    """No condition, but the statement that its variables are uncertain."""

    kind = "uncertainty"


@guarded
def uncertain(variables: Any) -> Any:
    """Put this among the constraints, and they must hold for every value of these variables.

    The constraints on them alone say which values: a box or a polytope. They must enter the rest
    affinely. An objective is taken at its worst. Given constraints, it marks all their variables.

    Examples
    --------
    >>> from nslpv_compat.yalmip import optimize, sdpsettings, value
    >>> x, w = sdpvar(2, 1)
    >>> F = [x + w <= 1, -0.5 <= w, w <= 0.5, uncertain(w)]
    >>> optimize(F, -x, sdpsettings(verbose=0)).problem, round(value(x), 5)
    (0, 0.5)
    """
    if not isinstance(marked := recover(depends(variables)), Sdpvar):
        raise InputError("uncertain needs variables, or constraints on them.")
    statement = Uncertainty(marked.expression, None)
    return [*flattened(variables), statement] if holds(variables, Relation) else statement


def _vertices(G: Array, E: Array) -> Array:
    """Of the polytope G [1; w] >= 0, E [1; w] = 0, one to a row."""
    from scipy import linalg, optimize, spatial

    count = G.shape[1] - 1
    data = -G[:, 1:], G[:, 0], E[:, 1:], -E[:, 0]
    ends = [optimize.linprog(c, *data, (None, None)) for c in np.r_[np.eye(count), -np.eye(count)]]
    if any(end.status for end in ends):
        raise InputError(
            "The uncertain variables' own constraints must give a set that is bounded and not "
            "empty, as in [-1 <= w, w <= 1]."
        )
    points = np.array([end.x for end in ends])
    units = np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
    # The point with the most slack in each row: a row that never has any is an equation.
    roomy = np.array([optimize.linprog(-row[1:], *data, (None, None)).x for row in G]).reshape(
        -1, count
    )
    centre = np.vstack([points, roomy]).mean(axis=0)
    slopes, slack = G[:, 1:] * units, G @ np.r_[1, centre]
    tight = slack <= _TOL * abs(slopes).sum(axis=1)
    basis = linalg.null_space(np.vstack([E[:, 1:] * units, slopes[tight], np.zeros(count)]))
    normals = -(slopes @ basis)[~tight] / slack[~tight, None]
    if basis.shape[1] < 2:
        corners = (
            1 / np.array([[normals.min()], [normals.max()]]) if basis.size else np.zeros((1, 0))
        )
    else:
        halves = np.c_[normals, -np.ones(len(normals))]
        corners = spatial.HalfspaceIntersection(halves, np.zeros(basis.shape[1])).intersections
        corners = corners[np.unique(corners.round(9) + 0.0, axis=0, return_index=True)[1]]
    return centre + corners @ basis.T * units


def _polytopes(own: list[Relation], scalars: list[int]) -> list[tuple[list[int], Array]]:
    """The set as a product: groups of scalars that constrain each other, with their vertices."""
    from scipy.sparse.csgraph import connected_components

    rows, is_equation = [np.zeros(1 + len(scalars))], [True]
    for constraint in own:
        for entry, cone in _linear_rows(constraint):
            rows.append(np.array([entry.get(m, 0.0) for m in [(), *map(monomial_of, scalars)]]))
            is_equation.append(cone is Cone.ZERO)
    M, equations = np.array(rows), np.array(is_equation)
    used = M[:, 1:] != 0
    count, labels = connected_components(used.T.astype(float) @ used)
    groups = []
    for places in (np.flatnonzero(labels == label) for label in range(count)):
        part, touched = M[:, np.r_[0, 1 + places]], used[:, places].any(axis=1)
        corners = _vertices(part[touched & ~equations], part[touched & equations])
        groups.append(([scalars[i] for i in places], corners))
    return groups


def _linear_rows(constraint: Relation) -> list[tuple[Any, Cone | None]]:
    """Bounds on abs, and on the 1- and infinity-norms, are polytopes too."""
    rows = [entry for row in split(constraint.expression) for entry in row]
    if constraint.cone in (Cone.NONNEGATIVE, Cone.ZERO) and is_affine(constraint.expression):
        return [(entry, constraint.cone) for entry in rows]
    found: list[tuple[Any, Cone | None]] = []
    for entry in rows:
        terms = [(WORKSPACE.definitions.get(m[0][0]), w) for m, w in entry.items() if m]
        name = getattr(getattr(terms[0][0], "function", None), "name", "") if terms else ""
        if constraint.cone is not Cone.NONNEGATIVE or len(terms) != 1 or name not in _SIGNS:
            raise InputError("The uncertainty must be a box or a polytope, given by linear bounds.")
        operation, weight = terms[0]
        argument = operation.argument  # type: ignore[union-attr]
        if weight > 0 or not is_affine(argument):
            raise InputError("The uncertainty must be convex: bound that norm from above.")
        signs = _SIGNS[name](argument.shape[0])
        faces = weight * (signs @ argument) + np.full((len(signs), 1), entry.get((), 0.0))
        found += [(row[0], Cone.NONNEGATIVE) for row in split(faces)]
    return found


def _axes(size: int) -> Array:
    return np.r_[np.eye(size), -np.eye(size)]


_SIGNS = {
    "abs": _axes,
    "norm(., inf)": _axes,
    "norm(., 1)": lambda size: np.array(list(itertools.product((1.0, -1.0), repeat=size))),
}


def _require_affine(expression: lmi.Expression, scalars: set[int]) -> None:
    for monomial in map(monomial_of, scalars_of(expression).tolist()):
        hidden = [b for b, _ in monomial if b in WORKSPACE.definitions]
        powers = [power for base, power in monomial if base in scalars]
        if powers not in ([], [1]) or scalars & set(variables_in(of_scalars(hidden))):
            raise InputError(
                "The uncertain variables must enter affinely: not in products with each other, "
                "in powers, or inside a norm or another operator."
            )


def at_vertices(
    constraints: list[Relation], objective: lmi.Expression
) -> tuple[list[Relation], lmi.Expression]:
    """The model with no uncertain variables left."""
    marks = [c for c in constraints if isinstance(c, Uncertainty)]
    if not marks:
        return constraints, objective
    scalars = {s for mark in marks for s in variables_in(mark.expression)}
    model = [c for c in constraints if not isinstance(c, Uncertainty)]
    if scalars & set(variables_in(objective)):
        worst = sdpvar(1).expression
        model, objective = [*model, Relation(worst - objective, Cone.NONNEGATIVE)], worst
    own = [c for c in model if (found := set(variables_in(c.expression))) and found <= scalars]
    groups, robust = _polytopes(own, sorted(scalars)), []
    for constraint in (c for c in model if c not in own):
        used = scalars & set(variables_in(constraint.expression))
        factors = [(names, corners) for names, corners in groups if used & set(names)]
        if not factors:
            robust.append(constraint)
            continue
        _require_affine(constraint.expression, scalars)
        if (count := math.prod(len(corners) for _, corners in factors)) > MOST_VERTICES:
            raise InputError(
                f"A constraint's uncertainty has {count} vertices, past the limit of "
                f"{MOST_VERTICES}. Use fewer uncertain variables in it, or an LFT model."
            )
        names = [name for group, _ in factors for name in group]
        for corner in itertools.product(*(corners for _, corners in factors)):
            values = zip(names, np.concatenate(corner).tolist(), strict=True)
            fixed = substituted(constraint.expression, {name: {(): v} for name, v in values})
            robust.append(Relation(fixed, constraint.cone, constraint.strict, constraint.name))
    return robust, objective
