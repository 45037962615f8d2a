"""The Clarabel back end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Array, Indices
from ._flatten import Flat, flatten, restack
from .evidence import Attempt
from .program import Program
from .settings import SolverSettings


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

    options = clarabel.DefaultSettings()
    options.verbose = False
    options.max_iter, options.max_threads = int(settings.max_iterations), int(settings.threads)
    options.tol_gap_rel, options.tol_gap_abs = settings.tol_gap / 10, settings.tol_gap / 1e3
    options.tol_feas = 1e-10
    options.time_limit = settings.time_limit or np.inf
    # Splitting the cones loses the accuracy that the eigenvalue check needs.
    options.chordal_decomposition_enable = False
    flats = list(flatten(program))
    try:
        result = clarabel.DefaultSolver(*arguments(program, flats), options).solve()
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
    return Attempt(
        [] if no_optimum else [y], multipliers, y, result.iterations, message, no_optimum
    )
