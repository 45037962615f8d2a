"""From physics to a System: names, rational dependence, sampling and wiring."""

import control
import numpy as np
import pytest
from scipy import linalg, signal
from support import assert_close, random_system

import nslpv_compat as nc

RANGES = {"mass": (1200, 1800), "drag": (20, 60)}
B, C = np.array([[0.0, 1], [0, 0], [2.5, 0]]), np.eye(2, 3)


def entry(row, column, value):
    return value * np.outer(np.eye(3)[row], np.eye(3)[column])


TERMS = {
    (0, 0): entry(0, 1, -1) + entry(2, 2, -2.5),
    (-1, 0): entry(1, 2, 1e3),
    (-1, 1): entry(1, 1, -1),
}


def physical(mass, drag):
    return TERMS[0, 0] + TERMS[-1, 0] / mass + TERMS[-1, 1] * drag / mass


def vehicle():
    system = nc.polynomial_system(TERMS, B, C, ranges=RANGES, sample_time=0)
    return system.named(inputs=["command", "ahead"], outputs=["gap", "speed"])


def held(A, B, length):
    return linalg.expm(length * np.pad(np.hstack([A, B]), ((0, B.shape[1]), (0, 0))))[: len(A)]


def test_reciprocals_take_one_copy_each():
    system = vehicle()
    assert system.structure.nP.ravel().tolist() == [1, 1]
    assert_close(nc.frozen_system(system, {"mass": 1300, "drag": 55}).A[0, 0], physical(1300, 55))
    with pytest.raises(nc.InputError, match=r"divides by p1 in \[0, 1\]"):
        nc.polynomial_system({-1: 1}, 1, 1, ranges=[(0, 1)])


@pytest.mark.parametrize("seed", range(4))
def test_any_rational_model_at_random_values(seed):
    rng = np.random.default_rng(seed)
    A = {tuple(rng.integers(-2, 3, 2)): rng.normal(size=(2, 2)) for _ in range(3)}
    E = {
        (0, 0): 9 * np.eye(2),
        (1, 0): rng.normal(size=(2, 2)),
        (1, 1): 0.3 * rng.normal(size=(2, 2)),
    }
    system = nc.polynomial_system(A, {(0, 1): [[1], [2]]}, [[1, 0]], E=E, ranges=[(1, 2), (-3, -1)])
    p = np.array([rng.uniform(1, 2), rng.uniform(-3, -1)])
    top, bottom = (sum(np.prod(p**e) * M for e, M in terms.items()) for terms in (A, E))
    frozen = nc.frozen_system(system, {"p1": p[0], "p2": p[1]})
    assert_close(frozen.A[0, 0], np.linalg.solve(bottom, top))
    assert_close(frozen.B[0, 0], np.linalg.solve(bottom, [[p[1]], [2 * p[1]]]))


def test_the_order_of_the_factors_is_searched():
    A = {(0, 0): 0.1 * np.eye(2), (1, 0): [[0, 0.1], [0, 0]], (1, 1): [[0.1, 0], [0, 0]]}
    assert (
        nc.polynomial_system(A, [[1], [1]], [[1, 1]], ranges=[(-1, 1)] * 2).structure.nP.sum() == 2
    )


def test_values_outside_the_range_and_rates_get_a_notice():
    with pytest.warns(nc.Notice, match="delta={'mass'"):
        nc.to_control(vehicle(), delta=[1500, 0])
    with pytest.warns(nc.Notice, match=r"2000 is outside the range of mass"):
        nc.to_control(vehicle(), delta={"mass": 2000})
    with pytest.raises(nc.InputError, match="mass, drag"):
        nc.to_control(vehicle(), delta={"m": 1500})
    with pytest.warns(nc.Notice, match="however fast"):
        nc.affine_system([0.5, 0.1], [1], [1], ranges=[(0, 1)], rates=[(-1, 1)])


def test_names_last_through_sampling_reduction_files_and_messages(tmp_path):
    system = nc.discretise(vehicle(), 0.1)
    nc.save_result(tmp_path / "r.mat", nc.reduce(system, orders=2))
    loaded = nc.load_result(tmp_path / "r.mat")
    assert loaded.reduced.labels == loaded.full.labels == vehicle().labels
    assert nc.load_model(tmp_path / "r.mat").labels == system.labels
    assert nc.from_control(nc.to_control(loaded.reduced, 0)).labels.outputs == (("gap", "speed"),)
    assert not nc.dual(system).labels.inputs
    runaway = nc.affine_system([0, 1], [1], [1], ranges={"gain": (0.3, 1.5)})
    assert "gain = 1.5" in nc.strong_stability(runaway).reason


def spring():
    A = [np.array([[0, 1], [0, -1.0]]), np.array([[0, 0], [-1.0, 0]])]
    return nc.affine_system(A, [[[0], [1]]], [[[1, 0]]], ranges={"k": (900, 1100)}, sample_time=0)


def test_a_hold_that_changes_stability_says_so():
    with pytest.warns(nc.Notice, match="k = 1100.*only one of the two is stable.*collocation"):
        nc.discretise(spring(), 0.025)


@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_collocation_meets_its_tolerance(tol):
    system = nc.discretise(spring(), 0.025, method="collocation", tol=tol)
    for k in (900, 1030, 1100):
        M = held(np.array([[0, 1], [-k, -1.0]]), np.array([[0], [1]]), 0.025)
        exact, points = (
            control.ss(M[:, :2], M[:, 2:], [[1, 0]], 0, 0.025),
            np.exp(1j * np.linspace(0, 1.2, 500)),
        )
        ours = nc.to_control(system, {"k": k})
        assert abs(ours(points) / exact(points) - 1).max() <= tol


def test_collocation_follows_a_model_that_varies():
    def at(t):
        return nc.polynomial_system(
            {-1: -2 - np.sin(2 * np.pi * t)}, 1, 1, ranges=[(1, 2)], sample_time=0
        )

    system = nc.discretise(at, 0.25, q=4, method="collocation", tol=1e-7)
    decay = nc.simulate(system, np.zeros(5), {"p1": 1.25}, x0=[1])
    assert decay[-1, 0] == pytest.approx(np.exp(-2 / 1.25), rel=1e-5)
    with pytest.raises(nc.InputError, match="Give the horizon h and the period q"):
        nc.discretise(at, 0.25)


def test_a_platoon_is_wired_by_name():
    cars = {f"car{k}": vehicle() for k in range(3)}
    links = [(f"car{k}.speed", f"car{k + 1}.ahead") for k in range(2)]
    platoon = nc.connect(cars, links, inputs="command", outputs="gap", sample_time=0.1)
    assert platoon.labels.outputs == (("car0.gap",), ("car1.gap",), ("car2.gap",))
    u, masses = np.random.default_rng(0).normal(size=(30, 3)), [1200, 1500, 1750]
    found, ahead = nc.simulate(platoon, u, {"mass": masses}), np.zeros(30)
    for k, mass in enumerate(masses):
        y = nc.simulate(
            nc.discretise(vehicle(), 0.1), np.column_stack([u[:, k], ahead]), {"mass": mass}
        )
        assert_close(found[:, k], y[:, 0])
        ahead = np.r_[0, y[:-1, 1]]


def test_any_model_is_a_node():
    inner = random_system(3, subsystems=2, h=1, q=2, signals=(1, 1))
    lag = control.tf([1], [1, -0.5], True)
    links = [((0, 1), (1, 0), 2.0), ("0.0", "1.0")]
    system = nc.connect([inner, lag], links, outputs=["1.0"])
    u = np.random.default_rng(0).normal(size=(12, 2))
    fed = np.r_[0, nc.simulate(inner, u, 0.5)[:-1] @ [1, 2]]
    assert_close(nc.simulate(system, u, 0.5), nc.simulate(nc.from_control(lag), fed))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"links": [("a.sped", "b.ahead")], "sample_time": 0.1}, "no output 'a.sped'.*a.speed"),
        ({"links": [("speed", "b.ahead")], "sample_time": 0.1}, "Name its node"),
        ({}, "continuous.*sample_time"),
    ],
)
def test_wrong_wiring_is_explained(options, words):
    with pytest.raises(nc.InputError, match=words):
        nc.connect({"a": vehicle(), "b": vehicle()}, **options)


def test_a_decentralised_controller_needs_no_edges():
    node = nc.subsystem(ATT=0.5, ATS=0.2, AST=1, BT=1, CT=1)
    ring, gain = nc.network_system([node] * 2, [(0, 1), (1, 0)]), control.ss([], [], [], 0.3)
    loop = nc.feedback(ring, nc.connect([gain, gain]))
    closed = nc.subsystem(ATT=0.2, ATS=0.2, AST=1, BT=1, CT=1)
    u = np.ones((9, 2))
    assert_close(
        nc.simulate(loop, u), nc.simulate(nc.network_system([closed] * 2, [(0, 1), (1, 0)]), u)
    )


def test_static_gains_have_no_state_and_an_open_time_base():
    assert nc.from_scipy(signal.lti([2], [1])).structure.states == 0
    gain = nc.from_control(control.tf(2, 1))
    assert nc.to_control(gain).dt is None and nc.to_control(gain).nstates == 0
    assert nc.to_scipy(gain).A.size == 0 and nc.from_scipy(nc.to_scipy(gain)).D[0, 0] == 2
    for sample_time in (0, 0.1):
        assert (
            nc.series(gain, nc.lti_system(-0.5, 1, 1, sample_time=sample_time)).sample_time
            == sample_time
        )


def test_python_has_every_example_of_the_command():
    assert all(
        nc.example(name) for name in ("power_network", "controller_loop", "farokhi_discrete")
    )
    with pytest.raises(nc.InputError, match="power_network"):
        nc.example("nothing")


def test_small_terms_in_physical_units_keep_their_copies():
    A1 = np.array([[1e-9, 0], [0, 1e7]])
    system = nc.affine_system([np.eye(2), A1], [[[1], [1]]], [[[1, 1]]], ranges=[(-1, 1)])
    assert nc.frozen_system(system, 1).A[0, 0][0, 0] - 1 == pytest.approx(1e-9, rel=1e-6)
