"""One iterate of the interior-point method, and the predictor-corrector step from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..program import Program
from ._dense import dense_equations
from ._pairs import Layout, NesterovToddPairs
from ._sparse import SparseEquations

# The first slack and multiplier. Both shrink far faster than they grow, so an optimum is best
# approached from far out. That costs digits, which only the dense equations have to spare.
_START, _FAR_START = (1e3, 1.0), (1e4, 1e6)
_CORRECTORS = 3
# A corrector is corrected again while a step is shorter than this, and that lengthens it by this.
_LONG_STEP, _WORTHWHILE = 0.9, 0.03


@dataclass
class _Direction:
    y: Array
    w: Array
    S: Array
    Z: Array
    tau: float = 0.0
    kappa: float = 0.0


class Iterate:
    """A point of the infeasible-start method or, if `embedded`, of the self-dual embedding.

    The first becomes exactly feasible after one full step, which is what a certificate needs.
    The second (tau and kappa free) needs no good starting size, so it is the more robust.
    A `quick` one never pays for the precise Schur complement.
    """

    def __init__(self, program: Program, embedded: bool, quick: bool, memory_limit: float) -> None:
        self.program, self.embedded = program, embedded
        layout = Layout(program.stacks)
        dense = dense_equations(program, layout)
        self._equations = dense or SparseEquations(program, layout, quick, memory_limit)
        if embedded:
            start = multiplier = 1.0
        elif not program.cost.any():
            start = multiplier = 10.0
        else:
            start, multiplier = _FAR_START if dense else _START
        self._pairs = pairs = NesterovToddPairs(program.stacks, layout, start, multiplier)
        self._degree = max(1, pairs.lam.size + embedded)
        self.y, self.w = np.zeros(program.cost.size), np.zeros(program.offset.size)
        self.tau, self.kappa = 1.0, float(embedded)
        #: What is left of the starting point's infeasibility.
        self.infeasibility = start
        self._reach, self._wasted = 0.9, 0
        self._measure()

    def multipliers(self) -> tuple[list[Array], Array]:
        return [Z / self.tau for Z in self._pairs.multiplier()], self.w / self.tau

    def _dual_value(self, Z: Array, w: Array) -> float:
        return -float(self._pairs.constant @ Z + self.program.offset @ w)

    def _measure(self) -> None:
        program, pairs = self.program, self._pairs
        self._equations.rescale(pairs)
        self.gradient = self._equations.adjoint(pairs.Lam, self.w)
        self.dual_value = self._dual_value(pairs.Lam, self.w)
        self.dual_residual = self.tau * program.cost - self.gradient
        self.gap = float(pairs.lam @ pairs.lam)
        self._residual = self.tau * pairs.constant + self._equations.apply(self.y) - pairs.Lam
        self._mismatch = self.tau * program.offset
        if self.w.size:
            self._mismatch += program.equations @ self.y

    def _solve(
        self, primal: Array, mismatch: Array, dual: Array, total: Array, *, refine: bool
    ) -> _Direction:
        """Solve dS = F(dy) + primal, E dy = -mismatch, adjoint(dZ, dw) = dual, dS + dZ = total."""
        y, w, Z = self._equations.solve(total - primal, mismatch, dual, refine=refine)
        return _Direction(y, w, total - Z, Z)

    def _direction(
        self,
        total: Array,
        product: float,
        share: float,
        along_tau: _Direction | None,
        *,
        refine: bool,
    ) -> _Direction:
        """The step that removes `share` of the residuals; `product` is tau*kappa's change."""
        step = self._solve(
            share * self._residual,
            share * self._mismatch,
            share * self.dual_residual,
            total,
            refine=refine,
        )
        if along_tau is None:
            return step
        cost = self.program.cost
        excess = self.kappa + cost @ self.y - self.dual_value
        step.tau = float(
            share * excess + product / self.tau + cost @ step.y - self._dual_value(step.Z, step.w)
        ) / (self.kappa / self.tau + float(along_tau.Z @ along_tau.Z))
        step.kappa = (product - self.kappa * step.tau) / self.tau
        step.y, step.w = step.y + step.tau * along_tau.y, step.w + step.tau * along_tau.w
        step.S += step.tau * along_tau.S
        step.Z += step.tau * along_tau.Z
        return step

    def _lengths(self, step: _Direction, reach: float) -> tuple[float, float]:
        """The primal and dual step lengths that go `reach` of the way to the boundary, up to 1."""
        primal = reach / -self._pairs.lowest(step.S, -reach)
        dual = reach / -self._pairs.lowest(step.Z, -reach)
        if self.embedded:
            own = reach / max(reach, -step.tau / self.tau, -step.kappa / self.kappa)
            primal = dual = min(primal, dual, own)
        return primal, dual

    def _along_tau(self) -> _Direction:
        # Measured from the current point, the constant term is of the size of the slack.
        slack = (self._pairs.Lam + self._residual) / self.tau
        direction = self._solve(
            slack, self._mismatch / self.tau, self.program.cost, 0 * slack, refine=True
        )
        direction.y += self.y / self.tau
        return direction

    def _centring(self, affine: _Direction) -> float:
        """Mehrotra's rule: the share of the gap to aim at, from how far the predictor gets."""
        primal, dual = self._lengths(affine, 1.0)
        Lam, total = self._pairs.Lam, self.gap + self.tau * self.kappa
        if not total:
            return 0.0
        predicted = (self.tau + primal * affine.tau) * (self.kappa + dual * affine.kappa)
        predicted += float((Lam + primal * affine.S) @ (Lam + dual * affine.Z))
        return min(max(predicted / total, 0), 1) ** max(1.5, 3 * min(primal, dual) ** 2)

    def advance(self) -> None:
        """Take one predictor-corrector step."""
        pairs, product = self._pairs, self.tau * self.kappa
        self._equations.factor()
        along_tau = self._along_tau() if self.embedded else None
        step = self._direction(-pairs.Lam, -product, 1.0, along_tau, refine=self.embedded)
        sigma = self._centring(step)
        mu, share = sigma * (self.gap + product) / self._degree, 1 - sigma * self.embedded
        primal = dual = 0.0
        for repeat in range(_CORRECTORS if self._wasted < 2 else 1):
            trial = self._direction(
                pairs.target(mu, step.S, step.Z),
                mu - product - step.tau * step.kappa,
                share,
                along_tau,
                refine=True,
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
        pairs.move(primal * step.S, dual * step.Z)
        self.y, self.w = self.y + primal * step.y, self.w + dual * step.w
        self.tau, self.kappa = self.tau + primal * step.tau, self.kappa + dual * step.kappa
        self.infeasibility *= 1 - primal * share
        self._measure()
