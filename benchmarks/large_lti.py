"""Large LTI models beside SLICOT's balanced truncation, ab09ad, which certifies nothing.

python benchmarks/large_lti.py [STATES ...]
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
import slycot
from measuring import Targets, fastest
from scipy import linalg
from threadpoolctl import threadpool_limits

import nslpv_compat as nc

ORDER = 10


def _ladder(n: int, drift: float = 0.0) -> np.ndarray:
    return (1 + drift) * np.eye(n, k=1) + (1 - drift) * np.eye(n, k=-1) - 2 * np.eye(n)


def _masses(n: int, damping: float) -> nc.System:
    K, one = -_ladder(n // 2), np.eye(n // 2)
    A, ports = np.block([[0 * K, one], [-K, -damping * (1.5 * K + one)]]), np.eye(n // 2 * 2)
    return nc.lti_system(A, ports[:, [n // 2]], ports[[0, n // 4]], sample_time=0)


def models(n: int) -> Iterator[tuple[str, nc.System]]:
    rng, side = np.random.default_rng(0), int(np.ceil(n**0.5))
    continuous = partial(nc.lti_system, sample_time=0)
    B, C, G = rng.normal(size=(n, 7)), rng.normal(size=(6, n)), rng.normal(size=(n, n)) / n**0.5
    yield "heat rod", continuous(_ladder(n), np.eye(n, 1), np.eye(n)[[2 * n // 3]])
    yield "heat rod, 7 inputs", continuous(_ladder(n), B, C)
    row, one, all_of = _ladder(side, 0.2), np.eye(side), np.ones((side, 1))
    A = np.kron(row, one) + np.kron(one, row)
    yield "plate with flow", continuous(A, np.kron(one[:, :1], all_of), np.kron(all_of.T, one[-1:]))
    yield "damped masses", _masses(n, 0.2)
    yield "random, continuous", continuous(G - 1.1 * np.eye(n), B[:, :3], C[:3])
    modes = linalg.block_diag(*[[[-1, w], [-w, -1]] for w in (100, 200, 400)])
    weights = np.r_[np.full(6, 10.0), np.ones(n - 6)][None]
    A = linalg.block_diag(modes, -np.diag(np.arange(1.0, n - 5)))
    yield "modal", continuous(A, weights.T, weights)
    if n <= 600:
        yield "random, discrete", nc.lti_system(0.9 * G, B[:, :3], C[:3])
        yield "lightly damped masses", _masses(n, 0.004)


def main(sizes: list[int]) -> int:
    targets = Targets()
    with threadpool_limits(1):
        for name, system in (pair for n in sizes for pair in models(n)):
            A, B, C, _ = (np.array(M) for M in system.stages[0].model)
            kind, shape = "C" if system.sample_time == 0 else "D", (*B.shape, len(C))
            theirs, found = fastest(
                partial(slycot.ab09ad, kind, "B", "N", *shape, A, B, C, nr=ORDER)
            )
            ours, result = fastest(partial(nc.reduce, system, orders=ORDER))
            print(
                f"{name}, {len(A)} states: {ours:.2f} s against {theirs:.2f} s; bound "
                f"{result.bound:.5g}, twice their tail {2 * found[-1][ORDER:].sum():.5g}"
            )
            targets.check("time over ab09ad's", ours / theirs, at_most=2)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main([int(size) for size in sys.argv[1:]] or [500, 1357]))
