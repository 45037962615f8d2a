import numpy as np
import pytest

from nslpv_compat import lmi
from nslpv_compat import yalmip as ym

QUIET = ym.sdpsettings(verbose=0)


def texts(column):
    return [row[0] for row in column]


def test_monomials_coefficients_and_derivatives():
    x, y, a = ym.sdpvar(3, 1)
    assert texts(ym.sdisplay(ym.monolist([x, y], 2))) == ["1", "x", "y", "x**2", "x*y", "y**2"]
    assert texts(ym.sdisplay(ym.monolist([x, y], 3, 2))) == [
        "x**2",
        "x*y",
        "y**2",
        "x**3",
        "x**2*y",
        "x*y**2",
        "y**3",
    ]
    assert [ym.polynomial([x, y], *degrees)[1].shape for degrees in ((2,), (4, 2))] == [
        (6, 1),
        (12, 1),
    ]
    c, v = ym.coefficients(np.arange(1, 7) @ ym.monolist([x, y], 2))
    assert (c.ravel().tolist(), texts(ym.sdisplay(v))) == (
        [1, 3, 6, 2, 5, 4],
        ["1", "y", "y**2", "x", "x*y", "x**2"],
    )
    assert texts(ym.sdisplay(ym.coefficients(3 + 2 * x * y + a * y**2 + 5 * x, [x, y])[0])) == [
        "3",
        "a",
        "5",
        "2",
    ]
    p = x**2 * y + 1
    assert (ym.degree(p), ym.degree(p, y)) == (3, 1)
    assert ym.sdisplay(ym.jacobian(p, [x, y])) == [["2*x*y", "x**2"]]
    assert ym.sdisplay(ym.hessian(p, [x, y])) == [["2*y", "2*x"], ["2*x", "0"]]
    assert ym.sdisplay(ym.clean(1e-9 * x - y, 1e-6)) == "-y"


@pytest.mark.parametrize("solver", ["builtin", "clarabel", "cvxopt"])
def test_the_least_value_of_a_quartic(solver):
    x, a = ym.sdpvar(2, 1)
    F = ym.sos(x**4 - 2 * x**2 + 3 - a)
    outcome, v, Q, residuals = ym.solvesos(F, -a, ym.sdpsettings(QUIET, "solver", solver), a)
    assert (outcome.problem, ym.value(a), texts(ym.sdisplay(v[0]))) == (
        0,
        pytest.approx(2),
        ["1", "x", "x**2"],
    )
    assert Q[0] == pytest.approx(np.outer([1, 0, -1], [1, 0, -1]), abs=1e-3)
    assert residuals[0] < 1e-7 and ym.check(F).primal[0] > -1e-7
    h = ym.sosd(F)
    assert ym.replace(h.T @ h, x, 3) == pytest.approx(64)


def test_what_is_a_sum_of_squares():
    x, y, a = ym.sdpvar(3, 1)
    motzkin = x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1
    for polynomial, code in (
        (x**2 + a, 1),
        (x**3 + 1, 1),
        (x**2 - 1, 1),
        (motzkin, 1),
        ((x - y) ** 2 + x**4, 0),
        (ym.bmat([[1 + x**2, x], [x, 1 + x**2]]), 0),
        (ym.bmat([[1 + x**2, 3 * x], [3 * x, 1 + x**2]]), 1),
    ):
        assert ym.optimize(ym.sos(polynomial), None, QUIET).problem == code
    assert ym.optimize(ym.sos(x**2 + a), a, QUIET).problem == 0
    assert ym.value(a) == pytest.approx(0, abs=1e-6)
    assert ym.solvesos([ym.sos(x**2 + a * x + 1), a >= 1], -a, QUIET)[0].problem == 0
    assert ym.value(a) == pytest.approx(2)


@pytest.mark.parametrize("seed", range(3))
def test_the_least_eigenvalue_of_a_matrix_polynomial_on_an_interval(seed):
    rng = np.random.default_rng(seed)
    M = lmi.Polynomial({(k,): rng.normal(size=(3, 3)) for k in range(4)})
    M, t = M + M.T, lmi.scalar()
    multiplier, positive = lmi.unknown_sum_of_squares(lmi.monomials(1, 1), 3)
    squares = lmi.sum_of_squares(
        M - t * np.eye(3) - multiplier * lmi.Polynomial({(0,): 1, (2,): -1})
    )
    report = lmi.Problem(squares.constraints + positive.constraints, -t).solve().report
    assert -report.objective == pytest.approx(
        np.linalg.eigvalsh(M(np.linspace(-1, 1, 4001)[:, None])).min(), abs=1e-5
    )
