"""The papers' inequalities at one stage, each written once.

Equation numbers are those of Abou Jaoude and Farhood (2018).
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from ... import lmi
from ...arrays import Array
from ...lmi.constraints import Cone
from ...lti.factors import normalising_gain
from ...systems import BlockDiagonal, Stage, Structure, System
from .variables import BlockVariable


def _negative(expression: lmi.Expression) -> lmi.Constraint:
    """These are symmetric by construction, and testing that would take as long as building them."""
    return lmi.Constraint(-expression, Cone.SEMIDEFINITE, strict=True)


def lyapunov(s: Stage, X: BlockVariable) -> lmi.Constraint:
    """(5), or (6) when given the dual stage."""
    return _negative(s.A @ X.read(s) @ s.A.T - X.written(s) + s.B @ s.B.T)


def kyp(s: Stage, X: BlockVariable, input_weight: Any) -> lmi.Constraint:
    """(4), with `input_weight` in the place of gamma^2 I."""
    top, bottom = np.hstack([s.A, s.B]), np.hstack([s.C, s.D])
    return _negative(
        top.T @ X.written(s) @ top
        + bottom.T @ bottom
        - lmi.block_diagonal([X.read(s), input_weight])
    )


def feedback(s: Stage, P: BlockVariable, Q: lmi.Expression) -> lmi.Constraint:
    """(7)."""
    now, (ny, nu) = P.read(s), s.D.shape
    state, output = s.A @ now + s.B @ Q, s.C @ now + s.D @ Q
    return _negative(
        lmi.block(
            [
                [-now, state.T, Q.T, output.T],
                [state, -P.written(s), None, None],
                [Q, None, -np.eye(nu), None],
                [output, None, None, -np.eye(ny)],
            ]
        )
    )


def feedback_without_q(s: Stage, P: BlockVariable, margin: float = 0.0) -> lmi.Constraint:
    """(7) with Q eliminated as in Lemma 5.1, at half the size.

    With the same `margin` on both, (7) implies this, and the converse fails by margin^2 / P.
    """
    outputs = np.vstack([s.A, s.C])
    inequality = output_contraction(s, P, (margin - 1) * np.eye(s.B.shape[1]))
    return replace(inequality, expression=inequality.expression - margin * outputs @ outputs.T)


def lemma_5_1(s: Stage, P: BlockDiagonal, margin: float = 0.0) -> tuple[Array, Array]:
    """F^c and Z of (9), for (7) with this margin. Only a triangular factor of P is inverted."""
    written = P.written(s)
    identity = np.eye(len(written))
    root = np.linalg.cholesky(written - margin * identity)
    return normalising_gain(s, np.sqrt(1 - margin) * solve_triangular(root, identity, lower=True))


def output_contraction(s: Stage, X: BlockVariable, inputs: Any) -> lmi.Constraint:
    """[A; C] X [A; C]' - diag(S*XS, I) + [B; D] inputs [B; D]' < 0.

    For the plain coprime factors and ``inputs`` the inverse of Z, this is (13).
    """
    left, right = np.vstack([s.A, s.C]), np.vstack([s.B, s.D])
    bound = lmi.block_diagonal([X.written(s), np.eye(len(s.C))])
    return _negative(left @ X.read(s) @ left.T - bound + right @ inputs @ right.T)


def inverse_bound(U: lmi.Expression, P: lmi.Expression) -> lmi.Constraint:
    """U > inverse of P > 0, as in Remark 5.1."""
    identity = np.eye(P.shape[0])
    return lmi.Constraint(lmi.block([[U, identity], [identity, P]]), Cone.SEMIDEFINITE, strict=True)


def parameter_loop(structure: Structure, s: Stage) -> tuple[list[int], Array]:
    """A stage's non-empty parameter blocks, and its A_PP."""
    blocks = [block for block in s.reads if structure.blocks[block].kind == "parameter"]
    size = int(structure.nP[s.at].sum())
    return blocks, s.A[s.A.shape[0] - size :, s.A.shape[1] - size :]


def has_loops(system: System) -> bool:
    return any(parameter_loop(system.structure, s)[1].any() for s in system.stages)


def parameter_contraction(s: Stage, X: BlockVariable) -> lmi.Constraint:
    """Remark 5.2: every truncation of a realisation balanced with X is well-posed."""
    blocks, App = parameter_loop(X.structure, s)
    return _negative(App @ X.over(blocks) @ App.T - X.over(blocks))
