"""Large LPV models, beside the whole SDP and beside SciPy's Lyapunov solver.

python benchmarks/large_lpv.py [small] [long] [ring]
"""

from __future__ import annotations

import sys
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import from_tests  # noqa: F401

# isort: split
from large_models import mass_chain, ring_of_chains
from measuring import Targets, fastest, in_new_process
from scipy import linalg
from threadpoolctl import threadpool_limits

import nslpv_compat as nc
from nslpv_compat.reduction.certificates import large
from nslpv_compat.reduction.pipeline import reduction

UNSTABLE = 1.6
_START = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import large_lpv; "


def reduce_and_print(model: str, *sizes: float) -> None:
    chain = model == "chain"
    system = (mass_chain if chain else ring_of_chains)(*sizes)
    started = time.perf_counter()
    result = nc.reduce(system, orders=(10, 0 if chain else None, 2))
    print(f"{time.perf_counter() - started}\n{result!r}")


def _alone(model: str, *sizes: float) -> tuple[float, float]:
    """Seconds and peak megabytes of one reduction, which includes `verify`."""
    _, memory, (seconds, result) = in_new_process(
        f"{_START}large_lpv.reduce_and_print{(model, *sizes)}"
    )
    print(f"{model}{sizes}: {float(seconds):.1f} s, {memory:.0f} MB, {result}")
    return float(seconds), memory


def small(targets: Targets) -> None:
    def timed(growth: float) -> tuple[float, nc.Reduction]:
        return fastest(partial(nc.reduce, mass_chain(40, growth), orders=(10, 0, 2)))

    (ours, result), (unstable, _) = timed(0), timed(UNSTABLE)
    with patch.object(large, "LEAST_STATES", 99), patch.object(reduction, "LEAST_STATES", 99):
        direct, reference = timed(0)
    print(f"40 states: {ours:.2f} s, {result!r}; by whole SDPs {direct:.2f} s, {reference!r}")
    targets.check("speed-up over whole SDPs", direct / ours, at_least=4)
    targets.check("bound over theirs", result.bound / reference.bound, at_most=1.1)
    targets.check("unstable over stable", unstable / ours, at_most=3)


def long(targets: Targets, states: int = 1000) -> None:
    A, B, C, _ = mass_chain(states).stages[0].model
    A, B, C = A[:states, :states], B[:states], C[:, :states]
    equations = (A, B @ B.T), (A.T, C.T @ C)
    theirs, _ = fastest(lambda: [linalg.solve_discrete_lyapunov(*pair) for pair in equations])
    print(f"SciPy's two Lyapunov solves: {theirs:.1f} s")
    ours, memory = _alone("chain", states)
    targets.check("time over SciPy's", ours / theirs, at_most=5)
    targets.check("megabytes", memory, at_most=1024)
    targets.check("unstable over stable", _alone("chain", states, UNSTABLE)[0] / ours, at_most=3)


def ring(targets: Targets) -> None:
    whole, _ = _alone("ring", 8, 200, 4)
    targets.check("unstable over stable", _alone("ring", 8, 200, 4, UNSTABLE)[0] / whole, at_most=3)
    targets.check("twice the subsystems", whole / _alone("ring", 4, 200, 4)[0], at_most=2.5)
    targets.check("twice the period", _alone("ring", 8, 200, 8)[0] / whole, at_most=2.5)


def main(names: list[str]) -> int:
    targets, parts = Targets(), {"small": small, "long": long, "ring": ring}
    with threadpool_limits(1):
        for name in names or parts:
            parts[name](targets)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
