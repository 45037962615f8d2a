"""Inequality (4) on the error system, and refitted matrices."""

from dataclasses import replace

import numpy as np
import pytest
from support import edited, frequency_response, random_system, simulated_error

import nslpv_compat as nc
from nslpv_compat.reduction.analysis.true_error import reached_error


def test_becks_example_is_bounded_closely_and_refitted():
    # The limits are those of an independent trial of both problems: 0.639 and 0.547.
    result = nc.reduce(nc.example("beck2006"), orders=1)
    refined = result.truncate(orders=1, refine=True)
    assert 0.6 < reached_error(result) <= result.bound < 0.645
    assert refined.refined and simulated_error(refined, 60) <= refined.bound < 0.56
    assert result.truncate(orders=1, quick=True).bound == pytest.approx(1.31, abs=0.01)


def test_the_same_tolerance_keeps_fewer_states():
    quick = nc.reduce(nc.example("network4"), tol=0.05, quick=True)
    tight = quick.truncate(tol=0.05)
    assert tight.reduced.structure.states < quick.reduced.structure.states
    assert simulated_error(tight) <= tight.bound <= 0.05


@pytest.mark.parametrize("match", ["none", "dc"])
def test_an_lti_bound_is_the_peak_of_the_error(match):
    system = random_system(3, structure=nc.Structure(0, 1, [[12]]), signals=(2, 2))
    result, circle = (
        nc.reduce(system, orders=3, match=match),
        np.exp(1j * np.linspace(0, np.pi, 2000)),
    )
    error = frequency_response(system, circle) - frequency_response(result.reduced, circle)
    peak = np.linalg.norm(error, 2, axis=(1, 2)).max()
    assert peak <= result.bound <= 1.01 * peak
    assert reached_error(result) == pytest.approx(peak, rel=1e-3)


@pytest.mark.filterwarnings("ignore::nslpv_compat.Notice")
@pytest.mark.parametrize("seed", range(8))
def test_refitted_results_are_true_and_survive_a_file(seed, tmp_path):
    plain = nc.reduce(random_system(seed, unstable=seed % 2 == 1), orders=(1, 1, 1))
    refined = plain.truncate(orders=(1, 1, 1), refine=True)
    assert simulated_error(refined) <= refined.bound <= plain.bound * (1 + 1e-6)
    nc.save_result(tmp_path / "r.mat", refined)
    loaded = nc.load_result(tmp_path / "r.mat")
    assert loaded.refined == refined.refined and nc.verify(loaded)


@pytest.mark.parametrize("method", ["bt", "ccf1"])
def test_a_refitted_model_that_was_changed_fails(method):
    refined = nc.reduce(nc.example("beck2006"), method, orders=1, refine=True)
    changed = edited(refined.reduced, C=lambda C, t, k: 1.2 * C)
    assert refined.refined and not nc.verify(replace(refined, reduced=changed))
    assert not nc.verify(replace(refined, bound=0.97 * refined.bound))
    assert not nc.verify(replace(refined, refined=False))


def test_a_continuous_model_is_refitted_in_its_own_time():
    speeds = np.array([0.1, 1, 10, 100])
    system = nc.lti_system(-np.diag(speeds), speeds[:, None], np.ones((1, 4)), sample_time=0)
    result = nc.reduce(system, orders=2, refine=True)
    points = 1j * np.geomspace(1e-3, 1e5, 500)
    error = frequency_response(system, points) - frequency_response(result.reduced, points)
    assert result.reduced.sample_time == 0
    assert abs(error).max() <= result.bound < 0.8 * nc.reduce(system, orders=2).bound


@pytest.mark.parametrize("other", [{"quick": True}, {"match": "dc"}])
def test_refitting_refuses_what_it_would_undo(other):
    with pytest.raises(nc.InputError, match="Refitting does not go with"):
        nc.reduce(nc.example("beck2006"), refine=True, **other)


def test_the_search_for_a_tolerance_goes_on_past_a_cliff():
    """Each car's second parameter channel hardly matters, and everything else does."""
    A = {
        (0, 0): [[0, -1, 0], [0, 0, 0], [0, 0, -2.5]],
        (-1, 0): [[0, 0, 0], [0, 0, 1000], [0, 0, 0]],
        (-1, 1): [[0, 0, 0], [0, -1, 0], [0, 0, 0]],
    }
    B, ranges = [[0, 1], [0, 0], [2.5, 0]], [(1200, 1800), (20, 60)]
    car = nc.polynomial_system(A, B, np.eye(2, 3), sample_time=0, ranges=ranges)
    car = car.named(inputs=["command", "ahead"], outputs=["gap", "speed"])
    links = [(f"car{k}.speed", f"car{k + 1}.ahead") for k in range(5)]
    cars = {f"car{k}": car for k in range(6)}
    result = nc.reduce(
        nc.connect(cars, links, inputs="command", outputs="gap", sample_time=0.1), tol=0.05
    )
    assert result.bound <= 0.05 and result.reduced.structure.nP.sum() <= 7
