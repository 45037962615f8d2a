"""The Clarabel back end."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices
from ..evidence import ITERATION_LIMIT, TIME_LIMIT, Attempt
from ..program import Program
from ..settings import SolverSettings, remaining
from ._flatten import Flat, flatten, restack


def _triangle(size: int) -> tuple[Indices, Indices, Array]:
    """Clarabel's order of a symmetric matrix's entries, and their weights."""
    rows, columns = np.tril_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def arguments(program: Program, flats: Sequence[Flat]) -> tuple[Any, ...]:
    """The data arguments of ``clarabel.DefaultSolver``."""
    import clarabel

    A, b = [-program.equations], [program.offset]
    cones = [clarabel.ZeroConeT(program.equation_rows)]
    cones += [clarabel.ExponentialConeT()] * (program.exponential_rows // 3)
    for flat in flats:
        rows, columns, weights = _triangle(flat.size)
        A.append(flat.coefficients[rows * flat.size + columns] * -weights[:, None])
        b.append(flat.constant[rows, columns] * weights)
        cone = clarabel.PSDTriangleConeT if flat.size > 1 else clarabel.NonnegativeConeT
        cones.append(cone(flat.size))
    quadratic = sparse.csc_matrix((program.cost.size,) * 2)
    return quadratic, program.cost, sparse.csc_matrix(sparse.vstack(A)), np.concatenate(b), cones


def run(program: Program, settings: SolverSettings) -> Attempt:
    import clarabel

    started, options = time.perf_counter(), clarabel.DefaultSettings()
    options.verbose = False
    options.max_iter, options.max_threads = int(settings.max_iterations), int(settings.threads)
    options.tol_gap_rel, options.tol_gap_abs = settings.tol_gap / 10, settings.tol_gap / 1e3
    options.tol_feas = 1e-10
    # Splitting the cones loses the accuracy that the eigenvalue check needs.
    options.chordal_decomposition_enable = False
    flats = list(flatten(program))
    data = arguments(program, flats)
    options.time_limit = remaining(settings, started).time_limit or np.inf
    try:
        result = clarabel.DefaultSolver(*data, options).solve()
    except BaseException as error:
        # A failed eigenvalue routine surfaces as a Rust panic, which is not an Exception.
        if type(error).__name__ != "PanicException":
            raise
        return Attempt(message=f"Clarabel failed ({error})")
    y, z = np.array(result.x), np.array(result.z)
    matrices, start = [], program.offset.size
    for flat in flats:
        rows, columns, weights = _triangle(flat.size)
        matrix = np.zeros((flat.size, flat.size))
        matrix[rows, columns] = matrix[columns, rows] = z[start : start + rows.size] / weights
        matrices.append(matrix)
        start += rows.size
    multipliers = restack(program, flats, matrices), z[: program.offset.size]
    no_optimum, message = "Infeasible" in str(result.status), f"Clarabel says {result.status}"
    limits = {"MaxTime": TIME_LIMIT, "MaxIterations": ITERATION_LIMIT}
    if "Almost" in message and result.solve_time >= options.time_limit:
        message = TIME_LIMIT
    message = limits.get(str(result.status), message)
    return Attempt(
        [] if no_optimum else [y], multipliers, y, result.iterations, message, no_optimum
    )
