"""`nslpv run` beside Octave with YALMIP and SDPT3, start-up included.

python benchmarks/scripts.py YALMIP_FOLDER SDPT3_FOLDER [SCRIPT.m ...]
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measuring import Targets, fastest

TYPICAL = Path(__file__).parent.parent / "matlab_refs" / "scripts" / "state_feedback.m"


def main(yalmip: str, sdpt3: str, *scripts: str) -> int:
    targets = Targets()
    paths = "".join(f"addpath(genpath('{Path(folder).resolve()}'));" for folder in (yalmip, sdpt3))
    with tempfile.TemporaryDirectory() as scratch:
        run = partial(subprocess.run, cwd=scratch, capture_output=True, check=True, timeout=300)
        for script in (Path(name).resolve() for name in scripts or [str(TYPICAL)]):
            code = f"{paths} addpath('{script.parent}'); source('{script}')"
            theirs, _ = fastest(partial(run, ["octave-cli", "--norc", "--quiet", "--eval", code]))
            ours, _ = fastest(partial(run, [sys.executable, "-m", "nslpv_compat", "run", script]))
            print(f"{script.name}: {ours:.2f} s against {theirs:.2f} s")
            targets.check("time over Octave's", ours / theirs, at_most=1)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) > 2 else __doc__)
