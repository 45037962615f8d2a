"""Install the lowest version of everything that setup.cfg requires, and run the demo with it."""

import configparser
import subprocess
import tempfile
import venv
from pathlib import Path

from environment import PYTHON, ROOT, VENV

# Each line reaches a library that the demo does not.
OTHERS = """
import nslpv_compat as nc, threadpoolctl
from nslpv_compat import yalmip
for solver in ("clarabel", "cvxopt"):
    result = nc.reduce(nc.example("beck2006"), orders=2, solver=solver)
    nc.save_result("r.mat", result, format="7.3")
    assert nc.verify(nc.load_result("r.mat"))
assert yalmip.to_picos([yalmip.sdpvar(2) >= 1]).constraints
assert any("numpy" in pool["filepath"] for pool in threadpoolctl.threadpool_info())
"""

if __name__ == "__main__":
    (setup := configparser.ConfigParser()).read(ROOT / "setup.cfg")
    lowest = setup["options"]["install_requires"].replace(">=", "==").split()
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, PYTHON.relative_to(VENV))
        for arguments in (
            ["-m", "pip", "install", "--quiet", "--editable", str(ROOT), *lowest],
            ["-m", "nslpv_compat", "example", "network28", "-o", "in.mat"],
            ["-m", "nslpv_compat", "reduce", "in.mat", "-o", "out.mat", "--a1", "740"],
            ["-c", OTHERS],
        ):
            subprocess.run([python, *arguments], cwd=folder, check=True)
    print("ok:", *lowest)
