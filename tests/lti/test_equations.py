"""The dense routines against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import linalg
from support import assert_close

from nslpv_compat.lti import exact, riccati
from nslpv_compat.lti.balancing import square_root
from nslpv_compat.lti.bilinear import to_continuous, to_discrete
from nslpv_compat.lti.lyapunov import Lyapunov, gramians
from nslpv_compat.lti.response import Response, attained_gain
from nslpv_compat.lti.riccati import periodic_solution
from nslpv_compat.lti.stability import stability
from nslpv_compat.lti.statespace import StateSpace


def model(seed, continuous, size=7):
    rng = np.random.default_rng(seed)
    A, B, C, D = (rng.normal(size=s) for s in ((size, size), (size, 2), (3, size), (3, 2)))
    return StateSpace(
        0.9 * A / abs(np.linalg.eigvals(A)).max() - continuous * np.eye(size), B, C, D
    )


@pytest.mark.parametrize("seed", range(4))
def test_gramians_and_their_roots(seed):
    G = model(seed, continuous=True)
    X, Y = gramians(G, continuous=True)
    assert_close(X, linalg.solve_continuous_lyapunov(G.A, -G.B @ G.B.T))
    assert_close(Y, linalg.solve_continuous_lyapunov(G.A.T, -G.C.T @ G.C))
    image = to_discrete(G, 0.7)
    assert_close(gramians(image, continuous=False)[0], X)
    assert_close(to_continuous(image, 0.7).stacked(), G.stacked())
    root = Lyapunov(image.A, continuous=False).root(image.C.T, 1e-14, 7, dual=True)
    assert_close(root @ root.T, Y)


def test_a_slow_pole_survives_a_fast_one():
    """For a diagonal A, the entries of X are b_i b_j / (p_i + p_j)."""
    poles = np.array([1e-4, 1, 1e12])
    X = Lyapunov(-np.diag(poles), continuous=True).solve(np.ones((3, 3)))
    assert X == pytest.approx(1 / (poles + poles[:, None]), rel=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_the_riccati_equation_is_scipys(seed):
    A, B, C, D = G = model(seed, continuous=False)._replace(A=2 * model(seed, continuous=False).A)
    (Y,) = periodic_solution([G], 0, [np.zeros(7)], dual=True, weight=1.0)
    assert_close(Y, linalg.solve_discrete_are(A, B, C.T @ C, np.eye(2) + D.T @ D, s=C.T @ D), 1e-8)


def test_small_singular_values_keep_their_own_digits():
    """Their product is the root of det(X) det(Y), which the grading leaves easy to find."""
    rng, sizes = np.random.default_rng(0), np.geomspace(1, 1e-20, 60)
    cores = [np.eye(60) + (M + M.T) / 50 for M in rng.normal(size=(2, 60, 60))]
    X, Y = (core * np.sqrt(np.outer(sizes, sizes)) for core in cores)
    T, inverse, sigma = square_root(X, Y)
    expected = np.log(sizes).sum() + sum(np.linalg.slogdet(core)[1] for core in cores) / 2
    assert np.log(sigma).sum() == pytest.approx(expected, abs=1e-8)
    for balanced in (T @ X @ T.T, inverse.T @ Y @ inverse):
        assert abs(balanced / np.sqrt(np.outer(sigma, sigma)) - np.eye(60)).max() < 1e-9


@pytest.mark.parametrize("continuous", [True, False])
def test_the_peak_of_a_resonance(continuous):
    """That of 1 / (s^2 + 2 z s + 1) is 1 / (2 z root(1 - z^2))."""
    z = 1e-4
    G = StateSpace(
        np.array([[0, 1], [-1, -2 * z]]), np.eye(2)[:, 1:], np.eye(1, 2), np.zeros((1, 1))
    )
    G = G if continuous else to_discrete(G, 3.0)
    (where,), (peak,) = Response(G, continuous).peaks()
    assert peak == pytest.approx(1 / (2 * z * np.sqrt(1 - z * z)), rel=1e-7)
    assert attained_gain(G, where, continuous) == pytest.approx(peak, rel=1e-7)


LAPLACIAN = np.roll(np.eye(40), 1, 0) + np.roll(np.eye(40), -1, 0) - 2 * np.eye(40)


@pytest.mark.parametrize(
    ("A", "continuous", "stable"),
    [
        ([[0, 1], [-1, 0]], True, False),
        ([[0, 1], [-1, -1e-300]], True, True),
        ([[0, 1], [-1, 1e-300]], True, False),
        ([[0, 1], [-1, 0]], False, False),
        ([[0.5, 0.5], [0.5, 0.5]], False, False),
        ([[0.5, 0.5], [0.5, 0.5 - 2.0**-54]], False, True),
        ([[-1]], False, False),
        (np.eye(60, k=1) * 1e3 + 0.999 * np.eye(60), False, True),
        (LAPLACIAN, True, False),
        (LAPLACIAN - 1e-12 * np.eye(40), True, True),
        (LAPLACIAN + 1e-12 * np.eye(40), True, False),
    ],
)
def test_stability_is_exact_at_the_boundary(A, continuous, stable):
    assert stability(np.array(A, float), continuous).stable is stable


@pytest.mark.parametrize("seed", range(20))
def test_exact_answers_agree_with_eigenvalues(seed):
    A = np.random.default_rng(seed).normal(size=(5, 5)) / 2
    poles = np.linalg.eigvals(A)
    assert exact.is_stable(A, continuous=False) == (abs(poles).max() < 1)
    assert exact.is_stable(A - np.eye(5), continuous=True) == (poles.real.max() < 1)
    assert exact.has_real_eigenvalue_from_one(2 * A) == (poles[poles.imag == 0].real.max() > 0.5)
    assert exact.has_negative_determinant(A) == (np.linalg.det(A) < 0)


@pytest.mark.parametrize("weight", [1.0, -1e6])
@pytest.mark.parametrize("spread", [0.1, 0.9])
def test_doubling_with_a_thin_factor_agrees_with_scipy(monkeypatch, spread, weight):
    """With the wider spread of poles, the factor soon fills up and the dense map takes over."""
    monkeypatch.setattr(riccati, "_THIN_FROM", 0)
    rng, n = np.random.default_rng(0), 80
    A = spread * np.linalg.qr(rng.normal(size=(n, n)))[0]
    G = StateSpace(A, rng.normal(size=(n, 2)), rng.normal(size=(1, n)), np.zeros((1, 2)))
    (X,) = periodic_solution([G], 0, [np.full(n, 1e-3)], dual=False, weight=weight)
    expected = linalg.solve_discrete_are(A.T, G.C.T, G.B @ G.B.T + 1e-3 * np.eye(n), weight)
    assert abs(X - expected).max() < 1e-10 * abs(expected).max()
