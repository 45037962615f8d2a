"""One iterate of the interior-point method, and the predictor-corrector step from it.

Each slack S and multiplier Z is held as a Nesterov-Todd pair (P, lam) with
``P S P' = diag(lam)`` and ``Z = P' diag(lam) P``. Steps are computed in those coordinates,
where everything stays well conditioned as the gap closes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from ._program import Program, Stack, combine, diagonal_of, project
from ._schur import Schur

_REFINEMENTS = 4


class _Cone:
    """The Nesterov-Todd pairs of one stack."""

    def __init__(self, stack: Stack, size: float) -> None:
        self.stack = stack
        self.P = np.tile(np.eye(stack.real.shape[1]), (len(stack.real), 1, 1))
        self.lam: Array = np.full(stack.real.shape, size)
        self._rescale()

    def _rescale(self) -> None:
        Pt = np.ascontiguousarray(self.P.swapaxes(1, 2))
        self.left, self.right = self.stack.left @ Pt, self.stack.right @ Pt
        self.constant = self.P @ self.stack.constant @ Pt
        self.Lam = self.lam[:, :, None] * np.eye(self.lam.shape[1])
        self._units = 1 / np.sqrt(self.lam[:, :, None] * self.lam[:, None, :])

    def apply(self, y: Array) -> Array:
        return combine(self.left, self.right, y[self.stack.scalar])

    def project(self, matrices: Array) -> Array:
        return project(self.left, self.right, matrices)

    def multiplier(self) -> Array:
        return self.P.swapaxes(1, 2) @ (self.lam[:, :, None] * self.P)

    def spectrum(self, step: Array) -> tuple[float, float]:
        """The extreme eigenvalues of a step, relative to the current point."""
        values = np.linalg.eigvalsh(step * self._units)
        return values[:, 0].min(), values[:, -1].max()

    def target(self, mu: float, dS: Array, dZ: Array) -> Array:
        """dS + dZ of the step that aims at S Z = mu I, given the predictor's dS and dZ."""
        product = dS @ dZ
        result = -(product + product.swapaxes(1, 2)) / (self.lam[:, :, None] + self.lam[:, None, :])
        diagonal_of(result)[:] += mu / self.lam - self.lam
        return result

    def move(self, dS: Array, dZ: Array) -> None:
        root = np.linalg.cholesky(self.Lam + dZ)
        squares, vectors = np.linalg.eigh(root.swapaxes(1, 2) @ (self.Lam + dS) @ root)
        if not squares.min() > 0:
            raise np.linalg.LinAlgError("the step left the cone")
        self.lam = np.sqrt(squares)
        self.P = (root @ vectors).swapaxes(1, 2) @ self.P / np.sqrt(self.lam)[:, :, None]
        self._rescale()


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
    """

    def __init__(self, program: Program, start: float, embedded: bool) -> None:
        self.program, self.embedded = program, embedded
        self.schur = Schur(program)
        self._cones = [_Cone(stack, start) for stack in program.stacks]
        self._degree = max(1, sum(cone.lam.size for cone in self._cones) + embedded)
        self.y, self.w = np.zeros(program.cost.size), np.zeros(program.offset.size)
        self.tau, self.kappa = 1.0, start**2 * embedded
        #: What is left of the starting point's infeasibility.
        self.infeasibility = start
        self._reach, self._struggling = 0.9, False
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

    def _lengths(
        self, step: _Direction, lowest_S: float, lowest_Z: float, reach: float
    ) -> tuple[float, float]:
        if self.embedded:
            lowest_S = lowest_Z = min(
                lowest_S, lowest_Z, step.tau / self.tau, step.kappa / self.kappa
            )
        return reach / max(reach, -lowest_S), reach / max(reach, -lowest_Z)

    def advance(self) -> None:
        """Take one predictor-corrector step."""
        cones, program = self._cones, self.program
        self.schur.precise = self._struggling
        self.schur.factor([(cone.left, cone.right) for cone in cones])
        along_tau = None
        if self.embedded:
            # Measured from the current point, the constant term is of the size of the slack.
            slacks = [(c.Lam + r) / self.tau for c, r in zip(cones, self._residuals, strict=True)]
            zeros = [0 * cone.Lam for cone in cones]
            along_tau = self._solve(slacks, self._mismatch / self.tau, program.cost, zeros, True)
            along_tau.y += self.y / self.tau
        product = self.tau * self.kappa
        affine = self._direction(
            [-cone.Lam for cone in cones], -product, 1.0, along_tau, self.embedded
        )
        # The predictor has dZ = -Lam - dS, so one spectrum limits both step lengths.
        spectra = [(0.0, -1.0)] + [c.spectrum(dS) for c, dS in zip(cones, affine.S, strict=True)]
        lowest, highest = min(low for low, _ in spectra), max(high for _, high in spectra)
        primal, dual = self._lengths(affine, lowest, -1 - highest, 1.0)
        predicted = (self.tau + primal * affine.tau) * (self.kappa + dual * affine.kappa) + sum(
            np.vdot(cone.Lam + primal * dS, cone.Lam + dual * dZ)
            for cone, dS, dZ in zip(cones, affine.S, affine.Z, strict=True)
        )
        total = self.gap + product
        exponent = max(1.0, 3 * min(primal, dual) ** 2)
        sigma = float(np.clip(predicted / total, 0, 1)) ** exponent if total else 0.0
        mu = sigma * total / self._degree
        sums = [c.target(mu, dS, dZ) for c, dS, dZ in zip(cones, affine.S, affine.Z, strict=True)]
        share = 1 - sigma if self.embedded else 1.0
        step = self._direction(
            sums, mu - product - affine.tau * affine.kappa, share, along_tau, True
        )
        lowest_S, lowest_Z = (
            min([0.0] + [cone.spectrum(d)[0] for cone, d in zip(cones, side, strict=True)])
            for side in (step.S, step.Z)
        )
        primal, dual = self._lengths(step, lowest_S, lowest_Z, self._reach)
        self._reach = 0.9 + 0.09 * min(primal, dual)
        for cone, dS, dZ in zip(cones, step.S, step.Z, strict=True):
            cone.move(primal * dS, dual * dZ)
        self.y, self.w = self.y + primal * step.y, self.w + dual * step.w
        self.tau, self.kappa = self.tau + primal * step.tau, self.kappa + dual * step.kappa
        self.infeasibility *= 1 - primal * share
        self._measure()
