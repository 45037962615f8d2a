from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from support import (
    assert_close,
    distance,
    frequency_response,
    minimum_trace_balancing,
    random_system,
)

import nslpv_compat as nc

THEOREMS = [
    nc.theorem_4_1_bound,
    nc.theorem_13_bound,
    nc.theorem_15_bound,
    nc.theorem_17_bound,
    nc.theorem_20_bound,
]
NINE = [1, 0.75, 2, 1.25, 3, 1.75, 4, 2.25, 5]


@pytest.mark.parametrize("seed", range(20))
def test_no_simulated_error_exceeds_any_bound(seed):
    system = random_system(seed, gain=0.95, h=seed % 5, q=1 + seed % 2)
    balanced, s, rng = (
        minimum_trace_balancing(system),
        system.structure,
        np.random.default_rng(seed),
    )
    # Few removed states give the tightest bounds, so try those as well as many.
    for share in (0.1, 0.6):
        orders = tuple(sizes - rng.binomial(sizes, share) for sizes in (s.nT, s.nS, s.nP))
        truncation = nc.truncate(balanced, orders)
        assert distance(system, truncation.system) <= truncation.bound
        for theorem in THEOREMS:
            with suppress(nc.InfeasibleError):
                assert truncation.bound <= theorem(balanced, orders) * (1 + 1e-12)
        tied = nc.truncate(nc.tied_gramians(balanced, orders), orders)
        assert distance(system, tied.system) <= tied.bound
        assert distance(tied.system, truncation.system) < 1e-7


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [items[:1], *rest]
        for i in range(len(rest)):
            yield [*rest[:i], items[:1] + rest[i], *rest[i + 1 :]]


def definition_16(v):
    v = [np.inf, *v, -np.inf]
    inner = range(1, len(v) - 1)
    minima = [v[i] for i in inner if v[i - 1] > v[i] < v[i + 1]]
    maxima = [v[i] for i in inner if v[i - 1] < v[i] > v[i + 1]]
    return v[1] * np.prod(maxima) / np.prod(minima)


@pytest.mark.parametrize("seed", range(8))
def test_short_sequences_are_split_exactly(seed):
    values = list(np.random.default_rng(seed).lognormal(size=7))
    best = min(2 * sum(map(definition_16, groups)) for groups in partitions(values))
    assert nc.best_split(values).bound == pytest.approx(best)


def test_long_sequences():
    assert nc.best_split(NINE).bound == 14.5
    woven = np.ravel([np.linspace(1, 5, 1500), np.linspace(0.75, 2.25, 1500)], order="F")
    assert nc.best_split(woven).bound <= 14.5 * (1 + 1e-9)
    noisy = np.random.default_rng(0).lognormal(size=2000)
    split = nc.best_split(noisy)
    assert sorted(i for group in split.groups for i in group) == list(range(2000))
    assert split.bound == pytest.approx(
        2 * sum(definition_16(noisy[list(group)]) for group in split.groups)
    )
    assert split.bound < 0.1 * 2 * noisy.sum()


def test_step_0_is_free_only_where_nothing_reaches_it():
    def system(driven, h):
        return nc.nslpv_system(
            [[0.5, 0.2], [1, 0]], [[1], [driven]], [[1, 1]], parameters=[1], h=h, q=2 - h
        )

    first_step = np.array([[0], [1]])
    for driven, h, orders, free in (
        (0, 1, (first_step, None, first_step[..., None]), True),
        (1, 1, (first_step,), True),
        (1, 1, (None, None, first_step[..., None]), False),
        (0, 0, (first_step,), False),
    ):
        truncation = nc.truncate(minimum_trace_balancing(system(driven, h)), orders)
        error = distance(system(driven, h), truncation.system)
        assert error <= truncation.bound
        assert (truncation.bound < 1e-10) is free


def test_nearly_equal_values_are_not_merged():
    balanced = nc.cutoff_gramian(minimum_trace_balancing(nc.example("uneven_stable")), 100)
    removed = balanced.balanced.system.structure.states - balanced.orders.states
    assert abs(balanced.orders.states - 100) < 20
    tail = np.sort(balanced.sigma.diagonal())[:removed]
    assert tail == pytest.approx(balanced.epsilon, rel=1e-3)
    assert nc.theorem_4_1_bound(balanced.balanced, balanced.orders) == pytest.approx(
        2 * sum(set(tail))
    )
    assert len(set(tail)) > removed / 2
    assert (
        nc.best_bound(nc.tied_gramians(balanced.balanced, balanced.orders), balanced.orders).value
        <= 2.01 * balanced.epsilon
    )


def test_theorems_refuse_when_their_hypotheses_fail():
    periodic = minimum_trace_balancing(random_system(0, structure=nc.Structure(0, 2, [[2], [2]])))
    for theorem in (nc.theorem_15_bound, nc.theorem_17_bound):
        with pytest.raises(nc.InfeasibleError, match="vary within the period"):
            theorem(periodic, 1)
    wobbling = nc.ltv_system(0, [[[b]] for b in (1, 3, 1, 2, 2)], 1, h=4)
    with pytest.raises(nc.InfeasibleError, match="not monotonic"):
        nc.theorem_15_bound(minimum_trace_balancing(wobbling), 0)
    falling = nc.ltv_system(0, [[[b]] for b in (4, 3, 2, 2)], 1, h=3)
    assert nc.theorem_15_bound(minimum_trace_balancing(falling), 0) == pytest.approx(8)


def test_no_bound_follows_from_a_false_gramian():
    balanced = minimum_trace_balancing(nc.example("beck2006"))
    halved = replace(
        balanced, sigma=nc.BlockDiagonal(balanced.sigma.structure, (s / 2 for s in balanced.sigma))
    )
    for function in [*THEOREMS, nc.truncate, nc.best_bound]:
        with pytest.raises(nc.InfeasibleError, match=r"misses inequality \(5\)"):
            function(halved, 1)


def test_truncation_by_orders_cutoff_and_tolerance():
    system = nc.example("uneven_stable")
    balanced = minimum_trace_balancing(system)
    without = nc.truncate(balanced, (None, [9, 0, 9, 9, 9], [9, 0])).system.structure
    assert not without.nS[:, 1].any() and not without.nP[..., 1].any()
    assert (without.edges == system.structure.edges).all() and (
        without.nT == system.structure.nT
    ).all()
    assert (
        nc.truncate(balanced, cutoff=0.5).system.structure.states
        == (balanced.sigma.diagonal() > 0.5).sum()
    )
    within = nc.truncate(balanced, tol=1.0)
    weakest_kept = np.sort(balanced.sigma.diagonal())[-within.system.structure.states]
    assert within.bound <= 1.0 < nc.truncate(balanced, cutoff=weakest_kept).bound
    with pytest.raises(nc.InputError, match="only one of"):
        nc.truncate(balanced, 2, tol=1)


@pytest.mark.parametrize("seed", range(8))
def test_singular_perturbation_keeps_the_bound(seed):
    system = random_system(seed, h=0, q=1)
    result = nc.singular_perturbation(minimum_trace_balancing(system), (1, 1, 1))
    assert distance(system, result.system, 40) <= result.bound


def test_singular_perturbation_keeps_the_steady_gain():
    system = nc.example("beck2006")
    reduced = nc.singular_perturbation(minimum_trace_balancing(system), (1, None, 1)).system
    assert_close(frequency_response(reduced, [1]), frequency_response(system, [1]))
    with pytest.raises(nc.InputError, match="time-invariant"):
        nc.singular_perturbation(minimum_trace_balancing(nc.example("uneven_stable")), 1)
