"""Models with the habits of real ones. The judges work in rationals, or at 400 bits."""

from dataclasses import replace

import exact_judge
import numpy as np
import pytest
from hard_models import FAMILIES, cascade, trial
from scipy import linalg, signal
from support import assert_close, frequency_response, simulated_error

import nslpv_compat as nc
from nslpv_compat import Finding


def continuous(A, B, C, D=None):
    return nc.lti_system(A, B, C, D, sample_time=0)


def rod(n, seen=-1):
    A = np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)
    return continuous(A, np.eye(n, 1), np.eye(n)[[seen]])


def hankel_values(system):
    A, B, C, _ = system.stages[0].model
    X, Y = (linalg.solve_continuous_lyapunov(a, -b @ b.T) for a, b in ((A, B), (A.T, C.T)))
    return np.sqrt(np.sort(abs(np.linalg.eigvals(X @ Y)))[::-1])


def lags(count, pole):
    first, last = ({"ATT": pole, end: gain} for end, gain in (("BT", 1 - pole), ("CT", 1)))
    middle = nc.subsystem(ATT=pole, ATS=1 - pole, AST=1)
    nodes = [
        nc.subsystem(**first, AST=1),
        *[middle] * (count - 2),
        nc.subsystem(**last, ATS=1 - pole),
    ]
    return nc.network_system(nodes, [(k, k + 1) for k in range(count - 1)])


def reloaded(result, folder):
    nc.save_result(folder / "result.mat", result)
    return nc.load_result(folder / "result.mat")


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_nothing_false_is_said_of_hard_models(family):
    trials = [trial(family, seed) for seed in range(8 if FAMILIES[family] > 10 else 2)]
    assert [claim for outcome in trials for claim in outcome.false] == []
    assert sum(bool(outcome.open) for outcome in trials) <= 1


@pytest.mark.parametrize("speed", [1e6, 1e10, 1e13])
def test_a_stiff_pair_loses_its_fast_pole_for_nearly_nothing(speed):
    model = continuous([[-speed - 1, speed], [speed, -speed]], [[1], [0]], [[0, 1]])
    result = nc.reduce(model, orders=1)
    assert exact_judge.error(result) <= result.bound < 1 / speed + 1e-12


def test_a_bound_that_leaves_out_rounding_fails():
    """Here rounding the sampled poles costs more than the state that goes."""
    A = np.eye(2) - 1e-9 * np.array([[1.5, 0.5], [0.5, 1.5]])
    model = nc.lti_system(A, 1e-9 * np.array([[1], [1 + 1e-9]]), [[1, 1]])
    result = nc.reduce(model, orders=1)
    tail, error = 2 * result.balanced.sigma.diagonal()[1], exact_judge.error(result)
    assert tail < error / 2 and error <= result.bound < 1e-5
    assert not nc.verify(replace(result, bound=error / 2))


@pytest.mark.parametrize("n", [10, 58, 120])
def test_a_heat_rod_gets_twice_its_tail(n, forbid_sdp):
    forbid_sdp()
    result = nc.reduce(rod(n), orders=2, quick=True)
    assert result.method == "bt"
    assert result.bound == pytest.approx(2 * hankel_values(rod(n))[2:9].sum(), rel=1e-2)
    assert result.truncate(orders=min(n - 1, 30)).bound < 1e-8 * hankel_values(rod(n))[0]


@pytest.mark.parametrize("corner", [1e-3, 1e4, 1e7])
def test_a_butterworth_filter_has_norm_1(corner):
    above, below = signal.butter(6, corner, analog=True)
    model = continuous(linalg.companion(below), np.eye(6, 1), above * np.eye(6)[5:])
    assert exact_judge.peak(model) <= nc.norm_bound(model).gamma == pytest.approx(1, rel=1e-5)
    assert nc.reduce(model, orders=4).method == "bt"


def test_very_light_damping_is_still_balanced():
    """Each mode's two Hankel values are near b c / (4 z w), and twice those of the last go."""
    z, speeds = 1e-7, np.arange(1.0, 9) ** 2
    A = linalg.block_diag(*([[0, w], [-w, -2 * z * w]] for w in speeds))
    B = np.tile([[0.0], [1]], (8, 1))
    result = nc.reduce(continuous(A, B, B.T), orders=14, quick=True)
    assert result.method == "bt" and result.bound == pytest.approx(1 / (z * 64), rel=1e-3)


def test_a_pole_next_to_the_boundary_goes_to_coprime_factors_with_a_notice():
    model = continuous([[0, 1, 0], [-1, -1e-18, 1], [0, 0, -1]], [[0], [0], [1]], [[1, 0, 0]])
    assert nc.strong_stability(model)
    with pytest.warns(nc.Notice, match="next to the boundary.*coprime factors"):
        result = nc.reduce(model, orders=2)
    assert exact_judge.error(result) <= result.bound


@pytest.mark.parametrize(("count", "pole"), [(3, 0.999), (12, 0.9), (25, 0.9999)])
def test_lags_in_cascade_have_a_certificate(count, pole):
    system = lags(count, pole)
    X = nc.strong_stability(system).certificate
    for s in system.stages:
        root = np.sqrt(X.read(s).diagonal())
        slack = (X.read(s) - s.A.T @ X.written(s) @ s.A) / np.outer(root, root)
        assert np.linalg.eigvalsh(slack).min() > 0
    assert nc.strong_detectability(system) and nc.strong_stabilisability(system)


def test_lags_in_cascade_have_norm_1():
    assert 1 <= nc.norm_bound(lags(12, 0.9)).gamma < 1.001


def test_a_long_tree_reduces():
    result = nc.reduce(cascade(np.random.default_rng(1), 40).system, orders=2)
    assert result.method == "bt" and simulated_error(result, 12) <= result.bound


def test_a_refutation_names_the_subsystem_and_its_pole():
    nodes = [nc.subsystem(ATT=pole, ATS=1, AST=1, BT=1, CT=1) for pole in (0.1, 0.1)]
    ends = nc.subsystem(ATT=0.5, AST=1, BT=1), nc.subsystem(ATT=1.25, ATS=1, CT=1)
    system = nc.network_system([ends[0], *nodes, ends[1]], [(0, 1), (1, 2), (2, 3)])
    assert "in subsystem 4, it has a pole at 1.25" in nc.strong_stability(system).reason
    assert "subsystem 4" in nc.strong_stabilisability(system).reason


def test_multipliers_refute_where_every_frozen_model_is_stable():
    A = np.array([[0.6, 0, 0, 1], [0, -0.6, 1, 0], [0.7, 0, 0, 0], [0, -0.7, 0, 0]])
    system = nc.lft_system(A, np.eye(4, 1), np.eye(1, 4), parameters=[2])
    frozen = [A[:2, :2] + delta * A[:2, 2:] @ A[2:, :2] for delta in np.linspace(-1, 1, 41)]
    assert abs(np.linalg.eigvals(frozen)).max() < 1
    assert "multipliers" in nc.strong_stability(system).reason


@pytest.mark.parametrize("gap", [1e-3, 1e-4, 1e-9, 1e-15])
def test_close_unstable_poles_are_never_refuted(gap):
    model = continuous(np.diag([1, 1 + gap, -1e6]), np.ones((3, 1)), np.ones((1, 3)))
    expected = [Finding.CERTIFIED] if gap > 1e-5 else [Finding.CERTIFIED, Finding.UNDECIDED]
    assert nc.strong_detectability(model).finding in expected


def test_a_loop_just_short_of_singular_is_not_ill_posed():
    loop = nc.lft_system([[1 - 1e-14]], [[1]], [[1]], parameters=[1])
    assert nc.well_posedness(loop).finding is not Finding.REFUTED


@pytest.mark.parametrize("parameters", [[], [1]])
@pytest.mark.parametrize("dual", [False, True])
def test_redundant_unstable_states_are_removed(parameters, dual, tmp_path):
    g = nc.lft_system([[-1.2, 0.3], [0.7, 0.1]], [[1], [0]], [[0.3, 0.1]], parameters=parameters)
    twice = nc.parallel(g, g)
    twice = nc.dual(twice) if dual else twice
    with pytest.warns(nc.Notice, match="pole at -1.*removed first, 2 in all"):
        result = nc.reduce(twice, tol=1e-9)
    assert result.reduced.structure.states == 2 and nc.compare(twice, result.reduced)
    again = reloaded(result, tmp_path)
    assert nc.verify(again) and nc.verify(again.truncate(orders=(1, 0, 0)))
    assert not nc.verify(replace(again, full=nc.parallel(g, nc.series(g, g))))


def test_a_hidden_unstable_state_leaves_a_stable_model(tmp_path):
    model = continuous(np.diag([2.0, -1, -3]), [[0], [1], [1]], [[1, 1, 1]])
    with pytest.warns(nc.Notice, match="no input reaches, it has a pole at 2"):
        result = nc.reduce(model, orders=1)
    assert result.method == "bt" and exact_judge.error(result) <= result.bound
    assert nc.verify(reloaded(result, tmp_path))


def test_a_zero_response_needs_no_state():
    result = nc.reduce(nc.lti_system(0.5 * np.eye(2), [[1], [1]], [[1, -1]]))
    assert result.reduced.structure.states == 0 and result.bound < 1e-9


def test_continuous_truncation_keeps_d():
    result = nc.reduce(continuous(np.diag([-1.0, -2]), [[1], [1]], [[1, 1]], 3), orders=1)
    assert result.reduced.D[0, 0].item() == 3
    assert nc.singular_perturbation(result.balanced, 1).system.sample_time == 0


@pytest.mark.parametrize("first_pole", [-1, 0.5])
@pytest.mark.parametrize("sampled", [False, True])
def test_matching_keeps_the_steady_state_gain(first_pole, sampled, tmp_path):
    model = continuous(np.diag([first_pole, -2, -30, -400]), np.ones((4, 1)), [[1, 2, 30, 40]])
    model = nc.discretise(model, 0.01) if sampled else model
    result = nc.reduce(model, orders=2, match="dc")
    assert_close(*(frequency_response(s, [1.0 * sampled]) for s in (result.reduced, model)))
    assert exact_judge.error(result) <= result.bound
    again = reloaded(result, tmp_path)
    assert nc.verify(again) and again.truncate(orders=1).match == "dc"
    assert not nc.verify(replace(again, match="none", bound=exact_judge.error(result) / 2))


def test_matching_an_lft_keeps_its_nominal_gain(nslpv):
    lft = nc.example("beck2006")
    nc.save_model("lft.mat", lft)
    status, answer, _ = nslpv(
        "reduce", "lft.mat", "-o", "out.mat", "--order", "1,0,1", "--match", "dc"
    )
    result = nc.load_result("out.mat")
    assert (status, answer["match"], nslpv("verify", "out.mat")[0]) == (0, "dc", 0)
    assert_close(*(frequency_response(nc.frozen_system(s), [1]) for s in (result.reduced, lft)))
    assert simulated_error(result) <= result.bound


@pytest.mark.parametrize("inputs", [1, 2])
def test_a_large_model_is_compressed_first(inputs, tmp_path, forbid_sdp):
    forbid_sdp()
    A, _, C, _ = rod(300, seen=40).stages[0].model
    model = continuous(A, np.eye(300)[:, [0, 7][:inputs]], C)
    result, hankel = nc.reduce(model, orders=3, quick=True), hankel_values(model)
    assert result.balanced.system.structure.states < 100
    assert result.bound == pytest.approx(2 * hankel[3:12].sum(), rel=1e-2)
    again = reloaded(result, tmp_path).truncate(orders=14)
    points = 1j * np.r_[0, np.geomspace(1e-5, 1, 9)]
    error = frequency_response(model, points) - frequency_response(again.reduced, points)
    assert abs(error).max() <= again.bound < 1e-5 * hankel[0]
    assert not nc.verify(replace(again, full=continuous(A * 1.001, model.B[0, 0], C)))


def test_the_bracket_of_a_tiny_error_is_tight():
    """The two differ by 1e-11 / (s + 1), whose norm is 1e-11."""
    A, B = np.diag([-1.0, -1e4]), np.ones((2, 1))
    first, second = continuous(A, B, [[1, 1e4]]), continuous(A, B, [[1 + 1e-11, 1e4]])
    exact, bracket = (1 + 1e-11) - 1, nc.error_bracket(first, second, length=2000)
    assert 0.9 * exact < bracket.lower <= exact <= bracket.upper < 1.001 * exact


def test_a_breakdown_is_undecided_and_blames_us(monkeypatch):
    def broken(*_, **__):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr(np.linalg, "qr", broken)
    monkeypatch.setattr(np.linalg, "cholesky", broken)
    for model in (rod(4), nc.example("beck2006")):
        with pytest.raises(nc.UndecidedError, match="limit of our numerics"):
            nc.reduce(model, "bt", solver=nc.SolverSettings(fallback=False))
