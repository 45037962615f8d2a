"""The strongly connected parts of a network, each as a system of its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, Indices, Mask, block_diagonal
from ..lti.stability import strong_parts
from .stage import Stage
from .structure import Structure
from .system import System


class Part(NamedTuple):
    """Some subsystems, and one more with no state that stands for all the others."""

    structure: Structure
    nodes: Indices
    #: For each block, its number in the whole; -1 for the stand-in's.
    blocks: Indices
    #: The blocks of the edges that come in from the others, and that go out to them.
    incoming: Mask
    outgoing: Mask

    def system(
        self, whole: System, driven: Callable[[int], Array], seen: Callable[[int], Array]
    ) -> System:
        """The stand-in drives each incoming block through a matrix, and sees each outgoing one."""
        grids = np.empty((4, *self.structure.nT.shape), object)
        for grid, given in zip(grids, (whole.A, whole.B, whole.C, whole.D), strict=True):
            grid[:, :-1] = given[:, self.nodes]
        for step in range(self.structure.steps):
            reads, writes = self.structure.wiring[step, self.nodes.size]
            B = block_diagonal([driven(self.blocks[b]) for b in writes])
            C = block_diagonal([seen(self.blocks[b]) for b in reads])
            A, D = np.zeros((len(B), C.shape[1])), np.zeros((len(C), B.shape[1]))
            for grid, matrix in zip(grids, (A, B, C, D), strict=True):
                grid[step, -1] = matrix
        return System(self.structure, *grids, sample_time=whole.sample_time)

    def cut_loose(self, whole: System) -> tuple[System, Callable[[Stage], tuple[Mask, Mask]]]:
        """The part with no edges to the others, and which rows and columns each stage keeps."""
        sizes, structure = whole.structure.sizes, self.structure
        joined = self.system(
            whole, lambda b: np.zeros((sizes[b], 0)), lambda b: np.zeros((0, sizes[b]))
        )
        inner = np.repeat(~(self.incoming | self.outgoing), structure.sizes)

        def kept(stage: Stage) -> tuple[Mask, Mask]:
            reads, writes = structure.wiring[stage.at]
            return inner[structure.positions(writes)], inner[structure.positions(reads)]

        return joined.restricted(inner), kept


def _part(whole: Structure, nodes: Indices) -> Part:
    place = np.full(whole.subsystems, nodes.size)
    place[nodes] = np.arange(nodes.size)
    ends = place[whole.edges]
    touching = (ends < nodes.size).any(axis=1)
    temporal, spatial, parameter = whole.block_numbers

    def with_stand_in(table: Indices, filling: int) -> Indices:
        return np.concatenate([table[:, nodes], np.full_like(table[:, :1], filling)], axis=1)

    structure = Structure(
        whole.h,
        whole.q,
        with_stand_in(whole.nT, 0),
        ends[touching],
        whole.nS[:, touching],
        with_stand_in(whole.nP, 0),
    )
    tables = with_stand_in(temporal, -1), spatial[:, touching], with_stand_in(parameter, -1)
    crossing = np.zeros((2, structure.sizes.size), bool)
    for end in (0, 1):
        crossing[end, structure.block_numbers[1][:, ends[touching, end] == nodes.size]] = True
    return Part(structure, nodes, np.concatenate([t.ravel() for t in tables]), *crossing)


def parts_of(structure: Structure) -> list[Part]:
    """The parts, each after those that feed it. Empty if no edge leads from one to another."""
    sources, targets = structure.edges[structure.nS.any(axis=0)].T
    size = (structure.subsystems,) * 2
    groups = strong_parts(sparse.coo_array((np.ones(sources.size), (targets, sources)), size))
    labels = np.zeros(structure.subsystems, np.intp)
    for label, nodes in enumerate(groups):
        labels[nodes] = label
    if (labels[sources] == labels[targets]).all():
        return []
    return [_part(structure, nodes) for nodes in groups]
