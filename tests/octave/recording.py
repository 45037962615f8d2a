"""The cases that matlab_refs is run on. As a script, it records them in tests/data/recorded."""

import hashlib
import os
import shutil
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
REFERENCE = ROOT / "matlab_refs"
RECORDED = ROOT / "tests" / "data" / "recorded"


@dataclass(frozen=True)
class Case:
    problems: tuple = ()
    methods: tuple = ()
    table1: bool = False
    orders: tuple = (2, 1, 1)
    a1: float = 100.5  # (P2) has many solutions when a1 is a whole number
    margin: float = 1e-6


CASES = {
    "beck2006": Case(("P1", "P3", "P4", "obs"), ("bt", "cfr", "ccf1", "ccf2"), a1=3.5),
    "two_mass": Case(("P1", "P4", "obs"), ("bt",), orders=(2, 0, 0), a1=202.5, margin=1e-9),
    "uneven_stable": Case(("P1", "P4", "obs"), ("bt",)),
    "uneven_unstable": Case(methods=("cfr", "ccf2"), table1=True),
    "network4": Case(methods=("ccf1",), table1=True, orders=(3, 2, 2)),
    "network28": Case(table1=True),
}


def model_file(name):
    folder = "tests/data" if name == "two_mass" else "nslpv_compat/examples/data"
    return ROOT / folder / f"{name}.mat"


def fingerprint():
    """One line for each file that the recordings depend on. Other subfolders play no part."""
    steps = set(REFERENCE.glob("*.m")) - {
        REFERENCE / "nslpv_python_reduce.m",
        REFERENCE / "nslpv_example.m",
    }
    sources = [*steps, *REFERENCE.glob("private/*.m"), HERE / "run_case.m", HERE / "recording.py"]
    contents = {path: path.read_text().encode() for path in sources}  # whatever the line ends
    contents |= {path: path.read_bytes() for path in map(model_file, CASES)}
    return "".join(
        f"{hashlib.sha256(data).hexdigest()[:16]}  {path.relative_to(ROOT).as_posix()}\n"
        for path, data in sorted(contents.items())
    )


def start_octave():
    """An oct2py session with matlab_refs, and any folders in NSLPV_OCTAVE_PATH, on the path."""
    from oct2py import Oct2Py

    session = Oct2Py(timeout=900)
    for folder in [REFERENCE, *os.environ.get("NSLPV_OCTAVE_PATH", "").split(os.pathsep)]:
        if folder:
            session.addpath(session.genpath(str(folder)), nout=0)
    session.addpath(str(HERE), nout=0)
    return session


def run_case(session, name, folder, solver="auto"):
    plan = asdict(CASES[name]) | {"solver": solver}
    plan["orders"] = [float(cap) for cap in plan["orders"]]
    session.feval("run_case", str(model_file(name)), str(folder / name), plan, nout=0)


def record():
    with tempfile.TemporaryDirectory() as scratch, start_octave() as session:
        for name in CASES:
            print(f"Recording {name} ...", flush=True)
            run_case(session, name, Path(scratch), "sdpa")
        (Path(scratch) / "sources.txt").write_text(fingerprint())
        RECORDED.mkdir(exist_ok=True)
        for old in RECORDED.iterdir():
            old.unlink()
        for new in Path(scratch).iterdir():
            shutil.copy(new, RECORDED)


if __name__ == "__main__":
    record()
