"""What the benchmarks share: timing, peak memory, and targets stated as ratios."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
_REPORT_MEMORY = (
    "print(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
)


def fastest(work: Callable[[], T], budget: float = 8.0, most: int = 3) -> tuple[float, T]:
    """The least time of up to `most` runs; no run starts once `budget` seconds are spent."""
    times: list[float] = []
    while len(times) < most and sum(times) < budget:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def in_new_process(code: str) -> tuple[float, float, list[str]]:
    """Wall seconds, peak megabytes and output lines of a fresh interpreter. Linux only."""
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\n{_REPORT_MEMORY}"],
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    *lines, peak = done.stdout.splitlines()
    return time.perf_counter() - started, int(peak) / 1024, lines


class Targets:
    def __init__(self) -> None:
        self.missed = 0

    def check(
        self, name: str, value: float, *, at_least: float = 0, at_most: float = float("inf")
    ) -> None:
        met = at_least <= value <= at_most
        self.missed += not met
        goal = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
        print(f"  {'met   ' if met else 'MISSED'} {name}: {value:.3g} ({goal})", flush=True)
