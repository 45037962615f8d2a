"""CVXOPT and MOSEK, through PICOS."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Array
from .._errors import SolverUnavailableError
from ._evidence import Attempt
from ._flatten import Flat, flatten, restack
from ._program import Program
from ._settings import SolverSettings


class LicenceError(SolverUnavailableError):
    """MOSEK is installed, but has no licence."""


class Bridge(NamedTuple):
    problem: Any
    y: Any
    inequalities: list[Any]
    equation: Any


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
        entries.data.tolist(), entries.row.tolist(), entries.col.tolist(), entries.shape
    )
    fixed = cvxopt.matrix(constant.ravel(order="F").tolist(), (constant.size, 1), "d")
    shape = (*constant.shape, 1)[:2]
    return picos.expressions.AffineExpression("F(y)", shape, {(y,): linear, (): fixed})


def bridge(program: Program, flats: Sequence[Flat]) -> Bridge:
    import picos

    problem, y = picos.Problem(), picos.RealVariable("y", program.cost.size)
    inequalities = []
    for flat in flats:
        matrix = affine(y, flat.coefficients, flat.constant)
        inequalities.append(problem.add_constraint(matrix >> 0 if flat.size > 1 else matrix >= 0))
    equation = None
    if program.offset.size:
        equation = problem.add_constraint(affine(y, program.equations, program.offset) == 0)
    problem.set_objective("min", affine(y, sparse.csr_array(program.cost[None]), np.zeros(1)))
    return Bridge(problem, y, inequalities, equation)


def run(program: Program, settings: SolverSettings) -> Attempt:
    import picos

    require_available(settings.name)
    flats = list(flatten(program))
    problem, y, inequalities, equation = bridge(program, flats)
    # CVXOPT raises when it cannot reach its tolerance, so each retry asks for less.
    kkt = "qr"
    for accuracy in (1e-9, 1e-8, 1e-7):
        try:
            solution = problem.solve(
                solver=settings.name,
                primals=None,
                duals=None,
                verbosity=0,
                max_iterations=int(settings.max_iterations),
                abs_prim_fsb_tol=accuracy,
                rel_prim_fsb_tol=accuracy,
                abs_dual_fsb_tol=accuracy,
                rel_dual_fsb_tol=accuracy,
                abs_ipm_opt_tol=accuracy / 10,
                rel_ipm_opt_tol=max(accuracy, settings.tol_gap),
                cvxopt_kktsolver=kkt,
            )
        except (ArithmeticError, ValueError, picos.SolutionFailure) as error:
            attempt = Attempt(message=f"{settings.name} failed ({error})", claims_no_optimum=True)
            # Only its slowest factorisation copes with redundant variables or equations.
            kkt = "ldl" if "Rank" in str(error) else kkt
            continue
        message = f"{settings.name} says {solution.claimedStatus}"
        if (
            solution.problemStatus in ("infeasible", "unbounded", "infeasible or unbounded")
            or not y.valued
        ):
            return Attempt(
                message=f"{settings.name} says {solution.problemStatus}", claims_no_optimum=True
            )
        point, multipliers = np.array(y.value, float).ravel(), None
        if all(constraint.dual is not None for constraint in inequalities):
            Z = [np.array(constraint.dual, float) for constraint in inequalities]
            w = np.zeros(0) if equation is None else np.array(equation.dual, float).ravel()
            multipliers = restack(program, flats, Z), w
        attempt = Attempt(
            [point], multipliers, point, 0, message, solution.claimedStatus != "optimal"
        )
        if not attempt.claims_no_optimum:
            break
    return attempt
