"""Public benchmarks (Chahlaoui and Van Dooren, 2002; Leibfritz, 2005), kept outside."""

import warnings

import numpy as np
import pytest
from scipy.io import loadmat
from support import ROOT

import nslpv_compat as nc

FOLDER = ROOT.parent / "shared"
pytestmark = pytest.mark.skipif(
    not (FOLDER / "benchmarks").is_dir(), reason="the models are not here"
)


def load(name):
    stored = loadmat(FOLDER / f"{name}.mat")
    return nc.lti_system(*(stored[letter] for letter in "ABC"), sample_time=0), stored


@pytest.mark.parametrize(
    "name", ["benchmarks/heat", "benchmarks/cdplayer", "matfiles/slicot_building"]
)
def test_the_bound_is_twice_the_published_tail(name):
    system, stored = load(name)
    hankel, result = np.sort(stored["hsv"].ravel())[::-1], nc.reduce(system, "bt")
    for order in (2, 10, 40):
        bound = result.truncate(orders=order).bound
        assert (
            hankel[order] - 1e-12 * hankel[0]
            <= bound
            <= 2.2 * hankel[order:].sum() + 1e-8 * hankel[0]
        )


@pytest.mark.parametrize("name", ["AC10", "CM2", "EB5", "HF1", "JE1", "NN11", "REA4", "ROC1"])
def test_compleib_models_reduce_and_verify(name, tmp_path):
    system = load(f"benchmarks/compleib/{name}")[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nc.Notice)
        nc.save_result(tmp_path / "out.mat", nc.reduce(system, orders=system.structure.states // 2))
    assert nc.verify(nc.load_result(tmp_path / "out.mat"))


def test_the_readmes_commands_on_the_cd_player(nslpv):
    file = FOLDER / "benchmarks" / "cdplayer.mat"
    assert nslpv("info", file, "--continuous")[1]["strongly_stable"]
    assert (
        nslpv("reduce", file, "-o", "small.mat", "--tol", 0.05, "--continuous")[1]["bound"] <= 0.05
    )
    assert nslpv("verify", "small.mat")[0] == 0
