"""One thread limit for all the BLAS libraries in the process."""

from __future__ import annotations

import importlib
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from .settings import SolverSettings


@cache
def _pools(with_cvxopt: bool) -> Any:
    # A BLAS must be loaded to be found. Clarabel uses SciPy's, and CVXOPT brings its own.
    importlib.import_module("cvxopt.lapack" if with_cvxopt else "scipy.linalg")
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def limited_threads(settings: SolverSettings) -> AbstractContextManager[Any]:
    return _pools(settings.name == "cvxopt").limit(limits=int(settings.threads))
