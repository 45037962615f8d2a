import pytest

from nslpv_compat import parametric
from nslpv_compat.examples._parametric import discrete_model, power_network
from nslpv_compat.matfile import save_parametric


def relative_model():
    return discrete_model().relative_to([0.5, 0])


@pytest.mark.octave
@pytest.mark.parametrize(
    ("model", "states"),
    [(discrete_model, 2), (discrete_model, 1), (power_network, 4), (relative_model, 1)],
)
def test_octave_measures_the_same_error(octave, tmp_path, model, states):
    result = parametric.reduce(model(), [0], states)
    save_parametric(tmp_path / "result.mat", result)
    octave.eval(f"worst = parametric_error(load('{tmp_path / 'result.mat'}'), 21);")
    worst = octave.pull("worst")
    # Its grid is fixed while ours closes in on the worst point, which may lie between its points.
    assert worst == pytest.approx(result.measured, rel=2e-3)
    assert worst <= result.bound
