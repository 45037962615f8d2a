"""The route by a small SDP, judged by simulation and by the whole SDP."""

from dataclasses import replace

import numpy as np
import pytest
from large_models import mass_chain, ring_of_chains
from support import edited, in_random_coordinates, random_system, trajectories

import nslpv_compat as nc
from nslpv_compat.reduction.certificates import large
from nslpv_compat.reduction.pipeline import reduction


def simulated(result, length=150):
    """The largest error over slow, fast and random inputs, from the returned matrices alone."""
    pair = (result.full, result.reduced)
    if result.factors:
        pair = (result.factors.H, result.reduced_factors.H)
    inputs, time = int(pair[0].nu.max(axis=0).sum()), np.arange(length)[:, None]
    signals = [np.cos(speed * time) * np.ones(inputs) for speed in (0, 0.3, 0.6, 0.9)]
    return max(
        np.linalg.norm(nc.simulate(pair[0], u, delta) - nc.simulate(pair[1], u, delta))
        / np.linalg.norm(u)
        for u in signals
        for delta in trajectories(pair[0], length)[:3]
    )


def without_route(monkeypatch):
    for module in (large, reduction):
        monkeypatch.setattr(module, "LEAST_STATES", 99)


@pytest.fixture(scope="module")
def result():
    return nc.reduce(mass_chain(100), orders=(6, 0, 2))


def test_a_long_chain_has_a_true_and_close_bound(result):
    assert result.first_cut.system.structure.states == 104
    assert result.balanced.system.structure.nT.max() < 30
    assert result.bound / 4 < simulated(result) <= result.bound
    bracket = nc.error_bracket(result)
    assert 0.6 * result.bound < bracket.lower <= bracket.upper <= 1.001 * result.bound


def test_the_route_gives_what_the_whole_sdps_give(monkeypatch):
    system = mass_chain(30)
    ours, norm = nc.reduce(system, orders=(6, 0, 2), quick=True), nc.norm_bound(system).gamma
    without_route(monkeypatch)
    direct = nc.reduce(system, orders=(6, 0, 2), quick=True)
    assert ours.first_cut and not direct.first_cut
    assert ours.bound == pytest.approx(direct.bound, rel=0.05)
    assert 1 - 1e-6 < norm / nc.norm_bound(system).gamma < 1.002


def test_it_is_saved_checked_and_truncated_again(result, tmp_path):
    nc.save_result(tmp_path / "r.mat", result)
    loaded = nc.load_result(tmp_path / "r.mat")
    assert loaded.bound == result.bound and nc.verify(loaded)
    closer = loaded.truncate(tol=0.03)
    assert simulated(closer) <= closer.bound <= 0.03
    assert closer.reduced.structure.states < 20


def test_verify_looks_at_every_link(result):
    def moved(system):
        return edited(system, B=lambda B, t, k: 1.05 * B)

    outer, inner = result.first_cut, result.balanced
    forgeries = [
        replace(result, full=moved(result.full)),
        replace(result, reduced=moved(result.reduced)),
        replace(result, first_cut=replace(outer, system=moved(outer.system))),
        replace(result, first_cut=outer.with_sigma(s / 2 for s in outer.sigma)),
        replace(result, balanced=replace(inner, original=moved(inner.original))),
        replace(result, first_cut=None),
        replace(result, bound=result.certificate.value * 0.99),
    ]
    assert not any(map(nc.verify, forgeries))


def test_the_steady_state_gain_survives_both_cuts(result):
    def steady(system):
        (A, B, C, D), n = system.stages[0].model, system.structure.nT[0, 0]
        return (D + C[:, :n] @ np.linalg.solve(np.eye(n) - A[:n, :n], B[:n])).ravel()

    held = result.truncate(orders=(6, 0, 2), match="dc")
    assert held.first_cut and simulated(held) <= held.bound
    assert steady(held.reduced) == pytest.approx(steady(held.full), rel=1e-7)


@pytest.mark.parametrize("method", ["auto", "cfr", "ccf2", "ccf2 with F"])
def test_an_unstable_chain_by_its_factors(method, tmp_path):
    system = mass_chain(70, growth=1.6)
    F = nc.strong_stabilisability(system).gain if "F" in method else None
    result = nc.reduce(system, method.split()[0], orders=(6, 0, 2), F=F)
    assert result.factors and simulated(result) <= result.bound < 0.3
    if method != "cfr":
        assert nc.worst_case_gain(result.reduced_factors.H, length=60).gain <= 1 + 1e-9
    nc.save_result(tmp_path / "r.mat", result)
    assert nc.verify(nc.load_result(tmp_path / "r.mat"))


@pytest.mark.parametrize("growth", [0, 1.6])
def test_a_periodic_ring(growth):
    result = nc.reduce(ring_of_chains(2, 64, 2, growth), orders=(4, None, 2))
    assert (result.method == "bt") == (not growth)
    assert result.bound / 6 < simulated(result) <= result.bound


def test_a_string_of_large_subsystems():
    A, B, C, _ = mass_chain(64).stages[0].model
    A, B, C = A[:64, :64], B[:64], C[:1, :64]
    nodes = [nc.subsystem(ATT=A, BT=B, CT=C, AST=C), nc.subsystem(ATT=A, BT=B, CT=C, ATS=3 * B)]
    system = nc.network_system(nodes, [(0, 1)])
    result = nc.reduce(system, orders=6)
    assert result.method == "bt" and simulated(result) <= result.bound < 0.5
    assert nc.worst_case_gain(system).gain <= nc.norm_bound(system).gamma < 8


@pytest.mark.parametrize("seed", range(2))
def test_a_horizon_with_sizes_that_vary(seed):
    structure = nc.Structure(1, 2, [[20], [64], [62]], nP=[[1], [2], [1]])
    system = random_system(seed, structure=structure, signals=(1, 1), gain=0.6)
    result = nc.reduce(system, orders=3)
    assert simulated(result, 30) <= result.bound


def test_units_do_not_matter(result):
    scaled = in_random_coordinates(result.full, decades=8, rotate=False)
    scaled = edited(scaled, B=lambda B, t, k: 1e5 * B, C=lambda C, t, k: 1e3 * C)
    assert nc.reduce(scaled, orders=(6, 0, 2)).bound == pytest.approx(1e8 * result.bound, rel=0.05)


def rod(spread, states=80):
    """A heat rod in continuous time. Its far end is insulated, and at a spread of 1 both are."""
    A = np.eye(states, k=1) + np.eye(states, k=-1) - 2 * np.eye(states)
    A[-1, -1], end = -1, np.eye(states + 1)[:, :1]
    A = np.block([[A, spread * end[:-1]], [end.T]])
    C = np.eye(states + 1)[[states - 1]]
    return nc.lft_system(A, end, C, [[0]], parameters=[1], sample_time=0)


def test_a_stiff_rod_near_its_margin():
    # Held steady, the whole rod has the temperature u / (1 - spread delta).
    assert 10 <= nc.norm_bound(rod(0.9)).gamma < 10.1
    assert nc.strong_stability(rod(0.995))
    assert nc.strong_stability(rod(1.01)).finding is nc.Finding.REFUTED
    result = nc.reduce(rod(0.9), tol=0.01)
    assert result.bound <= 0.01 and result.reduced.structure.states < 12
    for delta in (-1, 1):
        A, B, C, D = result.reduced.stages[0].model
        steady = D + C @ np.linalg.solve(np.diag(np.r_[np.zeros(len(A) - 1), delta]) - A, B)
        assert abs(steady.item() - 1 / (1 - 0.9 * delta)) <= result.bound


def test_a_subsystem_that_is_unstable_alone_refutes():
    verdict = nc.strong_stability(ring_of_chains(2, 64, 2, growth=1.6))
    assert verdict.finding is nc.Finding.REFUTED and "on its own, subsystem 1" in verdict.reason


@pytest.mark.parametrize("task", [nc.reduce, nc.norm_bound, nc.strong_stability])
def test_a_block_that_is_too_large_is_named(task, forbid_sdp):
    forbid_sdp()
    system = random_system(0, structure=nc.Structure(0, 1, [[40]], nP=[[[2, 300]]]))
    with pytest.raises(nc.InputError, match=r"parameter 2 of subsystem 1 .* 300 states"):
        task(system)
