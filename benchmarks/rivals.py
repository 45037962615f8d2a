"""Clarabel and SDPA on one of our problems, with their default tolerances and one thread.

Only their solve is timed, not the conversion of the data. They get the problem as it was built,
unscaled, as they would from YALMIP.
"""

from __future__ import annotations

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import clarabel
import numpy as np
import sdpap
from measuring import fastest
from scipy import sparse
from threadpoolctl import threadpool_limits

from nslpv_compat import lmi
from nslpv_compat.solvers._scaling import with_margin
from nslpv_compat.solvers.libraries._flatten import flatten
from nslpv_compat.solvers.libraries.clarabel import arguments
from nslpv_compat.solvers.program import Program


class Run(NamedTuple):
    seconds: float
    objective: float
    #: The least eigenvalue of any inequality, with the margin taken off; negative is infeasible.
    slack: float


def measured(program: Program, seconds: float, y: np.ndarray) -> Run:
    slack = min(np.linalg.eigvalsh(s.constant + s.linear_part(y)).min() for s in program.stacks)
    return Run(seconds, float(program.cost @ y), float(slack))


def program_of(problem: lmi.Problem, margin: float) -> Program:
    return with_margin(problem.compiled.program, margin)


def run_clarabel(program: Program, time_limit: float) -> Run:
    data, settings = arguments(program, list(flatten(program))), clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, time_limit
    with threadpool_limits(1):
        seconds, result = fastest(lambda: clarabel.DefaultSolver(*data, settings).solve())
    return measured(program, seconds, np.array(result.x))


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """SDPA writes its complaints from C++, past ``sys.stdout``."""
    sys.stdout.flush()
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(kept, 1)
            os.close(kept)


def run_sdpa(program: Program, most: int = 3) -> Run:
    flats = sorted(flatten(program), key=lambda flat: flat.size > 1)
    A = sparse.csc_matrix(-sparse.vstack([flat.coefficients for flat in flats]).T)
    c = np.concatenate([flat.constant.ravel() for flat in flats])
    sizes = [flat.size for flat in flats]
    K = sdpap.SymCone(l=sizes.count(1), s=tuple(size for size in sizes if size > 1))
    J, times = sdpap.SymCone(f=program.cost.size), []

    def solve() -> np.ndarray:
        with _silenced(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _, y, _, timing, _ = sdpap.solve(
                A, -program.cost, c, K, J, {"print": "no", "numThreads": 1}
            )
        times.append(timing["sdpa"])
        return y.toarray().ravel()

    with threadpool_limits(1):
        y = fastest(solve, most=most)[1]
    return measured(program, min(times), y)
