"""Seeded models with the habits of real ones: is every bound, verdict and verification true?

python benchmarks/reliability.py [MODELS [FIRST_SEED]]
"""

from __future__ import annotations

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import from_tests  # noqa: F401
from hard_models import FAMILIES, trial
from measuring import Targets


def main(models: int = 10_000, first_seed: int = 0) -> int:
    targets, false, worst = Targets(), 0, 0.0
    print(f"{'family':14}{'models':>8}{'false':>7}{'undecided':>11}")
    with ProcessPoolExecutor() as pool:
        for family, share in FAMILIES.items():
            seeds = range(first_seed, first_seed + max(models * share // sum(FAMILIES.values()), 1))
            trials = list(pool.map(partial(trial, family), seeds, chunksize=5))
            wrong, left = (sum(bool(t[part]) for t in trials) for part in (0, 1))
            print(
                f"{family.__name__:14}{len(seeds):8}{wrong:7}{left / len(seeds):11.1%}", flush=True
            )
            for seed, outcome in zip(seeds, trials, strict=True):
                for claim in outcome.false:
                    print(f"    seed {seed}: {claim}")
            false, worst = false + wrong, max(worst, left / len(seeds))
    targets.check("models with a false bound or verdict, or that fail verify", false, at_most=0)
    targets.check("largest share of a family left undecided", worst, at_most=0.1)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
