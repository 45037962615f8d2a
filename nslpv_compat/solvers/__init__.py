"""Semidefinite solvers. Their settings and verdicts are public; their workings are not."""

from ._settings import SolverSettings, Status

__all__ = ["SolverSettings", "Status"]
