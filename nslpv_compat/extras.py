"""Libraries that are installed only on request."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from .errors import InputError


class MissingExtraError(InputError, ImportError):
    """An optional library is not installed. The command line exits with 2."""


def optional_module(name: str, extra: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        library = name.partition(".")[0]
        raise MissingExtraError(
            f"This needs {library}, which is the extra '{extra}'. Run: pip install {library}"
        ) from None
