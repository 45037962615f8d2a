"""How far a small change of the matrices can move the response: see docs/rounding.md.

The difference of two systems is the change, between the second's map from input to state and the
first's map from a disturbance of the state to the output. A gramian with room to spare bounds each.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...arrays import EPS, Array
from ...lti.enclosure import Enclosure, diagonal_below, diagonal_blocks, norm_above, rough_product
from ...lti.statespace import StateSpace
from ...systems.enclosed import EnclosedSystem
from .lyapunov import Equations
from .proofs import gramian_slack, is_positive
from .variables import per_block, stages_of

# Shares of the largest singular value that are added to all of them, to give a gramian room.
_EVENING_SOLVED = (1e-12, 1e-6, 1.0)
_EVENING_ALONE = (1e-2, 1e-5, 0.0, 10.0)
# No further gramians are tried once the distance is below this share of the largest value.
_NEGLIGIBLE = 1e-11


def state_gains(exact: EnclosedSystem, X: Sequence[Array], *, dual: bool) -> list[Enclosure] | None:
    """For each block, a P such that its state is P w, where w has no more energy than the input.

    P is X over the root of a diagonal that the slack in (5) covers. None if there is no slack.
    """
    structure = exact.structure
    room = np.full(structure.states, np.inf)
    for s in stages_of(exact, dual):
        spare = diagonal_below(gramian_slack(exact, s, X, product=rough_product))
        if spare is None and (spare := diagonal_below(gramian_slack(exact, s, X))) is None:
            return None
        written = structure.positions(s.writes)
        room[written] = np.minimum(room[written], spare)
    if not is_positive(X):
        return None
    # Rounding the weights up only claims less room than there is.
    weights = per_block(structure, (1 + 4 * EPS) / np.sqrt(room))
    squares = (np.diag(x) if x.ndim == 1 else x for x in X)
    return [Enclosure(x * w, None, EPS * abs(x * w)) for x, w in zip(squares, weights, strict=True)]


def response_change(
    exact: EnclosedSystem,
    changes: Sequence[StateSpace],
    sight: Sequence[Enclosure],
    reach: Sequence[Enclosure],
) -> float:
    """A bound on the effect of each stage's change, given the `state_gains` on its two sides."""
    terms = np.zeros(4)
    for s, (A, B, C, D) in zip(exact.stages, changes, strict=True):
        left = diagonal_blocks([sight[b] for b in s.writes]).T
        right = diagonal_blocks([reach[b] for b in s.reads]) if A.shape[1] else np.zeros((0, 0))
        parts: tuple[Any, ...] = (
            rough_product(left, rough_product(A, right)),
            rough_product(left, B),
            rough_product(C, right),
            D,
        )
        terms = np.maximum(terms, [norm_above(part) for part in parts])
    return float(terms.sum() * (1 + 4 * EPS))


def roomy_gramians(equations: Equations, sigma: Array, *, dual: bool) -> Iterator[list[Array]]:
    """Candidates near Sigma that have far more slack than it, the cheapest first."""
    for attempt, share in enumerate(_EVENING_SOLVED):
        sizes = sigma + share * sigma.max()
        noise = equations.response_to_noise(sizes, dual=dual)
        if not attempt:
            pairs = zip(per_block(equations.structure, sigma), noise, strict=True)
            yield [np.diag(own) + more for own, more in pairs]
        yield equations.gramian(sizes * equations.rates(sizes) / equations.magnification, dual=dual)


def _candidates(
    first: EnclosedSystem, second: EnclosedSystem, sigma: Array
) -> Iterator[tuple[list[Array], list[Array]]]:
    """Pairs of gramians: of observability for the first, and controllability for the second."""
    if not first.structure.is_temporal:
        # The identity satisfies the unforced inequalities of a balanced system, so it adds slack.
        for share in _EVENING_ALONE:
            yield (blocks := per_block(first.structure, sigma + share * sigma.max())), blocks
        return
    pairs = zip(first.stages, second.stages, strict=True)
    alike = all(
        np.array_equal(x.value, y.value)
        for a, b in pairs
        for x, y in zip(a.model, b.model, strict=True)
    )
    left = Equations(first.rounded)
    right = left if alike else Equations(second.rounded)
    yield from zip(
        roomy_gramians(left, sigma, dual=True),
        roomy_gramians(right, sigma, dual=False),
        strict=True,
    )


def distance(first: EnclosedSystem, second: EnclosedSystem, sigma: Array) -> float:
    """A bound on the l2 gain of the difference of two systems, which Sigma nearly balances.

    It is infinite if they are too far apart for both to be shown stable in this way.
    """
    if not sigma.size:
        pairs = zip(first.stages, second.stages, strict=True)
        return max(norm_above(a.D - b.D) for a, b in pairs)
    changes = [
        StateSpace(*(x - y for x, y in zip(a.model, b.model, strict=True)))
        for a, b in zip(first.stages, second.stages, strict=True)
    ]
    if not any(part.magnitude.any() for change in changes for part in change):
        return 0.0
    least = np.inf
    with suppress(np.linalg.LinAlgError):
        for Y, X in _candidates(first, second, sigma):
            sight = state_gains(first, Y, dual=True)
            if sight and (reach := state_gains(second, X, dual=False)):
                least = min(least, response_change(first, changes, sight, reach))
            if least <= _NEGLIGIBLE * sigma.max() * sigma.size:
                break
    return least
