"""A file and all that it calls, each as a module."""

from __future__ import annotations

import re
import sys
from pathlib import Path

from ..library.workspace import RESERVED
from .files import File, Files
from .modules import Module

# A module with one of these names would hide the real one from the library.
_TAKEN = {
    *sys.stdlib_module_names,
    *RESERVED,
    "numpy",
    "scipy",
    "matplotlib",
    "pandas",
    "h5py",
    "nslpv_compat",
    "clarabel",
    "cvxopt",
    "mosek",
    "picos",
}


class Project:
    """A file and all that it calls."""

    def __init__(self, main: Path, folders: list[Path]) -> None:
        self.files, self.modules = Files(main, folders), dict[File, "Module"]()
        self.main = self.module_of(self.files.read(main))

    def module_of(self, file: File) -> Module:
        if file not in self.modules:
            name = re.sub(r"\W+", "_", file.source.path.stem, flags=re.ASCII).strip("_")[:100]
            name = name if name[:1].isalpha() else f"m_{name}"
            while name in _TAKEN or name.lower() in {m.name.lower() for m in self.modules.values()}:
                name += "_m"
            self.modules[file] = Module(self, file, name, is_main=not self.modules)
            self.files.follow_addpath(file)
        return self.modules[file]

    def translate(self) -> list[Module]:
        done: list[Module] = []
        while len(done) < len(self.modules):
            done.append(list(self.modules.values())[len(done)])
            done[-1].translate()
        return done
