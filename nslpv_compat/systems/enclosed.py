"""A system whose matrices are enclosures: the exact outcome of steps that would round."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Mask, cells
from ..lti.bilinear import central_frequency, is_crowded, poles_of, to_continuous, to_discrete
from ..lti.enclosure import enclosed
from ..lti.statespace import StateSpace
from .labels import Labels
from .stage import Stage
from .structure import Structure
from .system import System


@dataclass(frozen=True, eq=False)
class EnclosedSystem:
    """Like a `System`, with an `Enclosure` for each matrix of its stages."""

    structure: Structure
    stages: tuple[Stage, ...]
    sample_time: float | None
    labels: Labels = field(default_factory=Labels)

    @classmethod
    def of(cls, system: System | EnclosedSystem) -> EnclosedSystem:
        if isinstance(system, EnclosedSystem):
            return system
        stages = tuple(Stage(*s[:3], *s.model.enclosed()) for s in system.stages)
        exact = cls(system.structure, stages, system.sample_time, system.labels)
        vars(exact)["rounded"] = system
        return exact

    @cached_property
    def rounded(self) -> System:
        """The nearest System."""
        parts = list(zip(*(s.model.rounded() for s in self.stages), strict=True))
        if not all(np.isfinite(matrix).all() for part in parts for matrix in part):
            raise np.linalg.LinAlgError("overflow")
        grids = (cells([m.copy() for m in part], self.structure.nT.shape) for part in parts)
        return System(self.structure, *grids, sample_time=self.sample_time, labels=self.labels)

    def mapped(
        self, change: Callable[[Stage], Iterable[Any]], structure: Structure | None = None
    ) -> EnclosedSystem:
        """The system whose stages are ``change(stage)``."""
        structure = structure or self.structure
        stages = tuple(
            Stage(s.at, *structure.wiring[s.at], *map(enclosed, change(s))) for s in self.stages
        )
        return EnclosedSystem(structure, stages, self.sample_time, self.labels.without_signals)

    def restricted(self, states: Mask) -> EnclosedSystem:
        """Keep these states, and drop the others' rows and columns."""
        structure = self.structure
        return self.mapped(lambda s: s.restricted(structure, states), structure.keeping(states))

    def derivatives(self, stage: Stage) -> int:
        """How many of a stage's rows are derivatives: all but its parameter channels, or none."""
        return self.structure.delayed(stage.at) if self.sample_time == 0 else 0

    def to_discrete(self, frequency: float) -> EnclosedSystem:
        image = self.mapped(lambda s: to_discrete(s.model, frequency, self.derivatives(s)))
        return replace(image, sample_time=None)

    def to_continuous(self, frequency: float) -> EnclosedSystem:
        delayed = self.structure.delayed
        image = self.mapped(lambda s: to_continuous(s.model, frequency, delayed(s.at)))
        return replace(image, sample_time=0)

    def poles(self) -> Any:
        """Those of a time-invariant system's stages, with the parameters at 0."""
        sizes = (self.structure.delayed(s.at) for s in self.stages)
        return np.concatenate(
            [poles_of(s.A[:n, :n]) for s, n in zip(self.stages, sizes, strict=True)]
        )

    def for_search(self) -> EnclosedSystem:
        """A discrete system with the same norm and gramians, and no poles crowded at 1."""
        exact = self
        if self.sample_time != 0:
            if not (self.structure.is_stationary and is_crowded(self.poles())):
                return self
            exact = self.to_continuous(2.0)
        return exact.to_discrete(central_frequency(exact.poles()))


def enclosed_lti(model: StateSpace, sample_time: float | None) -> EnclosedSystem:
    structure = Structure(0, 1, [[len(model.A)]])
    reads, writes = structure.wiring[0, 0]
    stage = Stage((0, 0), reads, writes, *model.enclosed())
    return EnclosedSystem(structure, (stage,), sample_time)


def for_search(system: System) -> System:
    """`EnclosedSystem.for_search`, rounded."""
    return EnclosedSystem.of(system).for_search().rounded


def rough_image(system: System) -> System:
    """`for_search` in plain floating point, which is several times faster."""
    if system.sample_time != 0 and not system.structure.is_stationary:
        return system
    delayed, poles = system.structure.delayed, EnclosedSystem.of(system).poles()
    if system.sample_time != 0:
        if not is_crowded(poles):
            return system
        system = system.mapped(lambda s: to_continuous(s.model, 2.0, delayed(s.at)))
        poles = 2 * (poles - 1) / (poles + 1)
    frequency = central_frequency(poles)
    return system.mapped(lambda s: to_discrete(s.model, frequency, delayed(s.at))).timed(None)


def as_discrete(system: System) -> tuple[System, float | None]:
    """A discrete system of the same norm and stability, and the map's frequency, if any."""
    if system.sample_time != 0:
        return system, None
    exact = EnclosedSystem.of(system)
    frequency = central_frequency(exact.poles())
    return exact.to_discrete(frequency).rounded, frequency


def from_discrete(system: System, frequency: float | None) -> System:
    """The way back from `as_discrete`."""
    if frequency is None:
        return system
    return EnclosedSystem.of(system).to_continuous(frequency).rounded
