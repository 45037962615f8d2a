"""Coordinates in which a system's inequalities are well conditioned."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Array, block_diagonal, symmetric_part
from ..lti.balancing import square_root
from ..lti.enclosure import Enclosure, diagonal_blocks, enclosed, power_of_two
from ..lti.stability import triangularising
from ..lti.statespace import StateSpace, state_units
from .blocks import BlockDiagonal, from_diagonal
from .enclosed import EnclosedSystem
from .stage import Stage
from .system import System
from .units import Units, natural_units

_STEPS = 30
_TURNS = 3
# Entries of A that grow energy faster than this are probably cancelling one another.
_SUSPECT_GROWTH = 4.0
_FLOOR = 1e-8
_UNITS: WeakKeyDictionary[System, Units] = WeakKeyDictionary()


def _as_stored(product: Enclosure) -> Enclosure:
    return Enclosure(product.value, product.low)


class Coordinates(NamedTuple):
    """The new state is x over `inverse`, exactly. `T` need only be close to that."""

    T: tuple[Enclosure, ...]
    inverse: tuple[Enclosure, ...]

    def then(self, later: Coordinates) -> Coordinates:
        """Both changes as one, to twice the precision: a product of them may cancel."""
        return Coordinates(
            tuple(_as_stored(b @ a) for a, b in zip(self.T, later.T, strict=True)),
            tuple(_as_stored(a @ b) for a, b in zip(self.inverse, later.inverse, strict=True)),
        )

    def applied(self, exact: EnclosedSystem) -> EnclosedSystem:
        def change(s: Stage) -> StateSpace:
            T, inverse = (diagonal_blocks([side[b] for b in s.writes]) for side in self)
            return s.model.transformed(
                T, inverse, diagonal_blocks([self.inverse[b] for b in s.reads])
            )

        return replace(exact.mapped(change), labels=exact.labels)


@dataclass(frozen=True, eq=False)
class Frame:
    """A system in other coordinates. None stands for its own."""

    original: EnclosedSystem
    coordinates: Coordinates | None = None

    @cached_property
    def exact(self) -> EnclosedSystem:
        return self.coordinates.applied(self.original) if self.coordinates else self.original

    @property
    def system(self) -> System:
        return self.exact.rounded

    def _operator(self, side: int) -> BlockDiagonal:
        structure = self.original.structure
        if self.coordinates is None:
            return from_diagonal(structure, np.ones(structure.states))
        blocks = [block.value for block in self.coordinates[side]]
        if not all(np.isfinite(block).all() for block in blocks):
            raise np.linalg.LinAlgError("overflow")
        return BlockDiagonal(structure, blocks)

    @cached_property
    def T(self) -> BlockDiagonal:
        return self._operator(0)

    @cached_property
    def T_inverse(self) -> BlockDiagonal:
        return self._operator(1)

    def then(self, changes: Iterable[Sequence[Array]]) -> Frame:
        """A further change: for each block, a T and its inverse."""
        T, inverse = zip(*((enclosed(c[0]), enclosed(c[1])) for c in changes), strict=True)
        later = Coordinates(T, inverse)
        return Frame(self.original, self.coordinates.then(later) if self.coordinates else later)

    def in_units(self, units: Array) -> Frame:
        """Divide each state by its unit, rounded to a power of two so that nothing else rounds."""
        structure, units = self.original.structure, power_of_two(units / np.sqrt(2))
        blocks = np.split(units, structure.starts[1:-1])
        if self.coordinates is None:
            frame = self.then((np.diag(1 / u), np.diag(u)) for u in blocks)
        else:
            T = tuple(
                M.rescaled(1 / u[:, None]) for M, u in zip(self.coordinates.T, blocks, strict=True)
            )
            pairs = zip(self.coordinates.inverse, blocks, strict=True)
            frame = Frame(self.original, Coordinates(T, tuple(M.rescaled(u) for M, u in pairs)))

        def change(s: Stage) -> tuple[Any, ...]:
            rows = 1 / units[structure.positions(s.writes), None]
            columns = units[structure.positions(s.reads)]
            return s.A.rescaled(rows * columns), s.B.rescaled(rows), s.C.rescaled(columns), s.D

        vars(frame)["exact"] = self.exact.mapped(change)
        return frame

    def on(self, other: EnclosedSystem) -> Frame:
        """The same coordinates, for another system with these states."""
        return Frame(other, self.coordinates)


def cached_units(system: System) -> Units:
    if system not in _UNITS:
        _UNITS[system] = natural_units(system)
    return _UNITS[system]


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


def _evening_out(system: System) -> list[tuple[Array, Array]]:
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
    return list(zip(roots, inverses, strict=True))


def _rescaled(frame: Frame) -> Frame:
    return frame.in_units(cached_units(frame.system).scale)


def _in_state_units(frame: Frame) -> Frame:
    return frame.in_units(np.concatenate([state_units(s.model) for s in frame.system.stages]))


def scaled(exact: EnclosedSystem) -> Frame:
    """Take out the states' units, in a system with no edges or parameters."""
    return _rescaled(Frame(exact)) if exact.structure.steps > 1 else _in_state_units(Frame(exact))


def starting_frames(exact: EnclosedSystem) -> Iterator[Frame]:
    """`scaled`, and then, for where that is not enough, with the skew of the axes taken out."""
    yield (frame := scaled(exact))
    with suppress(np.linalg.LinAlgError):
        if exact.structure.steps > 1:
            yield conditioned(exact)
            return
        for _ in range(_TURNS):
            empty = [(np.zeros((0, 0)),) * 2] * (exact.structure.sizes.size - len(exact.stages))
            frame = _in_state_units(
                frame.then([*(triangularising(s.A) for s in frame.system.stages), *empty])
            )
        yield frame


def conditioned(system: System | EnclosedSystem) -> Frame:
    """Take out a discrete system's units and, as far as it helps, the skew of its axes."""
    frame = _rescaled(Frame(EnclosedSystem.of(system)))
    with suppress(np.linalg.LinAlgError):
        while (growth := cached_units(frame.system).growth) > _SUSPECT_GROWTH:
            turned = frame.then(_evening_out(frame.system))
            if cached_units(turned.system).growth > growth / 2:
                break
            frame = _rescaled(turned)
    return frame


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
        X, Y = (_covariances(frame.system, dual) for dual in (False, True))
        frame = frame.then(map(square_root, X, Y))
    return frame
