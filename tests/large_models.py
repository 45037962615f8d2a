"""LPV models with many temporal states, for tests and benchmarks."""

import numpy as np
from scipy import linalg

import nslpv_compat as nc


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
        ATT=A[:n, :n],
        ATP=A[:n, n:],
        APT=A[n:, :n],
        AST=C[:1, :n],
        BT=B[:n],
        CT=C[:, :n],
        ATS=lambda t: (0.1 + 0.05 * np.sin(2 * np.pi * t / period)) * B[:n],
        q=period,
    )
    return nc.network_system([node] * count, [(k, (k + 1) % count) for k in range(count)])
