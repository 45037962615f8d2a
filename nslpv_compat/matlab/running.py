"""Running a port from a scratch folder, and telling its errors in MATLAB's terms."""

from __future__ import annotations

import linecache
import os
import re
import sys
import tempfile
import traceback
import types
from collections.abc import Container
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .. import yalmip
from .library import figures, lmis, system
from .library.language import GLOBAL, Untranslated
from .library.workspace import RESERVED, variables_in
from .translate.porting import Port, deep_recursion, write_port
from .values.value import NO_VALUE, Value, as_value, is_set


@dataclass
class Run:
    workspace: dict[str, Value] = field(default_factory=dict)
    solves: list[dict[str, Any]] = field(default_factory=list)
    figures: list[str] = field(default_factory=list)
    #: Why the script stopped early, and where; empty if it did not.
    error: str = ""


def _unset_names(error: BaseException, files: Container[str]) -> list[str]:
    """The variables with no value in the line of a ported file that failed."""
    frames = [f for f in traceback.walk_tb(error.__traceback__) if f[0].f_code.co_filename in files]
    if not frames:
        return []
    frame, line = frames[-1]
    code = linecache.getline(frame.f_code.co_filename, line)
    words = re.findall(r"\w+", code.split(" = ", 1)[-1])
    known = frame.f_globals | dict(frame.f_locals)
    return [word for word in dict.fromkeys(words) if word in known and not is_set(known[word])]


def _explained(error: BaseException, port: Port, paths: list[Path]) -> str:
    modules = dict(zip(map(str, paths), port.modules, strict=True))
    frames = [
        (modules[f.filename], f.lineno or 0)
        for f in traceback.extract_tb(error.__traceback__)
        if f.filename in modules
    ]
    places = [(m.source, m.origins[line]) for m, line in frames if m.origins.get(line)][::-1]
    problem = str(error) or type(error).__name__
    if isinstance(error, NameError):
        problem = re.sub(r".*'(\w+)'.*", r"The variable \1 has no value yet.", problem)
    elif problem == NO_VALUE and (names := _unset_names(error, modules)):
        problem = f"The variable {names[0]} has no value yet."
    elif isinstance(error, RecursionError):
        problem = "Functions call each other too deeply."
    if not places:
        return problem
    (source, line), *callers = places
    trail = [f"\n  called from {s.path}, line {n}" for s, n in dict.fromkeys(callers[:8])]
    return str(source.error(line, problem)) + "".join(trail)


def run_port(port: Port) -> Run:
    """Execute exactly the text that ``port`` writes, as the main module."""
    main, outcome = types.ModuleType("__main__"), Run()
    hidden = {
        name: sys.modules.pop(name, None) for name in ["__main__", *(m.name for m in port.modules)]
    }
    home = os.getcwd()
    yalmip.yalmip("clear")
    vars(GLOBAL).clear()
    lmis.SOLVES.clear()
    system.SEARCH_PATH[:] = [folder.resolve() for folder in port.folders]
    figures.STEM[0] = port.modules[0].name
    with tempfile.TemporaryDirectory() as folder, deep_recursion():
        paths = write_port(port, Path(folder))
        sys.path.insert(0, folder)
        sys.modules["__main__"] = main
        try:
            exec(compile(port.modules[0].text, paths[0], "exec"), vars(main))
        except SystemExit:
            pass
        except (Exception, Untranslated) as error:
            outcome.error = _explained(error, port, paths)
        finally:
            sys.path.remove(folder)
            os.chdir(home)
            for name, module in hidden.items():
                sys.modules.pop(name, None)
                sys.modules.update({name: module} if module else {})
    variables = variables_in(vars(main)) | {n: v for n, v in vars(GLOBAL).items() if is_set(v)}
    outcome.workspace = {
        n[:-1] if n.rstrip("_") in RESERVED else n: as_value(v) for n, v in variables.items()
    }
    outcome.solves, outcome.figures = list(lmis.SOLVES), figures.finish_figures()
    return outcome
