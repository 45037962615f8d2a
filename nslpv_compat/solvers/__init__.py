"""Semidefinite solvers. Their settings and verdicts are public; their workings are not."""

from .settings import SolverSettings, Status

__all__ = ["SolverSettings", "Status"]
