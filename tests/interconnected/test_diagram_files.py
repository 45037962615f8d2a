"""Diagrams in MAT-files, and the three commands that take them."""

import json
from argparse import Namespace

import numpy as np
import pytest
import scipy.io

import nslpv_compat as nc
from nslpv_compat import interconnected as ic
from nslpv_compat.cli._diagram import describe_diagram, reduce_diagram_file, verify_diagram
from nslpv_compat.cli._parser import build_parser
from nslpv_compat.examples._interconnected import example_diagram
from nslpv_compat.matfile.formats.io import loadmat
from nslpv_compat.matfile.models import diagrams as files


def cell(*entries):
    return np.array([*entries, None], dtype=object)[:-1]


def by_name(**changes):
    """A file as a MATLAB user would write it."""
    plant = {"name": "P", "A": 0.5, "B": 1, "C": 1, "D": 0, "inputs": "u", "outputs": "y"}
    controller = {"name": "K", "A": np.diag([0.2, -0.4]), "B": [[1], [1]], "C": [[0.3, 0.02]]}
    controller |= {"inputs": "e", "outputs": "u", "order": 1} | changes
    junction = {"D": [[1, -1]], "inputs": cell("r", "y"), "outputs": "e"}
    return {"subsystems": cell(plant, controller, junction), "inputs": "r", "outputs": cell("y")}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scipy.io.savemat("in.mat", by_name())

    def command(function, file="in.mat", **flags):
        defaults = vars(build_parser().parse_args(["reduce", file, "-o", "out.mat"]))
        answer = function(Namespace(**defaults | flags), loadmat(file))
        json.dumps(answer.data)
        return answer

    return command


def assert_same(first, second):
    assert np.array_equal(first.wiring, second.wiring)
    for a, b in zip((first, *first.subsystems), (second, *second.subsystems), strict=True):
        assert (a.inputs, a.outputs, a.sample_time) == (b.inputs, b.outputs, b.sample_time)
    for a, b in zip(first.subsystems, second.subsystems, strict=True):
        assert a.name == b.name and all(
            np.array_equal(getattr(a, m), getattr(b, m)) for m in "ABCD"
        )


def test_a_file_of_named_signals(tmp_path, feedback_loop):
    expected = feedback_loop((0.5, 1, 1), (np.diag([0.2, -0.4]), [[1], [1]], [[0.3, 0.02]]))
    for variables in (by_name(), {"loop": by_name()}):
        scipy.io.savemat(tmp_path / "d.mat", variables)
        assert_same(files.load_diagram(tmp_path / "d.mat"), expected)
        assert files.load_diagram_options(tmp_path / "d.mat")["orders"] == {"K": 1}


def test_a_model_is_not_a_diagram(tmp_path):
    nc.save_model(path := tmp_path / "m.mat", nc.example("beck2006"))
    assert not files.is_diagram(loadmat(path))
    assert not files.is_diagram(loadmat(path) | {"subsystems": cell(1), "inputs": "u"})
    with pytest.raises(nc.InputError, match="holds no block diagram"):
        files.load_diagram(path)


def test_diagrams_come_back_as_saved(tmp_path):
    diagram, orders = example_diagram("three_subsystems")
    files.save_diagram(path := tmp_path / "d.mat", diagram, orders, Wo=np.eye(1, 3))
    assert_same(files.load_diagram(path), diagram)
    options = files.load_diagram_options(path)
    assert options["orders"] == orders and options["Wi"] is None
    assert np.array_equal(options["Wo"].D, np.eye(1, 3))
    # Subsystems with no inputs, no outputs or neither.
    odd = ic.partition((np.eye(3) / 2, [[1], [0], [0]], [[0, 1, 0]]), [1, 1, 1])
    files.save_diagram(path, odd)
    assert_same(files.load_diagram(path), odd)


@pytest.mark.parametrize("continuous", [False, True])
def test_results_come_back_whole(tmp_path, stable_diagram, continuous):
    diagram = stable_diagram(0, [(3, 1, 2), (2, 1, 1)], continuous)
    result = ic.reduce_diagram(diagram, {"G1": 0}, Wi=(-0.5, 1, 1), iterations=1)
    nc.save_diagram_result(path := tmp_path / "r.mat", result)
    again = nc.load_diagram_result(path)
    assert_same(again.full, diagram)
    assert_same(again.reduced, result.reduced)
    assert_same(files.load_diagram(path), result.reduced)
    assert (again.method, again.bound, again.start) == (result.method, result.bound, result.start)
    assert repr(again.history) == repr(result.history)
    assert np.array_equal(again.Wi.A, result.Wi.A) and again.verify()


def test_reduce_then_verify(run, forbid_sdp):
    answer = run(reduce_diagram_file)
    stored = scipy.io.loadmat("out.mat")
    assert answer.data["method"] == stored["method"].item() == "iterative"
    assert answer.data["bound"] == stored["bound"].item() and stored["format_version"] == 1
    assert answer.data["orders"] == {"P": 1, "K": 1}
    forbid_sdp()
    assert run(verify_diagram, "out.mat").data["verified"]
    kept = {name: value for name, value in stored.items() if not name.startswith("__")}
    scipy.io.savemat("false.mat", kept | {"bound": 0.9 * stored["bound"]})
    refusal = run(verify_diagram, "false.mat")
    assert refusal.status == 1 and "above the stated bound" in refusal.error
    with pytest.raises(nc.InputError, match="no result"):
        run(verify_diagram)


@pytest.mark.parametrize(
    ("flags", "orders"),
    [
        ({"order": (0,)}, {"P": 1, "K": 0}),
        ({"subsystem": ["P=0"]}, {"P": 0, "K": 2}),
        ({"subsystem": ["P=0", "K"]}, {"P": 0, "K": 1}),
        ({"tol": 100.0}, {"P": 1, "K": 0}),
        ({"tol": 100.0, "subsystem": ["P"]}, {"P": 0, "K": 2}),
    ],
)
def test_flags_override_the_files_orders(run, flags, orders):
    answer = run(reduce_diagram_file, method="structured", **flags)
    assert (answer.data["method"], answer.data["orders"]) == ("structured", orders)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"a1": 3.0}, "--a1 has no meaning"),
        ({"method": "ccf1"}, "is for models"),
        ({"order": (1, 2)}, "no spatial or parameter states"),
        ({"subsystem": ["K=x"]}, "NAME=ORDER"),
        ({"subsystem": ["K=0", "P"]}, "P has no order"),
        ({"subsystem": ["Q=1"]}, "no subsystem 'Q'"),
        ({"method": "structured", "iterations": 3}, "needs --method iterative"),
    ],
)
def test_flags_that_make_no_sense_are_refused(run, tmp_path, flags, message):
    with pytest.raises(nc.InputError, match=message):
        run(reduce_diagram_file, **flags)
    assert not (tmp_path / "out.mat").exists()


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (by_name(Ts=0.1) | {"Ts": 0.2}, "sample times are mixed"),
        (by_name(inputs="err"), "nothing drives K.err"),
        (by_name(inputs=3), "inputs of K must be a name"),
        (by_name(order=0.5), "order of K must hold whole numbers"),
        (by_name(B=1), "B of K is 1x1"),
        (by_name() | {"format_version": 2}, "format 2"),
    ],
)
def test_bad_files_get_a_clear_message(run, variables, message):
    scipy.io.savemat("bad.mat", variables)
    with pytest.raises(nc.InputError, match=message):
        run(reduce_diagram_file, "bad.mat")


def test_info(run):
    data = run(describe_diagram).data
    assert (data["states"], data["loop_stable"], data["wanted_orders"]) == (3, True, {"K": 1})
    assert data["extended_inputs"] == ["r", "w:P.u"]
    assert run(describe_diagram, continuous=True).data["loop_stable"] is False


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_the_command_line_takes_diagrams(nslpv, version):
    nslpv("example", "three_subsystems", "-o", "in.mat", "--format", version)
    flags = "--subsystem", "G2=3", "--method", "structured", "--format", version
    status, answer, _ = nslpv("reduce", "in.mat", "-o", "out.mat", *flags)
    assert (status, answer["orders"]) == (0, {"G1": 6, "G2": 3, "G3": 6})
    assert nslpv("verify", "out.mat")[1]["verified"]
    for arguments, words in (
        (("reduce", "in.mat", "-o", "in.mat"), "is the input file"),
        (("reduce", "in.mat", "-o", "new.mat", "--keep", "1"), "does not apply"),
        (("norm", "in.mat"), "block diagram"),
    ):
        status, _, errors = nslpv(*arguments)
        assert status == 2 and words in errors
