"""Remark 5.3 of Abou Jaoude and Farhood (2018), and Remark 17 of Beck (2006)."""

import numpy as np
import pytest
from support import distance, frequency_response, gain, random_system

import nslpv_compat as nc


@pytest.mark.parametrize("seed", range(5))
def test_balancing_free_truncation_has_the_truncations_response(seed):
    system = random_system(seed)
    X, Y = nc.controllability_gramian(system), nc.observability_gramian(system)
    plain = nc.truncate(nc.balance(system, X, Y), (1, 1, 1))
    free = nc.balancing_free_truncation(system, X, Y, (1, 1, 1))
    assert distance(free.system, plain.system) < 1e-9
    assert distance(free.system, system) <= free.bound == pytest.approx(plain.bound, rel=1e-5)


def test_with_nothing_removed_the_coordinates_only_turn():
    system = random_system(0, structure=nc.Structure(0, 1, [[4]]), signals=(2, 2))
    X, Y = nc.controllability_gramian(system), nc.observability_gramian(system)
    free = nc.balancing_free_truncation(system, X, Y, 4).system
    assert np.linalg.norm(free.B[0, 0]) == pytest.approx(np.linalg.norm(system.B[0, 0]))


def test_the_iteration_normalises_the_factors_of_an_lti_model():
    system = random_system(1, structure=nc.Structure(0, 1, [[4]]), signals=(1, 1), unstable=True)

    def gains(factors):
        response = frequency_response(factors.H, np.exp(1j * np.linspace(0, np.pi, 200)))
        return np.linalg.norm(response, axis=(1, 2))

    assert gains(nc.method2_factors(system)).min() < 0.9
    assert 0.99 < gains(factors := nc.iterated_factors(system, tol=1e-4)).min()
    assert gains(factors).max() <= 1


@pytest.mark.parametrize("seed", range(3))
def test_iterated_factors_are_contractive_factors_of_the_plant(seed):
    system = random_system(seed, unstable=True)
    factors = nc.iterated_factors(system, max_rounds=3)
    assert gain(factors.H) <= 1 + 1e-12  # (9) is met with equality, where the state is at rest.
    assert distance(nc.recover_plant(factors), system, 6) < 1e-8 * gain(system, 6)


def test_a_verification_prints_as_a_table():
    lines = repr(nc.verify(nc.reduce(nc.example("beck2006"), orders=1))).splitlines()
    assert len(lines) == 4 and all(line.startswith("ok  ") for line in lines)
