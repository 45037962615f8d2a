"""A quick subset of benchmarks/solver_reliability.py, and the solver's limits."""

import itertools
import re
import tracemalloc

import pytest
from hard_problems import KINDS, inequalities, is_positive, trial

import nslpv_compat as nc
from nslpv_compat.reduction.pipeline.as_published import PROBLEMS
from nslpv_compat.solvers.builtin import driver


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", KINDS)
def test_hard_problems_are_decided_rightly(kind, seed):
    ours, theirs = (trial(kind, seed, solver) for solver in ("builtin", "clarabel"))
    assert not ours.wrong and not theirs.wrong
    assert ours.decided or not theirs.decided


@pytest.fixture
def one_second_per_iteration(monkeypatch):
    """A clock that counts iterations, so that no test depends on the machine's speed."""
    now = [0.0]
    advance = driver.Iterate.advance

    def slow(self):
        now[0] += 1
        advance(self)

    monkeypatch.setattr(driver.Iterate, "advance", slow)
    monkeypatch.setattr("time.perf_counter", lambda: now[0])


@pytest.mark.usefixtures("one_second_per_iteration")
def test_a_time_limit_gives_the_best_certified_point_or_says_there_is_none(nslpv):
    system = nc.example("network4")
    posed, objectives = PROBLEMS["P3"](system), []
    for seconds in (0.5, 6.5, 9.5, 100):
        solution = posed.problem.solve(solver=nc.SolverSettings(time_limit=seconds))
        assert solution.report.iterations <= seconds + 1
        if seconds < 1:
            assert solution.report.status is nc.Status.UNDECIDED
            continue
        assert solution.report.status is (nc.Status.FEASIBLE if seconds < 100 else nc.Status.SOLVED)
        assert all(map(is_positive, inequalities("P3", system, solution, posed)))
        objectives.append(solution.report.objective)
    assert all(earlier > later for earlier, later in itertools.pairwise(objectives))
    with pytest.raises(nc.UndecidedError, match="time limit"):
        nc.normalising_feedback(system, solver=nc.SolverSettings(time_limit=0.5))
    nc.save_model("in.mat", system)
    status, answer, _ = nslpv("sdp", "P3", "in.mat", "--time-limit", 0.5)
    assert status == 1 and "no certified solution" in answer["error"]


@pytest.mark.parametrize("solver", ["builtin", "clarabel", "cvxopt"])
def test_a_memory_limit_refuses_with_the_sizes(nslpv, solver):
    nslpv("example", "network4", "-o", "in.mat")
    status, answer, _ = nslpv("sdp", "P3", "in.mat", "--solver", solver, "--memory-limit", 1)
    assert status == 2
    assert re.search(r"\d+ variables.* need about \d+ MB.*--memory-limit", answer["error"])


def test_the_memory_estimate_is_near_what_a_solve_takes():
    posed = PROBLEMS["P3"](nc.example("network28")).problem
    problem = nc.lmi.Problem(posed.constraints, posed.objective)
    tracemalloc.start()
    problem.solve(solver=nc.SolverSettings(max_iterations=2))
    megabytes = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    with pytest.raises(nc.InputError, match="too large"):
        problem.solve(solver=nc.SolverSettings(memory_limit=0.8 * megabytes))
    roomy = nc.SolverSettings(memory_limit=3 * megabytes, max_iterations=1)
    assert problem.solve(solver=roomy).report.iterations == 1
