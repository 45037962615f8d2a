import sys

import control
import numpy as np
import pytest
from scipy import signal
from support import assert_close, random_system, response_matrix

import nslpv_compat as nc
from nslpv_compat.systems import from_control, from_scipy, frozen_system, to_control, to_scipy
from nslpv_compat.systems.algebra import unrolled

MATRICES = [[0.5, 1], [0, -0.25]], [[0], [1]], [[1, 2]], [[3]]


@pytest.mark.parametrize("seed", range(8))
def test_the_frozen_model_responds_as_the_network_does(seed):
    system = random_system(seed, h=0, q=1)
    s = system.structure
    delta = np.random.default_rng(seed).uniform(-1, 1, (s.subsystems, s.parameters))
    expected = response_matrix(system, np.tile(delta, (6, 1, 1)))
    for written in (system, unrolled(system, 1, 2, s.parameters)):
        assert_close(response_matrix(frozen_system(written, delta), np.zeros((6, 1, 0))), expected)


@pytest.mark.parametrize(
    ("seconds", "dts"), [(None, (True, True)), (0, (0, None)), (1, (1, 1)), (0.1, (0.1, 0.1))]
)
def test_matrices_and_sample_time_go_there_and_back(seconds, dts):
    system = nc.lti_system(*MATRICES, sample_time=seconds)
    for there, back, dt in zip(
        (to_control, to_scipy), (from_control, from_scipy), dts, strict=True
    ):
        model = there(system)
        assert (model.dt, model.dt is True) == (dt, dt is True)
        assert [getattr(model, name).tolist() for name in "ABCD"] == list(MATRICES)
        assert back(model).sample_time == seconds
        assert np.array_equal(back(model).stages[0].stacked(), system.stages[0].stacked())


def test_both_libraries_simulate_it_as_we_do():
    system, u = nc.example("beck2006"), np.sin(np.arange(24.0)).reshape(12, 2)
    expected = nc.simulate(system, u, 0.6)
    assert_close(control.forced_response(to_control(system, 0.6), U=u.T).outputs.T, expected)
    assert_close(signal.dlsim(to_scipy(system, 0.6), u)[1], expected)


def test_transfer_functions_and_static_gains():
    for system in (
        from_control(control.tf(2, [1, -0.5], 1)),
        from_scipy(signal.dlti(2, [1, -0.5])),
    ):
        assert_close(nc.simulate(system, [1, 0, 0]).ravel(), [0, 2, 1])
    gain = from_control(control.ss([], [], [], [[1, 2]]))
    assert (gain.structure.states, to_control(gain).D.tolist()) == (0, [[1, 2]])


def test_what_has_no_counterpart_is_refused(monkeypatch):
    for call, words in (
        (lambda: to_scipy(nc.example("beck2006")), "delta=0"),
        (lambda: frozen_system(nc.example("network4")), "varies with time"),
        (lambda: frozen_system(nc.example("beck2006"), [1, 2, 3]), "delta has shape"),
        (lambda: from_control(control.ss(*MATRICES, None)), "dt=None"),
        (lambda: from_control(signal.lti(1, [1, 1])), "python-control StateSpace"),
        (lambda: from_scipy(MATRICES), "lti or dlti"),
    ):
        with pytest.raises(nc.InputError, match=words):
            call()
    with pytest.raises(nc.InfeasibleError, match="ill-posed"):
        frozen_system(nc.lft_system([[0, 1], [1, 2]], [[1], [0]], [[1, 0]], parameters=[1]), 0.5)
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(ImportError, match="pip install control"):
        to_control(nc.lti_system(*MATRICES))
