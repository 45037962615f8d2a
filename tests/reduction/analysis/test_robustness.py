from functools import cache

import numpy as np
import pytest
from scipy import linalg, signal
from support import (
    assert_close,
    edited,
    frequency_response,
    gain,
    random_system,
    response_matrix,
    simulated_error,
    trajectories,
)

import nslpv_compat as nc


@cache
def network():
    system = nc.example("network4")
    return nc.reduce(system, "ccf1", orders=4), nc.observer_controller(system)


def growth(plant, controller):
    """How much of a pulse's response is left late in a simulated loop."""
    loop = nc.feedback(plant, controller, sign=1)
    pulse = np.zeros((300, loop.nu.max(axis=0).sum()))
    pulse[:4] = 1
    responses = [nc.simulate(loop, pulse, delta) for delta in trajectories(loop, 300)]
    return max(np.linalg.norm(y[-50:]) / np.linalg.norm(y[:50]) for y in responses)


@pytest.mark.parametrize("seed", range(4))
def test_w_is_the_map_that_the_loop_equations_give(seed):
    system = random_system(seed, unstable=True, signals=(2, 1))
    factors = nc.coprime_factors(system)
    controller = random_system(seed + 9, structure=system.structure, signals=(1, 2))
    delta = trajectories(system, 5)[-1]
    N, M, K = (response_matrix(part, delta) for part in (factors.N, factors.M, controller))
    W = response_matrix(nc.robustness_system(factors, controller), delta).reshape(len(M), -1, 3)
    assert_close(
        np.hstack([W[..., :2].reshape(len(M), -1), W[..., 2]]),
        np.linalg.solve(M - K @ N, np.hstack([K, np.eye(len(M))])),
        1e-6,
    )


def test_the_largest_safe_reduction_keeps_the_loop_stable():
    first, controller = network()
    assert growth(first.full, edited(controller, C=lambda C, *_: 0 * C)) > 1
    result = nc.reduce_for_controller(first, controller)
    verdict = nc.robust_stability(result, controller)
    assert verdict.guaranteed
    cautious = first.truncate(tol=1 / verdict.gamma, quick=True)
    assert verdict.bound * verdict.gamma <= 1
    assert result.reduced.structure.states < cautious.reduced.structure.states
    assert result.reduced.structure.states < 100
    assert growth(result.reduced, controller) < 1e-3


def test_too_much_reduction_has_no_guarantee():
    first, controller = network()
    verdict = nc.robust_stability(first.truncate(orders=(0, 1, 0)), controller)
    assert not verdict.guaranteed
    assert verdict.bound > 1 / verdict.gamma > 0


def test_a_controller_that_does_not_stabilise():
    system, idle = (
        nc.lti_system([[1.5, 0], [0, 0.1]], [[1], [0.01]], [[1, 0.01]]),
        nc.lti_system(0, 0, 0),
    )
    assert nc.robust_stability(nc.reduce(system, orders=1), idle).gamma == np.inf
    with pytest.raises(nc.InfeasibleError, match="Check its sign"):
        nc.reduce_for_controller(system, idle)
    with pytest.raises(nc.InputError, match="coprime factors"):
        nc.reduce_for_controller(nc.reduce(nc.example("beck2006")), idle)


def test_a_continuous_plant_gets_a_continuous_controller():
    system = nc.lti_system(np.diag([1.0, -2, -30]), np.ones((3, 1)), [[1, 1, 0.01]], sample_time=0)
    controller = nc.observer_controller(system)
    reduced = nc.reduce_for_controller(system, controller).reduced
    assert reduced.structure.states < 3
    assert np.linalg.eigvals(nc.feedback(reduced, controller, sign=1).A[0, 0]).real.max() < 0


@pytest.mark.parametrize("seed", range(4))
def test_the_true_error_is_bracketed(seed):
    result = nc.reduce(random_system(seed) if seed else nc.example("beck2006"), orders=(1, 1, 1))
    bracket = nc.error_bracket(result, length=40)
    assert 0.999 * simulated_error(result) <= bracket.lower <= bracket.upper <= 1.001 * result.bound
    u, delta = bracket.worst_case.u, bracket.worst_case.delta
    error = nc.simulate(result.full, u, delta) - nc.simulate(result.reduced, u, delta)
    assert np.linalg.norm(error) / np.linalg.norm(u) == pytest.approx(bracket.lower, rel=1e-6)
    assert abs(delta).max(initial=0) <= 1
    assert nc.error_bracket(result.full, result.reduced, length=40).upper == pytest.approx(
        bracket.upper, rel=0.02
    )


def test_the_search_finds_a_switching_trajectory():
    """At either extreme A is nilpotent; only switching between them sustains the state."""
    A = [np.array([[0, 0.45], [0.45, 0]]), np.array([[0, 0.45], [-0.45, 0]])]
    system = nc.affine_system(A, [np.eye(2)], [np.eye(2)], ranges=[(-1, 1)])
    assert nc.worst_case_gain(system, length=60).gain >= 0.99 * gain(system, 60) > 5


def test_a_design_on_the_reduced_plant_holds_the_full_one():
    result = network()[0].truncate(tol=0.05)
    controller = nc.observer_controller(result.reduced)
    assert nc.robust_stability(result, controller, designed_on="reduced").guaranteed
    assert growth(result.full, controller) < 1e-3


@pytest.mark.parametrize("designed_on", ["full", "reduced"])
def test_for_bt_gamma_is_the_peak_of_k_over_one_minus_k_g(designed_on):
    result = nc.reduce(nc.lti_system(np.diag([0.5, -0.3]), [[1], [0.1]], [[1, 0.1]]), orders=1)
    plant, gain = getattr(result, designed_on), nc.from_scipy(signal.dlti([-0.7], [1]))
    G = frequency_response(plant, np.exp(1j * np.linspace(0, np.pi, 2000)))
    verdict = nc.robust_stability(result, gain, designed_on=designed_on)
    assert verdict.guaranteed and verdict.gamma == pytest.approx(
        abs(0.7 / (1 + 0.7 * G)).max(), rel=1e-4
    )


def test_the_default_gains_are_those_of_the_two_riccati_equations():
    A, B, C = np.array([[1.2, 1], [0, 0.5]]), np.array([[0], [1.0]]), np.array([[1.0, 0]])

    def regulator(A, B, C):
        Y = linalg.solve_discrete_are(A, B, C.T @ C, 1)
        return -np.linalg.solve(1 + B.T @ Y @ B, B.T @ Y @ A)

    controller = nc.observer_controller(nc.lti_system(A, B, C))
    assert_close(controller.C[0, 0], regulator(A, B, C), 1e-6)
    assert_close(-controller.B[0, 0].T, regulator(A.T, C.T, B.T), 1e-6)
