"""Models with no edges and no parameters, and continuous ones."""

import numpy as np
import pytest
from scipy import linalg, signal
from support import assert_close, frequency_response, gain, random_system, simulated_error

import nslpv_compat as nc

CIRCLE = np.exp(1j * np.linspace(0, np.pi, 400))
AXIS = 1j * np.r_[0, np.logspace(-3, 4, 400)]


def peak(responses):
    return np.linalg.norm(responses, 2, axis=(1, 2)).max()


def lti(size, seed=0, radius=0.9):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(size, size))
    return (
        A * radius / abs(np.linalg.eigvals(A)).max(),
        rng.normal(size=(size, 2)),
        rng.normal(size=(2, size)),
    )


def test_an_lti_model_gets_twice_its_hankel_tail(forbid_sdp):
    forbid_sdp()
    A, B, C = lti(60)
    X, Y = linalg.solve_discrete_lyapunov(A, B @ B.T), linalg.solve_discrete_lyapunov(A.T, C.T @ C)
    hankel = np.sqrt(np.sort(abs(np.linalg.eigvals(X @ Y)))[::-1])
    result = nc.reduce(nc.lti_system(A, B, C), orders=8, quick=True)
    assert_close(result.balanced.sigma.diagonal()[:20], hankel[:20], 1e-8)
    assert result.bound == pytest.approx(2 * hankel[8:].sum(), rel=1e-5)
    assert (
        hankel[8]
        <= peak(
            frequency_response(result.full, CIRCLE) - frequency_response(result.reduced, CIRCLE)
        )
        <= result.bound
    )


def test_a_non_minimal_model_loses_its_redundant_states_for_nearly_nothing(forbid_sdp):
    forbid_sdp()
    A, B, C = lti(60)
    A[20:, :20] = A[:40, 40:] = A[20:40, 40:] = B[20:] = C[:, 40:] = 0
    turn = np.linalg.qr(lti(60, 1)[0])[0]
    system = nc.lti_system(turn @ A @ turn.T, turn @ B, C @ turn.T)
    result = nc.reduce(system, orders=20)
    assert result.bound < 1e-7 * nc.norm_bound(system).gamma
    assert simulated_error(result) <= result.bound


@pytest.mark.parametrize("method", ["auto", "cfr", "ccf1", "ccf2"])
@pytest.mark.parametrize("unstable", [False, True])
def test_periodic_models_need_no_sdp(method, unstable, forbid_sdp):
    forbid_sdp()
    structure = nc.Structure(2, 3, [[6, 1], [5, 0], [7, 2], [6, 2], [4, 1]])
    result = nc.reduce(
        random_system(4, structure=structure, unstable=unstable, signals=(1, 1)), method, tol=0.1
    )
    assert simulated_error(result, 60) <= result.bound <= 0.1
    assert nc.verify(result)


@pytest.mark.parametrize("seed", range(5))
def test_the_riccati_norm_is_that_of_the_sdp(seed):
    system = random_system(seed, ordinary=True)
    direct = nc.norm_bound(system)
    assert direct.report is None
    assert (
        gain(system)
        <= direct.gamma
        == pytest.approx(nc.norm_bound(system, margin=1e-9).gamma, rel=1e-5)
    )


def test_lti_factors_are_normalised(forbid_sdp):
    forbid_sdp()
    result = nc.reduce(nc.lti_system(*lti(12, radius=1.3)), orders=6)
    assert result.method == "ccf1"
    assert_close(
        np.linalg.svd(frequency_response(result.factors.H, CIRCLE), compute_uv=False),
        np.ones((400, 2)),
        1e-7,
    )


def test_a_companion_form_reduces():
    system = nc.lti_system(*signal.tf2ss(*signal.butter(8, 0.05)))
    result = nc.reduce(system, orders=6)
    assert result.method == "bt"
    assert (
        peak(frequency_response(system, CIRCLE) - frequency_response(result.reduced, CIRCLE))
        <= result.bound
        < 0.02
    )


@pytest.mark.parametrize("shift", [1.0, 0.5])
def test_a_continuous_model_comes_back_continuous(shift, forbid_sdp):
    forbid_sdp()
    A, B, C = lti(14, 2)
    system = nc.lti_system(50 * (A - shift * np.eye(14)), B, C, sample_time=0)
    result = nc.reduce(system, orders=6)
    assert result.reduced.sample_time == 0
    assert result.method == ("bt" if shift == 1 else "ccf1")
    full, reduced = (
        (result.factors.H, result.reduced_factors.H) if result.factors else (system, result.reduced)
    )
    assert peak(frequency_response(full, AXIS) - frequency_response(reduced, AXIS)) <= result.bound
    assert nc.norm_bound(full).gamma == pytest.approx(
        peak(frequency_response(full, AXIS)), rel=1e-3
    )
    assert nc.verify(result)


def test_a_continuous_lft_keeps_its_bound_at_frozen_parameters():
    A, B, C = lti(5, 3)
    system = nc.affine_system(
        [A - 2 * np.eye(5), A.T / 3], [B], [C], ranges=[(-1, 1)], sample_time=0
    )
    result = nc.reduce(system, orders=(3, None, 2))

    def response(model, delta):
        a, b, c, d = model.stages[0][3:]
        n = model.structure.nT.item()
        return np.array(
            [
                c @ np.linalg.solve(np.diag([s] * n + [1 / delta] * (len(a) - n)) - a, b) + d
                for s in AXIS
            ]
        )

    assert all(
        peak(response(system, delta) - response(result.reduced, delta)) <= result.bound
        for delta in (-1, 0.3, 1)
    )
