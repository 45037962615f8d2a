"""Run a command, and turn its answer or its error into output and an exit status."""

from __future__ import annotations

import io
import json
import math
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ..errors import InputError, Notice, NslpvError, SolverUnavailableError, undecided_on_breakdown
from ._answer import Answer
from ._commands import COMMANDS
from ._parser import build_parser
from ._progress import Progress


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _run(arguments: Sequence[str]) -> Answer:
    try:
        options = build_parser().parse_args(arguments)
        with undecided_on_breakdown():
            return COMMANDS[options.command](options)
    except NslpvError as error:
        return Answer(
            {}, [], 2 if isinstance(error, InputError | SolverUnavailableError) else 1, str(error)
        )
    except MemoryError:
        return Answer({}, [], 1, "The machine ran out of memory. Try a smaller model.")
    except KeyboardInterrupt:
        return Answer({}, [], 130, "Interrupted.")


def run_command(arguments: Sequence[str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page lacks most letters, which file names and scripts may hold.
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")
    notices: list[str] = []
    progress = Progress(sys.stderr)

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) not in notices:
            notices.append(str(message))
            progress.clear()
            print(
                f"nslpv: {'note' if category is Notice else 'warning'}: {message}", file=sys.stderr
            )

    with warnings.catch_warnings(), progress.shown():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = show
        answer = _run(arguments)
    if answer.error:
        print(f"nslpv: {answer.error}", file=sys.stderr)
    if "--json" in arguments:
        extras = {"error": answer.error, "notices": notices}
        print(
            json.dumps(_plain(answer.data | {key: value for key, value in extras.items() if value}))
        )
    elif answer.lines:
        print("\n".join(answer.lines))
    return answer.status
