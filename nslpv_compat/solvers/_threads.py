"""One thread limit for all the BLAS libraries in the process."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from ._settings import SolverSettings


@cache
def _pools() -> Any:
    import cvxopt.cholmod  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def limited_threads(settings: SolverSettings) -> AbstractContextManager[Any]:
    return _pools().limit(limits=int(settings.threads))
