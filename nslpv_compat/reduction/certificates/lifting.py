"""Certificates for large temporal blocks, from a small SDP: see docs/large-models.md.

The spatial and parameter blocks, here called channels, are found for a small model with nearly the
same response. Once they are fixed, the least temporal blocks solve a Riccati equation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...arrays import EPS, Array, block_diagonal
from ...errors import OUR_LIMIT, InfeasibleError, UndecidedError
from ...log import LOG
from ...lti.statespace import StateSpace
from ...systems import BlockDiagonal, Stage, System
from ._open_channels import OpenChannels, by_subsystem, in_natural_units, opened, temporal_sizes
from .variables import per_block, stages_of

T = TypeVar("T")

_MOST_ROOM = 0.6


class Proposal(NamedTuple):
    """A small model's solution of an inequality, of which only the channels' blocks are used."""

    X: BlockDiagonal
    #: The `weight` of `periodic_solution` on the outputs; None leaves them out, for a gramian.
    weight: float | None = None


class Lifting:
    """Solves inequalities of one discrete system by way of small models.

    If the gramians are known to be at most about `level` in some `units`, those are used.
    """

    def __init__(
        self,
        system: System,
        *,
        stable: bool = True,
        units: Array | None = None,
        level: float = 1.0,
    ) -> None:
        self._structure = system.structure
        if units is None:
            self._opening: Callable[[], OpenChannels] = partial(
                in_natural_units, system, stable=stable
            )
        else:
            self._opening = partial(OpenChannels, system, units, level, stable=stable)

    @cached_property
    def _open(self) -> OpenChannels:
        return self._opening()

    def _orders(self, share: float) -> tuple[int, ...]:
        """How many values of each block are above this share of its subsystem's largest."""
        firsts = np.array([change.sigma.max(initial=0) for change in self._open.dominant])
        firsts = np.resize(firsts.reshape(self._structure.nT.shape).max(axis=0), firsts.size)
        pairs = zip(self._open.dominant, firsts, strict=True)
        return tuple(int((change.sigma > share * first).sum()) for change, first in pairs)

    def _small(self, orders: tuple[int, ...], room: float, *, dual: bool) -> System:
        """The small model, whose channels carry more than they should, to cover its error."""
        structure = self._structure
        maps = [
            (c.T[:n], c.inverse[:, :n]) for c, n in zip(self._open.dominant, orders, strict=True)
        ]
        maps += [(np.eye(size),) * 2 for size in structure.sizes[len(maps) :]]
        small = self._open.system.projected(*zip(*maps, strict=True))

        def stage(s: Stage) -> StateSpace:
            own = s.dual() if dual else s
            (A, B, C, D), (first, _) = own.model, temporal_sizes(small.structure, own)
            gain = np.where(np.arange(len(A)) < first, 1.0, 1 + room)[:, None]
            noise = room * np.sqrt(self._open.level) * np.eye(len(A))[:, first:]
            D = np.pad(D, ((0, 0), (0, noise.shape[1])))
            roomy = StateSpace(gain * A, np.hstack([gain * B, noise]), C, D)
            return roomy.dual() if dual else roomy

        return small.mapped(stage)

    def _completed(self, proposal: Proposal, share: float, *, dual: bool) -> list[Array]:
        """The proposal's channels, with the least temporal blocks that go with them."""
        structure, count = self._structure, self._structure.nT.size
        channels = proposal.X.matrices[count:]
        roots = [np.linalg.cholesky(block) for block in channels]
        steps, weights = [], []
        for s in stages_of(self._open.system, dual):
            if proposal.weight is None:
                s = s._replace(C=s.C[:0], D=s.D[:0])
            feed, written = (
                block_diagonal([roots[b - count] for b in side if b >= count])
                for side in (s.reads, s.writes)
            )
            step = opened(structure, s, feed, np.linalg.inv(written) * np.sqrt(1 + share))
            steps.append(step.dual() if dual else step)
            weights.append(np.r_[-np.ones(len(written)), np.full(len(s.C), proposal.weight or 0.0)])
        sizes = [abs(block.diagonal()) for block in self._open.gramians[dual]]
        floor = 1e-2 * (max(own.max(initial=0) for own in sizes) or self._open.level)
        slack = [share * (own + floor) for own in sizes]
        blocks = [*by_subsystem(structure, steps, slack, weights, dual=dual), *channels]
        scales = (1 / units if dual else units for units in per_block(structure, self._open.units))
        return [X * np.outer(scale, scale) for X, scale in zip(blocks, scales, strict=True)]

    def _proposals(
        self, search: Callable[[System, float], Proposal], room: float, *, dual: bool
    ) -> Iterator[Proposal]:
        """From ever closer models, and then with more room; or with less, if there is none."""
        ladder = list(dict.fromkeys(self._orders(room**1.5 / c) for c in (3, 300, 30000)))
        attempts = [(orders, room) for orders in ladder]
        more = [share for share in room * 5.0 ** np.arange(1, 6) if share < _MOST_ROOM]
        attempts += [(ladder[-1], share) for share in (*more, room / 10, room / 200)]
        too_much = np.inf
        for orders, share in attempts:
            if share < too_much:
                LOG.info("solving for the channels, with %d temporal states", sum(orders))
                try:
                    yield search(self._small(orders, share, dual=dual), share)
                except (UndecidedError, InfeasibleError):
                    too_much = share

    def solved(
        self,
        search: Callable[[System, float], Proposal],
        checked: Callable[[list[Array], float | None], T | None],
        room: float,
        *,
        dual: bool,
    ) -> T:
        """The first solution that passes its check, as `checked` returns it.

        `search` is given a small model, and by what share its channels are magnified. `checked`
        is given all blocks, in the system's own coordinates, and the proposal's weight.
        """
        # A proof of definiteness needs slack that grows with the square of the size.
        least = max(5 * EPS * float(self._structure.nT.max()) ** 2, 1e-11)
        with suppress(np.linalg.LinAlgError):
            for proposal in self._proposals(search, room, dual=dual):
                LOG.info("solving the Riccati equations of the full model")
                with suppress(np.linalg.LinAlgError):
                    for share in least * 100.0 ** np.arange(3):
                        blocks = self._completed(proposal, share, dual=dual)
                        if (found := checked(blocks, proposal.weight)) is not None:
                            return found
        largest = self._structure.blocks[int(self._structure.nT.argmax())]
        raise UndecidedError(
            f"No certificate was found by way of a small model, and {largest} is too large for an "
            f"SDP, with {largest.size} states. {OUR_LIMIT} Narrower parameter ranges may help."
        )
