"""Seeded networks of any size, alike in kind to network28."""

from __future__ import annotations

import numpy as np
from scipy import linalg

import nslpv_compat as nc


def ring(subsystems: int, period: int, temporal: int = 6) -> nc.System:
    """A ring with 3 states per edge and 4 parameter copies. Each node has one unstable mode."""
    rng = np.random.default_rng(0)
    sizes = {"T": temporal, "S": 3, "P": 4}

    def node() -> nc.Subsystem:
        turn = np.linalg.qr(rng.normal(size=(temporal, temporal)))[0]
        fading = {letter: 0.6 ** np.arange(size) for letter, size in sizes.items()}
        parts = {
            f"A{row}{column}": 0.1
            * rng.normal(size=(sizes[row], sizes[column]))
            * np.outer(fading[row], fading[column])
            for row in sizes
            for column in sizes
        }
        for letter, size in sizes.items():
            weight = fading[letter] * (1 if letter == "T" else 0.2)
            parts[f"B{letter}"] = weight[:, None] * rng.normal(size=(size, 2))
            parts[f"C{letter}"] = weight * rng.normal(size=(2, size))
        steady = parts["ATT"] + np.diag([1.1, *rng.uniform(-0.5, 0.5, temporal - 1)])
        parts["ATT"] = [steady * (1 + 0.1 * np.sin(2 * np.pi * t / period)) for t in range(period)]
        for name in parts:
            rows, columns = name[1] == "T" and name[0] in "AB", name[-1] == "T" and name[0] in "AC"
            parts[name] = turn @ parts[name] if rows else parts[name]
            parts[name] = parts[name] @ turn.T if columns else parts[name]
        return nc.subsystem(q=period, **parts)

    # A few kinds of node, repeated, keep a large ring as hard as a small one and no harder.
    kinds = [node() for _ in range(4)]
    edges = [(k, (k + 1) % subsystems) for k in range(subsystems)]
    return nc.network_system([kinds[k % 4] for k in range(subsystems)], edges)


def _mass_row(states: int, growth: float) -> tuple[np.ndarray, ...]:
    """Masses on springs, the first four of which vary, sampled at 0.5: A, B and C.

    The four parameter channels follow the states. With `growth`, the first mass is pushed away
    from rest by that multiple of its position.
    """
    count, channels = states // 2, 4
    links = np.eye(count) - np.eye(count, k=-1)
    stiffness, zero, one = links.T @ links, np.zeros((count, count)), np.eye(count)
    pushed = stiffness - growth * np.outer(one[0], one[0])
    drift = np.block([[zero, one], [-pushed, -0.3 * stiffness - 0.2 * one]])
    strain = np.sqrt(0.075) * np.pad(links[:channels], ((0, 0), (0, count)))
    forces = np.roll(np.column_stack([-strain.T, np.eye(states)[0]]), count, axis=0)
    held = linalg.expm(0.5 * np.pad(np.hstack([drift, forces]), ((0, channels + 1), (0, 0))))
    top = np.vstack([held[:states], np.pad(strain, ((0, 0), (0, channels + 1)))])
    return top[:, :-1], top[:, -1:], np.eye(states + channels)[[0, count // 2]]


def mass_chain(states: int, growth: float = 0.0) -> nc.System:
    """One LPV system with two parameters. A `growth` above 1.5 makes it unstable."""
    return nc.lft_system(*_mass_row(states, growth), np.zeros((2, 1)), parameters=[2, 2])


def ring_of_chains(count: int, states: int, period: int, growth: float = 0.0) -> nc.System:
    """Each chain pushes the next, with a strength that varies over the period."""
    A, B, C = _mass_row(states, growth)
    n = states
    node = nc.subsystem(
        ATT=A[:n, :n], ATP=A[:n, n:], APT=A[n:, :n], AST=C[:1, :n], BT=B[:n], CT=C[:, :n],
        ATS=lambda t: (0.1 + 0.05 * np.sin(2 * np.pi * t / period)) * B[:n], q=period,
    )
    return nc.network_system([node] * count, [(k, (k + 1) % count) for k in range(count)])
