"""S_e and the error of a reduced diagram, rebuilt by matlab_refs/interconnected."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nslpv_compat import interconnected as ic
from nslpv_compat.examples._interconnected import controller_loop, three_subsystems
from nslpv_compat.matfile.models.diagrams import load_diagram, save_diagram
from nslpv_compat.matfile.results.diagrams import save_diagram_result

pytestmark = pytest.mark.octave
POINT = complex(np.exp(0.3j))


def continuous_lft():
    rng = np.random.default_rng(0)
    N, G = (
        (
            rng.normal(size=(n, n)) - 4 * np.eye(n),
            *(rng.normal(size=s) / 3 for s in ((n, m), (p, n), (p, m))),
        )
        for n, m, p in ((3, 3, 3), (4, 1, 2))
    )
    return ic.lft_loop(N, G, sample_time=0)


@pytest.mark.parametrize("build", [controller_loop, three_subsystems, continuous_lft])
def test_extended_system(octave, tmp_path, build):
    save_diagram(path := tmp_path / "diagram.mat", diagram := build())
    octave.eval(f"Se = ref_extended_system(load('{path}'), {POINT.real!r} + {POINT.imag!r}i);")
    assert_allclose(octave.pull("Se"), ic.extended_system(diagram).response(POINT)[0], atol=1e-9)


def test_displayed_extended_system_of_an_lft_loop(octave):
    diagram = continuous_lft()
    theirs = octave.feval(
        "ref_lft_extended_system", *(p.response(POINT)[0] for p in diagram.subsystems)
    )
    assert_allclose(theirs, ic.extended_system(diagram).response(POINT)[0], atol=1e-9)


@pytest.mark.parametrize(
    ("build", "orders", "weights"),
    [
        (controller_loop, {"controller": 4}, {}),
        (three_subsystems, {"G1": 2, "G2": 0}, {"Wi": np.diag([1, 0.1, 0.1])}),
        (continuous_lft, {"G": 1}, {"Wo": (-1, 1, 1)}),
    ],
)
def test_error_and_stability(octave, tmp_path, build, orders, weights):
    result = ic.reduce_diagram(build(), orders, iterations=3, **weights)
    save_diagram_result(path := tmp_path / "result.mat", result)
    peak, poles = octave.feval("ref_diagram_error", str(path), nout=2)
    assert peak <= result.bound <= 1.001 * peak
    assert poles.real.max() < 0 if result.full.sample_time == 0 else abs(poles).max() < 1


def test_a_struct_array_saved_by_octave(octave, tmp_path):
    octave.eval(
        "subsystems = struct('name', {'P', 'K', 'sum'}, 'A', {0.5, 0.2, []}, 'B', {1, 1, []}, "
        "'C', {1, 0.3, []}, 'D', {0, 0, [1 -1]}, 'inputs', {'u', 'e', {'r', 'y'}}, "
        "'outputs', {'y', 'u', 'e'}, 'order', {[], 0, []}); inputs = 'r'; outputs = {'y'}; "
        f"save('-v7', '{tmp_path / 'loop.mat'}', 'subsystems', 'inputs', 'outputs');"
    )
    gain = 0.3 / (POINT - 0.5) / (POINT - 0.2)
    loop = ic.closed_loop(load_diagram(tmp_path / "loop.mat"))
    assert_allclose(loop.response(POINT).item(), gain / (1 + gain))
