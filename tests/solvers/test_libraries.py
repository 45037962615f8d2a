"""What every back end promises: limits, a point inside, and errors of our own."""

import time

import numpy as np
import pytest

import nslpv_compat as nc
from nslpv_compat import Status, lmi, yalmip
from nslpv_compat.solvers.evidence import Attempt, names_a_limit
from nslpv_compat.solvers.libraries import clarabel

libraries = pytest.mark.parametrize("solver", ["clarabel", "cvxopt", "mosek"], indirect=True)


@libraries
@pytest.mark.parametrize("limit", [{"time_limit": 1e-6}, {"max_iterations": 1}])
def test_a_limit_is_named_as_the_cause(solver, limit):
    settings, model = nc.SolverSettings(name=solver, **limit), nc.example("beck2006")
    report = nc.solve_problem("P1", model, solver=settings)
    assert report.status is not Status.SOLVED and names_a_limit(report.message)
    with pytest.raises(nc.UndecidedError, match="limit reached"):
        nc.reduce(model, "bt", solver=nc.SolverSettings(name=solver, time_limit=1e-6))


def test_retries_share_one_time_limit(monkeypatch):
    now, given = [0.0], []

    def fruitless(program, settings):
        given.append(settings.time_limit)
        now[0] += 7
        return Attempt(message="nothing")

    monkeypatch.setattr(clarabel, "run", fruitless)
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    X, settings = lmi.symmetric(2), nc.SolverSettings(name="clarabel", time_limit=10)
    report = lmi.Problem([lmi.positive_definite(X)], lmi.trace(X)).solve(solver=settings).report
    assert given == [10, 3] and report.message == "time limit reached"


def test_a_point_just_outside_is_pulled_inside(monkeypatch):
    real = clarabel.run

    def careless(program, settings):
        attempt = real(program, settings)
        attempt.points = [attempt.points[-1] * (1 - 2e-6)]
        return attempt

    monkeypatch.setattr(clarabel, "run", careless)
    X = lmi.symmetric(2)
    found = lmi.Problem([lmi.positive_definite(X - np.eye(2))], lmi.trace(X)).solve(
        solver="clarabel"
    )
    assert "pulled inside" in found.report.message and np.linalg.eigvalsh(found.value(X))[0] > 1
    assert found.report.objective == pytest.approx(2, rel=1e-4)


@pytest.mark.slow
def test_the_first_example_works_with_clarabel():
    assert nc.reduce(nc.example("network4"), tol=0.05, solver="clarabel").bound <= 0.05


def test_mosek_gets_the_dual_form_and_our_settings(mosek_tasks):
    settings = nc.SolverSettings(name="mosek", threads=2, time_limit=50)
    report = nc.solve_problem("P4", nc.example("beck2006"), margin=1e-6, solver=settings)
    ((constraints, threads, seconds),) = mosek_tasks
    assert (constraints, threads) == (report.sizes.constraints, 2) and 0 < seconds < 50
    # The optimum is as in tests/reduction/test_steps.py.
    assert report.objective == pytest.approx(17.2270687, rel=1e-5)


def test_mosek_takes_logdet(mosek_tasks):
    """The largest determinant with tr(C S) <= 2 is at S = C^-1."""
    S, C = yalmip.sdpvar(2), np.array([[2.0, 1], [1, 3]])
    options = yalmip.sdpsettings(solver="mosek", verbose=0)
    assert yalmip.optimize([yalmip.trace(C @ S) <= 2], -yalmip.logdet(S), options).problem == 0
    assert mosek_tasks and yalmip.value(S) == pytest.approx(np.linalg.inv(C), abs=1e-4)


def test_moseks_errors_become_ours(mosek_tasks, monkeypatch):
    import mosek

    def failing(code, only=None):
        def fail(_, feature=None):
            if feature == only:
                raise mosek.Error(code, "as staged")

        return fail

    problem = lmi.Problem([lmi.nonnegative(t := lmi.scalar())], t)
    monkeypatch.setattr(mosek.Task, "optimize", failing(mosek.rescode.err_huge_aij))
    assert "MOSEK failed" in problem.solve(solver="mosek").report.message
    monkeypatch.setattr(mosek.Task, "optimize", failing(mosek.rescode.err_license_expired))
    with pytest.raises(nc.SolverUnavailableError, match="expired"):
        problem.solve(solver="mosek")
    no_cones = failing(mosek.rescode.err_license_feature, mosek.feature.pton)
    monkeypatch.setattr(mosek.Env, "checkoutlicense", no_cones)
    with pytest.raises(nc.SolverUnavailableError, match="license_feature"):
        problem.solve(solver="mosek")
