"""A large LTI model, first cut to the few directions that its inputs reach or its outputs see.

Balancing all its states would take several times as long, and most of them hold only rounding.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...lti.lyapunov import Lyapunov, speeds
from ...lti.statespace import StateSpace, state_units
from ...systems import System
from ...systems.enclosed import enclosed_lti
from .lyapunov import Equations
from .perturbation import response_change, roomy_gramians, state_gains

# Smaller models are balanced whole.
_LEAST_STATES = 300
_TOL_REACHED = 1e-14
_TOL_SEEN = 3e-12
_LARGEST_SHARE = 0.6


class Projection(NamedTuple):
    """The full state is close to `basis` times the small one; with `dual`, for the dual models."""

    basis: Array
    dual: bool


def is_single_lti(system: System) -> bool:
    return system.structure.is_temporal and system.structure.nT.size == 1


def is_compressible(system: System) -> bool:
    return is_single_lti(system) and system.structure.states >= _LEAST_STATES


class _Side:
    """The model or its dual, in good units, to be projected on what its inputs reach."""

    def __init__(self, model: StateSpace, units: Array, equation: Lyapunov, *, dual: bool) -> None:
        self.model = model.dual() if dual else model
        self.units: Array = 1 / units if dual else units
        self.dual, self._equation = dual, equation

    def root(self, tol: float, most: int) -> Array | None:
        return self._equation.root(self.model.B, tol, most, self.dual)

    @cached_property
    def rates(self) -> Array:
        ones = np.ones(self.units.size)
        return speeds(self.model.A.T, ones) if self._equation.continuous else ones

    @cached_property
    def noise(self) -> Array:
        """The observability gramian for an output on every state."""
        return self._equation.solve(np.diag(self.rates), not self.dual, rough=True)

    @cached_property
    def seen(self) -> Array:
        """The observability gramian, or nearly."""
        C, other = self.model.C, not self.dual
        root = self._equation.root(C.T, 1e-9, self.units.size // 3, other)
        return self._equation.solve(C.T @ C, other) if root is None else root @ root.T


class Compressor:
    def __init__(self, full: System) -> None:
        model = full.stages[0].model
        units = state_units(model)
        model = model.in_units(units)
        self._full, equation = full, Lyapunov(model.A, full.sample_time == 0)
        self._sides = [_Side(model, units, equation, dual=dual) for dual in (False, True)]
        self.seems_stable = equation.stable

    def proposals(self) -> Iterator[tuple[System, Projection]]:
        """Projections on the side that has fewer signals or, if that is not small, on the other."""
        most = int(_LARGEST_SHARE * self._full.structure.states)
        for side in sorted(self._sides, key=lambda side: side.model.B.shape[1]):
            basis = side.root(_TOL_REACHED, most)
            if basis is None or not basis.size:
                continue
            # Where the outputs see little of what the inputs reach, more of it must be kept.
            lengths = np.linalg.norm(basis, axis=0)
            first = np.sqrt(abs(np.linalg.eigvalsh(basis.T @ side.seen @ basis)).max())
            faintest = _TOL_SEEN * first / (np.sqrt(side.seen.max()) or 1.0)
            for count in sorted({max(int((lengths >= faintest).sum()), 1), lengths.size}):
                yield self._projected(side, basis[:, :count])

    def _projected(self, side: _Side, basis: Array) -> tuple[System, Projection]:
        """Orthogonal in the norm of a Lyapunov function, the projection is stable too."""
        structure, lengths = self._full.structure, np.linalg.norm(basis, axis=0)
        weighted = (basis / lengths).T @ side.noise
        left = np.linalg.solve(weighted @ (basis / lengths), weighted) / lengths[:, None]
        small = side.model.projected(left, basis)
        kept = structure.resized(np.where(structure.sizes > 0, lengths.size, 0))
        system = self._full.mapped(lambda _: small.dual() if side.dual else small, kept)
        return system, Projection(basis * side.units[:, None], side.dual)

    def error(self, small: System, projection: Projection) -> float:
        """A bound on the gain of the full model less the small one: the effect of the residual."""
        side, part = self._sides[projection.dual], small.stages[0].model
        V, part = projection.basis / side.units[:, None], part.dual() if side.dual else part
        outer, inner = (enclosed_lti(model, self._full.sample_time) for model in (side.model, part))
        (A, B, C, D), (a, b, c, d) = outer.stages[0].model, inner.stages[0].model
        residual = StateSpace(A @ V - V @ a, B - V @ b, C @ V - c, D - d)
        candidates = roomy_gramians(Equations(inner.rounded), np.ones(V.shape[1]), dual=False)
        gains = (state_gains(inner, X, dual=False) for X in candidates)
        if not (reach := next(filter(None, gains), None)):
            return np.inf
        # The bound is about p / root(w) + q root(w) for the gramian seen + w noise.
        seen, driven = side.seen, np.hstack([residual.A.value @ reach[0].value, residual.B.value])
        p, q = (
            np.linalg.norm(Y @ driven / np.sqrt(side.rates)[:, None]) for Y in (seen, side.noise)
        )
        weight = max(p / (q or 1.0), 1e-10 * seen.max())
        if not (sight := state_gains(outer, [seen + weight * side.noise], dual=True)):
            return np.inf
        return response_change(outer, [residual], sight, reach)
