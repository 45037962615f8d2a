from pathlib import Path

import numpy as np
import pytest
from support import random_system

import nslpv_compat as nc
from nslpv_compat.cli import main
from nslpv_compat.matfile import savemat

PLAIN = {"A": np.diag([-3.0, -40]), "B": np.ones((2, 1)), "C": [1, 0.01]}


def test_info_says_what_was_assumed(nslpv, capsys):
    savemat("in.mat", {"G": PLAIN | {"A": [np.eye(2) / 2] * 3, "x0": 1}})
    status, _, errors = nslpv("info", "in.mat")
    assert status == 2 and "--period 3" in errors
    answer = nslpv("info", "in.mat", "--period", 2)[1]
    assert (answer["h"], answer["q"], answer["source"]) == (1, 2, "G, a struct")
    assert main(["info", "in.mat", "--h", "1"]) == 0
    printed = capsys.readouterr().out
    for words in ("h = 1 and q = 2", "D is zero", "B is the same for every step", "not used: x0"):
        assert words in printed and words in " ".join(answer["assumptions"])


def test_flags_settle_an_ambiguous_file(nslpv):
    savemat("in.mat", {"G": PLAIN, "K": PLAIN | {"C": [2, 0.02]}})
    assert "--var G" in nslpv("norm", "in.mat")[2]
    assert "--continuous" in nslpv("norm", "in.mat", "--var", "K")[2]
    gamma = nslpv("norm", "in.mat", "--var", "K", "--continuous")[1]["gamma"]
    assert gamma == pytest.approx(2 / 3 + 0.02 / 40, rel=1e-4)
    assert nslpv("info", "in.mat", "--var", "K", "--discrete")[1]["strongly_stable"] is False
    compare = "compare", "in.mat", "in.mat", "--continuous", "--var", "G"
    assert (nslpv(*compare)[0], nslpv(*compare, "--var", "K")[0]) == (0, 1)


def test_a_result_in_version_7_3_holds_several_models(nslpv):
    full = random_system(2, q=1, h=0)
    nc.save_model("in.mat", full)
    answer = nslpv(
        "reduce", "in", "-o", "out.mat", "--order", "1", "--method", "ccf1", "--format", "7.3"
    )[1]
    assert Path("out.mat").read_bytes().startswith(b"MATLAB 7.3")
    assert (
        nslpv("verify", "out.mat")[0]
        == nslpv("compare", "in.mat", "out.mat", "--var", "A", "--var", "Gfull")[0]
        == 0
    )
    for var, states in (
        (None, "reduced"),
        ("Hred", "reduced"),
        ("H", "full"),
        ("balanced", "full"),
    ):
        assert nc.load_model("out.mat", var=var).structure.states == answer[f"states_{states}"]
    assert "is the input file" in nslpv("reduce", "in", "-o", "in.mat")[2]


@pytest.mark.parametrize(
    ("name", "reader"),
    [("farokhi_discrete", "load_parametric"), ("controller_loop", "load_diagram")],
)
def test_load_model_names_the_reader_of_another_kind(nslpv, name, reader):
    nslpv("example", name, "-o", "in.mat")
    with pytest.raises(nc.InputError, match=reader):
        nc.load_model("in.mat", q=3)


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ([], 2, "in continuous time, so they are no steps"),
        (["--grid", "v=8:4:16"], 0, "not MATLAB's first:step:last"),
        (["--grid", "v=8:8:9"], 2, "Models 1 and 2 differ"),
        (["--ranges", "k=2:1,c=0:1"], 2, "k in [2, 1] is backwards"),
        (["--ranges", "k=1:2,k=3:4"], 2, "k is given twice"),
        (["--ranges", "-1:1,-2e-1:0"], 0, ""),
    ],
)
def test_a_familys_faults_are_named(nslpv, flags, status, words):
    nc.savemat("in.mat", {"A": np.array([[[-3.0, -0.5, -0.25]]]), "B": 1, "C": 1, "Ts": 0})
    found, _, errors = nslpv("info", "in.mat", *flags)
    assert found == status and words in errors
