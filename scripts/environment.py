"""Make .venv, and install the package there. Usage: environment.py [EXTRAS]."""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def run(*arguments: str) -> None:
    """Run the environment's Python in the checkout, and leave with its status if it fails."""
    try:
        status = subprocess.run([PYTHON, *arguments], cwd=ROOT).returncode
    except KeyboardInterrupt:
        status = 130
    if status:
        sys.exit(status)


def prepare(extras: str = "") -> None:
    if not any(PYTHON.parent.glob("pip*")):
        command = [os.environ.get("PYTHON", sys.executable), "-m", "venv", str(VENV)]
        is_old = "PYTHON" not in os.environ and sys.version_info < (3, 11)
        if is_old or subprocess.run(command).returncode:
            need = "Python 3.11 or later with venv (on Debian: apt install python3-venv)"
            print(f"This needs {need}.", file=sys.stderr)
            sys.exit(2)
    stamp, wanted = VENV / f"installed-{extras or 'core'}", (ROOT / "setup.cfg").read_bytes()
    if not stamp.exists() or stamp.read_bytes() != wanted:
        print("Installing into .venv ...", file=sys.stderr)
        run("-m", "pip", "install", "--quiet", "--editable", f".[{extras}]" if extras else ".")
        stamp.write_bytes(wanted)


if __name__ == "__main__":
    prepare(*sys.argv[1:])
