"""Hard, seeded problems through the built-in solver (with no fallback) and through Clarabel.

python benchmarks/solver_reliability.py [PROBLEMS_OF_EACH_KIND]
"""

from __future__ import annotations

import sys

import from_tests  # noqa: F401
from hard_problems import KINDS, trial
from measuring import Targets


def main(count: int) -> int:
    targets, wrong, behind = Targets(), 0, 0
    print(f"{'decided, of ' + str(count):20}{'builtin':>9}{'Clarabel':>10}")
    for kind in KINDS:
        pairs = [
            [trial(kind, seed, solver) for solver in ("builtin", "clarabel")]
            for seed in range(count)
        ]
        ours, theirs = (sum(run.decided for run in runs) for runs in zip(*pairs, strict=True))
        print(f"{kind:20}{ours:9}{theirs:10}", flush=True)
        for seed, (own, other) in enumerate(pairs):
            false, missed = own.wrong + other.wrong, other.decided and not own.decided
            wrong, behind = wrong + false, behind + missed
            if false or missed:
                print(f"    seed {seed}: {own} against {other}")
    targets.check("false certificates and false verdicts", wrong, at_most=0)
    targets.check("decided by Clarabel alone", behind, at_most=0)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 60))
