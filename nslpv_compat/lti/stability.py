"""Whether a matrix is stable: proved, disproved by a pole, or left open."""

from __future__ import annotations

from contextlib import suppress
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import EPS, Array, Indices
from . import exact
from .bilinear import poles_of
from .enclosure import Enclosure, enclosed, is_positive
from .inequalities import lyapunov_slack
from .lyapunov import Lyapunov, speeds
from .statespace import StateSpace, evening_units

_PASSES = 3
# Up to this size, a pole that is exactly at 0, 1 or -1 is looked for in rational arithmetic.
_LARGEST_NULL_SPACE = 200


class Stability(NamedTuple):
    """`stable` is None if neither was shown. `pole` is the worst one, as rounding finds it."""

    stable: bool | None
    pole: complex


def stability_margins(poles: Array, continuous: bool) -> Array:
    """For each row of poles, how far the worst is inside the stable region. It is no proof."""
    return (-poles.real if continuous else 1 - abs(poles)).min(axis=-1, initial=np.inf)


def spectral_radius(A: Array) -> float:
    return float(abs(poles_of(A)).max(initial=0))


def worst_pole(A: Any, continuous: bool) -> complex:
    """One that rounding cannot tell from the boundary is put on it."""
    poles = poles_of(A)
    margins = stability_margins(poles[:, None], continuous)
    pole = complex(poles[margins.argmin()])
    if abs(margins.min()) > 100 * EPS * abs(poles).max():
        return pole
    return 1j * pole.imag if continuous else pole / abs(pole)


def pole_text(pole: complex) -> str:
    if abs(pole.imag) <= 1e-7 * abs(pole):
        return f"{pole.real + 0.0:.6g}"
    real = pole.real if abs(pole.real) > 1e-14 * abs(pole) else 0.0
    return f"{real:.6g} +- {abs(pole.imag):.6g}j"


def strong_parts(links: Any) -> list[Indices]:
    """A graph's strongly connected parts, each after those that feed it. Entry (i, j) is j to i."""
    links = sparse.coo_array(links)
    count, labels = connected_components(links, connection="strong")
    feeders: dict[int, set[int]] = {label: set() for label in range(count)}
    crossing = labels[links.row] != labels[links.col]
    pairs = np.unique(np.c_[labels[links.row[crossing]], labels[links.col[crossing]]], axis=0)
    for target, source in pairs.tolist():
        feeders[target].add(source)
    return [np.flatnonzero(labels == label) for label in TopologicalSorter(feeders).static_order()]


def whitening(X: Array) -> tuple[Array, Array]:
    """T and its inverse for which T X T' is diagonal, with entries near 1 or -1."""
    root = np.sqrt(abs(X.diagonal()).clip(1e-300))
    root = np.maximum(root, (abs(X) / root).max(axis=1, initial=0))
    values, vectors = np.linalg.eigh(X / np.outer(root, root))
    sizes = np.sqrt(np.maximum(abs(values), 10 * EPS * abs(values).max(initial=1e-300)))
    return (vectors / sizes).T / root, root[:, None] * vectors * sizes


def triangularising(A: Array) -> tuple[Array, Array]:
    """An orthogonal T and its inverse that take A to Schur form.

    Applied exactly, it leaves what rounding hid in small entries of their own, which a change of
    units then brings to light. So a few rounds of both take out any skew of the axes.
    """
    basis = linalg.schur(A)[1] if A.size else A
    return basis.T, basis


def _moved(A: Enclosure, T: Array, inverse: Array) -> Enclosure:
    moved = StateSpace(A, A[:, :0], A[:0], A[:0, :0]).transformed(T, inverse).A
    units = evening_units(moved.value)
    return moved.rescaled(units / units[:, None])


def _by_inertia(A: Enclosure, continuous: bool) -> bool | None:
    """Where X makes Lyapunov's inequality strict, A is stable exactly if X is positive."""
    n = len(A)
    for _ in range(_PASSES):
        with suppress(np.linalg.LinAlgError):
            rates = speeds(A.value, np.ones(n)) if continuous else np.ones(n)
            X = Lyapunov(A.value, continuous).solve(np.diag(rates))
            if is_positive(lyapunov_slack(A, np.zeros((n, 0)), X, X, n if continuous else 0)):
                if is_positive(X):
                    return True
                T = whitening(X)[0]
                direction = T[[(T @ X * T).sum(axis=1).argmin()]]
                if is_positive(-(enclosed(direction) @ X @ direction.T)):
                    return False
        try:
            A = _moved(A, *triangularising(A.value))
        except np.linalg.LinAlgError:
            break
    return None


def _of_one_part(A: Enclosure, continuous: bool) -> bool | None:
    n, known = len(A), not A.radius.any()
    if n > 1 or not known:
        units = evening_units(A.value)
        scaled = A.rescaled(units / units[:, None])
        if (found := _by_inertia(scaled, continuous)) is not None:
            return found
        # A pole on the boundary can hide one beyond it, so move the boundary between them.
        pole = worst_pole(A, continuous)
        if continuous and pole.real > 0:
            scaled = scaled - 0.43 * pole.real * np.eye(n)
        elif not continuous and abs(pole) > 1:
            scaled = scaled * min(1.0, abs(pole) ** -0.43)
        if _by_inertia(scaled, continuous) is False:
            return False
    if known and n <= _LARGEST_NULL_SPACE:
        entries = exact.fractions(A.value) + exact.fractions(A.low)
        if n <= exact.LARGEST_POLYNOMIAL:
            return exact.is_stable(entries, continuous)
        points = (0,) if continuous else (1, -1)
        if any(exact.is_singular(entries - point * np.eye(n, dtype=int)) for point in points):
            return False
    return None


def stability(matrix: Any, continuous: bool) -> Stability:
    """Decide, part by part, whether every exact pole is strictly inside the boundary."""
    A, answer = enclosed(matrix), Stability(stable=True, pole=np.nan)
    if not A.size:
        return answer
    if not np.isfinite(A.magnitude).all():
        return Stability(None, np.nan)
    for states in strong_parts(A.magnitude > 0):
        part = A[np.ix_(states, states)]
        if (found := _of_one_part(part, continuous)) is False:
            return Stability(stable=False, pole=worst_pole(part, continuous))
        if found is None:
            answer = Stability(None, worst_pole(part, continuous))
    return answer


def faintest_mode(A: Array, B: Array, continuous: bool) -> tuple[complex, float]:
    """The pole on or beyond the boundary that the inputs reach least, and how well, from 0 to 1.

    This is the Popov-Belevitch-Hautus test. It names a suspect, and proves nothing.
    """
    poles, size = poles_of(A), np.linalg.norm(A, 1) if A.size else 0.0
    lengths = np.linalg.norm(B, axis=0)
    inputs = B[:, lengths > 0] / lengths[lengths > 0]
    margins = stability_margins(poles[:, None], continuous)
    found = [(complex(np.nan), 1.0)]
    for pole in poles[(margins < 1e-7 * (size or 1)) & (poles.imag >= 0)][:40]:
        pencil = np.hstack([(A - pole * np.eye(len(A))) / (size or 1), inputs])
        found.append((complex(pole), float(np.linalg.svd(pencil, compute_uv=False)[-1])))
    return min(found, key=lambda item: item[1])
