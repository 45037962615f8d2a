"""Coordinates in which a system's inequalities are well conditioned."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._arrays import EPS, Array, block_diagonal, symmetric_part
from ._blocks import BlockDiagonal, from_diagonal
from ._system import Stage, System
from ._units import Units, natural_units

_STEPS = 30
# Entries of A that grow energy faster than this are probably cancelling one another.
_SUSPECT_GROWTH = 4.0
_FLOOR = 1e-8
_UNITS: WeakKeyDictionary[System, Units] = WeakKeyDictionary()


class Frame(NamedTuple):
    """A system in the coordinates T x."""

    system: System
    T: BlockDiagonal
    T_inverse: BlockDiagonal

    def then(self, T: BlockDiagonal, inverse: BlockDiagonal) -> Frame:
        return Frame(self.system.transformed(T, inverse), T @ self.T, self.T_inverse @ inverse)


def cached_units(system: System) -> Units:
    if system not in _UNITS:
        _UNITS[system] = natural_units(system)
    return _UNITS[system]


def _rescaling(system: System) -> tuple[BlockDiagonal, BlockDiagonal]:
    scale = cached_units(system).scale
    return from_diagonal(system.structure, 1 / scale), from_diagonal(system.structure, scale)


def _written(s: Stage, X: list[Array], source: Array | float = 0.0) -> Iterator[tuple[int, Array]]:
    """The diagonal blocks of A X A' + source."""
    product, start = s.A @ block_diagonal([X[b] for b in s.reads]) @ s.A.T + source, 0
    for b in s.writes:
        stop = start + len(X[b])
        yield b, product[start:stop, start:stop]
        start = stop


def _propagate(stages: Sequence[Stage], X: list[Array]) -> list[Array]:
    result = [0 * block for block in X]
    for s in stages:
        for b, part in _written(s, X):
            result[b] = result[b] + part
    return result


def _evening_out(system: System) -> tuple[BlockDiagonal, BlockDiagonal]:
    """A square root of a damped sum of A'^k A^k; in its coordinates A is nearly a contraction."""
    stages = [stage.dual() for stage in system.stages]
    terms, logarithms = [[np.eye(size) for size in system.structure.sizes]], [0.0]
    for _ in range(2 * _STEPS):
        following = _propagate(stages, terms[-1])
        if not (size := max(abs(block).max(initial=0) for block in following)):
            break
        terms.append([block / size for block in following])
        logarithms.append(logarithms[-1] + np.log(size))
    rate = (logarithms[-1] - logarithms[_STEPS]) / _STEPS if len(terms) > 2 * _STEPS else 0.0
    weights = np.exp(logarithms - max(rate, 0.0) * np.arange(len(terms)))
    roots, inverses = [], []
    for blocks in zip(*terms, strict=True):
        values, vectors = np.linalg.eigh(symmetric_part(np.tensordot(weights, blocks, 1)))
        root = np.sqrt(np.maximum(values, 1e-14 * values.max(initial=0)))
        roots.append((vectors * root).T)
        inverses.append(vectors / root)
    return BlockDiagonal(system.structure, roots), BlockDiagonal(system.structure, inverses)


def conditioned(system: System) -> Frame:
    """Take out the states' units and, as far as it helps, the skew of their axes."""
    T, inverse = _rescaling(system)
    frame = Frame(system.transformed(T, inverse), T, inverse)
    while (growth := cached_units(frame.system).growth) > _SUSPECT_GROWTH:
        turned = frame.then(*_evening_out(frame.system))
        if cached_units(turned.system).growth > growth / 2:
            break
        frame = turned.then(*_rescaling(turned.system))
    return frame


#: One block's T, its inverse, and the diagonal of Sigma.
Change = tuple[Array, Array, Array]


def square_root(X: Array, Y: Array) -> Change:
    """Balance one pair of blocks, without forming their product."""
    if not X.size:
        return X, X, np.zeros(0)
    reach, sight = np.linalg.cholesky(X), np.linalg.cholesky(Y)
    left, sigma, right = np.linalg.svd(sight.T @ reach)
    root = np.sqrt(sigma)
    return (sight @ left / root).T, reach @ right.T / root, sigma


def _covariances(system: System, dual: bool) -> list[Array]:
    """What white noise leaves in each block when the parameters are random signs."""
    h, K = system.structure.h, system.structure.subsystems
    # Each stage goes twice, since its parameter channels feed the stage itself.
    stages = [s for s in system.stages for _ in range(2)]
    order = stages[: 2 * h * K] + stages[2 * h * K :] * max(2, 4 * _STEPS // system.structure.q)
    X = [np.zeros((size, size)) for size in system.structure.sizes]
    for s in (s.dual() for s in reversed(order)) if dual else order:
        for b, part in _written(s, X, s.B @ s.B.T):
            X[b] = part
    floor = _FLOOR * max(block.max(initial=0) for block in X) or 1.0
    return [symmetric_part(block) + floor * np.eye(len(block)) for block in X]


def roughly_balanced(frame: Frame) -> Frame:
    """Set apart the states that cancel in a stable system's output, as an error system's do."""
    for _ in range(2):
        T, inverse, _ = zip(
            *map(square_root, *(_covariances(frame.system, dual) for dual in (False, True))),
            strict=True,
        )
        frame = frame.then(*(BlockDiagonal(frame.system.structure, part) for part in (T, inverse)))
    return frame


def rounding_allowance(system: System, T: BlockDiagonal, T_inverse: BlockDiagonal) -> float:
    """Roughly the share of a response that rounding alters in a change of coordinates."""
    sizes = (abs(T.written(s)) @ abs(s.A) @ abs(T_inverse.read(s)) for s in system.stages)
    return 16 * EPS * max(1.0, *(float(size.sum(axis=1).max(initial=0)) for size in sizes))
