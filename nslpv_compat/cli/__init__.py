"""The ``nslpv`` command."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress

__all__ = ["main"]


def _leave(*_: object) -> None:
    print("nslpv: Interrupted.", file=sys.stderr, flush=True)
    os._exit(130)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``nslpv`` with these arguments, by default the process's, and return its exit status."""
    # While compiled libraries load, Ctrl-C can surface as any error. Nothing is written yet.
    before = None
    with suppress(ValueError):  # Only the main thread may set a handler.
        before = signal.signal(signal.SIGINT, _leave) if arguments is None else None
    try:
        from ._main import run_command
    finally:
        if before is not None:
            signal.signal(signal.SIGINT, before)
    return run_command(sys.argv[1:] if arguments is None else list(arguments))
