"""The order in which a sparse Cholesky factorisation eliminates its variables, in dense fronts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Indices

# Up to this many variables, one dense front costs less than any analysis.
_ONE_FRONT = 200
# Passing one entry of an update up the tree, and handling one front, in floating-point operations.
_ENTRY_COST, _FRONT_COST = 50, 60_000


@dataclass
class Front:
    """Variables that are eliminated together, and the later ones that they are coupled with."""

    pivots: Indices
    border: Indices
    #: Fronts of one level do not depend on one another.
    level: int


def twins(incidence: sparse.csr_array) -> Indices:
    """Number the groups of variables that appear in exactly the same rows."""
    marks = np.random.default_rng(0).integers(2**40, size=incidence.shape[0])
    return np.unique(incidence.T.astype(np.int64) @ marks, return_inverse=True)[1]


def _minimum_degree(
    neighbours: list[set[int]], sizes: list[int]
) -> list[tuple[list[int], set[int]]]:
    """Eliminate unconnected groups of nearly the least degree, in rounds: (groups, border)."""
    degrees = {g: sum(sizes[n] for n in near) for g, near in enumerate(neighbours)}
    steps = []
    while degrees:
        limit, touched = 1.2 * min(degrees.values()) + 2, set[int]()
        for group in sorted(
            (g for g, degree in degrees.items() if degree <= limit), key=degrees.__getitem__
        ):
            if group in touched:
                continue
            clique = neighbours[group] | {group}
            # Whatever has no neighbour outside the clique goes at no extra cost.
            pivots = {
                g for g in clique if len(neighbours[g]) < len(clique) and neighbours[g] <= clique
            }
            border = clique - pivots
            for g in border:
                neighbours[g] |= border
                neighbours[g] -= pivots | {g}
            for g in pivots:
                del degrees[g]
            touched |= clique
            steps.append((sorted(pivots), border))
        degrees.update(
            (g, sum(map(sizes.__getitem__, neighbours[g]))) for g in touched if g in degrees
        )
    return steps


def fronts(incidence: sparse.csr_array) -> list[Front]:
    """For matrices in which two variables meet when a row of `incidence` holds both."""
    count = incidence.shape[1]
    if count <= _ONE_FRONT:
        return [Front(np.arange(count), np.zeros(0, np.intp), 0)]
    group = twins(incidence)
    sizes, order = np.bincount(group).tolist(), np.argsort(group, kind="stable")
    grouped = np.split(order, np.cumsum(sizes)[:-1])
    rows = incidence[:, [variables[0] for variables in grouped]]
    graph = sparse.csr_array(rows.T @ rows)
    steps = _minimum_degree(
        [
            set(near.tolist()) - {g}
            for g, near in enumerate(np.split(graph.indices, graph.indptr[1:-1]))
        ],
        sizes,
    )

    place = {g: number for number, (pivots, _) in enumerate(steps) for g in pivots}
    inner, outer = ([sum(sizes[g] for g in step[side]) for step in steps] for side in (0, 1))
    levels, result = [0] * len(steps), []
    for number, (pivots, border) in enumerate(steps):
        parent, level = min((place[g] for g in border), default=None), levels[number]
        if parent is not None:
            # Joining the parent wastes work on zeros, and saves passing an update to it.
            waste = 2 * inner[number] * ((inner[parent] + outer[parent]) ** 2 - outer[number] ** 2)
            joins = waste < _ENTRY_COST * outer[number] ** 2 / 2 + _FRONT_COST
            levels[parent] = max(levels[parent], level if joins else level + 1)
            if joins:
                steps[parent][0][:0] = pivots
                inner[parent] += inner[number]
                continue
        own, later = (
            np.concatenate([np.zeros(0, np.intp)] + [grouped[g] for g in groups])
            for groups in (pivots, border)
        )
        result.append(Front(own, later, level))
    return result
