import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import frequency_response, random_system, simulated_error

import nslpv_compat as nc
from nslpv_compat import plots


@pytest.fixture(scope="module")
def result():
    edges, sizes = [(0, 1), (1, 1), (0, 1)], [[2, 1, 2]] * 2
    structure = nc.Structure(0, 2, [[3, 2]] * 2, edges, sizes, [[1, 1]] * 2)
    return nc.reduce(random_system(3, structure=structure, gain=0.5), orders=(2, [1, 0, 1], 1))


def curves(figure):
    return {line.get_label(): line.get_xydata() for axes in figure.axes for line in axes.lines}


def test_every_singular_value_is_drawn_as_kept_or_removed(result):
    lines = [
        line
        for axes in plots.plot_singular_values(result, figure=Figure()).axes
        for line in axes.lines
    ]
    kept, removed = (
        np.concatenate([line.get_ydata() for line in lines if line.get_marker() == mark])
        for mark in "ox"
    )
    assert len(kept) == result.reduced.structure.states
    assert sorted([*kept, *removed]) == sorted(result.balanced.sigma.diagonal())
    assert (
        max(line.get_ydata()[0] for line in lines if line.get_linestyle() == "--") == removed.max()
    )


def test_the_bounds_drawn_are_true():
    system = random_system(5, structure=nc.Structure(0, 1, [[6]]), signals=(2, 2))
    result = nc.reduce(system, orders=3)
    drawn = curves(plots.plot_bounds(result, tightened=2, figure=Figure()))
    estimate = dict(drawn.pop("estimate, not certified"))
    points = np.vstack(list(drawn.values()))
    assert [estimate[states] for states, _ in points] == pytest.approx(points[:, 1])
    assert len(drawn) == 2 and len(points) >= 5
    for states, bound in points:
        truncated = nc.truncate(result.balanced, int(states)).system
        circle = np.exp(1j * np.linspace(0, np.pi, 100))
        error = frequency_response(system, circle) - frequency_response(truncated, circle)
        assert 0.9 * bound <= np.linalg.norm(error, 2, axis=(1, 2)).max() <= bound


def test_the_error_drawn_stays_under_the_bound_drawn(result):
    drawn = curves(plots.plot_response(result, figure=Figure()))
    assert 0 < np.nanmax(drawn["error"][:, 1] / drawn["bound"][:, 1]) <= 1
    plant = nc.lti_system(np.diag([1.2, 0.5, 0.1]), np.ones((3, 1)), [[1, 1, 0.1]], sample_time=0.5)
    coprime = nc.reduce(plant, orders=2)
    figure = plots.plot_response(coprime, figure=Figure())
    frequencies, error = curves(figure)["error"].T
    assert (figure.axes[0].get_title(), frequencies[-1]) == (
        "Frequency response of H",
        pytest.approx(2 * np.pi),
    )
    assert simulated_error(coprime) <= error.max() <= coprime.bound


def test_the_network_shows_a_lost_edge(result):
    before, after = plots.plot_network(result, figure=Figure()).axes
    dotted = [
        sum(patch.get_linestyle() == ":" for patch in axes.patches) for axes in (before, after)
    ]
    assert dotted == [0, 1]
    assert [text.get_text() for text in after.texts][2:] == ["1", "0", "1"]


def test_the_plot_flag(nslpv, monkeypatch):
    nc.save_model(
        "in.mat", nc.lti_system(np.diag([-1.0, -50]), np.ones((2, 1)), [[1, 0.01]], sample_time=0)
    )
    assert nslpv("reduce", "in.mat", "-o", "out.mat", "--plot", "a.png")[1]["plot"] == "a.png"
    assert nslpv("verify", "out.mat", "--plot", "b.svg")[0] == 0
    assert Path("a.png").read_bytes()[1:4] == b"PNG" and "<svg" in Path("b.svg").read_text()
    for name, words in (
        ("c.doc", ".png"),
        ("no/c.png", "does not exist"),
        ("new.mat", "result file"),
    ):
        status, _, errors = nslpv("reduce", "in.mat", "-o", "new.mat", "--plot", name)
        assert status == 2 and words in errors
    monkeypatch.setitem(sys.modules, "matplotlib.backend_bases", None)
    assert (
        "pip install matplotlib" in nslpv("reduce", "in.mat", "-o", "new.mat", "--plot", "c.png")[2]
    )
    assert not Path("new.mat").exists()


def string_of_lags(count, pole=0.5):
    A = np.diag([pole, 0.1])
    lag = nc.lti_system(A, [[1 - pole, 0.1], [0.01, 0]], [[1, 0.01], [0.2, 0]])
    lag = lag.named(inputs=["u", "ahead"], outputs=["level", "spill"])
    links = [(f"tank{k}.spill", f"tank{k + 1}.ahead") for k in range(count - 1)]
    return nc.connect({f"tank{k}": lag for k in range(count)}, links, inputs="u", outputs="level")


def test_many_subsystems_get_one_panel_for_each_kind():
    found = nc.reduce(string_of_lags(12), orders=1, quick=True)
    temporal, spatial = plots.plot_singular_values(found, figure=Figure()).axes
    assert (temporal.get_xlabel(), spatial.get_xlabel()) == ("subsystem", "edge")
    assert sorted(temporal.lines[0].get_xdata()) == list(range(1, 13))


def test_a_step_response_runs_until_it_settles_and_names_its_output():
    """The slowest pole is 0.99, so the response is within 1% of its end after 458 steps."""
    found = nc.reduce(string_of_lags(1, pole=0.99), orders=1)
    figure = plots.plot_response(found, delta=0, figure=Figure())
    time, level = curves(figure)["full"].T
    assert 458 < time[-1] < 1000 and level[-1] == pytest.approx(1, rel=0.005)
    assert figure.axes[0].get_ylabel() == "tank0.level"


@pytest.mark.parametrize(
    ("name", "flags", "load"),
    [
        ("three_subsystems", ["--iterations", 1], nc.load_diagram_result),
        ("farokhi_discrete", ["--keep", 1, "--order", 1], nc.load_parametric_result),
    ],
)
def test_diagrams_and_polynomial_models_are_drawn(nslpv, name, flags, load):
    nslpv("example", name, "-o", "in.mat")
    assert (
        nslpv("reduce", "in.mat", "-o", "out.mat", *flags, "--plot", "a.png")[1]["plot"] == "a.png"
    )
    assert nslpv("verify", "out.mat", "--plot", "b.svg")[0] == 0 and Path("b.svg").exists()
    found = load("out.mat")
    # These bounds are tight, so the curve must all but touch the line.
    error = curves(plots.plot_overview(found, "c.png"))["error"][:, 1]
    assert 0.97 * found.bound < np.nanmax(error) <= found.bound
