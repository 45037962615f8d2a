import numpy as np
import pytest
from scipy import integrate, signal
from support import (
    DATA,
    assert_close,
    distance,
    edited,
    in_random_coordinates,
    random_system,
    response_matrix,
    trajectories,
)

import nslpv_compat as nc


def pair(seed):
    """Two systems on one graph, with other sizes, horizons and periods."""
    rng = np.random.default_rng(seed)
    edges = rng.integers(0, 2, (3, 2))
    systems = []
    for h, q, r in ((1, 2, 2), (2, 3, 1)):
        nT, nS, nP = (rng.integers(0, 3, (h + q, *shape)) for shape in ((2,), (3,), (2, r)))
        systems.append(
            random_system(
                rng.integers(99), structure=nc.Structure(h, q, nT, edges, nS, nP), signals=(2, 2)
            )
        )
    return systems


@pytest.mark.parametrize("seed", range(4))
def test_algebra_matches_that_of_the_response_matrices(seed):
    first, second = pair(seed)
    delta = trajectories(first, 9, seed)[-1]
    G, K = response_matrix(first, delta), response_matrix(second, delta)
    identity = np.eye(len(G))
    for system, expected in (
        (nc.parallel(first, second), G + K),
        (nc.error_system(first, second), G - K),
        (nc.series(first, second), K @ G),
        (nc.feedback(first, second), G @ np.linalg.inv(identity + K @ G)),
        (nc.feedback(first, second, sign=1), G @ np.linalg.inv(identity - K @ G)),
    ):
        assert_close(response_matrix(system, delta), expected, 1e-6)
    invertible = edited(first, D=lambda D, *_: D + 8 * np.eye(2))
    assert_close(
        response_matrix(nc.inverse(invertible), delta) @ response_matrix(invertible, delta),
        identity,
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_dual_is_the_transpose_with_time_reversed(seed):
    system = random_system(seed, h=0, q=3, signals=(2, 1))
    delta, K = trajectories(system, 6, seed)[-1], system.structure.subsystems
    transposed = response_matrix(nc.dual(system), delta[::-1]).reshape(6, K, 6, 2 * K)[
        ::-1, :, ::-1
    ]
    assert_close(transposed.reshape(6 * K, 12 * K), response_matrix(system, delta).T)


def test_algebra_refuses_what_does_not_fit():
    one, wide = nc.lti_system(0.5, 1, 1, 1), nc.lti_system(0.5, [[1, 1]], 1)
    with pytest.raises(nc.InputError, match="same edges"):
        nc.parallel(one, nc.example("network4"))
    with pytest.raises(nc.InputError, match="is 1x2; expected 1x1"):
        nc.parallel(one, wide)
    with pytest.raises(nc.InputError, match="sample times differ"):
        nc.series(one, nc.lti_system(-1, 1, 1, sample_time=0))
    with pytest.raises(nc.InfeasibleError, match="algebraic loop"):
        nc.feedback(one, one, sign=1)
    with pytest.raises(nc.InfeasibleError, match="D is singular"):
        nc.inverse(nc.lti_system(0.5, 1, 1))
    with pytest.raises(nc.InputError, match="horizon"):
        nc.dual(nc.example("uneven_stable"))


@pytest.mark.parametrize("seed", range(6))
def test_planted_redundancy_is_removed_exactly(seed):
    system = random_system(seed, unstable=seed % 2, signals=(1, 1))
    doubled = in_random_coordinates(nc.parallel(system, system), seed, decades=1)
    minimal = nc.minimal_realisation(doubled)
    assert minimal.structure == nc.minimal_realisation(system).structure
    assert (minimal.structure.sizes <= system.structure.sizes).all()
    delta = trajectories(system, 10)[-1]
    assert_close(response_matrix(minimal, delta), 2 * response_matrix(system, delta), 1e-8)


def test_weak_but_real_states_survive_whatever_their_units():
    system = nc.lti_system([[0.5, 0], [0, -0.3]], [[1], [1e-14]], [[1, 1e14]])
    assert nc.minimal_realisation(system) is system


def test_polynomial_lft_matches_its_matrices():
    rng = np.random.default_rng(1)
    powers, ranges = [(0, 0), (1, 0), (0, 2), (2, 1)], np.array([(0.2, 0.9), (-1.5, 0.5)])
    shapes = {"A": (3, 3), "B": (3, 2), "C": (1, 3), "D": (1, 2)}
    terms = {
        name: {p: rng.normal(size=(2, *shape)) / 3 for p in powers}
        for name, shape in shapes.items()
    }
    system = nc.polynomial_system(**terms, ranges=ranges)
    u, delta, x, expected = rng.normal(size=(7, 2)), rng.uniform(-1, 1, (7, 2)), np.zeros(3), []
    for t, p in enumerate(ranges[:, 0] + (delta + 1) / 2 * np.ptp(ranges, axis=1)):
        A, B, C, D = (
            sum(m[t % 2] * np.prod(p**e) for e, m in terms[name].items()) for name in "ABCD"
        )
        expected.append(C @ x + D @ u[t])
        x = A @ x + B @ u[t]
    assert_close(nc.simulate(system, u, delta), expected)


def test_affine_lft_needs_one_copy_per_unit_of_rank():
    A = [[[0, 0.1], [0.3, 0]], np.diag([0.5, 0]), np.diag([0, 0.5])]
    system = nc.affine_system(A, [[[1], [0]]], [[[1, 0]]], ranges=[(-1, 1)] * 2)
    assert distance(system, nc.example("farokhi_lft")) < 1e-12
    dense = nc.affine_system(
        [np.eye(3) / 2, np.outer([1, 2, 3], [3, 1, 2]) / 99],
        [np.ones((3, 1))],
        [np.ones((1, 3))],
        ranges=[(0, 1)],
    )
    assert dense.structure.nP.item() == 1


@pytest.mark.parametrize("method", ["zoh", "bilinear"])
def test_lti_discretisation_matches_scipy(method):
    rng = np.random.default_rng(2)
    matrices = [rng.normal(size=shape) for shape in ((4, 4), (4, 2), (1, 4), (1, 2))]
    ours = nc.discretise(nc.lti_system(*matrices, sample_time=0), 0.2, method=method)
    assert ours.sample_time == 0.2
    assert (
        distance(ours, nc.lti_system(*signal.cont2discrete(matrices, 0.2, method)[:4]), 8) < 1e-10
    )


def oscillator(time):
    A = [[[0, 1], [-4 - np.sin(time), -0.5]], [[0, 0], [-1 - time / 4, 0]]]
    return nc.affine_system(A, [[[0], [1 + time]]], [[[1, 0]]], ranges=[(-1, 1)], sample_time=0)


def test_time_varying_discretisation_matches_the_differential_equation():
    def slope(t, x, delta):
        return [x[1], (-4 - np.sin(t) - delta * (1 + t / 4)) * x[0] - x[1] / 2 + (1 + t) * t]

    errors = []
    for step in (0.1, 0.05):
        times = np.arange(0, 2, step)
        exact = integrate.solve_ivp(
            slope, (0, 2), [0, 0], args=(0.7,), t_eval=times, rtol=1e-11, atol=1e-13
        ).y[0]
        system = nc.discretise(oscillator, step, method="bilinear", h=times.size)
        errors.append(abs(nc.simulate(system, times, 0.7).ravel() - exact).max())
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)

    def held(t, x):
        return [x[1], (-4 - np.sin(t)) * x[0] - x[1] / 2 + 1 + t]

    exact = integrate.solve_ivp(
        held, (0, 2), [0, 0], t_eval=np.arange(4) / 2, rtol=1e-12, atol=1e-14
    ).y[0]
    assert_close(nc.simulate(nc.discretise(oscillator, 0.5, h=4), np.ones(4)).ravel(), exact, 1e-8)


def test_the_two_mass_equations_give_the_independently_made_model():
    for ours, theirs in zip(
        nc.example("two_mass").stages, nc.load_model(DATA / "two_mass.mat").stages, strict=True
    ):
        for mine, other in zip(ours[3:], theirs[3:], strict=True):
            assert_close(mine, other, 1e-8)


def test_discretise_refuses_a_discrete_model():
    with pytest.raises(nc.InputError, match="sample_time=0"):
        nc.discretise(nc.lti_system(0.5, 1, 1), 0.1)
