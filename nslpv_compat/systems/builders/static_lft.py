"""A matrix that is a linear fractional function of the parameters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Indices
from ...errors import InputError
from ..minimal import minimal_realisation
from .single import nslpv_system

# The size of an entry is judged by its terms up to this degree, beyond the first.
_DEPTH = 4


def _evening(sizes: Array) -> tuple[Array, Array]:
    """Powers of two for the rows and the columns, over which the nonzero sizes are near 1."""
    known = sizes > 0
    logarithms, columns = np.log2(np.where(known, sizes, 1.0)), np.zeros(sizes.shape[1])
    for _ in range(10):
        rows = ((logarithms - columns) * known).sum(axis=1) / known.sum(axis=1).clip(1)
        columns = ((logarithms - rows[:, None]) * known).sum(axis=0) / known.sum(axis=0).clip(1)
    return 2 ** rows.round(), 2 ** columns.round()


class StaticLft(NamedTuple):
    """``constant + out Delta (I - loop Delta)^-1 into``; Delta has parameter ``owners[i]`` at i."""

    loop: Array
    into: Array
    out: Array
    constant: Array
    owners: Indices

    @classmethod
    def cut_from(cls, M: Array, rows: Indices, columns: Indices, owners: Indices) -> StaticLft:
        """From a matrix whose channels are these rows and columns."""
        others = np.delete(np.arange(len(M)), rows), np.delete(np.arange(M.shape[1]), columns)
        parts = (M[np.ix_(r, c)] for r in (rows, others[0]) for c in (columns, others[1]))
        loop, into, out, constant = parts
        return cls(loop, into, out, constant, owners)

    def transposed(self) -> StaticLft:
        return StaticLft(self.loop.T, self.out.T, self.into.T, self.constant.T, self.owners)

    def substituted(self, offset: Array, gain: Array, feedback: Array) -> StaticLft:
        """Put ``offset + gain delta / (1 - feedback delta)`` for each channel's delta."""
        try:
            through = np.linalg.solve(
                np.eye(len(offset)) - self.loop * offset, np.hstack([self.loop * gain, self.into])
            )
        except np.linalg.LinAlgError:
            raise InputError(
                "The model is ill-posed in the middle of its parameters' ranges."
            ) from None
        loop, into = np.hsplit(through, [len(offset)])
        fed = self.out * offset
        out, constant = self.out * gain + fed @ loop, self.constant + fed @ into
        return StaticLft(loop + np.diag(feedback), into, out, constant, self.owners)

    def grouped(self) -> StaticLft:
        """With each parameter's channels next to one another."""
        order = np.argsort(self.owners, kind="stable")
        loop = self.loop[np.ix_(order, order)]
        return StaticLft(
            loop, self.into[order], self.out[:, order], self.constant, self.owners[order]
        )

    def with_fewest_copies(self) -> StaticLft:
        if not self.owners.size:
            return self
        loop, into, out, constant, owners = self.grouped()
        # The rows and columns have units of their own, which must not decide what counts as zero.
        reach = abs(out) @ np.linalg.matrix_power(np.eye(len(loop)) + abs(loop), _DEPTH) @ abs(into)
        rows, columns = _evening(reach)
        parts = loop, into / columns, out / rows[:, None], 0 * constant
        least = minimal_realisation(nslpv_system(*parts, parameters=np.bincount(owners)), tol=1e-12)
        (loop, into, out, _), sizes = least.stages[0].model, least.structure.nP.ravel()
        owners = np.repeat(np.arange(sizes.size), sizes)
        return StaticLft(loop, into * columns, out * rows[:, None], constant, owners)

    def as_stage(self, rows: int, columns: int, count: int) -> tuple[Array, ...]:
        """A, B, C, D and the `count` channel sizes, if this is [A B; C D] with A this size."""
        loop, into, out, M, owners = self.grouped()
        return (
            np.block([[M[:rows, :columns], out[:rows]], [into[:, :columns], loop]]),
            np.vstack([M[:rows, columns:], into[:, columns:]]),
            np.hstack([M[rows:, :columns], out[rows:]]),
            M[rows:, columns:],
            np.bincount(owners, minlength=count).astype(float),
        )
