import itertools
from dataclasses import replace
from functools import cache

import control
import exact_judge
import numpy as np
import pytest
import scipy.io

import nslpv_compat as nc
from nslpv_compat import parametric as pm
from nslpv_compat.examples._parametric import discrete_model, power_network
from nslpv_compat.parametric import Degrees


def grid_error(full, reduced, side=7):
    """The worst H-infinity error over a plain grid, by python-control."""
    worst = 0
    for point in itertools.product(
        *(np.linspace(*limits, side) for limits in full.parameters.ranges)
    ):
        if full.parameters.contains(point):
            first, second = (
                control.ss(*s.at(point).stages[0][3:], s.sample_time != 0) for s in (full, reduced)
            )
            frequencies = (
                np.linspace(0, 20, 4001) if full.sample_time == 0 else np.linspace(0, np.pi, 400)
            )
            responses = (first - second)(
                1j * frequencies if full.sample_time == 0 else np.exp(1j * frequencies),
                squeeze=False,
            )
            worst = max(worst, np.linalg.norm(responses, 2, axis=(0, 1)).max())
    return worst


@cache
def one_state():
    return pm.reduce(discrete_model(), [0], 1)


@pytest.mark.parametrize(
    ("model", "states", "error", "floor", "slack"),
    [
        (discrete_model, 2, 0.0955, 0.0947, 1.1),
        (discrete_model, 1, 0.10, 0.0947, 1.1),
        (power_network, 4, 0.15, 0.1413, 1.25),
    ],
)
def test_the_papers_examples(model, states, error, floor, slack):
    result = pm.reduce(model(), [0], states)
    assert (result.reduced.states, result.reduced.used) == (states, (0,))
    assert result.lower_bound == pytest.approx(floor, rel=2e-3)
    assert result.lower_bound * (1 - 1e-9) <= result.measured <= min(error, result.bound)
    assert result.bound <= slack * result.measured
    assert grid_error(result.full, result.reduced, 3) == pytest.approx(result.measured, rel=0.03)


def random_model(seed, region, continuous):
    rng, count = np.random.default_rng(seed), len(region.ranges)
    A = {
        (0,) * count: np.diag([0.6, -0.3, 0.1])
        + 0.1 * rng.normal(size=(3, 3))
        - continuous * 1.3 * np.eye(3)
    }
    A |= {
        tuple(axis): weight * rng.normal(size=(3, 3))
        for axis, weight in zip(np.eye(count, dtype=int), (0.01, 0.03, 0.05), strict=False)
    }
    return pm.ParametricSystem(
        A,
        rng.normal(size=(3, 2)),
        rng.normal(size=(2, 3)),
        parameters=region,
        sample_time=0 if continuous else None,
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_random_models_with_three_parameters(seed):
    region = pm.ball([0.1, 0, -0.1], 1) if seed else pm.box([(-1, 1), (0, 1), (-1, 0.5)])
    system = random_model(seed, region, continuous=seed)
    result = pm.reduce(system, [2, 1], 2, degrees=Degrees(P=seed or 0))
    assert set(result.reduced.used) <= {1, 2}
    assert result.lower_bound <= result.measured <= result.bound
    assert grid_error(system, result.reduced, 3) <= result.measured * (1 + 1e-6)
    assert (
        result.measured
        < pm.measured_error(system, pm.starting_model(system, [1, 2], 2), points=27).value
    )


def first_order(gain, region, **options):
    count = len(region.ranges)
    return pm.ParametricSystem(
        -1, {(0,) * count: 0} | gain, 1, parameters=region, sample_time=0, **options
    )


@pytest.mark.parametrize(
    ("region", "largest"),
    [
        (lambda: pm.box([(1, 2), (-1, 3)]), 5),
        (lambda: pm.ball([1, 0], 1), 1 + 2**0.5),
        (
            lambda: pm.semialgebraic(
                [{(1, 0): 1}, {(0, 1): 1}, {(0, 0): 2, (1, 0): -1, (0, 1): -2}]
            ),
            2,
        ),
        (lambda: pm.semialgebraic([{(0, 0): 1, (4, 0): -1, (0, 4): -1}]), 2**0.75),
    ],
)
def test_bounds_meet_a_closed_form_on_every_kind_of_set(region, largest):
    """(a1 + a2) / (s + 1) has the norm |a1 + a2|."""
    system = first_order({(1, 0): 1, (0, 1): 1}, region := region())
    nothing = pm.ParametricSystem(
        np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), parameters=region, sample_time=0
    )
    assert pm.measured_error(system, nothing).value == pytest.approx(largest, rel=2e-3)
    assert largest <= pm.certified_error(system, nothing).bound <= 1.01 * largest


def test_the_lower_bound_is_half_the_spread():
    system = first_order({(1, 0): 1, (0, 1): 3}, pm.box([(0, 1), (0, 2)]))
    assert [pm.lower_bound(system, keep) for keep in ([0], [1], [], [1, 0])] == pytest.approx(
        [3, 0.5, 3.5, 0]
    )


@pytest.mark.parametrize("continuous", [False, True])
def test_procedure_1_never_raises_its_bound(continuous):
    system = random_model(3, pm.box([(-1, 1)] * 2), True) if continuous else discrete_model()
    degrees = Degrees(P=0) if continuous else Degrees(A=1, B=1, C=0, D=0, P=2, Q0=2, Q=0)
    result = pm.procedure1(system, [0], 1, degrees=degrees, max_rounds=3)
    assert (np.diff(result.history) <= 1e-3 * result.history[0]).all()
    assert grid_error(system, result.reduced, 3) <= result.bound < result.history[0]
    assert pm.verify(result)


def test_verification_catches_tampering():
    good = one_state().certificate
    nudged = good.reduced._with(good.reduced.A * 1.02, *good.reduced.matrices[1:])
    assert pm.verify(good)
    for change in (
        {"bound": good.bound * 0.99},
        {"bound": -good.bound},
        {"reduced": nudged},
        {"P": -good.P},
        {"grams": good.grams[:1]},
    ):
        assert not pm.verify(replace(good, **change))


def test_files_and_commands(nslpv):
    coefficients = np.empty((1, 3), object)
    coefficients[0] = [np.array([[0, 0.1], [0.3, 0]]), np.diag([0.5, 0]), np.diag([0, 0.5])]
    variables = {
        "exponents": [[0, 0], [1, 0], [0, 1]],
        "A": coefficients,
        "B": [[1], [0]],
        "C": [[1, 0]],
        "ranges": [[-1, 1], [-1, 1]],
    }
    scipy.io.savemat("in.mat", variables)
    assert nslpv("info", "in.mat")[1]["states"] == 2
    status, answer, _ = nslpv("reduce", "in.mat", "-o", "out.mat", "--keep", "1", "--order", "1")
    assert (status, answer["method"], answer["bound"]) == (
        0,
        "sos",
        pytest.approx(one_state().bound),
    )
    assert answer["lower_bound"] < answer["measured"] <= answer["bound"]
    assert nslpv("verify", "out.mat")[0] == 0
    assert nc.load_parametric("out.mat").states == 1
    assert nc.load_parametric_result("out.mat").keep == (0,)
    stored = {k: v for k, v in scipy.io.loadmat("out.mat").items() if k[0] != "_"}
    scipy.io.savemat("out.mat", stored | {"bound": stored["bound"] / 2})
    assert nslpv("verify", "out.mat")[0] == 1
    for flags, words in ((["--keep", "3"], "1 to 2"), (["--tol", "1"], "--keep"), ([], "--keep")):
        status, _, errors = nslpv("reduce", "in.mat", "-o", "new.mat", *flags)
        assert status == 2 and words in errors


@pytest.mark.parametrize(
    ("action", "error", "message"),
    [
        (
            lambda: pm.reduce(
                pm.ParametricSystem({0: 0.5, 1: 0.6}, 1, 1, parameters=pm.box([(-1, 1)])), []
            ),
            nc.InfeasibleError,
            r"unstable at the parameters \[1\]",
        ),
        (lambda: pm.box([(1, 0)]), nc.InputError, "empty"),
        (lambda: pm.box([(0, np.inf)]), nc.InputError, "unbounded"),
        (lambda: pm.semialgebraic([{0: -1, 2: -1}]), nc.InputError, "empty"),
        (lambda: pm.semialgebraic([{0: -2, 1: 1}, {0: 1, 2: -1}]), nc.InputError, "empty"),
        (
            lambda: pm.semialgebraic([{(0, 0): 1, (2, 0): -1}]),
            nc.InputError,
            "unbounded in parameter 2",
        ),
        (lambda: pm.semialgebraic([{0: -1, 2: 1}]), nc.InputError, "unbounded"),
        (lambda: pm.reduce(discrete_model(), [0, 0]), nc.InputError, "distinct"),
        (lambda: pm.reduce(discrete_model(), [0], 3), nc.InputError, "from 0 to the model's 2"),
        (
            lambda: pm.ParametricSystem({(0, 0): 1}, 1, 1, parameters=pm.box([(0, 1)])),
            nc.InputError,
            "2 exponents",
        ),
        (
            lambda: pm.certified_error(
                power_network(), pm.starting_model(power_network(), [0], 2), degrees=Degrees(P=0)
            ),
            nc.InfeasibleError,
            "degrees are too low",
        ),
    ],
)
def test_refusals(action, error, message):
    with pytest.raises(error, match=message):
        action()


def test_a_problem_that_is_too_large_is_refused_at_once(forbid_sdp):
    forbid_sdp()
    A = {(0,) * 4: np.eye(30) / 2, (1, 0, 0, 1): np.eye(30) / 9}
    system = pm.ParametricSystem(
        A, np.ones((30, 1)), np.ones((1, 30)), parameters=pm.box([(-1, 1)] * 4)
    )
    with pytest.raises(nc.InputError, match=r"too large: \d+ variables .* about \d+ MB"):
        pm.reduce(system, [0], 10)


@pytest.mark.parametrize(("unit", "step"), [(1, 0), (1e3, 0), (1e-6, 0), (1, 1e-5)])
def test_units_and_fast_sampling_change_nothing(unit, step):
    """A spring of 900 to 1100 on a unit mass. Each response peaks at 10 / root(spring)."""
    A = {(0,): np.array([[0, 1 / unit], [0, -0.1]]), (1,): np.array([[0, 0], [-unit, 0]])}
    B = np.array([[0], [unit]])
    if step:
        A, B = {(0,): np.eye(2) + step * A[0,], (1,): step * A[1,]}, step * B
    springs = pm.box([(900, 1100)])
    full = pm.ParametricSystem(A, B, [[1, 0]], parameters=springs, sample_time=step)
    nothing = pm.ParametricSystem(
        *[np.zeros(s) for s in ((0, 0), (0, 1), (1, 0))], parameters=springs, sample_time=step
    )
    certificate = pm.certified_error(full, nothing)
    reached = exact_judge.peak(full.at([900]))
    assert reached <= certificate.bound < 1.02 * reached and pm.verify(certificate)
    assert not pm.verify(replace(certificate, bound=0.999 * reached))


def test_a_narrow_range_and_stiff_poles_keep_the_bound_true():
    """The fast pole moves with a parameter that is known to six digits."""
    turn, springs = np.array([[1.0, 1], [0, 1]]), pm.box([(1e6, 1e6 + 1)])
    back = np.linalg.inv(turn)
    A = {(0,): turn @ np.diag([-1.0, 0]) @ back, (1,): turn @ np.diag([0.0, -1]) @ back}
    full = pm.ParametricSystem(
        A, turn @ [[1], [1e3]], [[1, 1]] @ back, parameters=springs, sample_time=0
    )
    slow = pm.ParametricSystem(-1, 1, 1, parameters=springs, sample_time=0)
    bound = pm.certified_error(full, slow).bound
    assert exact_judge.distance(full.at([1e6]), slow.at([1e6])) <= bound < 1.1e-3
