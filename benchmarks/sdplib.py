"""`optimize` beside SDPA on the control, hinf, truss and arch problems of SDPLIB (Borchers, 1999).

python benchmarks/sdplib.py FOLDER [NAME ...]
"""

from __future__ import annotations

import re
import sys
from pathlib import Path

import numpy as np
from measuring import Targets, fastest
from rivals import run_sdpa

import nslpv_compat as nc
from nslpv_compat import lmi, yalmip

_NAME = re.compile(r"(control|hinf|truss|arch)(\d+)\.dat-s")
# No ratio is asked for below this time.
_NEGLIGIBLE_SECONDS = 0.02


def problems_in(folder: Path) -> list[Path]:
    found = ((_NAME.fullmatch(path.name), path) for path in folder.rglob("*.dat-s"))
    return [path for *_, path in sorted((m[1], int(m[2]), path) for m, path in found if m)]


def compared(path: Path) -> tuple[float, float, bool]:
    """Our seconds from the model to its checked values, SDPA's for its solve, and our success."""
    constraints, objective, _ = nc.load_sdp(path)
    options = yalmip.sdpsettings(verbose=0)
    ours, outcome = fastest(lambda: yalmip.optimize(constraints, objective, options), most=7)
    cones = [lmi.Constraint(c.expression, c.cone) for c in constraints]
    theirs = run_sdpa(lmi.Problem(cones, objective.expression).compiled.program, most=7)
    print(
        f"{path.stem:10}{1e3 * ours:10.1f}{1e3 * theirs.seconds:10.1f}{ours / theirs.seconds:7.2f}"
        f"{outcome.problem:6}{yalmip.value(objective):15.7g}{theirs.objective:15.7g}"
        f"{yalmip.min(yalmip.check(constraints)):11.0e}",
        flush=True,
    )
    return ours, theirs.seconds, outcome.problem == 0


def main(folder: str, *names: str) -> int:
    paths = [path for path in problems_in(Path(folder)) if not names or path.stem in names]
    if not paths:
        sys.exit(
            f"{folder} holds none of these problems; give the folder of SDPLIB's .dat-s files."
        )
    print(
        f"{'':10}{'ours, ms':>10}{'SDPA, ms':>10}{'ratio':>7}{'code':>6}"
        f"{'objective':>15}{'SDPA':>15}{'residual':>11}"
    )
    ours, theirs, solved = map(np.array, zip(*map(compared, paths), strict=True))
    shares, targets = ours / np.maximum(2 * theirs, _NEGLIGIBLE_SECONDS), Targets()
    slow = ", ".join(f"{p.stem} ({s:.2g})" for p, s in zip(paths, shares, strict=True) if s > 1)
    print(f"Over twice SDPA's time, and over 20 ms: {slow or 'none'}")
    targets.check("the largest share of that allowance", shares.max(), at_most=1)
    targets.check("time ratio, geometric mean", np.exp(np.log(ours / theirs).mean()), at_most=1)
    targets.check("problems with no checked optimum", (~solved).sum(), at_most=0)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
