"""Structured left coprime factors: equation (3), Remark 1 and Lemmas 1 and 2."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_are, solve_triangular

from .._arrays import Array, block_diagonal, symmetric_part
from .._errors import InfeasibleError, UndecidedError
from ..reduction._riccati import has_fixed_unstable_mode
from ..systems import System, lft_system
from ._component import Component, channels
from ._diagram import Diagram
from ._extended import Ports, ports_of
from ._statespace import StateSpace, map_frequency, side_by_side, spans, spectral_radius


@dataclass(frozen=True, eq=False)
class CoprimeFactors:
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
    A, B, C, D = StateSpace(G.A.T, G.C.T, G.B.T, G.D.T) if dual else G
    n, R = len(A), symmetric_part(np.eye(len(D)) + D @ D.T)
    if not C.any():
        if spectral_radius(A) < 1:
            return np.zeros(C.T.shape), np.linalg.cholesky(R)
    else:
        # Normalised factors, unless a mode on the unit circle is all but out of B's reach.
        for extra in (0, 1e-6, 1):
            noise = symmetric_part(B @ B.T) + extra * np.eye(n) / abs(C).max() ** 2
            try:
                S = solve_discrete_are(A.T, C.T, noise, R, s=B @ D.T)
                covariance = R + C @ S @ C.T
                L = -np.linalg.solve(covariance, C @ S @ A.T + D @ B.T).T
                if spectral_radius(A + L @ C) < 1 - 1e-10:
                    return L, np.linalg.cholesky(covariance)
            except (np.linalg.LinAlgError, ValueError):
                continue
    if has_fixed_unstable_mode(G.system(), not dual):
        raise InfeasibleError(
            f"{name} has an unstable mode that no {'input reaches' if dual else 'output sees'}, "
            "so it has no coprime factors. Remove that mode with minimal_realisation."
        )
    raise UndecidedError(f"No coprime factors of {name} were found; try rescaling its signals.")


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


def coprime_factors(diagram: Diagram) -> CoprimeFactors:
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
    models = [G.scaled().to_discrete(frequency) for G in diagram._models]
    joint = joint_factors(models, names, ports).from_discrete(frequency)
    _, inverse, repeats = _mixing(models, ports)
    A, B, C, D = side_by_side([_bezout(G, name) for G, name in zip(models, names, strict=True)])
    extra = (0, len(repeats)), (0, 0)
    padded = np.pad(B, extra[::-1]), np.pad(C, extra), block_diagonal([D, np.eye(len(repeats))])
    right = StateSpace(A, *padded).from_discrete(frequency)

    width, same = len(ports.inputs), np.eye(len(ports.outputs))
    rows, columns = channels("row", len(same)), np.eye(width + len(same))
    return CoprimeFactors(
        Component("P", *joint.between(same, columns[:, :width]), ports.inputs, rows, time),
        Component("Q", *joint.between(same, columns[:, width:]), ports.outputs, rows, time),
        Component("X", *right.between(inverse[:width], same), rows, ports.inputs, time),
        Component("Y", *right.between(inverse[width:], same), rows, ports.outputs, time),
        lft_system(*joint, delays=list(diagram.orders.values()), sample_time=time),
    )
