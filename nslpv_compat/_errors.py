"""The package's exceptions, and the warning that carries its notices."""

from __future__ import annotations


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
