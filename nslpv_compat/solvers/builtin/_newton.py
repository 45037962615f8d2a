"""One iterate of the interior-point method, and the predictor-corrector step from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..program import Program, diagonal_of
from ._pairs import NesterovToddPairs
from ._schur import Schur

_REFINEMENTS = 4
_CORRECTORS = 3
# A corrector is corrected again while a step is shorter than this, and that lengthens it by this.
_LONG_STEP, _WORTHWHILE = 0.9, 0.03


@dataclass
class _Direction:
    y: Array
    w: Array
    S: list[Array]
    Z: list[Array]
    tau: float = 0.0
    kappa: float = 0.0


class Iterate:
    """A point of the infeasible-start method or, if `embedded`, of the self-dual embedding.

    The first becomes exactly feasible after one full step, which is what a certificate needs.
    The second (tau and kappa free) needs no good starting size, so it is the more robust.
    A `quick` one never pays for the precise Schur complement.
    """

    def __init__(self, program: Program, embedded: bool, quick: bool, memory_limit: float) -> None:
        self.program, self.embedded, self._quick = program, embedded, quick
        self.schur = Schur(program, memory_limit)
        # A slack shrinks far faster than it grows, so an optimum is best approached from far out.
        start, multiplier = (1e3, 1.0) if program.cost.any() else (10.0, 10.0)
        if embedded:
            start = multiplier = 1.0
        self._cones = [NesterovToddPairs(stack, start, multiplier) for stack in program.stacks]
        self._degree = max(1, sum(cone.lam.size for cone in self._cones) + embedded)
        self.y, self.w = np.zeros(program.cost.size), np.zeros(program.offset.size)
        self.tau, self.kappa = 1.0, float(embedded)
        #: What is left of the starting point's infeasibility.
        self.infeasibility = start
        self._reach, self._struggling, self._wasted = 0.9, False, 0
        self._measure()

    def multipliers(self) -> tuple[list[Array], Array]:
        return [cone.multiplier() / self.tau for cone in self._cones], self.w / self.tau

    def _adjoint(self, Z: list[Array], w: Array) -> Array:
        parts = [cone.project(z) for cone, z in zip(self._cones, Z, strict=True)]
        gradient = self.program.gather(parts)
        return gradient + self.program.equations.T @ w if w.size else gradient

    def _dual_value(self, Z: list[Array], w: Array) -> float:
        pairs = zip(self._cones, Z, strict=True)
        return -float(sum(np.vdot(cone.constant, z) for cone, z in pairs) + self.program.offset @ w)

    def _measure(self) -> None:
        program, cones = self.program, self._cones
        Z = [cone.Lam for cone in cones]
        self.gradient = self._adjoint(Z, self.w)
        self.dual_value = self._dual_value(Z, self.w)
        self.dual_residual = self.tau * program.cost - self.gradient
        self.gap = float(sum(np.vdot(cone.lam, cone.lam) for cone in cones))
        self._residuals = [self.tau * c.constant + c.apply(self.y) - c.Lam for c in cones]
        self._mismatch = program.equations @ self.y + self.tau * program.offset

    def _solve(
        self, primal: list[Array], mismatch: Array, dual: Array, sums: list[Array], refine: bool
    ) -> _Direction:
        """Solve dS = F(dy) + primal, E dy = -mismatch, adjoint(dZ, dw) = dual, dS + dZ = sums."""
        E = self.program.equations
        Z = [total - residual for total, residual in zip(sums, primal, strict=True)]
        y, w = np.zeros_like(self.y), np.zeros_like(self.w)
        error = self._adjoint(Z, w) - dual
        good_enough = max(0.01 * float(abs(dual).max()), 1e-14 * float(abs(error).max()))
        best = np.inf
        for _ in range(1 + _REFINEMENTS):
            dy, dw = self.schur.solve(error, -mismatch - E @ y if w.size else w)
            refined = [z - cone.apply(dy) for cone, z in zip(self._cones, Z, strict=True)]
            if not refine:
                y, w, Z = dy, dw, refined
                break
            error = self._adjoint(refined, w + dw) - dual
            size = float(abs(error).max())
            if size < best or best == np.inf:
                y, w, Z = y + dy, w + dw, refined
            if size <= good_enough:
                break
            if not size < best / 2:
                self._struggling = True
                break
            best = size
        return _Direction(y, w, [total - z for total, z in zip(sums, Z, strict=True)], Z)

    def _direction(
        self,
        sums: list[Array],
        product: float,
        share: float,
        along_tau: _Direction | None,
        refine: bool,
    ) -> _Direction:
        """The step that removes `share` of the residuals; `product` is tau*kappa's change."""
        step = self._solve(
            [share * residual for residual in self._residuals],
            share * self._mismatch,
            share * self.dual_residual,
            sums,
            refine,
        )
        if along_tau is None:
            return step
        cost = self.program.cost
        excess = self.kappa + cost @ self.y - self.dual_value
        step.tau = float(
            share * excess + product / self.tau + cost @ step.y - self._dual_value(step.Z, step.w)
        ) / (self.kappa / self.tau + sum(float(np.vdot(z, z)) for z in along_tau.Z))
        step.kappa = (product - self.kappa * step.tau) / self.tau
        step.y, step.w = step.y + step.tau * along_tau.y, step.w + step.tau * along_tau.w
        for mine, theirs in zip(step.S + step.Z, along_tau.S + along_tau.Z, strict=True):
            mine += step.tau * theirs
        return step

    def _lengths(self, step: _Direction, reach: float) -> tuple[float, float]:
        """The primal and dual step lengths that go `reach` of the way to the boundary, up to 1."""
        lengths = []
        for side in (step.S, step.Z):
            lowest = -reach
            # The cone that limits the step is often the one with the lowest diagonal entry.
            for cone, change in sorted(
                zip(self._cones, side, strict=True),
                key=lambda p: (diagonal_of(p[1]) / p[0].lam).min(),
            ):
                lowest = cone.lowest(change, lowest)
            lengths.append(reach / -lowest)
        if self.embedded:
            own = reach / max(reach, -step.tau / self.tau, -step.kappa / self.kappa)
            return min(*lengths, own), min(*lengths, own)
        return lengths[0], lengths[1]

    def _along_tau(self) -> _Direction:
        # Measured from the current point, the constant term is of the size of the slack.
        slacks = [(c.Lam + r) / self.tau for c, r in zip(self._cones, self._residuals, strict=True)]
        zeros = [0 * cone.Lam for cone in self._cones]
        direction = self._solve(
            slacks, self._mismatch / self.tau, self.program.cost, zeros, refine=True
        )
        direction.y += self.y / self.tau
        return direction

    def _centring(self, affine: _Direction) -> float:
        """Mehrotra's rule: the share of the gap to aim at, from how far the predictor gets."""
        primal, dual = self._lengths(affine, 1.0)
        predicted = (self.tau + primal * affine.tau) * (self.kappa + dual * affine.kappa) + sum(
            np.vdot(cone.Lam + primal * dS, cone.Lam + dual * dZ)
            for cone, dS, dZ in zip(self._cones, affine.S, affine.Z, strict=True)
        )
        total = self.gap + self.tau * self.kappa
        if total:
            return float(np.clip(predicted / total, 0, 1)) ** max(1.5, 3 * min(primal, dual) ** 2)
        return 0.0

    def advance(self) -> None:
        """Take one predictor-corrector step."""
        cones, product = self._cones, self.tau * self.kappa
        self.schur.precise = self._struggling and not self._quick
        self.schur.factor([(cone.left, cone.right) for cone in cones])
        along_tau = self._along_tau() if self.embedded else None
        step = self._direction(
            [-cone.Lam for cone in cones], -product, 1.0, along_tau, self.embedded
        )
        sigma = self._centring(step)
        mu, share = sigma * (self.gap + product) / self._degree, 1 - sigma * self.embedded
        primal = dual = 0.0
        for repeat in range(_CORRECTORS if self._wasted < 2 else 1):
            sums = [c.target(mu, dS, dZ) for c, dS, dZ in zip(cones, step.S, step.Z, strict=True)]
            trial = self._direction(
                sums, mu - product - step.tau * step.kappa, share, along_tau, refine=True
            )
            lengths = self._lengths(trial, self._reach)
            gain = sum(lengths) - primal - dual
            if gain > 0:
                step, (primal, dual) = trial, lengths
            if repeat == 1:
                self._wasted = 0 if gain > _WORTHWHILE else self._wasted + 1
            if min(primal, dual) > _LONG_STEP or gain <= _WORTHWHILE:
                break
        self._reach = 0.9 + 0.09 * min(primal, dual)
        for cone, dS, dZ in zip(cones, step.S, step.Z, strict=True):
            cone.move(primal * dS, dual * dZ)
        self.y, self.w = self.y + primal * step.y, self.w + dual * step.w
        self.tau, self.kappa = self.tau + primal * step.tau, self.kappa + dual * step.kappa
        self.infeasibility *= 1 - primal * share
        self._measure()
