"""The semidefinite program of Algorithm 1, on a frequency grid.

Only the block rows of P and Q that belong to reduced subsystems change. With J selecting those
rows, U = Q_j^-1 J and [Y X] the new factors, the error is exactly

    W_o U Theta^-1 Delta,    Delta = (X z - Y v) W_i,    Theta = X z_j - Y v_j,

where v and z are the reduced subsystems' signals in the full loop, and v_j and z_j their response
to a disturbance of those rows in the present loop. With R'R = (W_o U)'(W_o U) and
Phi = R Theta R^-1, the paper's inequality on those rows is

    [Phi + Phi' - I, R Delta; (R Delta)', gamma^2 I] >= 0.

It bounds the error by gamma since Phi Phi' >= Phi + Phi' - I, and it keeps det Theta from winding
round zero, so the loop stays stable. Its size does not depend on the rest of the diagram.

The unknowns are the B and D matrices of the present factors. They span the paper's FIR filters
over a fixed stable denominator, which cancels in Q_j^-1 Q; this basis is far better conditioned,
and allows any number of states in a subsystem with several outputs.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import lmi
from ..arrays import Array
from ..lti.bilinear import to_continuous
from ..lti.response import Response
from ..lti.statespace import StateSpace, side_by_side, spans
from ..solvers import SolverSettings
from ._factors import left_factors
from .diagram import closed
from .error import Objective


def _adjoint(stack: Array) -> Array:
    return stack.conj().swapaxes(-1, -2)


def _real(stack: Array) -> Array:
    """The real matrices that stand for complex ones."""
    return np.block([[stack.real, -stack.imag], [stack.imag, stack.real]])


def _whitening(stack: Array) -> Array:
    """A real T that makes the columns of all these matrices, stacked, orthonormal."""
    rows = stack.reshape(-1, stack.shape[-1])
    lengths = np.linalg.norm(rows, axis=0)
    lengths[lengths == 0] = 1
    _, values, Vt = np.linalg.svd(np.vstack([rows.real, rows.imag]) / lengths, full_matrices=False)
    kept = values > 1e-10 * values[0]
    return Vt[kept].T / values[kept] / lengths[:, None] * np.sqrt(len(stack))


class _Terms(NamedTuple):
    """At each frequency, [Phi - I, R Delta / level] = [0, residual] + sum of left V right."""

    residual: Array
    lefts: list[Array]
    rights: list[Array]


class Step:
    """One pass of Algorithm 1 from these subsystems, whose error is about `level`."""

    def __init__(
        self,
        objective: Objective,
        models: Sequence[StateSpace],
        chosen: Sequence[int],
        level: float,
        blend: float,
    ) -> None:
        self._objective, self._models, self._level, self._blend = objective, models, level, blend
        # A subsystem with no outputs has no row to change.
        self._chosen = [k for k in chosen if len(models[k].D)]
        self._factors = [
            left_factors(objective.discrete(G.scaled()), name)
            for G, name in zip(models, objective.names, strict=True)
        ]
        loop = closed(side_by_side(objective.models), objective.ports.K)
        self._full = Response(objective.discrete(loop))
        self._ins = spans([G.D.shape[1] for G in models])
        self._outs = spans([len(G.D) for G in models])

    def _terms(self, angles: Array) -> _Terms:
        objective, ins, outs = self._objective, self._ins, self._outs
        K, feed, read = objective.ports[:3]
        values = [Response(factors).at(angles) for factors in self._factors]
        identity = np.eye(K.shape[1])
        Q = np.concatenate(
            [
                F @ np.vstack([-K[i], identity[o]])
                for F, i, o in zip(values, ins, outs, strict=True)
            ],
            axis=1,
        )
        U = np.linalg.solve(Q, np.hstack([identity[:, outs[k]] for k in self._chosen]))
        seen = Response(objective.Wo).at(angles) @ read @ U
        plain = np.vstack([read, objective.unread]) @ U
        # A weight that misses a direction would make R singular, so blend in the unweighted error.
        ratio = np.linalg.norm(seen, axis=(1, 2)) / np.linalg.norm(plain, axis=(1, 2))
        ratio = self._blend * np.maximum(ratio, 1e-3 * ratio.max() or 1.0)
        R = np.linalg.qr(np.concatenate([seen, ratio[:, None, None] * plain], axis=1)).R
        z_j = U @ np.linalg.inv(R)

        w = feed @ Response(objective.Wi).at(angles)
        z = self._full(np.exp(1j * angles)) @ w
        v = K @ z + w
        # These signals have the rank of v, since z = G v. Both are needed: v is 0 at a pole of G.
        signals = [v[:, ins[k]] for k in self._chosen]
        rank = sum(signal.shape[1] for signal in signals)
        signals += [z[:, outs[k]] for k in self._chosen]
        directions = _adjoint(np.linalg.svd(np.concatenate(signals, axis=1)).Vh[:, :rank])
        v = np.concatenate([K @ z_j, v @ directions / self._level], axis=2)
        z = np.concatenate([z_j, z @ directions / self._level], axis=2)

        lefts, rights, residuals = [], [], []
        for k, rows in zip(
            self._chosen, spans([len(values[k][0]) for k in self._chosen]), strict=True
        ):
            A, _, C, _ = self._factors[k]
            n, p = len(A), len(C)
            basis = Response(StateSpace(A, np.eye(n, n + p), C, np.eye(p, n + p, n))).at(angles)
            lefts.append(R[:, :, rows] @ basis)
            rights.append(np.concatenate([-v[:, ins[k]], z[:, outs[k]]], axis=1))
            residuals.append(values[k] @ rights[-1][:, :, R.shape[1] :])
        return _Terms(R @ np.concatenate(residuals, axis=1), lefts, rights)

    def solve(self, angles: Array, solver: str | SolverSettings) -> tuple[float, list[Array]]:
        """The least gamma on the grid, and the change in [B; D] of each subsystem's factors."""
        residual, lefts, rights = self._terms(angles)
        count, p, m = residual.shape
        changes, parts = [], []
        for left, right in zip(lefts, rights, strict=True):
            # Only products matter, so size each side by the other before making it orthonormal.
            sizes = [np.linalg.norm(side, axis=(1, 2), keepdims=True) for side in (left, right)]
            S = _whitening(left * sizes[1])
            T = _whitening(right.swapaxes(1, 2) / np.maximum(sizes[1], 1e-300))
            V = lmi.full(S.shape[1], T.shape[1])
            changes.append(S @ V @ T.T)
            tall = np.pad(left @ S * sizes[1], ((0, 0), (0, m), (0, 0)))
            wide = T.T @ right / np.maximum(sizes[1], 1e-300)
            parts.append((_real(tall), lmi.block_diagonal([V, V]), _real(wide)))
        constant = np.zeros((count, p + m, p + m), complex)
        constant[:, :p, :p], constant[:, :p, p:] = np.eye(p) / 2, residual
        square = lmi.scalar(typical=1.0)
        corner = square * np.diag(np.tile(np.r_[np.zeros(p), np.ones(m)], 2))
        constraints = []
        for point, fixed in enumerate(_real(constant)):
            half = lmi.as_expression(fixed)
            for left, V, right in parts:
                half = half + left[point] @ V @ right[point]
            constraints.append(lmi.positive_definite(half + half.T + corner))
        solution = lmi.Problem(constraints, square).solve(solver=solver)
        gamma = self._level * float(np.sqrt(max(solution.value(square).item(), 0)))
        return gamma, [solution.value(change) for change in changes]

    def level_on(self, angles: Array) -> float:
        """The gamma that no change at all would give."""
        return self._level * float(np.linalg.norm(self._terms(angles).residual, 2, (1, 2)).max())

    def slack(self, angles: Array, gamma: float, changes: Sequence[Array]) -> Array:
        """The least eigenvalue of the inequality at other frequencies."""
        residual, lefts, rights = self._terms(angles)
        _, p, m = residual.shape
        top = np.sum([L @ V @ R for L, V, R in zip(lefts, changes, rights, strict=True)], axis=0)
        top[:, :, p:] = (top[:, :, p:] + residual) * self._level / max(gamma, 1e-9 * self._level)
        half = np.pad(top, ((0, 0), (0, m), (0, 0)))
        return 1 + np.linalg.eigvalsh(half + _adjoint(half))[:, 0]

    def moved(self, changes: Sequence[Array], share: float) -> list[StateSpace]:
        """The subsystems X^-1 Y, after this share of the change."""
        models = list(self._models)
        for k, change in zip(self._chosen, changes, strict=True):
            A, B, C, D = self._factors[k]
            n, m = len(A), D.shape[1] - len(D)
            B, D = B + share * change[:n], D + share * change[n:]
            C, direct = np.linalg.solve(D[:, m:], C), np.linalg.solve(D[:, m:], D[:, :m])
            image = StateSpace(A - B[:, m:] @ C, B[:, :m] - B[:, m:] @ direct, C, direct)
            models[k] = to_continuous(image, self._objective.frequency)
        return models
