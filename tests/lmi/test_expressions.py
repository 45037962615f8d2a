import numpy as np
import pytest
from scipy.linalg import block_diag
from support import assert_close

import nslpv_compat as nc
from nslpv_compat import lmi


def test_expressions_evaluate_like_the_arrays_they_stand_for():
    rng = np.random.default_rng(0)
    A, B, x0, q0 = (rng.normal(size=shape) for shape in ((3, 3), (3, 2), (3, 3), (2, 3)))
    x0 = x0 + x0.T
    X, Q, t = lmi.symmetric(3), lmi.full(2, 3), lmi.scalar()
    solution = lmi.Problem([lmi.zero(X - x0), lmi.zero(Q - q0), lmi.zero(t - 2)]).solve()
    closed, closed0 = A @ X + B @ Q, A @ x0 + B @ q0
    for expression, expected in (
        (closed.T @ B / 4 - B, closed0.T @ B / 4 - B),
        (t * A - 3 * X, 2 * A - 3 * x0),
        ((closed + X)[1:, [2, 0]], (closed0 + x0)[1:, [2, 0]]),
        (lmi.block([[closed, B], [Q, None]]), np.block([[closed0, B], [q0, np.zeros((2, 2))]])),
        (
            lmi.block_diagonal([closed, np.zeros((1, 0)), t]),
            block_diag(closed0, np.zeros((1, 0)), 2),
        ),
        (lmi.diagonal(closed[:, 1]), np.diag(closed0[:, 1])),
        (
            lmi.total([lmi.trace(closed @ A), lmi.inner(B, Q.T), 1]),
            [[np.trace(closed0 @ A) + (B * q0.T).sum() + 1]],
        ),
    ):
        assert_close(solution.value(expression), expected, 1e-8)


def test_sizes_are_counted_as_sdpt3_counts_them():
    X, v = lmi.symmetric(3), lmi.full(4, 1)
    norm, rows = lmi.one_norm(v)
    constraints = [lmi.positive_definite(part) for part in (X, lmi.symmetric(1), lmi.symmetric(0))]
    assert lmi.Problem(constraints + rows, norm).sizes() == lmi.Sizes(3, 1 + 9, 6 + 1 + 4 + 5, 1)


def test_rounding_does_not_make_an_inequality_unsymmetric():
    rng = np.random.default_rng(1)
    X, B, T = lmi.symmetric(6), rng.normal(size=(6, 6)), 1e6 * rng.normal(size=(6, 6))
    assert "6x6" in repr(lmi.negative_definite(T.T @ (B.T @ X + X @ B) @ T))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda X: lmi.positive_definite(np.tri(2) @ X), "missing transpose"),
        (lambda X: lmi.positive_definite(1e-14 * np.tri(2) @ X + np.eye(2)), "missing transpose"),
        (lambda X: X @ X, "product of two variables"),
        (lambda X: X * np.eye(2), "use @"),
        (lambda X: X + 1, "Cannot add a 2x2 matrix and a 1x1"),
        (lambda X: np.ones((2, 3)) @ X, "Cannot multiply"),
        (lambda X: lmi.block([[X, np.ones((3, 1))]]), r"Block \(1, 2\) is 3x1"),
        (lambda X: X + np.full((2, 2), np.nan), "NaN"),
        (lambda X: lmi.Problem([X]), "no constraint"),
        (lambda X: lmi.Problem([], X), "objective must be 1x1"),
        (lambda X: lmi.Problem([]).solve(margin=-1), "margin"),
        (lambda X: lmi.Problem([]).solve(solver="sdpx"), "choose from"),
    ],
)
def test_mistakes_are_named(build, message):
    with pytest.raises(nc.InputError, match=message):
        build(lmi.symmetric(2))
