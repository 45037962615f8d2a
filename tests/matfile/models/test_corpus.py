"""Files from real MATLAB, with the facts that their INDEX.tsv lists.

They are not ours to ship. The tests run if ../shared/matfiles, or $NSLPV_MATFILES, holds them.
"""

import csv
import os
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov
from support import ROOT

import nslpv_compat as nc
from nslpv_compat.matfile import loadmat

FOLDER = Path(os.environ.get("NSLPV_MATFILES", ROOT.parent / "shared" / "matfiles")).resolve()
if not (FOLDER / "INDEX.tsv").is_file():
    pytest.skip("the MATLAB files are not here", allow_module_level=True)
ROWS = csv.DictReader((FOLDER / "INDEX.tsv").read_text().splitlines(), delimiter="\t")
FACTS = {row["file"]: row["checkable fact (1-based)"].split("; ") for row in ROWS}


def value_at(variables, path):
    value = variables
    for name, bracket, index in re.findall(r"([A-Za-z]\w*)|([({])([\d,]+)", path):
        if name and isinstance(value, np.ndarray | np.void):
            value = value[name] if isinstance(value, np.void) else value[name].item()
        elif name:
            value = getattr(value, "properties", value)[name]
        else:
            assert (bracket == "{") == (value.dtype == object)
            value = value[tuple(int(i) - 1 for i in index.split(","))]
    return value


def first_entry(cell):
    return cell[0, 0].ravel().tolist()


IN_WORDS = {
    "simple_string has 19 characters": lambda v: len(v["simple_string"].item()) == 19,
    "concatenated_strings is 2x22": lambda v: list(map(len, v["concatenated_strings"])) == [22, 22],
    "elements 1 and 3 are 0x0 double": lambda v: (
        {(e.shape, e.dtype.name) for e in v["empty_cells"][0, ::2]} == {((0, 0), "float64")}
    ),
    "element 2 is a 1x4 char": lambda v: len(v["empty_cells"][0, 1].item()) == 4,
    "each has fields a, b, c": lambda v: (
        {(s.shape, s.dtype.names) for s in v.values()}
        == {(shape, ("a", "b", "c")) for shape in ((0, 0), (0, 1), (1, 0))}
    ),
    "obj_array is 2x2 of class TestClasses.BasicClass": lambda v: (
        (v["obj_array"].shape, v["obj_array"].classname) == ((2, 2), "TestClasses.BasicClass")
    ),
    "12 grid points": lambda v: np.size(value_at(v, "Gss.Data_")) == 12,
    "its response is zero": lambda v: v["lft_test"].classname == "Ulft",
    "K_iff_heavy_pz(1,1) is 720/s": lambda v: (
        [first_entry(value_at(v, f"K_iff_heavy_pz.Data_.{n}")) for n in ("num", "den")]
        == [[0, 720], [1, 0]]
    ),
}


@pytest.mark.parametrize("name", FACTS)
def test_every_fact_is_met(name):
    variables = loadmat(FOLDER / name)
    for fact in FACTS[name]:
        path, relation, stated = re.sub(r"^Ar", "vesselABC.Ar", fact).split(" ", 2)
        if fact in IN_WORDS:
            assert IN_WORDS[fact](variables), fact
        elif relation == "=":
            assert value_at(variables, path) == complex(stated.replace("i", "j")), fact
        else:
            assert "x".join(map(str, value_at(variables, path).shape)) == stated, fact


SINGLE = {
    f"{name}.mat" for name in ("wind_one", "idss_vehicle", "iqc_ulft", "mor_LF10", "usv_3dof")
}
CAUSES = {
    "lpvtools_grid.mat": "12 continuous-time models",
    "matio_classdef_v73.mat": "class TestClasses",
    "matjl_struct_v73.mat": "is 1x3; expected 1x1",
    "pykalman_robot.mat": "b was read as B",
    "slicot_building.mat": "--continuous",
    "slicot_mna1.mat": "no C",
    "stewart_G.mat": "--var G.G_cart",
    "stewart_K_iff_sisotool.mat": "K_iff_heavy_pz, ",
    "usv_lti_uss.mat": "K1, K_u",
    "usv_qlpv.mat": "F, WK, WS",
    "wind_many.mat": r"--var 'Sys\{1\}'",
}


@pytest.mark.parametrize("name", sorted(FACTS.keys() - SINGLE))
def test_a_file_with_no_single_model_names_the_cause(name):
    with pytest.raises(nc.InputError, match=CAUSES.get(name, "holds no model")):
        nc.load_model(FOLDER / name)


@pytest.mark.parametrize(
    ("name", "var", "at", "entry", "signals"),
    [
        ("wind_one", None, (2, 0), -0.002566341040239083, (10, 5)),
        ("wind_many", "Sys{22}", (2, 3), -2.8935225402288105, (10, 5)),
        ("usv_lti_uss", "K_u", (0, 0), -0.09060841368035072, (2, 2)),
        ("usv_qlpv", "WS", (0, 0), -0.06, (2, 2)),
        ("stewart_G", "G.G_cart", (1, 0), -71266.34596441592, (6, 6)),
    ],
)
def test_ss_objects(name, var, at, entry, signals):
    system = nc.load_model(FOLDER / name, var=var)
    assert (system.A[0, 0][at], system.D[0, 0].shape, system.sample_time) == (entry, signals, 0)


def test_the_building_has_its_stored_hankel_values():
    A, B, C, _ = nc.load_model(FOLDER / "slicot_building", continuous=True).stages[0][3:]
    product = solve_continuous_lyapunov(A, -B @ B.T) @ solve_continuous_lyapunov(A.T, -C.T @ C)
    found = np.sqrt(np.sort(np.linalg.eigvals(product).real)[:-4:-1])
    assert found == pytest.approx(loadmat(FOLDER / "slicot_building")["hsv"][:3, 0], rel=1e-8)


def test_reducing_the_building_finds_its_ten_largest_hankel_values():
    result = nc.reduce(nc.load_model(FOLDER / "slicot_building", continuous=True), orders=10)
    stored = loadmat(FOLDER / "slicot_building")["hsv"][:10, 0]
    assert result.balanced.sigma.diagonal()[:10] == pytest.approx(stored, rel=1e-6)
    assert result.reduced.sample_time == 0


def response(system, s, delta=0.0):
    return transfer(nc.frozen_system(system, delta).stages[0].model, s)


def transfer(matrices, s):
    A, B, C, D = matrices
    return C @ np.linalg.solve(s * np.eye(len(A)) - A, B) + D


def test_the_uss_at_physical_values():
    data = loadmat(FOLDER / "usv_3dof")["MRLFR_Ntheta"].properties["Data_"].properties
    loop = transfer([data["IC"].properties[name] for name in "abcd"], 2j)
    values, deltas, shares = {}, [], np.random.default_rng(0).uniform(-1, 1, 16)
    for share, block in zip(shares, data["Blocks"].flat, strict=True):
        own = block.properties["Data_"].properties
        values[own["Name"].item()] = own["NominalValue_"].item() + share * own["PlusMinus_"][0, 1]
        deltas.append(share)
    closed = np.linalg.solve(np.eye(16) - loop[3:, 3:] * deltas, loop[3:, :3])
    expected = loop[:3, :3] + (loop[:3, 3:] * deltas) @ closed
    found = response(nc.load_model(FOLDER / "usv_3dof"), 2j, values)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_the_second_order_beam_the_tf_and_the_idss():
    v = {name: M.toarray() for name, M in loadmat(FOLDER / "mor_LF10").items()}
    expected = v["C"] @ np.linalg.solve(-9 * v["M"] + 3j * v["D"] + v["K"], v["B"])
    assert response(nc.load_model(FOLDER / "mor_LF10"), 3j) == pytest.approx(expected, rel=1e-8)
    gains = nc.load_model(FOLDER / "stewart_K_iff_sisotool", var="K_iff_heavy_pz")
    assert response(gains, 2j) == pytest.approx(720 / 2j * np.eye(6))
    vehicle = nc.load_model(FOLDER / "idss_vehicle")
    assert vehicle.B[0, 0][1, 0] == 0.642124608353234
    assert vehicle.labels.outputs == (("DistanceOut", "VelocityOut"),)
    s = nc.load_model(FOLDER / "iqc_ulft").structure
    assert (s.h, s.q, s.states) == (4, 7, 44)


def test_the_three_grids():
    with pytest.warns(nc.Notice, match="evenly spaced"):
        plane = nc.load_model(FOLDER / "lpvtools_grid", family="grid")
    assert response(plane, 1j, [1, -1]) == pytest.approx(4000 / (1j + 0.8))
    with pytest.warns(nc.Notice, match="degree 2.*do not include this error"):
        wind = nc.load_model(FOLDER / "wind_many", degree=2)
    assert wind.labels.parameters == (((("V_op", 4, 25)),),)
    entries = [
        G.properties["Data_"].properties["a"][2, 3]
        for G in loadmat(FOLDER / "wind_many")["Sys"].flat
    ]
    fitted = np.polyval(np.polyfit(np.r_[4:11, 11.4, 12:26], entries, 2), 10)
    assert nc.frozen_system(wind, {"V_op": 10}).A[0, 0][2, 3] == pytest.approx(fitted)
    with pytest.warns(nc.Notice, match="rate bounds|degree 1"):
        gain = nc.load_model(FOLDER / "usv_qlpv", var="F", degree=1)
    data = loadmat(FOLDER / "usv_qlpv")["F"].properties["DataPrivate"]
    assert response(gain, 0) == pytest.approx(data.mean(axis=(2, 3, 4, 5)), rel=1e-6)
