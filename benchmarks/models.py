"""Seeded networks of any size, alike in kind to network28."""

from __future__ import annotations

import numpy as np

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
