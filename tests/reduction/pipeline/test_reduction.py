import numpy as np
import pytest
from support import (
    assert_close,
    edited,
    gain,
    in_random_coordinates,
    random_system,
    response_matrix,
    simulated_error,
    trajectories,
)

import nslpv_compat as nc
from nslpv_compat.reduction.pipeline import factor_bases


def assert_sound(result):
    assert simulated_error(result) <= result.bound
    assert nc.verify(result)
    for factors, plant in ((result.factors, result.full), (result.reduced_factors, result.reduced)):
        if factors:
            delta = trajectories(plant, 7)[-1]
            G, N, M = (response_matrix(part, delta) for part in (plant, factors.N, factors.M))
            assert_close(G @ M, N, 1e-6)
            assert result.method == "cfr" or gain(factors.H) <= 1 + 1e-9


@pytest.mark.parametrize("method", ["bt", "cfr", "ccf1", "ccf2"])
@pytest.mark.parametrize("seed", range(10))
def test_random_models_keep_every_promise(method, seed):
    system = random_system(seed, unstable=method != "bt", ordinary=seed >= 7)
    result = nc.reduce(system, method, orders=(1, 1, 1))
    assert result.reduced.structure.sizes.max() == 1
    assert_sound(result)


@pytest.mark.parametrize(("name", "method"), [("uneven_stable", "bt"), ("uneven_unstable", "ccf1")])
def test_defaults_on_the_uneven_models(name, method):
    system = nc.example(name)
    result = nc.reduce(system)
    assert result.method == method
    assert result.reduced.structure.states < 0.75 * system.structure.states
    assert (
        result.bound
        <= 0.01001 * nc.norm_bound(result.factors.H if result.factors else system).gamma
    )
    assert_sound(result)


def test_network28_loses_half_its_states():
    result = nc.reduce(nc.example("network28"), "ccf1", a1=740)
    assert 1428 - result.reduced.structure.states >= 650
    assert result.bound <= 0.03
    assert simulated_error(result, 40) <= result.bound


def test_two_mass_beats_the_paper():
    result = nc.reduce(nc.example("two_mass"), orders=(2, 0, 0))
    assert simulated_error(result, 300) <= result.bound <= 6e-5
    tied = result.truncate(orders=(2, 0, 0), quick=True)
    assert "tied" in tied.bound_source and result.bound < tied.bound <= 6e-5


@pytest.mark.parametrize("method", [nc.method1, nc.method2])
def test_the_papers_own_methods(method):
    system = nc.example("network4")
    result = method(system, a1=105, margin=1e-6)
    assert result.reduced.structure.states < 130
    assert simulated_error(result) <= result.bound
    assert gain(result.factors.H) <= 1
    assert gain(result.reduced_factors.H) <= 1 + result.bound * (method is nc.method2)
    U, V = nc.bezout_pair(result.reduced_factors)
    delta = trajectories(system, 6)[-1]
    u, v, N, M = (
        response_matrix(s, delta)
        for s in (U, V, result.reduced_factors.N, result.reduced_factors.M)
    )
    assert_close(u @ N + v @ M, np.eye(len(M)), 1e-8)


def test_truncating_again_repeats_no_expensive_solve(monkeypatch):
    first = nc.reduce(nc.example("network4"), "ccf1", orders=4)
    monkeypatch.setattr(factor_bases, "p3_without_q", None)
    monkeypatch.setattr(factor_bases, "least_trace", None)
    loose, tight = first.truncate(tol=0.2), first.truncate(tol=0.02)
    assert tight.bound <= 0.02 < loose.bound <= 0.2
    assert loose.reduced.structure.states < tight.reduced.structure.states
    assert loose.factors.H is first.factors.H


@pytest.mark.parametrize("name", ["beck2006", "uneven_stable"])
def test_units_do_not_matter(name):
    system = nc.example(name)
    bound = nc.reduce(system, "bt", orders=(2, 1, 1)).bound
    for unit in (1e-6, 1e6):
        scaled = edited(system, B=lambda B, *_, u=unit: u * B, D=lambda D, *_, u=unit: u * D)
        assert nc.reduce(scaled, "bt", orders=(2, 1, 1)).bound == pytest.approx(
            unit * bound, rel=0.01
        )
    for rotate in (False, True):
        skewed = in_random_coordinates(system, decades=4 if rotate else 6, rotate=rotate)
        assert 0.5 < nc.reduce(skewed, "bt", orders=(2, 1, 1)).bound / bound < 2


def test_state_units_do_not_matter_to_coprime_factors():
    system = nc.example("network4")
    bounds = [
        nc.reduce(s, "ccf1", orders=3).bound
        for s in (system, in_random_coordinates(system, decades=6, rotate=False))
    ]
    assert bounds[1] == pytest.approx(bounds[0], rel=0.05)


def test_a_loop_that_remark_5_2_cannot_cover_still_reduces():
    A = np.array([[1.2, 0, 0.1, 0], [0, 0.3, 0, 0.1], [0.1, 0, 0, 2], [0, 0.1, -2, 0]])
    system = nc.lft_system(A, np.eye(4), np.eye(4), parameters=[2])
    assert_sound(nc.reduce(system, orders=1))
    with pytest.warns(nc.Notice, match="Remark 5.2 could not be met"):
        assert_sound(nc.method1(system, orders=1))


def test_a_supplied_feedback_is_used():
    F = np.array(
        [[-0.4218, -0.7233, 0.3335, 1.2690, -3.5277], [0.6882, 0.6235, -0.6582, -1.2906, 2.8093]]
    )
    result = nc.reduce(nc.example("beck2006"), F=F, orders=2)
    assert result.method == "cfr"
    assert (result.factors.F[0, 0] == F).all()


def test_removing_nothing_is_said():
    with pytest.warns(nc.Notice, match="No state was removed"):
        result = nc.reduce(nc.example("beck2006"), orders=9)
    assert simulated_error(result) <= result.bound < 1e-8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tol": 0}, "above 0"),
        ({"tol": np.nan}, "NaN"),
        ({"a1": -1}, "above 0"),
        ({"tol": 1, "a1": 1}, "only one of"),
        ({"orders": 1.5}, "whole numbers"),
        ({"orders": (1, 1, 1, 1)}, "orders is T"),
        ({"method": "hankel"}, "no method"),
        ({"method": "bt", "F": np.zeros((2, 5))}, "cfr and ccf2"),
    ],
)
def test_bad_arguments_are_refused_before_any_solve(options, message, forbid_sdp):
    forbid_sdp()
    with pytest.raises(nc.InputError, match=message):
        nc.reduce(nc.example("beck2006"), **options)
