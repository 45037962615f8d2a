"""Python against matlab_refs: on the recordings, and under -m octave on a live run."""

from dataclasses import asdict
from functools import cache

import numpy as np
import pytest
from reading import blocks, model, response, result_of, saved, sizes
from recording import CASES
from support import assert_close

import nslpv_compat as nc
from nslpv_compat.examples._lft_papers import _TABLE_1

# No solver is involved and the inputs are identical, so only rounding differs.
ROUNDING = 1e-9
# Both solve one SDP. matlab_refs accepts SDPA's point at a relative gap of 1e-4, and SDPT3 stalls
# on (P3) at up to 2e-4. Both points are feasible, so this is how far apart their values can be.
STALLED = 2e-4
# The gramians and (P2) do not stall: the solvers stop at gaps of 1e-6 or less.
CONVERGED = 5e-6
# A point within a gap g of a smooth optimum is within about sqrt(g) of it. This is for whatever is
# computed from each side's own solution.
SOLUTION = 3e-3
# Python's tied problem has a relative margin and a slight weight on the kept states. Octave's has
# a margin of 1e-6, which moves a tied value of 4e-3 by some 1e-3 of itself.
TIED = 5e-3
# Python adds about 1e-13 of the largest singular value to a bound, for rounding.
ALLOWANCE = 1e-12

COUNTS = ("sdp_dim", "linear_dim", "constraints", "blocks")
RUNS = [(name, method) for name, case in CASES.items() for method in case.methods]
each_run = pytest.mark.parametrize(("name", "method"), RUNS)
each_model = pytest.mark.parametrize("name", [name for name in CASES if CASES[name].methods])


def runs_of(*methods):
    return pytest.mark.parametrize(("name", "method"), [run for run in RUNS if run[1] in methods])


def counts(report):
    return {count: report[count].item() for count in COUNTS}


def assert_same_matrices(ours, theirs):
    assert ours.structure == theirs.structure
    for mine, other in zip(ours.stages, theirs.stages, strict=True):
        assert_close(mine.stacked(), other.stacked(), ROUNDING)


@cache
def our_balancing(folder, name, method):
    """Python's balancing of Octave's system with Octave's gramians."""
    steps = saved(folder, name)[method]
    system = result_of(folder, name, method).balanced.original
    return nc.balance(system, blocks(steps["X"], name), blocks(steps["Y"], name))


@each_model
def test_responses(outputs, name):
    record = saved(outputs(name), name)
    assert_close(response(model(name), record), record["response"], ROUNDING)
    assert_same_matrices(result_of(outputs(name), name, CASES[name].methods[0]).full, model(name))


@each_model
def test_verdicts(outputs, name):
    record, system = saved(outputs(name), name), model(name)
    tests = nc.strong_stability, nc.strong_stabilisability, nc.strong_detectability
    assert [test(system).finding.value for test in tests] == list(record["findings"].ravel())
    observer = system.A.copy()
    for at in np.ndindex(observer.shape):
        observer[at] = system.A[at] + record["L"][at] @ system.C[at]
    assert nc.strong_stability(nc.System(system.structure, observer, system.B, system.C, system.D))


@pytest.mark.parametrize(
    ("name", "problem"), [(name, p) for name, case in CASES.items() for p in case.problems]
)
def test_optimal_values(outputs, name, problem):
    theirs = saved(outputs(name), name)["problems"][problem]
    ours = nc.solve_problem(problem, model(name), margin=CASES[name].margin)
    assert asdict(ours.sizes) == counts(theirs)
    value, gap = theirs["objective"].item(), theirs["gap"].item()
    if (name, problem) == ("two_mass", "P1"):
        # SDPA stalls early on this badly scaled problem, and says so. Ours must lie in its gap.
        assert gap < 1e-2
        assert value * (1 - gap - CONVERGED) <= ours.objective <= value * (1 + CONVERGED)
    else:
        assert ours.objective == pytest.approx(value, rel=STALLED if problem == "P3" else CONVERGED)


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name].table1])
def test_table_1(outputs, name):
    theirs = saved(outputs(name), name)["table1"]
    ours = nc.table1(model(name), margin=CASES[name].margin)
    assert {p: asdict(ours[p].sizes) for p in ours} == {p: counts(theirs[p]) for p in theirs}
    if name == "network28":
        assert {p: tuple(counts(theirs[p]).values()) for p in theirs} == _TABLE_1
    # The other three are posed on factors that each side makes from its own solution of (P3).
    for problem, tol in {"P3": STALLED, "P1": SOLUTION, "P2": SOLUTION, "P4": SOLUTION}.items():
        assert ours[problem].objective == pytest.approx(
            theirs[problem]["objective"].item(), rel=tol
        )


@runs_of("cfr", "ccf1", "ccf2")
def test_factors(outputs, name, method):
    given, system = saved(outputs(name), name)[method]["factors"], model(name)
    theirs = result_of(outputs(name), name, method).factors
    if method == "ccf1":
        ours = nc.method1_factors(system, blocks(given["P"], name))
    else:
        ours = nc.coprime_factors(system, given["F"])
    if method == "ccf2":
        # (P6) has many solutions, so scale by Octave's Z, which test_contractive_factors checks.
        H, B, D = ours.H, ours.H.B.copy(), ours.H.D.copy()
        for at in np.ndindex(B.shape):
            values, vectors = np.linalg.eigh(given["Z"][at])
            root = vectors / np.sqrt(values) @ vectors.T
            B[at], D[at] = B[at] @ root, D[at] @ root
        ours = nc.CoprimeFactors(nc.System(H.structure, H.A, B, H.C, D))
    assert_same_matrices(ours.H, theirs.H)
    for mine, other in zip(ours.Z.ravel(), given["Z"].ravel(), strict=True):
        assert_close(mine, other, ROUNDING)


@runs_of("ccf1", "ccf2")
def test_contractive_factors(outputs, name, method):
    H = result_of(outputs(name), name, method).factors.H
    assert nc.norm_bound(H).gamma <= 1 + CONVERGED


@each_run
def test_gramians_and_singular_values_from_our_own_solver(outputs, name, method):
    steps, theirs = saved(outputs(name), name)[method], result_of(outputs(name), name, method)
    system, margin = theirs.balanced.original, CASES[name].margin
    X = nc.controllability_gramian(
        system, plant=None if method == "bt" else theirs.full, margin=margin
    )
    assert X.trace() == pytest.approx(blocks(steps["X"], name).trace(), rel=CONVERGED)
    Y = blocks(steps["Y"], name)  # Method 1 takes it from (P3)
    if method != "ccf1":
        trace, Y = Y.trace(), nc.observability_gramian(system, margin=margin)
        assert Y.trace() == pytest.approx(trace, rel=CONVERGED)
    ours = nc.balance(system, X, Y).sigma.diagonal()
    assert_close(ours, theirs.balanced.sigma.diagonal(), SOLUTION)


@each_run
def test_balanced_realisations(outputs, name, method):
    ours = our_balancing(outputs(name), name, method)
    theirs = result_of(outputs(name), name, method).balanced
    rotations = [T @ inverse for T, inverse in zip(ours.T, theirs.T_inverse, strict=True)]
    for R, mine, other in zip(rotations, ours.sigma, theirs.sigma, strict=True):
        assert_close(mine, other, ROUNDING)
        # Orthogonal, and commuting with Sigma: signs, and rotations among equal values.
        assert_close(R @ R.T, np.eye(len(R)), ROUNDING)
        assert_close(R * other, other[:, None] * R, ROUNDING)
    R = nc.BlockDiagonal(ours.system.structure, rotations)
    assert_same_matrices(ours.system, theirs.system.transformed(R, R.T))


@each_run
def test_reduced_models(outputs, name, method):
    record, theirs = saved(outputs(name), name), result_of(outputs(name), name, method)
    balanced = our_balancing(outputs(name), name, method)
    ours = nc.truncate(balanced, CASES[name].orders)
    reduced = ours.system if method == "bt" else nc.recover_plant(ours.system)
    assert reduced.structure == theirs.reduced.structure
    assert_close(response(reduced, record), record[method]["response"], ROUNDING)
    # Python also searches for the best grouping of the values.
    assert ours.bound <= theirs.bound * (1 + ROUNDING)


@each_run
def test_bounds(outputs, name, method):
    balanced = our_balancing(outputs(name), name, method)
    allowance = ALLOWANCE * balanced.sigma.diagonal().max()
    for window in saved(outputs(name), name)[method]["windows"].ravel():
        orders = sizes(window["orders"], name)
        for theorem in window.keys() - {"orders"}:
            bound, theirs = getattr(nc, f"{theorem}_bound"), window[theorem].item()
            if np.isnan(theirs):
                with pytest.raises(nc.InfeasibleError):
                    bound(balanced, orders)
            else:
                assert bound(balanced, orders) == pytest.approx(theirs, rel=ROUNDING, abs=allowance)


def test_the_cases_tell_the_theorems_apart(outputs):
    whole, horizon, short = saved(outputs("uneven_stable"), "uneven_stable")["bt"][
        "windows"
    ].ravel()
    assert np.isnan(whole["theorem_17"]) and np.isnan(horizon["theorem_15"])
    assert whole["theorem_20"] < whole["theorem_13"] < whole["theorem_4_1"]
    assert horizon["theorem_17"] < horizon["theorem_13"]
    assert short["theorem_15"] < short["theorem_13"]


@each_run
def test_cut_off(outputs, name, method):
    theirs, case = saved(outputs(name), name)[method]["cut"], CASES[name]
    balanced = result_of(outputs(name), name, method).balanced
    ours = nc.cutoff_gramian(balanced, case.a1, margin=case.margin)
    assert ours.report.objective == pytest.approx(
        theirs["report"]["objective"].item(), rel=CONVERGED
    )
    assert ours.epsilon == pytest.approx(theirs["epsilon"].item(), rel=SOLUTION)
    assert ours.orders == sizes(theirs["orders"], name)


@each_run
def test_tied_bound(outputs, name, method):
    theirs, case = saved(outputs(name), name)[method]["tied"], CASES[name]
    tied = nc.tied_gramians(result_of(outputs(name), name, method).balanced, case.orders)
    ratio = nc.best_bound(tied, case.orders).value / (2 * theirs.item())
    assert ratio <= 1 + TIED
    if model(name).structure.h == 0:  # Otherwise Python gains by leaving step 0 untied.
        assert ratio >= 1 - TIED
