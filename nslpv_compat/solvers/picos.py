"""CVXOPT and MOSEK, through PICOS."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..errors import SolverUnavailableError
from ._flatten import Flat, flatten, restack
from .evidence import Attempt
from .program import Program
from .settings import SolverSettings


class LicenceError(SolverUnavailableError):
    """MOSEK is installed, but has no licence."""


def require_available(name: str) -> None:
    """PICOS lists MOSEK as available even without a licence, so ask MOSEK itself."""
    if name != "mosek":
        return
    way_out = "or use the solver builtin, clarabel or cvxopt."
    try:
        import mosek
    except ImportError:
        raise SolverUnavailableError(
            f"MOSEK is not installed: install the extra 'mosek', {way_out}"
        ) from None
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error as error:
        raise LicenceError(
            f"MOSEK has no valid licence ({error.errno}): put one at ~/mosek/mosek.lic or name it "
            f"in MOSEKLM_LICENSE_FILE, {way_out}"
        ) from None


def affine(y: Any, coefficients: sparse.sparray, constant: Array) -> Any:
    """A PICOS expression of the constant's shape. Coefficient rows go column by column."""
    import cvxopt
    import picos

    entries = sparse.coo_array(coefficients)
    linear = cvxopt.spmatrix(
        entries.data.tolist(), entries.row.tolist(), entries.col.tolist(), (constant.size, len(y))
    )
    fixed = cvxopt.matrix(constant.ravel(order="F").tolist(), (constant.size, 1), "d")
    shape = (*constant.shape, 1)[:2]
    return picos.expressions.AffineExpression("F(y)", shape, {(y,): linear, (): fixed})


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
    squares, vectors = np.linalg.eigh((everything.T @ everything).toarray())
    unseen = vectors[:, squares <= 1e-14 * squares.max()].T
    back = np.hstack([back, np.zeros((len(back), len(unseen)))])
    falls = bool(abs(unseen @ program.cost).max(initial=0) > 1e-9)
    return sparse.csr_array(np.vstack([right[kept], unseen])), back.T @ program.offset, back, falls


def run(program: Program, settings: SolverSettings) -> Attempt:
    import picos

    require_available(settings.name)
    flats, count = list(flatten(program)), program.equation_rows
    equations = program.equations[:count]
    offset = program.offset[:count]
    back = sparse.eye_array(count)
    falls = False
    if settings.name == "cvxopt":
        equations, offset, back, falls = _full_rank(program, flats)
    problem, y = picos.Problem(), picos.RealVariable("y", program.cost.size)
    matrices = [affine(y, flat.coefficients, flat.constant) for flat in flats]
    inequalities = [problem.add_constraint(M >> 0 if len(M) > 1 else M >= 0) for M in matrices]
    equalities = [problem.add_constraint(affine(y, equations, offset) == 0)] if offset.size else []
    # PICOS lists an exponential cone's entries the other way round.
    triples = np.arange(count, program.offset.size).reshape(-1, 3)[:, ::-1]
    cones = [
        problem.add_constraint(
            affine(y, program.equations[rows], program.offset[rows])
            << picos.expressions.ExponentialCone()
        )
        for rows in triples
    ]
    problem.set_objective("min", affine(y, sparse.csr_array(program.cost[None]), np.zeros(1)))

    def duals(constraints: list[Any]) -> list[Array]:
        return [np.array(constraint.dual, float) for constraint in constraints]

    attempt = Attempt(message="the cost falls along a free direction", claims_no_optimum=True)
    # CVXOPT raises when it cannot reach its tolerance, so each retry asks for less.
    for accuracy in () if falls else (1e-9, 1e-8, 1e-7):
        tolerances = {
            f"{kind}_{side}_fsb_tol": accuracy
            for kind in ("abs", "rel")
            for side in ("prim", "dual")
        }
        try:
            solution = problem.solve(
                solver=settings.name,
                primals=None,
                duals=None,
                verbosity=0,
                max_iterations=int(settings.max_iterations),
                timelimit=int(np.ceil(settings.time_limit))
                if settings.time_limit and settings.name == "mosek"
                else None,
                abs_ipm_opt_tol=accuracy / 10,
                rel_ipm_opt_tol=max(accuracy, settings.tol_gap),
                cvxopt_kktsolver="qr",
                **tolerances,
            )
        except (ArithmeticError, ValueError, picos.SolutionFailure) as error:
            attempt.message = f"{settings.name} failed ({error})"
            continue
        if (
            "infeasible" in solution.problemStatus
            or "unbounded" in solution.problemStatus
            or not y.valued
        ):
            return Attempt(
                message=f"{settings.name} says {solution.problemStatus}", claims_no_optimum=True
            )
        # Only a point that fails our check leads to a search for evidence against any.
        attempt.points.append(np.array(y.value, float).ravel())
        attempt.last = attempt.points[-1]
        attempt.message = f"{settings.name} says {solution.claimedStatus}"
        if all(constraint.dual is not None for constraint in inequalities + equalities + cones):
            w = [back @ dual.ravel() for dual in duals(equalities)] or [np.zeros(count)]
            w += [dual.ravel()[::-1] for dual in duals(cones)]
            attempt.multipliers = restack(program, flats, duals(inequalities)), np.concatenate(w)
        if solution.claimedStatus == "optimal":
            break
    return attempt
