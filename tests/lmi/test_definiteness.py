"""The check behind every certificate, against exact arithmetic."""

from fractions import Fraction

import numpy as np

from nslpv_compat.arrays import is_definite

exact = np.vectorize(Fraction, otypes=[object])


def is_exactly_definite(M):
    while M.size:
        if M[0, 0] <= 0:
            return False
        M = M[1:, 1:] - np.outer(M[1:, 0], M[0, 1:]) / M[0, 0]
    return True


def test_it_passes_nothing_that_exact_arithmetic_fails():
    """[P, P c; c' P, level] at the edge of definiteness, where c all but misses P's large part."""
    rng, passed = np.random.default_rng(0), 0
    for _ in range(400):
        turn = np.linalg.qr(rng.normal(size=(4, 4)))[0]
        P = turn * [10 ** rng.uniform(4, 9), 1, 1, 1] @ turn.T
        P, c = (P + P.T) / 2, turn[:, 1:2]
        edge = (exact(c).T @ exact(P) @ exact(c)).item()
        level = np.array([[float(edge) * (1 + rng.choice([-1, 1]) * 10 ** rng.uniform(-12, -2))]])

        def formed(P, c, level):
            return np.block([[P, P @ c], [c.T @ P, level]])

        if is_definite(formed(P, c, level), formed(abs(P), abs(c), level)):
            passed += 1
            assert is_exactly_definite(formed(exact(P), exact(c), exact(level)))
    assert passed > 50
