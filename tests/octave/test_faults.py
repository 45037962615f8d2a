"""`nslpv verify` and `nslpv compare` on result files that matlab_refs wrote, sound and spoilt."""

import numpy as np
import pytest
from reading import model, result_of
from recording import CASES, model_file
from refuse_skips import skipped
from scipy.io import loadmat, savemat

import nslpv_compat as nc


def transposed_block(system):
    n = int(system["nT"][2, 1])
    system["A"][2, 1][:n, :n] = system["A"][2, 1][:n, :n].T.copy()


def swapped_edges(system):
    system["edges"][[0, 1]] = system["edges"][[1, 0]]


def shifted_step(system):
    for name in "ABCD":
        system[name][:] = np.roll(system[name], 1, axis=0)


def rewritten(file, change, part=None):
    """A copy of the file in the working folder, with a change to its top level or to a struct."""
    variables = {k: v for k, v in loadmat(file, mat_dtype=True).items() if not k.startswith("__")}
    change(variables[part][0, 0] if part else variables)
    savemat("changed.mat", variables)
    return "changed.mat"


def failures(answer):
    return [check["name"] for check in answer["checks"] if check["problem"]]


@pytest.fixture
def sound(outputs):
    return outputs("network4") / "network4_ccf1.mat"


@pytest.mark.parametrize(
    ("name", "method"), [(name, method) for name in CASES for method in CASES[name].methods]
)
def test_sound_files_pass_with_no_solver(outputs, nslpv, forbid_sdp, name, method):
    file = outputs(name) / f"{name}_{method}.mat"
    forbid_sdp()
    status, answer, _ = nslpv("verify", file)
    assert (status, failures(answer), answer["method"]) == (0, [], method)


def test_rewriting_alone_changes_nothing(sound, nslpv):
    copy = rewritten(sound, lambda variables: None)
    assert (nslpv("verify", copy)[0], nslpv("compare", sound, copy)[0]) == (0, 0)


@pytest.mark.parametrize("fault", [transposed_block, swapped_edges, shifted_step])
@pytest.mark.parametrize("part", [None, "Gfull", "H", "Hred", "balanced"])
def test_verify_catches_a_fault_in_any_part(sound, nslpv, fault, part):
    status, answer, errors = nslpv("verify", rewritten(sound, fault, part))
    if fault is swapped_edges:
        # The parts of the file are then on different graphs, which reading it already shows.
        assert status == 2 and "graph" in errors
    else:
        assert status == 1 and failures(answer)


@pytest.mark.parametrize("fault", [transposed_block, swapped_edges, shifted_step])
def test_a_fault_in_every_part_at_once_is_caught(sound, nslpv, fault):
    def everywhere(variables):
        fault(variables)
        for part in ("Gfull", "H", "Hred", "balanced"):
            fault(variables[part][0, 0])

    status, answer, _ = nslpv("verify", rewritten(sound, everywhere))
    assert status == 1 and failures(answer)
    status, answer, _ = nslpv("compare", sound, "changed.mat")
    assert (status, answer["part"]) == (1, "full model")


@pytest.mark.parametrize(
    ("fault", "place"),
    [
        (transposed_block, {"step": 3, "subsystem": 2, "block": "the temporal state"}),
        # At step 1 both edges hold an invertible image of the two inputs, so they look alike.
        (swapped_edges, {"step": 2, "subsystem": 1, "block": "edge 1 (to subsystem 2)"}),
        (shifted_step, {"step": 1}),
    ],
)
def test_compare_says_where(sound, nslpv, fault, place):
    nc.save_model("reduced.mat", nc.load_model(sound))
    status, answer, _ = nslpv("compare", sound, rewritten("reduced.mat", fault))
    assert status == 1
    assert {key: answer[key] for key in place} == place


@pytest.mark.parametrize(("name", "method"), [("network4", "ccf1"), ("two_mass", "bt")])
def test_a_halved_bound_is_caught(outputs, nslpv, name, method):
    file = outputs(name) / f"{name}_{method}.mat"
    halved = rewritten(file, lambda variables: variables.update(bound=variables["bound"] / 2))
    status, answer, _ = nslpv("verify", halved)
    assert status == 1 and [name[:9] for name in failures(answer)] == ["the bound"]
    status, answer, _ = nslpv("compare", file, halved)
    assert (status, answer["part"]) == (1, "bound")


def test_a_bound_with_no_allowance_for_rounding_is_told_so(outputs, nslpv):
    def bare(variables):
        sigma = variables["Sigma"][0, 0]
        tail = sigma["temporal"][0, 0][2:].sum() + sigma["parameter"][0, 0][1:].sum()
        variables["bound"] = 2 * tail * (1 - 1e-12)

    _, answer, _ = nslpv("verify", rewritten(outputs("beck2006") / "beck2006_bt.mat", bare))
    assert "no allowance for rounding" in answer["checks"][-1]["problem"]


def test_compare_sees_through_coordinates(outputs, nslpv):
    nc.save_model("balanced.mat", result_of(outputs("two_mass"), "two_mass", "bt").balanced.system)
    assert nslpv("compare", model_file("two_mass"), "balanced.mat", "--tol", 1e-9)[0] == 0


def test_factors_from_different_solvers_agree(outputs):
    theirs = result_of(outputs("network4"), "network4", "ccf1")
    ours = nc.method1_factors(model("network4"), margin=1e-6)
    # The root of the gap of 1e-4 at which matlab_refs accepts a solution of (P3).
    assert nc.compare(ours.H, theirs.factors.H, tol=1e-2)


def test_python_truncates_the_result_again(outputs):
    theirs = result_of(outputs("uneven_stable"), "uneven_stable", "bt")
    again = theirs.truncate(orders=(3, 2, 2))
    assert nc.verify(again) and again.bound < theirs.bound


def test_ci_notices_a_skipped_live_suite(tmp_path):
    report = tmp_path / "report.xml"
    report.write_text(
        """<testsuite><testcase name="ran"/>
        <testcase name="live"><skipped message="no solver"/></testcase>
        <testcase name="module"><skipped message="collection skipped">no oct2py</skipped></testcase>
        <testcase name="other"><skipped message="collection skipped">no mosek</skipped></testcase>
        </testsuite>"""
    )
    assert list(skipped(report)) == ["live", "module"]
