from dataclasses import astuple

import numpy as np
import pytest
from scipy import linalg
from support import (
    assert_close,
    distance,
    edited,
    gain,
    in_random_coordinates,
    minimum_trace_balancing,
    random_system,
    response_matrix,
    trajectories,
)

import nslpv_compat as nc


# From YALMIP 20230622 with SDPT3 under Octave, with a margin of 1e-6 on every matrix inequality.
# SDPT3 stalls on (P3), at 86.5063, so that value is a second solver's.
@pytest.mark.parametrize(
    ("model", "problem", "optimum"),
    [
        ("uneven_stable", "P4", 196.06365),
        ("uneven_stable", "obs", 350.608308),
        ("uneven_stable", "P1", 95.35122),
        ("beck2006", "P4", 17.2270687),
        ("beck2006", "obs", 560.903376),
        ("beck2006", "P1", 42.601175),
        ("uneven_unstable", "P3", 86.50625),
    ],
)
def test_reference_optima(model, problem, optimum):
    report = nc.solve_problem(problem, nc.example(model), margin=1e-6)
    assert report.objective == pytest.approx(optimum, rel=1e-5)


def test_p3_is_below_the_value_at_which_other_solvers_stall():
    """SDPT3 reaches 53.437 and a second solver 53.43226. Ours is shown feasible from (7) itself."""
    system, margin = nc.example("network4"), 1e-6
    found = nc.normalising_feedback(system, margin=margin)
    for s in system.stages:
        P, Q = found.P.read(s), found.Q[s.at]
        column = np.vstack([s.A @ P + s.B @ Q, Q, s.C @ P + s.D @ Q])
        corner = linalg.block_diag(found.P.written(s), np.eye(sum(s.D.shape)))
        assert np.linalg.eigvalsh(np.block([[P, -column.T], [-column, corner]]))[0] > 0.999 * margin
    eigenvalues = np.concatenate([np.linalg.eigvalsh(block) for block in found.P])
    least_trace_of_u = (margin + 1 / (eigenvalues - margin)).sum()
    assert found.report.objective == pytest.approx(least_trace_of_u, rel=1e-6)
    assert least_trace_of_u < 53.43226


@pytest.mark.parametrize("model", ["uneven_unstable", "network4"])
def test_unstable_models_have_no_gramian(model):
    assert nc.solve_problem("P4", nc.example(model), margin=1e-6).status is nc.Status.INFEASIBLE


def test_table_1_and_the_optima_of_its_factors():
    reports = nc.table1(nc.example("network28"), margin=1e-6)
    # The sizes are Table 1 of Abou Jaoude and Farhood (2018).
    assert {name: astuple(report.sizes) for name, report in reports.items()} == {
        "P1": (3080, 1, 4033, 448),
        "P2": (4284, 3193, 3193, 560),
        "P3": (6160, 0, 10920, 448),
        "P4": (2856, 0, 4032, 448),
        "P5": (4732, 0, 6888, 448),
        "P6": (3528, 0, 4368, 560),
    }
    # From the same runs as above. The factors depend on where (P3) stalled, hence 1e-3.
    assert reports["P3"].objective <= 374.00214
    assert reports["P4"].objective == pytest.approx(142.37314, rel=1e-3)
    assert reports["P1"].objective == pytest.approx(0.9991448, rel=1e-3)


def test_table_1_counts_scalar_blocks_as_linear():
    reports = nc.table1(nc.example("farokhi_lft"))
    # Counted from the blocks of the model, of 2, 1 and 1 states.
    assert astuple(reports["P4"].sizes) == (4 + 2, 2, 3 + 1 + 1, 2)


def test_lti_steps_match_scipy():
    system = random_system(0, structure=nc.Structure(0, 1, [[4]]), signals=(2, 2))
    A, B, C, D = system.stages[0][3:]
    X, Y = linalg.solve_discrete_lyapunov(A, B @ B.T), linalg.solve_discrete_lyapunov(A.T, C.T @ C)
    for margin in (None, 1e-10):
        assert_close(nc.controllability_gramian(system, margin=margin).temporal[0, 0], X, 1e-6)
        sigma = minimum_trace_balancing(system, margin=margin).sigma.diagonal()
        assert_close(sigma, np.sort(np.linalg.eigvals(X @ Y).real)[::-1] ** 0.5, 1e-6)
    riccati = linalg.solve_discrete_are(A, B, C.T @ C, np.eye(2) + D.T @ D, s=C.T @ D)
    assert_close(nc.normalising_feedback(system).P.inverse().temporal[0, 0], riccati, 1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_balancing_and_the_norm(seed):
    system = random_system(seed)
    X, Y = nc.controllability_gramian(system), nc.observability_gramian(system)
    balanced = nc.balance(system, X, Y)
    for T, x, y, sigma in zip(balanced.T, X, Y, balanced.sigma, strict=True):
        assert_close(T @ x @ T.T, np.diag(sigma), 1e-7)
        assert_close(T.T @ np.diag(sigma) @ T, y, 1e-7)
        assert (np.diff(sigma) <= 0).all()
    assert distance(system, balanced.system) < 1e-8
    assert gain(system) <= nc.norm_bound(system).gamma


@pytest.mark.parametrize("method", [nc.coprime_factors, nc.method1_factors, nc.method2_factors])
@pytest.mark.parametrize("seed", range(4))
def test_factors_satisfy_their_identities(method, seed):
    system = random_system(seed, unstable=True)
    factors = method(system)
    U, V = nc.bezout_pair(factors)
    for delta in trajectories(system, 8):
        G, N, M, u, v = (
            response_matrix(part, delta) for part in (system, factors.N, factors.M, U, V)
        )
        assert_close(G @ M, N, 1e-7)
        assert_close(u @ N + v @ M, np.eye(len(M)), 1e-7)
    assert all(nc.strong_stability(part) for part in (factors.H, U, V))
    assert method is nc.coprime_factors or gain(factors.H) <= 1 + 1e-12  # Method 1 attains 1
    for ours, theirs in zip(nc.recover_plant(factors).stages, system.stages, strict=True):
        assert np.allclose(ours.A, theirs.A, atol=1e-8) and np.allclose(ours.D, theirs.D)


def test_p5_and_p6_solve_their_inequalities():
    system = nc.example("uneven_unstable")
    F = nc.feasible_feedback(system).F
    scaling = nc.contractive_scaling(system, F)
    for s in system.stages:
        f, inputs = F[s.at], np.vstack([s.B, s.D, np.eye(s.B.shape[1])])
        closed = np.vstack([s.A + s.B @ f, s.C + s.D @ f, f])
        left = closed @ scaling.T.read(s) @ closed.T + inputs @ np.linalg.solve(
            scaling.Z[s.at], inputs.T
        )
        assert (
            np.linalg.eigvalsh(
                linalg.block_diag(scaling.T.written(s), np.eye(sum(s.D.shape))) - left
            )[0]
            > 0
        )


def test_supplied_gains_are_checked():
    system = nc.lti_system(2, 1, 1)
    assert nc.coprime_factors(system, [[-1.5]]).H.A[0, 0].item() == 0.5
    with pytest.raises(nc.InfeasibleError, match="sign of F"):
        nc.coprime_factors(system, [[1.5]])
    with pytest.raises(nc.InputError, match="is 1x2; expected 1x1"):
        nc.coprime_factors(system, [[1, 2]])
    with pytest.raises(nc.InfeasibleError, match="sign of L"):
        nc.bezout_pair(nc.coprime_factors(system), [[1.5]])
    with pytest.raises(nc.InfeasibleError, match=r"does not satisfy \(7\)"):
        nc.method1_factors(system, nc.BlockDiagonal(system.structure, [[[10.0]]]))


def test_remark_5_2_makes_every_truncation_well_posed():
    system = nc.example("uneven_unstable")
    H = nc.coprime_factors(system).H
    balanced = nc.balance(
        H, nc.controllability_gramian(H, plant=system), nc.observability_gramian(H)
    )
    for orders in (1, 2):
        reduced = nc.truncate(balanced, (None, None, orders)).system
        for s in nc.recover_plant(reduced).stages:
            root = np.sqrt(
                np.concatenate([sigma[:orders] for sigma in balanced.sigma.parameter[s.at]])
            )
            loop = s.A[len(s.A) - root.size :, s.A.shape[1] - root.size :]
            assert np.linalg.svd(loop * root / root[:, None], compute_uv=False).max(initial=0) < 1


def test_gramians_held_constant_over_the_period():
    system = random_system(
        1, structure=nc.Structure(1, 5, np.full((6, 1), 3), nP=np.ones((6, 1))), signals=(1, 1)
    )
    balanced = minimum_trace_balancing(system, constant_over_period=True)
    last = [sigma[-1] for sigma in balanced.sigma.temporal[1:, 0]]
    assert len(set(last)) == 1
    assert nc.theorem_13_bound(balanced, 2) == pytest.approx(2 * last[0])
    with pytest.raises(nc.InputError, match="changes size"):
        nc.controllability_gramian(nc.example("uneven_stable"), constant_over_period=True)


def test_alternation_lowers_the_product_and_forgets_the_coordinates():
    system = nc.example("beck2006")
    skewed = in_random_coordinates(system, decades=2)
    start, ends = (
        minimum_trace_balancing(skewed),
        [nc.alternating_gramians(s) for s in (system, skewed)],
    )
    products = [(b.sigma.diagonal() ** 2).sum() for b in (start, *ends)]
    assert products[2] < 0.99 * products[0]
    assert products[2] == pytest.approx(products[1], rel=1e-3)


def test_a_margin_that_is_too_large_is_named():
    with pytest.raises(nc.InfeasibleError, match="margin 2"):
        nc.feasible_feedback(nc.example("beck2006"), margin=2)


def test_steps_work_with_zero_inputs_matrix():
    system = edited(nc.example("beck2006"), B=lambda B, *_: 0 * B)
    assert nc.norm_bound(system).gamma < 1e-2 * nc.norm_bound(nc.example("beck2006")).gamma
