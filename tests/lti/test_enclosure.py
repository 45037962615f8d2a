"""Enclosures against Python's own fractions."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg

from nslpv_compat.lti.enclosure import (
    Enclosure,
    diagonal_below,
    is_positive,
    norm_above,
    rough_product,
)
from nslpv_compat.lti.exact import fractions


def wild(rng, *shape, decades=8):
    return rng.normal(size=shape) * 10 ** rng.uniform(-decades, decades, shape)


def assert_encloses(found, exact):
    miss = abs(exact - fractions(found.value) - fractions(found.low))
    assert (miss <= fractions(found.radius)).all()


@pytest.mark.parametrize("seed", range(20))
def test_arithmetic_encloses_the_exact_result(seed):
    rng = np.random.default_rng(seed)
    inner = 130 if seed == 0 else rng.integers(1, 9)
    A, B, C, D = wild(rng, 3, inner), wild(rng, inner, 4), wild(rng, 4, 4), wild(rng, 3, 4)
    a, b, c, d = map(fractions, (A, B, C, D))
    product = Enclosure(A) @ B
    assert_encloses(product, a @ b)
    assert_encloses(product @ C - D, a @ b @ c - d)
    assert_encloses((product + D) * product, (a @ b + d) * (a @ b))
    assert_encloses(product.T @ product, (a @ b).T @ (a @ b))
    assert_encloses(rough_product(product, C), a @ b @ c)


def test_a_product_that_cancels_keeps_its_digits():
    A = np.random.default_rng(0).normal(size=(40, 40))
    residual = Enclosure(A) @ np.linalg.inv(A) - np.eye(40)
    assert residual.radius.max() < 1e-10 * abs(residual.value).max()


@pytest.mark.parametrize("size", [2, 6, 10])
def test_a_solution_is_enclosed(size):
    """The inverse of Pascal's matrix is a matrix of integers, which SciPy has exactly."""
    found = np.linalg.solve(Enclosure(linalg.pascal(size)), np.eye(size))
    assert_encloses(found, linalg.invpascal(size).astype(object))
    assert found.radius.max() < 1e-14 * abs(found.value).max()


def test_a_singular_matrix_has_no_solution():
    with pytest.raises(np.linalg.LinAlgError):
        np.linalg.solve(Enclosure(np.arange(9.0).reshape(3, 3) / 8), np.eye(3))


def test_fractions_are_enclosed():
    exact = np.array([[Fraction(1, 3), Fraction(1, 4)]], object)
    found = Enclosure.of_fractions(exact)
    assert_encloses(found, exact)
    assert found.radius[0, 0] > 0 == found.radius[0, 1]


@pytest.mark.parametrize("seed", range(20))
def test_a_singular_matrix_is_never_positive(seed):
    rng = np.random.default_rng(seed)
    root = rng.integers(-99, 99, (6, 5)) * 2.0 ** rng.integers(-40, 40, (6, 1))
    square = root @ root.T
    assert not is_positive(square)
    assert is_positive(square + 1e-12 * np.diag(square.diagonal()))
    assert not is_positive(
        Enclosure(square + 1e-12 * np.diag(square.diagonal()), None, 1e-11 * abs(square))
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_diagonal_and_the_norm_are_bounds(seed):
    M = np.random.default_rng(seed).normal(size=(5, 5))
    room = diagonal_below(Enclosure(M @ M.T))
    assert np.linalg.eigvalsh(M @ M.T - np.diag(room)).min() > 0 < room.min()
    assert np.linalg.norm(M, 2) <= norm_above(M) <= 5**0.5 * np.linalg.norm(M, 2)
