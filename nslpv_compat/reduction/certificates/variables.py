"""Block-diagonal decision variables, and the sizes that they are expected to have."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ... import lmi
from ...arrays import Array
from ...errors import InputError
from ...systems import BlockDiagonal, Stage, Structure, System
from ...systems.coordinates import cached_units
from ...systems.enclosed import EnclosedSystem
from ...systems.system import require_discrete
from ...systems.units import Units


def units_of(system: System) -> Units:
    require_discrete(system)
    return cached_units(system)


def typical_gramian(system: System, dual: bool) -> Array:
    """The expected diagonal of the least controllability gramian, or of its dual."""
    units = units_of(system)
    scale, rough = (1 / units.scale, units.sight) if dual else (units.scale, units.reach)
    # The cap keeps the margin on a state that hardly matters from showing in the trace.
    return np.minimum(units.gain * scale**2, rough.max(initial=0))


def stages_of(system: System | EnclosedSystem, dual: bool) -> list[Stage]:
    return [stage.dual() if dual else stage for stage in system.stages]


def per_block(structure: Structure, per_state: Array) -> list[Array]:
    return np.split(per_state, structure.starts[1:-1])


@dataclass(frozen=True)
class BlockVariable:
    """One symmetric expression per block: a member of the papers' set of gramians."""

    structure: Structure
    blocks: list[lmi.Expression]

    @classmethod
    def new(cls, structure: Structure, typical: Array) -> BlockVariable:
        return cls(
            structure, [lmi.symmetric(t.size, typical=t) for t in per_block(structure, typical)]
        )

    def held_over_period(self) -> BlockVariable:
        """One unknown for all steps of the period: Remark 21 of Farhood and Dullerud (2007)."""
        h, tables = self.structure.h, [table.copy() for table in self.structure.block_numbers]
        for table in tables:
            table[h:] = table[h]
        sources = np.concatenate([table.ravel() for table in tables])
        for block, size in zip(self.structure.blocks, self.structure.sizes[sources], strict=True):
            if block.size != size:
                raise InputError(
                    f"A gramian cannot be constant over the period: {block} changes size."
                )
        return BlockVariable(self.structure, [self.blocks[source] for source in sources])

    def over(self, blocks: Iterable[int]) -> lmi.Expression:
        return lmi.block_diagonal(self.blocks[block] for block in blocks)

    def read(self, stage: Stage) -> lmi.Expression:
        """X at this stage."""
        return self.over(stage.reads)

    def written(self, stage: Stage) -> lmi.Expression:
        """S*XS at this stage."""
        return self.over(stage.writes)

    def positive(self) -> list[lmi.Constraint]:
        return [
            lmi.positive_definite(block) for block in dict.fromkeys(self.blocks) if block.shape[0]
        ]

    def trace(self) -> lmi.Expression:
        return lmi.total(lmi.trace(block) for block in self.blocks)

    def value(self, solution: lmi.Solution) -> BlockDiagonal:
        return BlockDiagonal(self.structure, map(solution.value, self.blocks))
