"""The package's exceptions, and the warning that carries its notices."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from numpy.linalg import LinAlgError

_INSIDE = (__package__, "contextlib")


class NslpvError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(NslpvError, ValueError):
    """A model, file or argument is malformed. The command line exits with 2."""


class InfeasibleError(NslpvError):
    """The mathematics says no, and the evidence was checked. The command line exits with 1."""


class UndecidedError(NslpvError):
    """Neither a certificate nor evidence against one was found. The command line exits with 1."""


class SolverUnavailableError(NslpvError, ImportError):
    """The chosen solver is not installed or has no licence. The command line exits with 2."""


class Notice(UserWarning):
    """The result is valid, but was not reached in the way that was asked for."""


#: Ends a message about a failure that is ours, so that nobody looks for a fault in the model.
OUR_LIMIT = "This is a limit of our numerics, and shows nothing about the model."


@contextmanager
def undecided_on_breakdown() -> Iterator[None]:
    """A decorator for public functions: a breakdown in linear algebra is an undecided answer."""
    try:
        yield
    except (LinAlgError, ArithmeticError) as error:
        raise UndecidedError(
            f"A matrix computation broke down ({error}). {OUR_LIMIT} Other state coordinates or "
            "units may help."
        ) from error


def give_notice(message: str) -> None:
    """Warn with a `Notice`, from the line of the caller's own code that led here."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INSIDE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, Notice, stacklevel=level)
