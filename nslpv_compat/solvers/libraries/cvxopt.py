"""The CVXOPT back end. It is called directly, as PICOS gives no way to stop it in time."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Array
from ..evidence import ITERATION_LIMIT, TIME_LIMIT, Attempt
from ..program import Program
from ..settings import SolverSettings
from ._flatten import Flat, flatten, restack


def _full_rank(
    program: Program, flats: Sequence[Flat]
) -> tuple[sparse.sparray, Array, Array, bool]:
    """CVXOPT needs independent equations and variables.

    Returns such equations and their offset, which also pin each direction that no constraint
    sees; the map back to the program's multipliers; and whether the cost falls along such a
    direction.
    """
    left, values, right = np.linalg.svd(program.equations.toarray(), full_matrices=False)
    kept = values > 1e-12 * values.max(initial=0)
    back = left[:, kept] / values[kept]
    everything = sparse.vstack([program.equations, *(flat.coefficients for flat in flats)])
    normal = (everything.T @ everything).toarray()
    least = 1e-14 * abs(normal).sum(axis=1).max()
    try:
        # Usually every direction is seen, which is far cheaper to show than to find those unseen.
        np.linalg.cholesky(normal - least * np.eye(len(normal)))
        unseen = normal[:0]
    except np.linalg.LinAlgError:
        squares, vectors = np.linalg.eigh(normal)
        unseen = vectors[:, squares <= 1e-14 * squares.max()].T
    back = np.hstack([back, np.zeros((len(back), len(unseen)))])
    falls = bool(abs(unseen @ program.cost).max(initial=0) > 1e-9)
    return sparse.csr_array(np.vstack([right[kept], unseen])), back.T @ program.offset, back, falls


def _solved(data: tuple[Any, ...], options: dict[str, Any], deadline: float) -> dict[str, Any]:
    from cvxopt import misc, solvers

    _, G, _, dims, A, _ = data
    factor = misc.kkt_qr(G, dims, A)

    def factor_in_time(scaling: Any) -> Any:
        # CVXOPT has no time limit, but it returns its iterate when a factorisation fails.
        if time.perf_counter() > deadline:
            raise ArithmeticError(TIME_LIMIT)
        return factor(scaling)

    return solvers.conelp(*data, kktsolver=factor_in_time, options=options)


def run(program: Program, settings: SolverSettings) -> Attempt:
    from cvxopt import matrix

    deadline = time.perf_counter() + (settings.time_limit or np.inf)
    flats = sorted(flatten(program), key=lambda flat: flat.size > 1)
    equations, offset, back, falls = _full_rank(program, flats)
    attempt = Attempt(message="the cost falls along a free direction", claims_no_optimum=True)
    sizes, nothing = [flat.size for flat in flats], sparse.csr_array((0, program.cost.size))
    G = -sparse.vstack([nothing, *(flat.coefficients for flat in flats)]).toarray()
    h = np.concatenate([np.zeros(0), *(flat.constant.ravel() for flat in flats)])
    dims = {"l": sizes.count(1), "q": [], "s": [size for size in sizes if size > 1]}
    c, A, b = matrix(program.cost), matrix(-equations.toarray()), matrix(offset)
    data = c, matrix(G), matrix(h), dims, A, b
    # CVXOPT raises when it cannot reach its tolerance, so each retry asks for less.
    for accuracy in () if falls else (1e-9, 1e-8, 1e-7):
        options = {"show_progress": False, "maxiters": int(settings.max_iterations)}
        tolerances = {"feastol": accuracy, "abstol": accuracy / 10}
        tolerances["reltol"] = max(accuracy, settings.tol_gap)
        try:
            found = _solved(data, options | tolerances, deadline)
        except (ArithmeticError, ValueError) as error:
            attempt.message, found = f"CVXOPT failed ({error})", {"status": "", "iterations": 0}
        attempt.iterations += found["iterations"]
        if "infeasible" in found["status"]:
            return Attempt(message=f"CVXOPT says {found['status']}", claims_no_optimum=True)
        if found["status"]:
            # Only a point that fails our check leads to a search for evidence against any.
            attempt.last = np.array(found["x"]).ravel()
            attempt.points.append(attempt.last)
            attempt.message = f"CVXOPT says {found['status']}"
            parts = np.split(np.array(found["z"]).ravel(), np.cumsum(np.square(sizes, dtype=int)))
            Z = [part.reshape(n, n) for part, n in zip(parts, sizes, strict=False)]
            attempt.multipliers = restack(program, flats, Z), back @ np.array(found["y"]).ravel()
        if found["status"] == "optimal":
            break
        is_late = time.perf_counter() > deadline
        if is_late or found["iterations"] >= settings.max_iterations:
            return replace(attempt, message=TIME_LIMIT if is_late else ITERATION_LIMIT)
    return attempt
