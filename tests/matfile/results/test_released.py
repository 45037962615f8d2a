"""Files that a release wrote keep opening, whole. These are never written again."""

import pytest
from support import DATA, simulated_error

import nslpv_compat as nc

FOLDER = DATA / "released"
BOUNDS = {
    "format1_bt.mat": 7.521794429528271e-05,
    "format1_ccf1.mat": 6.906965196892696e-05,
    "format1_continuous.mat": 0.027058567394534886,
    "format1_diagram.mat": 0.20125621914179337,
    "format1_sos.mat": 0.09795747741738763,
}


@pytest.mark.parametrize("name", BOUNDS)
def test_it_verifies_with_its_own_bound(nslpv, name):
    status, answer, _ = nslpv("verify", FOLDER / name)
    assert (status, answer["bound"]) == (0, BOUNDS[name])
    assert nslpv("info", FOLDER / name)[0] == 0


@pytest.mark.parametrize("name", ["format1_bt.mat", "format1_ccf1.mat"])
def test_it_can_be_truncated_again(name):
    result = nc.load_result(FOLDER / name).truncate(orders=1)
    assert 0 < simulated_error(result) <= result.bound
