"""MOSEK, through its own Task.

It is given the dual program, whose unknowns are our multipliers, so that it has one constraint for
each of our scalars. PICOS would give it one for each matrix entry, and no exponential cone.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import SolverUnavailableError
from ..evidence import ITERATION_LIMIT, TIME_LIMIT, Attempt
from ..program import Program
from ..settings import SolverSettings, remaining
from ._flatten import Flat, flatten, restack


class LicenceError(SolverUnavailableError):
    """MOSEK is installed, but has no licence."""


_WAY_OUT = "or use the solver builtin, clarabel or cvxopt."


def _no_licence(error: Any) -> LicenceError:
    return LicenceError(
        f"MOSEK has no valid licence for conic problems ({error.errno}): put one at "
        f"~/mosek/mosek.lic or name it in MOSEKLM_LICENSE_FILE, {_WAY_OUT}"
    )


def require_available(name: str) -> None:
    if name != "mosek":
        return
    try:
        import mosek
    except ImportError:
        raise SolverUnavailableError(
            f"MOSEK is not installed: install the extra 'mosek', {_WAY_OUT}"
        ) from None
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
            environment.checkoutlicense(mosek.feature.pton)
    except mosek.Error as error:
        raise _no_licence(error) from None


def _lists(*arrays: Any) -> list[list[Any]]:
    """MOSEK warns of any array whose integers are not of its own width."""
    return [array.tolist() for array in arrays]


def _pose(task: Any, program: Program, rows: list[Flat], blocks: list[Flat]) -> None:
    """Minimise <constants, Z> + offset'w, with adjoint(Z, w) = cost. Scalars: w, then rows."""
    import mosek

    count, free = program.cost.size, program.offset.size
    total = free + len(rows)
    task.putobjsense(mosek.objsense.minimize)
    task.appendcons(count)
    task.putconboundslice(0, count, [mosek.boundkey.fx] * count, program.cost, program.cost)
    task.appendvars(total)
    task.putvarboundsliceconst(0, free, mosek.boundkey.fr, -np.inf, np.inf)
    task.putvarboundsliceconst(free, total, mosek.boundkey.lo, 0.0, np.inf)
    task.putcslice(0, total, np.r_[program.offset, [row.constant.item() for row in rows]])
    linear = sparse.vstack([program.equations, *(row.coefficients for row in rows)]).tocoo()
    task.putaijlist(*_lists(linear.col, linear.row, linear.data))
    task.appendbarvars([block.size for block in blocks])
    for j, block in enumerate(blocks):
        row, column = np.nonzero(np.tril(block.constant))
        entries = _lists(row, column, block.constant[row, column])
        task.putbarcj(j, [task.appendsparsesymmat(block.size, *entries)], [1.0])
    if triplets := [_lower_entries(j, block) for j, block in enumerate(blocks)]:
        task.putbarablocktriplet(*_lists(*map(np.concatenate, zip(*triplets, strict=True))))
    task.appendafes(program.exponential_rows)
    for start in range(0, program.exponential_rows, 3):
        # MOSEK lists an exponential cone's entries the other way round.
        places = start + np.arange(3)
        task.putafefentrylist(*_lists(places, program.equation_rows + places[::-1], np.ones(3)))
        task.appendacc(task.appenddualexpconedomain(), places, None)


def _lower_entries(number: int, block: Flat) -> tuple[Any, ...]:
    entries = block.coefficients.tocoo()
    row, column = np.divmod(entries.row, block.size)
    kept = row >= column
    return (
        entries.col[kept],
        np.full(kept.sum(), number),
        row[kept],
        column[kept],
        entries.data[kept],
    )


def _answer(
    task: Any, ending: Any, program: Program, rows: list[Flat], blocks: list[Flat]
) -> Attempt:
    import mosek

    interior, codes = mosek.soltype.itr, mosek.rescode
    limits = {codes.trm_max_time: TIME_LIMIT, codes.trm_max_iterations: ITERATION_LIMIT}
    attempt = Attempt(iterations=task.getintinf(mosek.iinfitem.intpnt_iter))
    if not task.solutiondef(interior):
        attempt.message = limits.get(ending, f"MOSEK gave no solution ({ending})")
        return attempt
    status, x = task.getsolsta(interior), np.array(task.getxx(interior))
    # Its primal is our dual.
    claims = {mosek.solsta.prim_infeas_cer: "unbounded", mosek.solsta.dual_infeas_cer: "infeasible"}
    attempt.claims_no_optimum = status in claims
    attempt.message = limits.get(
        ending, f"MOSEK says {claims.get(status, str(status).split('.')[-1])}"
    )
    attempt.last = -np.array(task.gety(interior))
    attempt.points = [] if attempt.claims_no_optimum else [attempt.last]
    Z = list(x[program.offset.size :])
    for j, block in enumerate(blocks):
        matrix, upper = np.zeros((block.size, block.size)), np.triu_indices(block.size)
        matrix[upper] = matrix.T[upper] = task.getbarxj(interior, j)
        Z.append(matrix)
    attempt.multipliers = restack(program, rows + blocks, Z), x[: program.offset.size]
    return attempt


def run(program: Program, settings: SolverSettings) -> Attempt:
    started = time.perf_counter()
    require_available("mosek")
    import mosek

    flats = list(flatten(program))
    rows, blocks = [f for f in flats if f.size == 1], [f for f in flats if f.size > 1]
    try:
        with mosek.Env() as environment, environment.Task() as task:
            _pose(task, program, rows, blocks)
            task.putintparam(mosek.iparam.optimizer, mosek.optimizertype.intpnt)
            task.putintparam(mosek.iparam.intpnt_basis, mosek.basindtype.never)
            task.putintparam(mosek.iparam.num_threads, int(settings.threads))
            task.putintparam(mosek.iparam.intpnt_max_iterations, int(settings.max_iterations))
            task.putdouparam(mosek.dparam.intpnt_co_tol_rel_gap, min(settings.tol_gap / 10, 1.0))
            task.putdouparam(mosek.dparam.intpnt_co_tol_dfeas, 1e-10)
            if left := remaining(settings, started).time_limit:
                task.putdouparam(mosek.dparam.optimizer_max_time, left)
            return _answer(task, task.optimize(), program, rows, blocks)
    except mosek.Error as error:
        if "licens" in str(error.errno) or "flexlm" in str(error.errno):
            raise _no_licence(error) from None
        if error.errno == mosek.rescode.err_space:
            raise MemoryError("MOSEK ran out of memory.") from None
        return Attempt(message=f"MOSEK failed ({error})")
