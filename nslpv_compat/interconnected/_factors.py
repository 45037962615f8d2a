"""Structured left coprime factors: equation (3), Remark 1 and Lemmas 1 and 2."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ..arrays import Array, block_diagonal
from ..errors import OUR_LIMIT, InfeasibleError, UndecidedError, undecided_on_breakdown
from ..lti.bilinear import map_frequency, to_continuous, to_discrete
from ..lti.stability import spectral_radius
from ..lti.statespace import StateSpace, side_by_side, spans
from ..reduction import Finding
from ..reduction.pipeline.factor_bases import normalising_gains
from ..reduction.verdicts.stability import DETECTABLE, STABILISABLE, decide, faint_mode
from ..systems import System, lft_system, lti_system
from ._extended import Ports, ports_of
from .components import Component, channels
from .diagram import Diagram


@dataclass(frozen=True, eq=False)
class LeftFactors:
    """Stable P, Q, X and Y with S_e = Q^-1 P and P X + Q Y = I.

    Attributes
    ----------
    P, Q : Component
        Each block row depends on one subsystem only, as in (3).
    X, Y : Component
        The Bezout pair of Lemmas 1 and 2.
    realisation : System
        [P Q] as in Remark 1, with one block of states for each subsystem.
    """

    P: Component
    Q: Component
    X: Component
    Y: Component
    realisation: System


def _injection(G: StateSpace, name: str, dual: bool = False) -> tuple[Array, Array]:
    """A stabilising L, and the Cholesky factor of the innovations' covariance."""
    system, observes = lti_system(*G), not dual
    for F, Z in normalising_gains(system, dual=observes):
        own = G.dual() if observes else G
        # A mode on the unit circle that is all but out of reach stays next to it.
        if spectral_radius(own.A + own.B @ F[0, 0]) < 1 - 1e-10:
            return F[0, 0].T, np.linalg.cholesky(Z[0, 0])
    if (
        decide(system, DETECTABLE if observes else STABILISABLE, "builtin").finding
        is Finding.REFUTED
    ):
        raise InfeasibleError(
            f"{name} has an unstable mode that no {'input reaches' if dual else 'output sees'}, "
            "so it has no coprime factors. Remove that mode with minimal_realisation."
        )
    mode = faint_mode(system, dual=observes)
    raise UndecidedError(
        f"No coprime factors of {name} were found" + (f": {mode}." if mode else f". {OUR_LIMIT}")
    )


def left_factors(G: StateSpace, name: str) -> StateSpace:
    """[P_G Q_G] of a discrete model, in that model's coordinates."""
    L, root = _injection(G, name)
    rows = solve_triangular(root, np.hstack([G.C, G.D, np.eye(len(root))]), lower=True)
    n = len(G.A)
    return StateSpace(G.A + L @ G.C, np.hstack([G.B + L @ G.D, L]), rows[:, :n], rows[:, n:])


def _bezout(G: StateSpace, name: str) -> StateSpace:
    """[X_G; Y_G], the right inverse of `left_factors`."""
    (L, root), F = _injection(G, name), _injection(G, name, dual=True)[0].T
    C, D = np.vstack([F, -G.C - G.D @ F]), np.vstack([np.zeros(G.D.T.shape), root])
    return StateSpace(G.A + G.B @ F, L @ root, C, D)


def _mixing(models: list[StateSpace], ports: Ports) -> tuple[Array, Array, Array]:
    """T of Lemma 2, a right inverse of it, and the rows for outputs that repeat others."""
    K, feed, read, direct = ports[:4]
    (count, p), (m, width) = read.shape, feed.shape
    lengths = np.linalg.norm(read, axis=1)
    lengths[lengths == 0] = 1
    basis, triangle = np.linalg.qr(read / lengths[:, None], mode="complete")
    recover = np.linalg.solve(triangle[:p], basis[:, :p].T / lengths)
    repeats = basis[:, p:].T / lengths
    # [P Q] acts on (r, -outputs), and each [P_G Q_G] on (v, -z).
    outputs = np.hstack([direct, np.eye(count)])
    minus_z = recover @ outputs
    v = np.hstack([feed, np.zeros((m, count))]) - K @ minus_z
    pairs = zip(
        spans([G.D.shape[1] for G in models]), spans([len(G.D) for G in models]), strict=True
    )
    order = np.concatenate([np.r_[np.arange(m)[i], m + np.arange(p)[o]] for i, o in pairs])
    sizes = np.linalg.norm(feed, axis=0)
    sizes[sizes == 0] = 1
    r = np.linalg.pinv(feed / sizes) / sizes[:, None] @ np.hstack([np.eye(m), K])
    inverse = np.vstack([r, np.hstack([np.zeros((count, m)), read]) - direct @ r])
    spare = np.vstack([np.zeros((width, count - p)), basis[:, p:] * lengths[:, None]])
    return np.vstack([v, minus_z])[order], np.hstack([inverse[:, order], spare]), repeats @ outputs


def joint_factors(models: list[StateSpace], names: list[str], ports: Ports) -> StateSpace:
    """[P Q] of discrete subsystems, in their own coordinates."""
    T, _, repeats = _mixing(models, ports)
    apart = side_by_side([left_factors(G, name) for G, name in zip(models, names, strict=True)])
    C, D = np.pad(apart.C, ((0, len(repeats)), (0, 0))), np.vstack([apart.D @ T, repeats])
    return StateSpace(apart.A, apart.B @ T, C, D)


@undecided_on_breakdown()
def coprime_factors(diagram: Diagram) -> LeftFactors:
    """The factors (3) of Sootla and Rantzer (2012), or those of Algorithm 2 for any diagram.

    Each subsystem contributes its own normalised left coprime factors. Neither the subsystems
    nor the loop need be stable; the loop is stable exactly when Q has a stable inverse.

    Raises
    ------
    InfeasibleError
        If a subsystem is not stabilisable or not detectable.
    """
    ports, names, time = ports_of(diagram), list(diagram.orders), diagram.sample_time
    frequency = map_frequency(time, diagram._open.A)
    models = [to_discrete(G.scaled().enclosed(), frequency).rounded() for G in diagram._models]
    joint = to_continuous(joint_factors(models, names, ports), frequency)
    _, inverse, repeats = _mixing(models, ports)
    A, B, C, D = side_by_side([_bezout(G, name) for G, name in zip(models, names, strict=True)])
    extra = (0, len(repeats)), (0, 0)
    padded = np.pad(B, extra[::-1]), np.pad(C, extra), block_diagonal([D, np.eye(len(repeats))])
    right = to_continuous(StateSpace(A, *padded), frequency)

    width, same = len(ports.inputs), np.eye(len(ports.outputs))
    rows, columns = channels("row", len(same)), np.eye(width + len(same))
    return LeftFactors(
        Component("P", *joint.between(same, columns[:, :width]), ports.inputs, rows, time),
        Component("Q", *joint.between(same, columns[:, width:]), ports.outputs, rows, time),
        Component("X", *right.between(inverse[:width], same), rows, ports.inputs, time),
        Component("Y", *right.between(inverse[width:], same), rows, ports.outputs, time),
        lft_system(*joint, delays=list(diagram.orders.values()), sample_time=time),
    )
