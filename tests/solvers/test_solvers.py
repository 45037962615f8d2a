import numpy as np
import pytest
from scipy import linalg, optimize
from support import assert_close, random_system

import nslpv_compat as nc
from nslpv_compat import Status, lmi
from nslpv_compat.solvers.builtin import driver
from nslpv_compat.solvers.evidence import Attempt


def has_mosek():
    try:
        lmi.Problem([lmi.nonnegative(lmi.scalar())]).solve(solver="mosek")
    except nc.SolverUnavailableError:
        return False
    return True


ALONE = nc.SolverSettings(fallback=False)
back_ends = pytest.mark.parametrize(
    "solver", [pytest.param(ALONE, id="builtin"), "clarabel", "cvxopt", "mosek"], indirect=True
)


def stable_matrix(rng, size, radius=0.9):
    A = rng.normal(size=(size, size))
    return A * radius / abs(np.linalg.eigvals(A)).max()


@back_ends
def test_lyapunov_solution_and_its_dual(solver):
    """min tr X subject to X >= A X A' + I has the dual Z = A' Z A + I."""
    A, X = stable_matrix(np.random.default_rng(0), 4), lmi.symmetric(4)
    constraint = lmi.negative_definite(A @ X @ A.T - X + np.eye(4))
    solution = lmi.Problem([constraint], lmi.trace(X)).solve(solver=solver)
    assert solution.report.status is Status.SOLVED
    assert_close(solution.value(X), linalg.solve_discrete_lyapunov(A, np.eye(4)), 1e-5)
    assert_close(solution.dual(constraint), linalg.solve_discrete_lyapunov(A.T, np.eye(4)), 1e-5)


@back_ends
def test_linear_program_with_equations_matches_highs(solver):
    rng = np.random.default_rng(1)
    E, c, x = rng.normal(size=(3, 7)), rng.uniform(1, 2, 7), lmi.full(7, 1)
    b = E @ rng.uniform(size=7)
    equations, signs = lmi.zero(E @ x - b), lmi.nonnegative(x)
    solution = lmi.Problem([equations, signs], c[None] @ x).solve(solver=solver)
    expected = optimize.linprog(c, A_eq=E, b_eq=b)
    assert solution.report.objective == pytest.approx(expected.fun, rel=1e-6)
    assert_close(solution.dual(equations).ravel(), expected.eqlin.marginals, 1e-5)
    assert_close(solution.dual(signs).ravel(), expected.lower.marginals, 1e-5)


@back_ends
def test_infeasibility_comes_with_evidence(solver):
    A, X = stable_matrix(np.random.default_rng(2), 4, radius=1.2), lmi.symmetric(4)
    lyapunov, positive = lmi.semidefinite(X - A @ X @ A.T - np.eye(4)), lmi.semidefinite(X)
    solution = lmi.Problem([lyapunov, positive], lmi.trace(X)).solve(solver=solver)
    assert solution.report.status is Status.INFEASIBLE
    Z, W = solution.dual(lyapunov), solution.dual(positive)
    assert min(np.linalg.eigvalsh([Z, W]).ravel()) > -1e-12 * np.trace(Z)
    assert abs(Z - A.T @ Z @ A + W).max() < 1e-8 * np.trace(Z)
    with pytest.raises(nc.UndecidedError, match="infeasible"):
        solution.value(X)


@back_ends
def test_unboundedness_needs_a_feasible_point(solver):
    X, t = lmi.symmetric(2), lmi.scalar()
    ray = [lmi.semidefinite(X - np.eye(2))]
    assert lmi.Problem(ray, -lmi.trace(X)).solve(solver=solver).report.status is Status.UNBOUNDED
    contradiction = [lmi.nonnegative(t - 1), lmi.nonnegative(-t)]
    assert (
        lmi.Problem(ray + contradiction, -lmi.trace(X)).solve(solver=solver).report.status
        is Status.INFEASIBLE
    )


@back_ends
def test_redundant_variables_and_equations(solver):
    Q = lmi.full(3, 3)
    constraints = [
        lmi.semidefinite(Q + Q.T - np.eye(3)),
        lmi.zero(Q[0, 0] - 2),
        lmi.zero(3 * Q[0, 0] - 6),
    ]
    assert lmi.Problem(constraints, lmi.trace(Q)).solve(
        solver=solver
    ).report.objective == pytest.approx(3, rel=1e-6)


def test_degenerate_problems():
    t = lmi.scalar()
    for constraints, objective, status in (
        ([], 0, Status.SOLVED),
        ([lmi.positive_definite(np.eye(2))], 0, Status.SOLVED),
        ([lmi.nonnegative(-1)], 0, Status.INFEASIBLE),
        ([lmi.nonnegative(-1), lmi.nonnegative(t)], t, Status.INFEASIBLE),
        ([], t, Status.UNBOUNDED),
        ([lmi.zero(t - 1)], t, Status.SOLVED),
        ([lmi.zero(t - 1), lmi.zero(t - 2)], t, Status.INFEASIBLE),
        ([lmi.nonnegative(t - 1), lmi.nonnegative(1 - t)], t, Status.SOLVED),
        ([lmi.nonnegative(t)], t, Status.SOLVED),
    ):
        assert lmi.Problem(constraints, objective).solve(solver=ALONE).report.status is status


def test_an_absolute_margin_is_taken_literally():
    X = lmi.symmetric(3)
    report = lmi.Problem([lmi.positive_definite(X)], lmi.trace(X)).solve(margin=1e-9).report
    assert report.objective == pytest.approx(3e-9, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_scaling_needs_no_hints(unit):
    rng = np.random.default_rng(3)
    scales = np.logspace(-3, 3, 4)
    A0, B0, X = stable_matrix(rng, 4), rng.normal(size=(4, 1)), lmi.symmetric(4)
    A, B = scales[:, None] * A0 / scales, unit**0.5 * scales[:, None] * B0
    problem = lmi.Problem(
        [lmi.negative_definite(A @ X @ A.T - X + B @ B.T)], lmi.inner(np.diag(scales**-2), X)
    )
    expected = unit * np.trace(linalg.solve_discrete_lyapunov(A0, B0 @ B0.T))
    assert problem.solve(solver=ALONE).report.objective == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", ["P1", "P3", "P4", "obs"])
@pytest.mark.parametrize("seed", range(3))
def test_clarabel_agrees_on_the_papers_problems(name, seed):
    system = random_system(seed, h=0)
    ours, theirs = (
        nc.solve_problem(name, system, margin=1e-5, solver=s) for s in (ALONE, "clarabel")
    )
    assert ours.status is Status.SOLVED
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-4 if name == "P3" else 1e-5)


def test_a_solvers_claim_is_not_trusted(monkeypatch):
    def liar(program, *_, **__):
        return Attempt([np.zeros(program.cost.size)], message="gap closed")

    monkeypatch.setattr(driver, "run", liar)
    X = lmi.symmetric(2)
    problem = lmi.Problem([lmi.positive_definite(X - np.eye(2))], lmi.trace(X))
    assert problem.solve(solver=ALONE).report.status is Status.UNDECIDED
    with pytest.warns(nc.Notice, match="trying Clarabel"):
        report = problem.solve().report
    assert (report.solver, report.objective) == ("clarabel", pytest.approx(2, rel=1e-6))


@pytest.mark.skipif(has_mosek(), reason="MOSEK has a licence")
def test_mosek_without_a_licence_names_the_way_out():
    with pytest.raises(
        nc.SolverUnavailableError, match=r"(no valid licence|not installed).*builtin"
    ):
        nc.norm_bound(nc.example("beck2006"), solver="mosek")
