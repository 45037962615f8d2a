"""Every version gives the same values, and others read what we write."""

import gzip
import io
from pathlib import Path

import hdf5storage
import matio
import numpy as np
import pytest
import scipy.io
from scipy.sparse import csc_array
from support import random_system

import nslpv_compat as nc
from nslpv_compat.matfile import loadmat, savemat
from nslpv_compat.matfile.formats.values import cell_array, scalar_struct, struct_array


def number(value):
    return np.array([[value]], float)


VALUES = {
    "whole": np.array([[1.0, 2, 3], [4, 5, 6]]),
    "third": number(1 / 3),
    "odd": np.array([[np.nan, np.inf, -np.inf]]),
    "pages": np.arange(24.0).reshape(2, 3, 4),
    "wide": np.zeros((0, 3)),
    "tall": np.zeros((3, 0)),
    "turned": np.array([[1 + 2j], [3 - 1j]]),
    "light": np.array([[1.1, 2]], np.float32),
    "small": np.array([[-3, 4]], np.int8),
    "big": np.array([[2**64 - 1]], np.uint64),
    "flags": np.array([[True, False]]),
    "word": np.array(["# name: x"]),
    "lines": np.array(["ab", "cd"]),
    "silence": np.zeros(0, "U1"),
    "grid": cell_array([number(1), np.zeros((0, 0)), np.array(["a"]), np.eye(2)] * 3, (2, 3, 2)),
    "none": np.empty((0, 2), object),
    "record": scalar_struct({"z": number(1), "a": scalar_struct({"deep": np.ones((1, 2))})}),
    "records": struct_array(
        {
            name: cell_array([number(i + len(name)) for i in range(6)], (2, 3))
            for name in ("a", "bb")
        },
        (2, 3),
    ),
}
SPARSE = {
    "thin": csc_array([[0, 2.0, 0], [3, 0, 0]]),
    "zero": csc_array((2, 3)),
    "spin": csc_array([[0, 1j]]),
    "mask": csc_array([[True, False], [False, True]]),
}


@pytest.mark.parametrize("version", ["6", "7", "7.3"])
def test_values_keep_their_class_and_shape(version, assert_same):
    values = VALUES | SPARSE | {"accent": np.array(["δé"]), "bare": scalar_struct({})}
    values["sheets"] = np.array([["abc", "def"], ["ghi", "jkl"]])
    savemat("x.mat", values, format=version)
    assert_same(loadmat("x"), values)
    assert list(loadmat("x.mat", variable_names=["third"])) == ["third"]
    assert Path("x.mat").read_bytes()[124:126] == (b"\0\2" if version == "7.3" else b"\0\1")
    savemat(buffer := io.BytesIO(), values, format=version)
    assert_same(loadmat(io.BytesIO(gzip.compress(buffer.getvalue()))), values)


def test_version_4(assert_same):
    values = {name: (VALUES | SPARSE)[name] for name in ("whole", "turned", "lines", "thin")}
    savemat("x.mat", values, format="4")
    assert_same(loadmat("x.mat"), values)
    with pytest.raises(nc.InputError, match="only matrices"):
        savemat("x.mat", VALUES, format="4")


def test_whole_doubles_that_matlab_packed_as_bytes_are_doubles():
    scipy.io.savemat("x.mat", {"C": np.array([[200, 1]], np.uint8)})
    data = bytearray(Path("x.mat").read_bytes())
    data[144] = 6  # The class double, over unchanged storage.
    Path("x.mat").write_bytes(data)
    assert scipy.io.loadmat("x.mat")["C"].dtype == np.uint8
    assert (-loadmat("x.mat")["C"]).tolist() == [[-200, -1]]


def test_other_libraries_read_what_we_write(assert_same):
    savemat("7.mat", VALUES | SPARSE)
    savemat("73.mat", VALUES | SPARSE, format="7.3")
    names = [name for name in VALUES if name not in ("flags", "silence")]
    for theirs in (scipy.io.loadmat("7.mat"), matio.load_from_mat("73.mat", spmatrix=False)):
        assert_same({name: theirs[name] for name in names}, {name: VALUES[name] for name in names})
        assert all((theirs[name] != matrix).nnz == 0 for name, matrix in SPARSE.items())
    theirs = hdf5storage.loadmat("73.mat", variable_names=list(VALUES))
    for name in (*list(VALUES)[:11], "none"):
        assert_same(theirs[name], VALUES[name])
    assert theirs["word"].item() == "# name: x"
    assert theirs["records"]["bb"][1, 2].item() == 7
    assert_same(theirs["grid"][1, 1, 0], np.eye(2))


def test_octave_reads_ours_and_we_read_all_of_its_formats(octave, assert_same):
    savemat("ours.mat", VALUES | SPARSE)
    octave(
        "load ours.mat; mask = logical(mask); assert(pages(2,3,4), 23); assert(size(wide), [0 3]);"
        "save text.mat; save -zip zip.mat; save -v6 v6.mat; save -v7 v7.mat;"
        "save -binary binary.mat; save -hdf5 hdf5.mat whole; clear;"
        "global g; g = 2; e = eye(2); r = 0:0.1:0.3; down = 5:-2:0; no = 1:0; t = true;"
        "p = eye(3)(:, [2 3 1]); f = @(x) x + g; s = @sin; [~, order] = sort([3 1 2]);"
        "n = NA; two = sprintf('a\\nb'); z = 1i * eye(2); empty = struct('a', {});"
        "save special.txt; clear f s; p = full(p); save -v7 special.mat"
    )
    for name in ("text", "zip", "v6", "v7"):
        assert_same(loadmat(name), VALUES | SPARSE)
    special = loadmat("special.txt")
    assert {special.pop(name).classname for name in "fs"} == {"function_handle"}
    assert_same(special, loadmat("special.mat"))
    for name, words in (("binary", "Octave's own binary"), ("hdf5", "save -hdf5")):
        with pytest.raises(nc.InputError, match=words):
            loadmat(name)


def test_one_model_gives_one_bound_whoever_saved_it(octave, nslpv):
    nc.save_model("clean.mat", random_system(2, q=2))
    assert nslpv("reduce", "clean.mat", "-o", "result.mat", "--order", "2,1,1")[0] == 0
    octave(
        "load clean.mat; save text.mat; save -v6 v6.mat; save -v7 v7.mat; clear;"
        "load result.mat; save -v7 result7.mat; save result_text.mat"
    )
    hdf5storage.savemat("v73.mat", loadmat("clean.mat"), store_python_metadata=False)
    hdf5storage.savemat("v73py.mat", loadmat("clean.mat"))
    bounds = {
        nslpv("reduce", name, "-o", "out.mat", "--order", "2,1,1")[1]["bound"]
        for name in ("text.mat", "v6.mat", "v7.mat", "v73.mat", "v73py.mat")
    }
    assert bounds == {nc.load_result("result.mat").bound}
    assert nslpv("verify", "result7.mat")[0] == nslpv("verify", "result_text.mat")[0] == 0


TEXT = "# Created by Octave 7.3.0\n# name: s\n# type: string\n# elements: 1\n# length: 3\nhé\n\n\n"
TEXT += "# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n 3 4.5\n\n\n"


@pytest.mark.parametrize(
    "data",
    [
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", " \n").encode(),
        TEXT.replace("#", "%").encode(),
        TEXT.partition("\n")[2].encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
    ],
)
def test_octave_text_survives_an_editor(data, assert_same):
    assert_same(
        loadmat(io.BytesIO(data)), {"s": np.array(["hé"]), "A": np.array([[1, 2], [3, 4.5]])}
    )


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_python_values_and_scipy_s_options(version):
    given = {"n": 3, "v": [1, 2], "As": [np.ones((2, 3))] * 2, "s": [{"a": 1}, {"a": "xy"}]}
    savemat("x.mat", given | {"none": None, "__header__": b""}, format=version, oned_as="column")
    loaded = loadmat("x.mat")
    assert [value.shape for value in (loaded[n] for n in ("v", "As", "none"))] == [
        (2, 1),
        (2, 1),
        (0, 0),
    ]
    assert loaded["n"].dtype == loaded["v"].dtype == float
    simple = loadmat("x.mat", simplify_cells=True)
    assert (simple["n"], simple["v"].shape, simple["s"]) == (3, (2,), given["s"])
    assert loadmat("x.mat", squeeze_me=True, struct_as_record=False)["s"][1].a == "xy"
    assert loadmat("x.mat", chars_as_strings=False)["s"][1, 0]["a"].item().tolist() == [["x", "y"]]


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        ({"2x": 1}, {}, "no MATLAB name"),
        ({"x": {"a b": 1}}, {}, "no MATLAB name"),
        ({"x": [object()]}, {}, "x holds a object"),
        ({"x": nc.lti_system(0.5, 1, 1)}, {}, "save_model"),
        ({"x": 1}, {"format": "8"}, "no format '8'"),
    ],
)
def test_what_cannot_be_saved_writes_nothing(values, options, words):
    with pytest.raises(nc.InputError, match=words):
        savemat("x.mat", values, **options)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("version", ["6", "7", "7.3"])
def test_others_read_our_accents_and_bare_structs(version, assert_same):
    values = {"s": scalar_struct({"name": np.array(["Läufer δ"])}), "bare": scalar_struct({})}
    savemat("x.mat", VALUES | SPARSE | values, format=version)
    assert_same(loadmat("x.mat"), VALUES | SPARSE | values)
    theirs = matio.load_from_mat("x.mat", variable_names=list(values))
    assert theirs["s"]["name"].item().item() == "Läufer δ" and theirs["bare"].shape == (1, 1)


def test_octave_reads_our_accents(octave):
    savemat("x.mat", {"name": "Läufer δ"})
    octave("load x.mat; assert(double(name), [76 195 164 117 102 101 114 32 206 180])")
