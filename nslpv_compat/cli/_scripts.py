"""The commands for MATLAB scripts: port and run."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import nullcontext, redirect_stdout
from pathlib import Path

from ..errors import InputError
from ..files import check_writable
from ..matlab.comparing import differences
from ..matlab.library.storage import to_file
from ..matlab.running import run_port
from ..matlab.translate.porting import Port, translated, write_port
from ..matlab.values.value import data_of
from ._answer import Answer


def _port_of(options: Namespace) -> Port:
    path, folders = Path(options.file), [Path(folder) for folder in options.path or ()]
    if missing := next((folder for folder in folders if not folder.is_dir()), None):
        raise InputError(f"--path {missing} is no folder.")
    return translated(path if path.exists() or path.suffix == ".m" else Path(f"{path}.m"), folders)


def run_port_command(options: Namespace) -> Answer:
    port = _port_of(options)
    paths = write_port(port, Path(options.output), force=options.force)
    data = {"files": list(map(str, paths)), "untranslated": [gap._asdict() for gap in port.gaps]}
    lines = [f"Wrote {path}" for path in paths]
    lines += [f"{gap.file}, line {gap.line}: {gap.reason}" for gap in port.gaps]
    if not port.gaps:
        return Answer(data, lines)
    return Answer(
        data,
        lines,
        1,
        f"Lines not translated: {len(port.gaps)}. Each raises an error when it is reached.",
    )


def run_script(options: Namespace) -> Answer:
    from ..matfile.formats.io import loadmat, savemat

    port, theirs = _port_of(options), loadmat(options.against) if options.against else None
    if port.inputs:
        raise InputError(f"{options.file} is a function with inputs. Run a script that calls it.")
    if options.save and check_writable(options.save) in {
        Path(p).resolve() for p in (options.file, options.against) if p
    }:
        raise InputError(f"--save {options.save} would replace an input; choose another name.")
    with redirect_stdout(sys.stderr) if options.json else nullcontext():
        run = run_port(port)
    data: dict[str, object] = {"solves": run.solves, "figures": run.figures}
    lines = [f"Wrote {name}" for name in run.figures]
    if options.save and (run.workspace or not run.error):
        savemat(
            options.save, to_file({name: data_of(value) for name, value in run.workspace.items()})
        )
        lines.append(f"Wrote {options.save}")
    if run.error or theirs is None:
        return Answer(data, lines, 1 if run.error else 0, run.error)
    found, count = differences(run.workspace, theirs)
    data |= {"differences": [entry._asdict() for entry in found], "compared": count}
    lines += [
        f"{d.name}{' (from a solver)' if d.from_solver else ''} differs: {d.how}" for d in found
    ]
    lines.append(f"{count - len(found)} of {count} variables agree with {options.against}.")
    if any(entry.from_solver for entry in found):
        lines.append("Two solvers' feasible points need not agree; compare codes and objectives.")
    wrong = sum(not entry.from_solver for entry in found)
    return Answer(
        data,
        lines,
        1 if wrong else 0,
        f"Variables that differ, and came from no solver: {wrong}." if wrong else "",
    )
