import numpy as np
import pytest
from scipy import signal
from support import (
    assert_close,
    distance,
    in_random_coordinates,
    random_system,
    response_matrix,
    trajectories,
)

import nslpv_compat as nc


def used_entries(counts, structure, length):
    widths = counts.max(axis=0)
    return np.array(
        [
            np.concatenate(
                [np.arange(w) < n for w, n in zip(widths, counts[structure.step(t)], strict=True)]
            )
            for t in range(length)
        ]
    )


@pytest.mark.parametrize("seed", range(25))
def test_simulation_follows_equation_1(seed):
    system = random_system(seed)
    delta = trajectories(system, 12, seed)[-1]
    read, written = (
        used_entries(counts, system.structure, 12) for counts in (system.nu, system.ny)
    )
    u = np.random.default_rng(seed).normal(size=read.shape)
    y = nc.simulate(system, u, delta)
    assert_close(y[written], response_matrix(system, delta) @ u[read])
    assert not y[~written].any()


def test_lti_simulation_matches_scipy():
    rng = np.random.default_rng(0)
    A, B, C, D, u = (rng.normal(size=shape) for shape in ((3, 3), (3, 2), (1, 3), (1, 2), (9, 2)))
    assert_close(nc.simulate(nc.lti_system(A, B, C, D), u), signal.dlsim((A, B, C, D, 1), u)[1])


def test_a_parameter_trajectory_of_one_subsystem_needs_no_subsystem_axis():
    system = nc.lft_system([[0, 1], [1, 0]], [[1], [0]], [[1, 0]], parameters=[1])
    for delta in ([0, 0.5, -1, 0], [[0], [0.5], [-1], [0]]):
        assert nc.simulate(system, [1, 0, 0, 0], delta).ravel().tolist() == [0, 1, 0.5, -0.5]


@pytest.mark.parametrize("seed", range(5))
def test_coordinates_do_not_change_the_response(seed):
    system = random_system(seed)
    assert distance(system, in_random_coordinates(system, seed, decades=2)) < 1e-9


def test_network_aligns_horizons_and_periods():
    first = nc.subsystem(ATT=0.0, BT=[[[1]], [[2]], [[3]]], AST=1.0, h=1)
    second = nc.subsystem(CS=lambda step: 10.0**step, q=3)
    system = nc.network_system([first, second], [(0, 1)])
    assert (system.structure.h, system.structure.q) == (1, 6)
    gains = [1, 2, 3, 2, 3, 2, 3, 2, 3, 2]
    expected = [0, 0] + [gains[t - 2] * 10.0 ** (t % 3) for t in range(2, 12)]
    assert nc.simulate(system, np.ones(12)).ravel().tolist() == expected


def test_partitions_land_in_the_order_of_format_1():
    hub = nc.subsystem(
        ATT=1, ATS={1: 2, 0: 3}, ATP={1: 4}, AST=5, APT={1: 6}, APS={(0, 1): 7}, BT=8, CP={0: 9}
    )
    system = nc.network_system([hub, nc.subsystem(BS=1)], [(1, 0), (0, 0)])
    expected = [[1, 3, 2, 0, 4], [5, 0, 0, 0, 0], [0, 0, 7, 0, 0], [6, 0, 0, 0, 0]]
    assert system.A[0, 0].tolist() == expected
    assert system.C[0, 0].tolist() == [[0, 0, 0, 9, 0]]
    assert system.structure.nP.tolist() == [[[1, 1], [0, 0]]]


def test_permutations_drop_virtual_edges():
    ring = {"ATT": 0.5, "BT": 1, "CT": 1}
    nodes = [
        nc.subsystem(**ring, AST={0: 1, 1: 2}, ATS={0: 0.1}),
        nc.subsystem(**ring, AST={0: 3}, ATS={0: 0.2}),
        nc.subsystem(**ring, AST={0: 4}, ATS={0: 0.3, 1: 0.4}),
    ]
    permuted = nc.network_system(nodes, permutations=[[1, 2, 0], [2, 0, 1]])
    edges = [[0, 1], [1, 2], [2, 0], [0, 2]]
    assert permuted.structure.edges.tolist() == edges
    assert distance(permuted, nc.network_system(nodes, edges)) == 0


def test_sizes_may_vary_and_vanish():
    system = nc.ltv_system(
        [np.ones((2, 0)), np.ones((0, 2))],
        [np.ones((2, 1)), np.ones((0, 1))],
        [np.ones((1, 0)), np.ones((1, 2))],
    )
    assert system.structure.nT.ravel().tolist() == [0, 2]
    assert nc.simulate(system, [1, 5, 3, 5]).ravel().tolist() == [0, 2, 0, 6]


def test_several_delay_blocks_are_self_loops():
    stage = random_system(3, structure=nc.Structure(0, 1, [[5]], nP=[[2]])).stages[0]
    split = nc.lft_system(*stage[3:], delays=[2, 3], parameters=[2])
    assert split.structure.nS.tolist() == [[3]]
    assert distance(split, nc.lft_system(*stage[3:], parameters=[2])) < 1e-12


def test_systems_are_immutable_and_do_not_alias_their_input():
    A = np.eye(2) / 2
    system = nc.lti_system(A, np.ones((2, 1)), np.ones((1, 2)))
    A[0, 0] = 9
    assert system.A[0, 0][0, 0] == 0.5
    with pytest.raises(ValueError, match="read-only"):
        system.A[0, 0][0, 0] = 1
    with pytest.raises(AttributeError):
        system.sample_time = 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: nc.lti_system(np.eye(2), np.ones((3, 1)), np.ones((1, 2))),
            r"B\{1,1\}.* is 3x1; expected 2x1",
        ),
        (lambda: nc.lti_system(np.nan, 1, 1), "A holds NaN"),
        (lambda: nc.lti_system(0, np.inf, 1), "B holds Inf"),
        (lambda: nc.lti_system(0, 1, 1j), "C has complex"),
        (lambda: nc.lti_system(np.eye(2), [1, 2], [[1, 2]]), "give a matrix"),
        (lambda: nc.lti_system([[1, 2], [3]], 1, 1), "ragged"),
        (lambda: nc.lft_system(1, 1, 1, parameters=[2]), "channels alone need 2"),
        (lambda: nc.lft_system(1, 1, 1, delays=[1, 1]), "add up to 1"),
        (lambda: nc.ltv_system([[[1]], [[2]]], 1, 1, q=3), r"2 matrices; expected h \+ q = 3"),
        (lambda: nc.ltv_system(lambda t: t, 1, 1), "needs the period"),
        (lambda: nc.ltv_system(1, 1, 1, q=0), "period q one from 1 up"),
        (lambda: nc.ltv_system(1, 1, 1, q=2, sample_time=0), "must be time-invariant"),
        (lambda: nc.subsystem(Ass=1), "not a partition"),
        (lambda: nc.subsystem(ASS={0: 1}), "pair"),
        (lambda: nc.network_system([nc.subsystem(ATT=1)], [(0, 1)]), "numbered 0 to 0"),
        (lambda: nc.network_system([nc.subsystem(ATS=1)]), "needs an edge in"),
        (lambda: nc.network_system([nc.subsystem(ATT=1, BT=np.ones((2, 1)))]), "2 rows of BT"),
        (
            lambda: nc.network_system([nc.subsystem(ATT=1)] * 2, permutations=[[0, 0]]),
            "not a permutation",
        ),
        (lambda: nc.simulate(nc.lti_system(0, 1, 1), np.ones((4, 2))), "1 columns"),
        (
            lambda: nc.simulate(nc.example("beck2006"), np.ones((4, 2)), np.ones(3)),
            "delta has shape",
        ),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(nc.InputError, match=message):
        build()
