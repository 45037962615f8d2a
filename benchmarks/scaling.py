"""Ten times the period, and ten times the subsystems: time per iteration, and memory.

python benchmarks/scaling.py
"""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path

from measuring import Targets, fastest, in_new_process
from models import ring

import nslpv_compat as nc
from nslpv_compat.reduction.certificates import problems

SIZES = {"base": (4, 28), "period 280": (4, 280), "ring of 40": (40, 28)}
_START = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import scaling; "


def solve(subsystems: int, period: int) -> None:
    problem = problems.p3(ring(subsystems, period)).problem
    seconds, solution = fastest(problem.solve)
    assert solution.report.status is nc.Status.SOLVED, solution.report
    print(json.dumps([seconds, solution.report.iterations]))


def reduce(subsystems: int, period: int) -> None:
    system, started = ring(subsystems, period), time.perf_counter()
    result = nc.reduce(system, quick=True)
    reduced = time.perf_counter()
    assert nc.verify(result)
    print(
        f"reduced in {reduced - started:.1f} s and verified in "
        f"{time.perf_counter() - reduced:.1f} s: {result!r}"
    )


def main() -> int:
    targets, costs = Targets(), {}
    # The interpreter and its libraries would flatter the ratios.
    idle = in_new_process(_START + "scaling.solve(1, 1)")[1]
    for name, size in SIZES.items():
        _, solving, (line,) = in_new_process(f"{_START}scaling.solve{size}")
        seconds, iterations = json.loads(line)
        _, reducing, (summary,) = in_new_process(f"{_START}scaling.reduce{size}")
        print(f"{name}: (P3) in {seconds:.1f} s, {iterations} iterations, {solving:.0f} MB")
        print(f"  {summary}, {reducing:.0f} MB", flush=True)
        costs[name] = seconds / iterations, solving - idle, reducing - idle
        if name != "base":
            labels = ("time per iteration of (P3)", "memory of (P3)", "memory of reduce and verify")
            for label, ours, base, most in zip(
                labels, costs[name], costs["base"], (15, 12, 12), strict=True
            ):
                targets.check(f"{label}, over the base's", ours / base, at_most=most)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
