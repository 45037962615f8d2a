"""Files, folders, time and the keyboard. Nothing here starts a program or deletes a file."""

from __future__ import annotations

import datetime
import os
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from ..values.calling import ANY, LIBRARY, OR_SHOWN, SCALAR, define, library
from ..values.data import (
    Data,
    MatlabError,
    converted,
    flat,
    is_text,
    number,
    struct_of,
    text,
    whole,
)
from ..values.value import data_of, is_set, spread
from .storage import from_file, to_file
from .text import FILES

#: Where data files are looked for, after the current folder.
SEARCH_PATH: list[Path] = []
_STARTED = [0.0]


def _found(name: str, *endings: str) -> Path | None:
    name = name.replace("\\", "/")
    places = (folder / f"{name}{ending}" for folder in (Path(), *SEARCH_PATH) for ending in endings)
    return next((path for path in places if path.is_file()), None)


@library(result=ANY)
def load(name: Data, *names: Data) -> Data:
    from ...matfile.formats.io import loadmat

    wanted = [word for word in map(text, names) if not word.startswith("-")]
    if not (path := _found(text(name), "", ".mat")):
        raise MatlabError(
            f"There is no file {text(name)}, here or on the path.", "MATLAB:load:couldNotReadFile"
        )
    if path.suffix in (".txt", ".dat", ".csv"):
        return np.loadtxt(
            path.read_text().replace(",", " ").splitlines(), comments=("%", "#"), ndmin=2
        )
    return struct_of(
        {
            key: from_file(value)
            for key, value in loadmat(path, variable_names=wanted or None).items()
        }
    )


def save(*arguments: Any, **variables: Any) -> None:
    """MATLAB's ``save``. The keywords are the variables that it may write."""
    from ...matfile.formats.io import loadmat, savemat

    words = [text(data) for data in spread(arguments)]
    flags = {word for word in words if word.startswith("-")}
    name, *names = [word for word in words if word not in flags] or ["matlab"]
    known = {key.rstrip("_"): data_of(value) for key, value in variables.items() if is_set(value)}
    if unknown := flags - {"-struct", "-append", "-mat", "-v4", "-v6", "-v7", "-v7.3"}:
        raise MatlabError(f"save does not take {unknown.pop()} here.")
    if "-struct" in flags:
        known = known[names.pop(0) if names else next(iter(known))].items.item()
    if missing := set(names) - known.keys():
        raise MatlabError(f"There is no variable {missing.pop()} to save.")
    path = name if Path(name).suffix else f"{name}.mat"
    values = to_file({key: known[key] for key in names or known}, notify=True)
    version = next((flag for flag in flags if flag.startswith("-v")), "7")
    savemat(path, (loadmat(path) if "-append" in flags else {}) | values, format=version)


@library(result=SCALAR)
def exist(name: Data, kind: Data = converted("")) -> int:
    word, only = text(name), text(kind)
    # The built-in solver stands in for SDPT3 and SeDuMi.
    if only in ("", "file") and (
        word in (*LIBRARY, "sqlp", "sdpt3", "sedumi") or _found(word, "", ".m")
    ):
        return 2
    return 7 if only in ("", "file", "dir") and word and os.path.isdir(word) else 0


@library()
def addpath(*folders: Data) -> None:
    for folder in (part for data in folders for part in text(data).split(os.pathsep)):
        SEARCH_PATH.extend([base / folder for base in (Path(), *SEARCH_PATH[:1])] if folder else [])


@library()
def cd(folder: Data) -> None:
    try:
        os.chdir(text(folder))
    except OSError as error:
        raise MatlabError(f"Cannot go to the folder {text(folder)}: {error.strerror}.") from None


@library()
def mkdir(*parts: Data) -> None:
    Path(*map(text, parts)).mkdir(parents=True, exist_ok=True)


@library()
def fileparts(path: Data) -> tuple[str, ...]:
    folder, name = os.path.split(text(path))
    return folder, *os.path.splitext(name)


define("pwd", os.getcwd)
define("filesep", lambda: os.sep)
define("genpath", lambda root: os.pathsep.join(folder for folder, _, _ in os.walk(text(root))))
define(
    "fullfile",
    lambda *parts: os.path.join(
        *(text(part).lstrip("/\\") if k else text(part) for k, part in enumerate(parts))
    ),
)
define("isfile", lambda name: os.path.isfile(text(name)), SCALAR)
define("isfolder", lambda name: os.path.isdir(text(name)), SCALAR)


@library(result=SCALAR)
def fopen(name: Data, mode: Data = converted("r")) -> int:
    try:
        file = open(text(name), text(mode)[0].lower(), encoding="utf-8")  # noqa: SIM115
    except OSError:
        return -1
    FILES[file.fileno()] = file
    return file.fileno()


@library()
def fclose(which: Data) -> None:
    for key in list(FILES) if is_text(which) else [whole(which)]:
        FILES.pop(key).close()


@library("clc diary drawnow pause beep more echo rmpath shg")
def _without_effect(*_: Data) -> None:
    """These only serve MATLAB's desktop."""


@library("input", ANY)
def _input(prompt: Data, kind: Data = None) -> Any:
    print(text(prompt), end="", flush=True)
    if not (answer := sys.stdin.readline()):
        raise MatlabError("The script asks for input, and there is none.")
    if kind is not None:
        return answer.rstrip("\r\n")
    rows = answer.strip().strip("[]").replace(",", " ").split(";")
    return np.array([row.split() for row in rows], float) if rows[0] else np.zeros((0, 0))


@library(result=OR_SHOWN)
def tic(*, nargout: int = 1) -> float | None:
    if nargout:
        return time.perf_counter()
    _STARTED[0] = time.perf_counter()
    return None


@library(result=OR_SHOWN)
def toc(started: Data = None, *, nargout: int = 1) -> float | None:
    seconds = time.perf_counter() - (_STARTED[0] if started is None else number(started))
    return seconds if nargout else print(f"Elapsed time is {seconds:.6f} seconds.")


@library()
def clock() -> Data:
    now = datetime.datetime.now()
    return np.array([[*now.timetuple()[:5], now.second + now.microsecond / 1e6]])


@library(result=SCALAR)
def etime(later: Data, earlier: Data) -> float:
    def seconds(stamp: Data) -> float:
        year, month, day, hour, minute, second = flat(stamp)
        days = datetime.date(int(year), int(month), int(day)).toordinal() - 730_000
        return ((days * 24 + hour) * 60 + minute) * 60 + second

    return seconds(later) - seconds(earlier)


define("cputime", time.process_time, SCALAR)
define("date", lambda: time.strftime("%d-%b-%Y"))
