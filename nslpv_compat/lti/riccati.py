"""Eventually periodic Lyapunov and Riccati equations, in discrete time.

SciPy has no periodic solver. One period's recursions are therefore composed into a single map,
whose fixed point is found by doubling. Callers check every solution before they rely on it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..arrays import Array, block_diagonal, symmetric_part
from .lyapunov import Lyapunov
from .statespace import StateSpace

_DOUBLINGS = 60
_THIN_FROM, _NEGLIGIBLE, _LEAST_SHARE = 300, 1e-15, 1e-13


def _flushed(M: Array) -> Array:
    """Without the entries that die out along a long structure: subnormal products are slow."""
    return np.where(abs(M) < 1e-90 * abs(M).max(initial=0), 0.0, M)


class _Map(NamedTuple):
    """X -> H + A X (I + G X)^-1 A'. Without G it is a Lyapunov recursion."""

    A: Array
    G: Array | None
    H: Array

    def _gain(self, X: Array) -> Array:
        if self.G is None:
            return self.A
        return np.linalg.solve(np.eye(len(X)) + self.G @ X, self.A.T).T

    def __call__(self, X: Array) -> Array:
        return symmetric_part(self.H + self._gain(X) @ X @ self.A.T)

    def then(self, later: _Map) -> _Map:
        if self.G is None or later.G is None:
            return _Map(later.A @ self.A, None, later(self.H))
        sides = np.hstack([later.A.T, later.G @ self.A])
        solved = _flushed(np.linalg.solve(np.eye(len(self.H)) + later.G @ self.H, sides))
        gain, seen = solved[:, : len(later.A)].T, solved[:, len(later.A) :]
        H = symmetric_part(later.H + _flushed(gain @ self.H) @ later.A.T)
        G = symmetric_part(self.G + self.A.T @ seen)
        return _Map(*map(_flushed, (gain @ self.A, G, H)))

    def fixed_point(self) -> Array:
        if self.G is None:
            if (equation := Lyapunov(self.A, continuous=False)).stable:
                return equation.solve(self.H)
        else:
            doubled: _Map | _ThinMap = _thin(self.A, self.G, self.H) or self
            for _ in range(_DOUBLINGS):
                if abs(doubled.A).max(initial=0) < 1e-10:
                    return doubled.H
                before, doubled = doubled.H.trace(), doubled.twice()
                # On the way to a stabilising solution the iterates only grow.
                if doubled.H.trace() < before - abs(before) / 2:
                    break
        raise np.linalg.LinAlgError("no stabilising solution")

    def twice(self) -> _Map:
        return self.then(self)


class _ThinMap(NamedTuple):
    """A `_Map` whose G is V S V', with few columns in V. Doubling it takes under half the work."""

    A: Array
    V: Array
    S: Array
    H: Array

    def twice(self) -> _Map | _ThinMap:
        A, V, S, H = self
        moved = _flushed(A @ H)
        pull, seen = moved @ V, A.T @ V
        K = symmetric_part(np.linalg.solve(np.eye(len(S)) + S @ (V.T @ H @ V), S))
        H = _flushed(symmetric_part(H + moved @ A.T - pull @ K @ pull.T))
        A = _flushed(A @ A - pull @ K @ seen.T)
        basis, triangle = np.linalg.qr(np.hstack([V, seen]))
        V, S = _significant(triangle @ block_diagonal([S, K]) @ triangle.T)
        V = basis @ V
        return _ThinMap(A, V, S, H) if len(S) < len(A) / 4 else _Map(A, V @ S @ V.T, H)


def _significant(G: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(G)
    kept = abs(values) > _NEGLIGIBLE * abs(values).max(initial=0)
    return vectors[:, kept], np.diag(values[kept])


def _thin(A: Array, G: Array, H: Array) -> _ThinMap | None:
    """Only where the states are of like size, since what G loses is small beside its norm."""
    if len(A) < _THIN_FROM or H.diagonal().min() < _LEAST_SHARE * H.diagonal().max():
        return None
    V, S = _significant(G)
    return _ThinMap(A, V, S, H) if len(S) < len(A) / 8 else None


def _step_map(step: StateSpace, weight: float | Array | None, slack: Array) -> _Map:
    A, B, C, D = step
    if weight is None:
        return _Map(A, None, B @ B.T + np.diag(slack))
    # [I; D'] has the root of I + D D', whose I is lost in forming it when D is large.
    if np.ndim(weight) == 0 and weight > 0:
        basis, triangle = np.linalg.qr(
            np.vstack([np.sqrt(weight) * np.eye(len(D)), D.T]), "complete"
        )
        seen = np.linalg.solve(triangle[: len(D)].T, C)
        along, free = np.hsplit(B @ basis[len(D) :], [len(D)])
        return _Map(A - along @ seen, seen.T @ seen, free @ free.T + np.diag(slack))
    inverse, cross = np.linalg.inv(weight * np.eye(len(D)) + D @ D.T), B @ D.T
    H = B @ B.T - cross @ inverse @ cross.T + np.diag(slack)
    return _Map(*map(_flushed, (A - cross @ inverse @ C, C.T @ inverse @ C, H)))


def _around(cycle: list[_Map]) -> list[Array]:
    """The periodic solution, as each map of the cycle writes it."""
    values = [reduce(_Map.then, cycle).fixed_point()]
    for step in cycle[:-1]:
        values.append(step(values[-1]))
    return [*values[1:], values[0]]


def _backwards(maps: list[_Map], h: int) -> list[Array]:
    values = _around(maps[h:][::-1])
    for step in maps[:h][::-1]:
        values.append(step(values[-1]))
    return values[::-1]


def _forwards(maps: list[_Map], h: int, first: Array) -> list[Array]:
    values = [first]
    for step in maps[:h]:
        values.append(step(values[-1]))
    cycle = maps[h:]
    periodic, arriving = _around(cycle), values.pop()
    if h:
        # Step h must also cover what the horizon hands to it.
        root = np.sqrt((arriving + periodic[-1]).diagonal().clip(1e-300))
        excess, vectors = np.linalg.eigh((arriving - periodic[-1]) / np.outer(root, root))
        vectors = vectors * root[:, None]
        last = cycle[-1]._replace(H=cycle[-1].H + vectors * excess.clip(0) @ vectors.T)
        periodic = _around([*cycle[:-1], last])
    return [*values, periodic[-1], *periodic[:-1]]


def periodic_solution(
    steps: Sequence[StateSpace],
    h: int,
    slack: Sequence[Array],
    *,
    dual: bool,
    weight: float | Sequence[Array] | None = None,
) -> list[Array]:
    """Solve ``X(t+1) = A X A' + B B' + diag(slack) - K R K'``, or its dual, for each step's X.

    Here ``R = weight I + C X C' + D D'`` and ``K = (A X C' + B D') R^-1``. No `weight` drops the
    last term, for a gramian. A weight of 1 gives normalised coprime factors, and -gamma^2 the
    bounded real lemma. A sequence holds a weight for each output of each step. `slack`, one vector
    per step's state, makes the matching inequality strict.

    Raises
    ------
    LinAlgError
        If there is no stabilising solution.
    """
    weights = weight if isinstance(weight, Sequence) else [weight] * len(steps)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            if dual:
                maps = list(map(_step_map, (s.dual() for s in steps), weights, slack))
                values = _backwards(maps, h)
            else:
                maps = list(map(_step_map, steps, weights, [*slack[1:], slack[h]]))
                values = _forwards(maps, h, np.diag(slack[0]))
    except FloatingPointError:
        raise np.linalg.LinAlgError("overflow") from None
    if not all(np.isfinite(value).all() for value in values):
        raise np.linalg.LinAlgError("overflow")
    return values
