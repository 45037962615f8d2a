"""One line on a terminal that says what is being done. A pipe or a file gets nothing."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from ..log import LOG

_LEAST_SECONDS_APART = 0.1


class Progress(logging.Handler):
    """Shows the last step (INFO), and within it the last iteration (DEBUG)."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__(logging.DEBUG)
        self._stream, self._step, self._width = stream, "", 0
        self._started, self._detail_due = time.monotonic(), 0.0

    def emit(self, record: logging.LogRecord) -> None:
        now, detail = time.monotonic(), ""
        if record.levelno >= logging.INFO:
            self._step, self._detail_due = record.getMessage(), now
        elif now < self._detail_due:
            return
        else:
            detail, self._detail_due = record.getMessage(), now + _LEAST_SECONDS_APART
        line = f"[{now - self._started:.0f} s] {': '.join(filter(None, (self._step, detail)))}"
        self._rewrite("".join(c if c.isprintable() else " " for c in line))

    def _rewrite(self, line: str, end: str = "") -> None:
        # Padding, unlike an escape code, works on every terminal. A line that wrapped would stay.
        self._width = max(self._width, len(line))  # First, in case a Ctrl-C follows the write.
        with suppress(OSError):
            room = (os.get_terminal_size(self._stream.fileno()).columns or 80) - 1
            self._stream.write(f"\r{line.ljust(self._width)[:room]}{end}")
            self._stream.flush()
        self._width = len(line)

    def clear(self) -> None:
        if self._width:
            self._width += len("^C")
            self._rewrite("", end="\r")

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Follow the package's log, if the stream is a terminal, and leave the line empty."""
        level = LOG.level
        if self._stream.isatty() and os.environ.get("TERM") != "dumb":
            LOG.addHandler(self)
            LOG.setLevel(logging.DEBUG)
        try:
            yield
        finally:
            LOG.removeHandler(self)
            LOG.setLevel(level)
            self.clear()
