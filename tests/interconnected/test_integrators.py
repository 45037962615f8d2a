"""Integral action survives reduction. The reference is the final value theorem."""

import control
import numpy as np
import pytest
from loops import assert_sound, values
from numpy.testing import assert_allclose

import nslpv_compat as nc
from nslpv_compat import interconnected as ic
from nslpv_compat.interconnected._integrators import integrators_and_rest
from nslpv_compat.lti.statespace import StateSpace

s = control.tf("s")
PLANT = 1 / ((s + 1) * (0.2 * s + 1))
FILTERS = (s + 2) * (s + 9) * 400 / ((s + 3) * (s + 6) * (s**2 + 25 * s + 400))
CONTROLLERS = {1: (1 + 0.4 / s) * FILTERS, 2: (2 * s**2 + 1.5 * s + 0.2) / s**2 * FILTERS}


def loop_of(plant, controller, step=0):
    parts = [control.ss(G) for G in (plant, controller)]
    if step:
        parts = [G.sample(step) for G in parts]
    size = parts[0].noutputs
    return ic.interconnect(
        [
            ic.component(parts[0], name="P", inputs="u", outputs="y"),
            ic.component(parts[1], name="K", inputs="e", outputs="u"),
            ic.summing_junction(["r", "-y"], "e", width=size),
        ],
        inputs="r",
        outputs="y",
    )


def steady_error(diagram):
    gain = ic.closed_loop(diagram).response([float(diagram.sample_time != 0)])[0]
    return np.eye(len(gain)) - gain


@pytest.mark.parametrize("step", [0, 0.01])
@pytest.mark.parametrize("count", [1, 2])
def test_the_parts_add_up_in_any_coordinates(count, step):
    K = loop_of(PLANT, CONTROLLERS[count], step)["K"].matrices.scaled()
    T = np.random.default_rng(0).normal(size=K.A.shape)
    mixed = StateSpace(T @ K.A @ np.linalg.inv(T), T @ K.B, K.C @ np.linalg.inv(T), K.D)
    integrators, rest = integrators_and_rest(mixed, float(step != 0), 1e-4 * (step or 1))
    assert np.linalg.eigvals(integrators.A).tolist() == [float(step != 0)] * count
    points = np.exp(1j * step * np.array([0.1, 1, 30])) if step else 1j * np.array([0.1, 1, 30])
    assert_allclose(values(integrators.plus(rest), points), values(K, points), rtol=1e-7)


@pytest.mark.parametrize("method", ["iterative", "structured"])
@pytest.mark.parametrize(("count", "step"), [(1, 0), (1, 0.05), (2, 0)])
def test_a_step_leaves_no_error(count, step, method):
    loop = loop_of(PLANT, CONTROLLERS[count], step)
    result = ic.reduce_diagram(loop, {"K": count + 2}, method=method, iterations=4)
    assert_sound(result)
    assert result.reduced["K"].order == count + 2 and result.reduced["P"].order == 2
    assert abs(steady_error(result.reduced)).max() < 1e-11
    poles = np.linalg.eigvals(result.reduced["K"].A)
    assert (poles == float(step != 0)).sum() == count


def test_without_it_the_error_stays():
    loop = loop_of(PLANT, CONTROLLERS[1])
    free = ic.reduce_diagram(loop, {"K": 1}, keep_integrators=False, iterations=4)
    assert abs(steady_error(free.reduced)).max() > 1e-3


def test_only_the_integrated_channel_tracks():
    plant = control.ss(-np.diag([1.0, 2]), [[1, 0.3], [0.2, 2]], np.eye(2), 0)
    loop = loop_of(plant, control.append(control.ss(CONTROLLERS[1]), control.ss(FILTERS)))
    result = ic.reduce_diagram(loop, ["K"], tol=0.1, iterations=3)
    assert result.bound <= 0.1 and result.reduced["K"].order < 9
    error = abs(steady_error(result.reduced))
    assert error[0].max() < 1e-11 and error[1, 1] > 0.1


def test_a_start_keeps_its_own_integrators():
    loop = loop_of(PLANT, CONTROLLERS[1])
    start = (1 + 0.45 / s) * 30 / (s + 30)
    result = ic.reduce_diagram(loop, {"K": 2}, start={"K": start}, iterations=3)
    assert result.history[0].bound == pytest.approx(
        ic.loop_error(loop, loop.replaced({"K": start})), rel=1e-3
    )
    assert result.bound < result.history[0].bound
    assert abs(steady_error(result.reduced)).max() < 1e-11


@pytest.mark.parametrize(
    ("order", "start", "cause"), [(0, None, "order of 1"), (1, {"K": 2 / (s + 0.1)}, "start lacks")]
)
def test_losing_it_gets_a_notice(order, start, cause):
    with pytest.warns(nc.Notice) as given:
        ic.reduce_diagram(loop_of(PLANT, CONTROLLERS[1]), {"K": order}, start=start, iterations=1)
    assert cause in str(given[0].message)


def test_tracking_that_rests_on_equal_gains_gets_a_notice():
    K = np.diag([-5, -50, -20.0]), [[1, 0], [0, 1], [1, -1]], [[1, -10, 2]], [[0.3, -0.3]]
    parts = [
        ic.component(1 / (s**2 + s), name="P", inputs="u", outputs="y"),
        ic.component(K, name="K", inputs=["r", "y"], outputs="u", sample_time=0),
    ]
    with pytest.warns(nc.Notice, match="from r to y was exactly 1"):
        ic.reduce_diagram(ic.interconnect(parts, inputs="r", outputs="y"), {"K": 1}, iterations=2)


def test_an_integrator_that_rounded_coefficients_have_moved():
    controller = CONTROLLERS[1].sample(0.002)
    loop = loop_of(PLANT, CONTROLLERS[1], 0.002).replaced({"K": controller})
    assert 1 not in np.linalg.eigvals(loop["K"].A)
    result = ic.reduce_diagram(loop, {"K": 1}, iterations=2)
    assert_allclose(steady_error(result.reduced), steady_error(loop), rtol=0.05, atol=1e-9)


@pytest.mark.parametrize("method", ["iterative", "structured"])
def test_a_subsystem_that_is_nothing_but_an_integrator(method):
    result = ic.reduce_diagram(loop_of(1 / s, FILTERS), method=method, tol=0.3)
    assert result.reduced["P"].A.tolist() == [[0]] and result.reduced["K"].order < 4
    assert abs(steady_error(result.reduced)).max() < 1e-11
