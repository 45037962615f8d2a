"""An ordinary model beside SciPy, and the YALMIP layer beside the step functions.

python benchmarks/overheads.py
"""

from __future__ import annotations

import sys

import from_tests  # noqa: F401

# isort: split
import by_hand
import numpy as np
from measuring import Targets, fastest
from scipy import linalg
from threadpoolctl import threadpool_limits

import nslpv_compat as nc

MARGIN = 1e-6


def ordinary(targets: Targets, name: str, reached: int, states: int = 500) -> None:
    rng = np.random.default_rng(0)
    A, B, C = (rng.normal(size=shape) for shape in ((states, states), (states, 3), (3, states)))
    A[reached:, :reached], B[reached:] = 0, 0
    turn = np.linalg.qr(rng.normal(size=A.shape))[0]
    A, B, C = 0.95 * turn @ A @ turn.T / abs(np.linalg.eigvals(A)).max(), turn @ B, C @ turn.T

    def by_scipy() -> None:
        X, Y = (
            linalg.solve_discrete_lyapunov(A, B @ B.T),
            linalg.solve_discrete_lyapunov(A.T, C.T @ C),
        )
        linalg.svd(X @ Y)

    theirs = fastest(by_scipy)[0]
    ours, result = fastest(lambda: nc.reduce(nc.lti_system(A, B, C)))
    print(f"{name}: {ours:.2f} s, against SciPy's {theirs:.2f} s; {result!r}")
    targets.check("time over two Lyapunov solves and an SVD", ours / theirs, at_most=3)


def ported(targets: Targets) -> None:
    system = nc.example("network28")

    def in_yalmip() -> None:
        P = nc.BlockDiagonal(system.structure, by_hand.p3(system, MARGIN)[1])
        H = nc.method1_factors(system, P).H
        X = nc.BlockDiagonal(system.structure, by_hand.p4(H, MARGIN)[1])
        by_hand.p2(nc.balance(H, X, P.inverse()).system, 740, MARGIN)

    def in_steps() -> None:
        P = nc.normalising_feedback(system, margin=MARGIN).P
        H = nc.method1_factors(system, P).H
        X = nc.controllability_gramian(H, margin=MARGIN)
        nc.cutoff_gramian(nc.balance(H, X, P.inverse()), 740, margin=MARGIN)

    written, called = fastest(in_yalmip, 15)[0], fastest(in_steps, 15)[0]
    print(f"Method 1 on network28: {written:.2f} s by hand, {called:.2f} s by the step functions")
    targets.check("by hand over the step functions", written / called, at_most=1.5)


def main() -> int:
    targets = Targets()
    with threadpool_limits(1):
        ordinary(targets, "500 states", 500)
        ordinary(targets, "500 states, of which 250 are reached", 250)
        ported(targets)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
