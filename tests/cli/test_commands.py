import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from support import random_system

import nslpv_compat as nc
from nslpv_compat.cli import main


def test_reduce_info_verify_and_compare(nslpv):
    assert nslpv("example", "network4", "-o", "in.mat")[0] == 0
    status, info, _ = nslpv("info", "in.mat")
    assert (status, info["states"], info["h"], info["q"]) == (0, 204, 0, 4)
    assert (
        info["strongly_stable"],
        info["strongly_stabilisable"],
        info["strongly_detectable"],
    ) == (False, True, True)
    status, answer, errors = nslpv("reduce", "in.mat", "-o", "out.mat", "--order", "3,,2")
    assert (status, answer["method"], answer["bound_on"], errors) == (0, "ccf1", "H - Hred", "")
    stored = scipy.io.loadmat("out.mat")
    assert (stored["bound"].item(), stored["method"].item(), stored["format_version"].item()) == (
        answer["bound"],
        "ccf1",
        1,
    )
    assert (stored["nT"].max(), stored["nS"].max(), stored["nP"].max()) == (3, 3, 2)
    assert nslpv("verify", "out.mat")[0] == nslpv("compare", "out.mat", "out.mat")[0] == 0
    status, answer, _ = nslpv("compare", "in.mat", "out.mat")
    assert (status, answer["agree"]) == (1, False)
    stored["bound"] /= 2
    scipy.io.savemat("out.mat", {k: v for k, v in stored.items() if k[0] != "_"})
    assert nslpv("verify", "out.mat")[0] == 1


def test_norm_sdp_and_table1(nslpv):
    """The optima of (P1) and (P4) are from YALMIP 20230622 with SDPT3 under Octave, margin 1e-6."""
    nslpv("example", "beck2006", "-o", "in.mat")
    assert nslpv("norm", "in.mat")[1]["gamma"] ** 2 == pytest.approx(42.601175, rel=1e-5)
    for solver in ("builtin", "clarabel", "cvxopt"):
        status, answer, _ = nslpv("sdp", "P4", "in.mat", "--margin", "1e-6", "--solver", solver)
        assert (status, answer["certified"], answer["objective"]) == (
            0,
            True,
            pytest.approx(17.2270687, rel=1e-5),
        )
    table = nslpv("table1", "in.mat")[1]
    assert list(table) == ["P1", "P2", "P3", "P4", "P5", "P6"]
    assert [table["P1"][key] for key in ("sdp_dim", "linear_dim", "constraints", "blocks")] == [
        12,
        1,
        10,
        3,
    ]
    nslpv("example", "uneven_unstable", "-o", "in.mat")
    status, answer, _ = nslpv("sdp", "P4", "in.mat")
    assert (status, answer["certified"], answer["objective"]) == (1, False, None)


def test_the_printed_bound_is_rounded_up(tmp_path, capsys):
    for seed in range(6):
        nc.save_model(tmp_path / "in.mat", random_system(seed, ordinary=True, h=0, q=1))
        assert (
            main(
                [
                    "reduce",
                    str(tmp_path / "in.mat"),
                    "-o",
                    str(tmp_path / "out.mat"),
                    "--order",
                    "1",
                ]
            )
            == 0
        )
        printed = float(capsys.readouterr().out.split("<= ")[1].split(",")[0])
        assert 1 <= printed / nc.load_result(tmp_path / "out.mat").bound < 1.002


def test_a_continuous_model_keeps_ts_0(nslpv):
    nc.save_model("in.mat", nc.lti_system(np.diag([-1.0, -50]), np.ones((2, 1)), [[1, 0.01]]))
    assert nslpv("reduce", "in.mat", "-o", "out.mat", "--continuous")[1]["method"] == "bt"
    stored = scipy.io.loadmat("out.mat")
    assert (stored["Ts"].item(), stored["A"][0, 0].item()) == (0, pytest.approx(-1, rel=1e-2))
    assert nslpv("verify", "out.mat")[0] == 0


def spoiled(change):
    def write(path):
        nc.save_model(path, nc.example("uneven_stable"))
        variables = {k: v for k, v in scipy.io.loadmat(path).items() if k[0] != "_"}
        change(variables)
        scipy.io.savemat(path, variables)

    return write


def entry(name, change):
    return spoiled(
        lambda variables: variables[name].__setitem__((4, 1), change(variables[name][4, 1]))
    )


def model(system):
    return lambda path: nc.save_model(path, system)


HIDDEN = nc.lft_system(
    [[2, 0, 0], [1, 0.5, 0.1], [0, 1, 0]], [[0], [1], [0]], [[1, 1, 0]], parameters=[1]
)
# The input reaches the first state only through the second, which it cannot steer: with its
# parameter at 1 or -1 the gain from one to the other changes sign, and no one X serves both.
SWAYED = nc.lft_system(
    [[2, 0, 1], [0, 0, 0], [0, 1, 0]], [[0], [1], [0]], [[1, 1, 0]], parameters=[1]
)
NEARLY_HIDDEN = nc.lti_system(np.diag([2, np.nextafter(2, 3)]), [[1], [1]], [[1, 1]])


@pytest.mark.parametrize(
    ("write", "flags", "expected", "words"),
    [
        (entry("B", lambda B: B[:-1]), [], 2, ["B{5,2}", "step 5", "subsystem 2", "expected"]),
        (entry("A", lambda A: A * np.nan), [], 2, ["A{5,2}", "NaN"]),
        (entry("C", lambda C: C * np.inf), [], 2, ["C{5,2}", "Inf"]),
        (entry("D", lambda D: D * 1j), [], 2, ["D{5,2}", "complex"]),
        (spoiled(lambda v: v["edges"].__setitem__((1, 0), 4)), [], 2, ["Row 2 of edges", "1 to 3"]),
        (spoiled(lambda v: v["edges"].__setitem__((1, 0), 0)), [], 2, ["Row 2 of edges", "1 to 3"]),
        (spoiled(lambda v: v.update(nS=v["nS"][:, 1:])), [], 2, ["nS is 7x4", "7x5"]),
        (spoiled(lambda v: v.update(format_version=2)), [], 2, ["format 2", "Upgrade"]),
        (lambda path: Path(path).write_text("not a MAT-file"), [], 2, ["MAT-file"]),
        (lambda path: None, [], 2, ["Cannot read"]),
        (
            model(nc.lft_system([[0.5, 1], [1, 2]], [[1], [0]], [[1, 0]], parameters=[1])),
            [],
            1,
            ["ill-posed", "0.5"],
        ),
        (model(SWAYED), [], 1, ["not strongly stabilisable", "check B"]),
        (model(nc.dual(SWAYED)), [], 1, ["not strongly detectable", "check C"]),
        (model(NEARLY_HIDDEN), [], 1, ["mode at 2 ", "minimal_realisation"]),
        (model(nc.example("network4")), ["--match", "dc"], 2, ["time-invariant"]),
        (model(nc.example("network4")), ["--method", "bt"], 1, ["not strongly stable", "ccf1"]),
        (model(nc.example("farokhi_lft")), ["--tol", "1e-3"], 1, ["cannot be met", "Raise"]),
        (model(nc.example("uneven_stable")), ["--tol", "1e-30"], 1, ["cannot be met"]),
        (model(HIDDEN), ["--tol", "-1"], 2, ["above 0"]),
        (model(HIDDEN), ["--tol", "1", "--a1", "1"], 2, ["not allowed"]),
        (model(HIDDEN), ["--order", "x"], 2, ["T[,S[,P]]"]),
        (model(HIDDEN), ["-o", "in.mat"], 2, ["is the input file"]),
        (model(HIDDEN), ["-o", "missing/out.mat"], 2, ["does not exist"]),
    ],
)
def test_bad_input_gets_one_message_and_loses_nothing(nslpv, write, flags, expected, words):
    write("in.mat")
    Path("out.mat").write_text("precious")
    status, answer, errors = nslpv("reduce", "in.mat", "-o", "out.mat", *flags)
    assert (status, errors) == (expected, f"nslpv: {answer['error']}\n")
    assert [word for word in words if word not in errors] == []
    assert Path("out.mat").read_text() == "precious"
    assert {path.name for path in Path().iterdir()} <= {"in.mat", "out.mat"}


def test_starting_up_loads_no_heavy_library():
    code = (
        "import runpy, sys, atexit; atexit.register(lambda: print(*sys.modules)); "
        "runpy.run_module('nslpv_compat', run_name='__main__')"
    )
    output = subprocess.run(
        [sys.executable, "-c", code, "--help"], capture_output=True, text=True, check=True
    ).stdout
    heavy = {
        "cvxopt",
        "picos",
        "clarabel",
        "mosek",
        "matplotlib",
        "pandas",
        "h5py",
        "oct2py",
        "control",
        "matio",
        "scipy.optimize",
    }
    assert "usage: nslpv" in output
    assert heavy & set(output.split()) == set()


def test_quick_refined_and_the_worst_case(nslpv):
    nslpv("example", "beck2006", "-o", "in.mat")
    command = "reduce", "in.mat", "-o", "out.mat", "--order", "1"
    quick, tight = nslpv(*command, "--quick")[1], nslpv(*command, "--worst-case")[1]
    refined = nslpv(*command, "--refine")[1]
    assert refined["bound"] < tight["worst_case"] <= tight["bound"] < quick["bound"]
    assert (refined["refined"], quick["worst_case"]) == (True, None)
    assert nslpv("verify", "out.mat")[0] == 0
