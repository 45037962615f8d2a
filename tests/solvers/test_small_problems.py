"""Small problems, which take the QR route, and (P3), from which Q is eliminated."""

import numpy as np
import pytest
from hard_problems import inequalities, trial
from scipy.linalg import solve_continuous_are
from support import random_system

import nslpv_compat as nc
from nslpv_compat import Status, lmi
from nslpv_compat.reduction.certificates import problems
from nslpv_compat.solvers.builtin import _dense

ALONE = nc.SolverSettings(fallback=False)


def random_problem(seed):
    """Bounded and strictly feasible, with equations and, for odd seeds, a redundant variable."""
    rng, y = np.random.default_rng(seed), lmi.full(6, 1)
    x = y if seed % 2 == 0 else np.c_[np.eye(6), rng.normal(size=6)] @ lmi.full(7, 1)
    constraints = [lmi.zero(rng.normal(size=(seed % 3, 6)) @ x), lmi.nonnegative(x + np.ones(6))]
    for size in (3, 5):
        halves = rng.normal(size=(6, size, size))
        terms = [x[k, 0] * (half + half.T) for k, half in enumerate(halves)]
        constraints.append(lmi.semidefinite(sum(terms, lmi.as_expression(np.eye(size)))))
    return lmi.Problem(constraints, rng.uniform(size=(1, 6)) @ x)


@pytest.mark.parametrize("seed", range(12))
def test_both_routes_agree_with_clarabel(seed, monkeypatch):
    problem = random_problem(seed)
    expected = problem.solve(solver="clarabel").report.objective
    dense = problem.solve(solver=ALONE)
    monkeypatch.setattr(_dense, "_DENSE_ENTRIES", 0)
    sparse = problem.solve(solver=ALONE)
    for solution in (dense, sparse):
        assert solution.report.objective == pytest.approx(expected, rel=1e-5)
    for constraint in problem.constraints[seed % 3 == 0 :]:
        assert dense.dual(constraint) == pytest.approx(sparse.dual(constraint), abs=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_an_optimum_that_no_gain_attains(seed):
    """With free control, the least H2 cost is the limit of cheap control: a Riccati equation."""
    rng = np.random.default_rng(seed)
    A, B, C = rng.normal(size=(4, 4)), rng.normal(size=(4, 1)), rng.normal(size=(2, 4))
    X, Y, W = lmi.symmetric(4), lmi.full(1, 4), lmi.symmetric(2)
    drift = A @ X + B @ Y
    constraints = [
        lmi.semidefinite(-drift - drift.T - np.eye(4)),
        lmi.semidefinite(lmi.block([[W, C @ X], [X @ C.T, X]])),
    ]
    report = lmi.Problem(constraints, lmi.trace(W)).solve(solver=ALONE).report
    cheap = np.trace(solve_continuous_are(A, B, C.T @ C, 1e-12))
    assert report.status is Status.SOLVED
    assert report.objective == pytest.approx(cheap, rel=1e-4)


def test_a_distant_optimum_is_no_refutation():
    """A lone pole close to 1 puts gamma^2 at 1e12, and its multipliers all but refute it."""
    found = trial("nearly unstable", 10, "builtin")
    assert found.decided and not found.wrong and found.objective > 1e11


@pytest.mark.parametrize("margin", [None, 1e-6, 1e-3, 3e-2])
@pytest.mark.parametrize("seed", range(3))
def test_eliminating_q_changes_neither_optimum_nor_margin(seed, margin):
    system = random_system(seed, signals=(2, 2))
    posed = problems.p3(system)
    found = posed.problem.solve(margin=margin, solver=ALONE)
    whole = lmi.Problem(posed.problem.constraints, posed.problem.objective).solve(margin=margin)
    assert found.report.sizes == whole.report.sizes
    assert found.report.status is whole.report.status
    if whole.report.certified:
        assert found.report.objective == pytest.approx(whole.report.objective, rel=2e-4)
        for M in inequalities("P3", system, found, posed):
            assert np.linalg.eigvalsh(M).min(initial=np.inf) > 0.98 * (margin or 0)
    if margin in (None, 1e-6):
        assert found.outcome.multipliers is None, "the lean solution should have served"
