"""Damaged, foreign and oversized files get a refusal, and nothing else."""

import contextlib
import gzip
import io
import struct
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.sparse import csc_array

import nslpv_compat as nc
from nslpv_compat.matfile import loadmat, savemat
from nslpv_compat.matfile.formats import limits
from nslpv_compat.matfile.formats.values import cell_array, scalar_struct
from nslpv_compat.matfile.models.lft import read_model

fuzz = settings(max_examples=200, suppress_health_check=list(HealthCheck))
SAMPLE = {"A": [np.eye(2), "text"], "s": {"z": 1j, "thin": csc_array(np.eye(3))}, "h": [1, 2]}


def saved(version, values=SAMPLE):
    savemat(buffer := io.BytesIO(), values, format=version)
    return buffer.getvalue()


def text(*values):
    """Octave's text format from "name|type|line|line", where a line with a colon is a keyword."""
    lines = []
    for name, kind, *rest in (value.split("|") for value in values):
        lines += [f"# name: {name}", f"# type: {kind}", *("# " * (":" in r) + r for r in rest)]
    return "\n".join([*lines, ""]).encode()


TEXT = text(
    "c|cell|rows: 1|columns: 2",
    "<cell-element>|complex matrix|rows: 1|columns: 2|(1,2) (3,NA)",
    "<cell-element>|scalar struct|ndims: 2|1 1|length: 2",
    "w|sq_string|elements: 1|length: 2|ab",
    "i|int8 matrix|ndims: 3|1 2 1|1|2",
    "s|sparse matrix|nnz: 1|rows: 2|columns: 2|2 1 5",
    "r|double_range|1 3 1",
    "e|diagonal matrix|rows: 2|columns: 2|1|1",
    "p|permutation matrix|size: 2|orient: c|2|1",
    "o|class|classname: ss|length: 1",
    "a|cell|rows: 1|columns: 1",
    "<cell-element>|scalar|0.125",
)


def refusal(source):
    """The message, which must come without much memory having been taken."""
    tracemalloc.start()
    try:
        with pytest.raises(nc.InputError) as caught:
            loadmat(io.BytesIO(source) if isinstance(source, bytes) else source)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
    return str(caught.value)


@contextlib.contextmanager
def edited_v73():
    savemat("x.mat", {"A": 1}, format="7.3")
    with h5py.File("x.mat", "r+") as file:
        yield file


def labelled(node, kind):
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def cell_of(file, name, nodes):
    references = np.array([[node.ref for node in nodes]], h5py.ref_dtype)
    return labelled(file.create_dataset(name, data=references), "cell")


@pytest.mark.parametrize("version", ["4", "6", "7", "7.3", "gzip", "text"])
def test_a_truncated_file_is_refused(version):
    one = {"A": np.arange(12.0).reshape(3, 4) if version == "4" else SAMPLE}
    own = {"gzip": gzip.compress(TEXT), "text": TEXT[: TEXT.index(b"# name: s\n")]}
    data = own.get(version) or saved(version, one)
    assert loadmat(io.BytesIO(data))
    for length in {*range(0, len(data), len(data) // 25), len(data) - 1} - {128}:
        with pytest.raises(nc.InputError, match=r"truncated|no MAT-file"):
            loadmat(io.BytesIO(data[:length]))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"1 2\n3 4\n", "-ascii"),
        (b"\xff\xd8\xff" + bytes(range(256)), "no MAT-file"),
        (b"PK\3\4" + bytes(200), "zip archive"),
        (b"<!DOCTYPE html>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (text("A|matrix|rows: 1|columns: 2|0,5 1"), "line 5, in the variable A: '0,5'"),
        (text("A|matrix|rows: 1|columns: 2|1 2 3"), "expected 2 numbers, and found 3"),
        (text("A|java"), "type 'java'"),
        (text("A|matrix|rows: 100000|columns: 100000|1"), "limit of 2 GiB"),
        (text("A|diagonal matrix|rows: 16000|columns: 16000|" + "1 " * 16000), "limit of 2 GiB"),
        (text("A|range|1 1e12 1"), "limit of 2 GiB"),
        (text("A|sparse matrix|nnz: 0|rows: 1|columns: 9999999999"), "limit of 2 GiB"),
        (text("A|cell|rows: 2000|columns: 2000"), "limit of 1,000,000"),
        (text(*["<cell-element>|cell|rows: 1|columns: 1"] * 5000), "limit of 64"),
        (struct.pack("<5i", 0, 10**5, 10**5, 0, 2) + b"A\0", "limit of 2 GiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_foreign_and_oversized_files(data, words):
    assert words in refusal(data)


def test_version_7_limits():
    for value, words in ((1.0, "limit of 2 GiB"), ([np.eye(1)], "limit of 1,000,000")):
        data = bytearray(saved("6", {"A": value}))
        struct.pack_into("<2i", data, 160, 16000, 16000 * (1 + (value == 1.0)))
        assert words in refusal(bytes(data))
    nested = np.eye(1)
    for _ in range(70):
        nested = cell_array([nested], (1, 1))
    scipy.io.savemat("x.mat", {"A": nested}, do_compression=True)
    assert "limit of 64" in refusal("x.mat")


def test_compression_cannot_hide_a_size(monkeypatch):
    files = gzip.compress(TEXT + b" " * 50_000_000, 1), saved("7", {"A": np.zeros((2500, 2500))})
    monkeypatch.setattr(limits, "MAX_BYTES", 40_000_000)
    assert all("past the limit" in refusal(data) for data in files)


def test_hdf5_sizes_cycles_and_depth():
    with edited_v73() as file:
        labelled(file.create_dataset("B", (10**5, 10**5), float, chunks=(8, 8)), "double")
    assert "limit of 2 GiB" in refusal("x.mat")
    with edited_v73() as file:
        cell = cell_of(file, "B", [file["A"]])
        cell[0, 0] = cell.ref
    assert "reference cycle" in refusal("x.mat")
    with edited_v73() as file:
        group = labelled(file.create_group("B"), "struct")
        group["itself"] = group
    assert "reference cycle" in refusal("x.mat")
    for copies, levels, words in ((1, 70, "limit of 64"), (10, 12, "limit of 1,000,000")):
        with edited_v73() as file:
            node = file["A"]
            for level in range(levels):
                node = cell_of(file, f"#refs#/{level}", [node] * copies)
            file["B"] = node
        assert words in refusal("x.mat")


def test_hdf5_never_leads_to_another_file():
    savemat("other.mat", {"B": 2}, format="7.3")
    Path("raw").write_bytes(bytes(8))
    with edited_v73() as file:
        labelled(file.create_group("s"), "struct")["B"] = h5py.ExternalLink("other.mat", "/B")
    assert "external or symbolic link" in refusal("x.mat")
    with edited_v73() as file:
        labelled(file.create_dataset("B", (1, 1), float, external=[("raw", 0, 8)]), "double")
    assert "external storage" in refusal("x.mat")
    with edited_v73() as file:
        layout = h5py.VirtualLayout((1, 1), float)
        layout[:] = h5py.VirtualSource("other.mat", "B", (1, 1))
        labelled(file.create_virtual_dataset("B", layout), "double")
    assert "external storage" in refusal("x.mat")


@pytest.mark.parametrize(
    "changes", [{"A": csc_array((10**5, 10**5))}, {"h": 0, "q": 10**9}, {"edges": [[1, 10**9]]}]
)
def test_a_small_file_cannot_declare_a_huge_model(changes):
    savemat("x.mat", {"A": 0.5, "B": 1, "C": 1} | changes)
    with pytest.raises(nc.InputError, match="too large"):
        nc.load_model("x.mat")


WORDS = [b"", b"0", b"-1", b"1.5", b"99999999999", b"1e308", b"NaN", b"\n", b"#", b"\xff", b"("]
WORDS += [b"cell", b"struct", b"range", b"string", b"bool", b"function handle", b"ndims:"]


@fuzz
@given(st.lists(st.tuples(st.integers(0, 999), st.sampled_from(WORDS)), min_size=1, max_size=3))
def test_the_text_parser_reads_or_refuses(edits):
    from nslpv_compat.matfile.formats._octave import read_octave

    words = TEXT.replace(b"\n", b" \n ").split(b" ")
    for at, word in edits:
        words[at % len(words)] = word
    # Called directly, since loadmat would turn any other exception into a refusal too.
    with contextlib.suppress(limits.Refusal):
        values = read_octave(b" ".join(words).replace(b" \n ", b"\n"))
        assert all(hasattr(v, "shape") or hasattr(v, "classname") for v in values.values())


V4, V6 = saved("4", {"A": np.eye(2), "s": csc_array(np.eye(2)), "t": "ab"}), saved("6")


@fuzz
@given(st.booleans(), st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255)), max_size=3))
def test_changed_bytes_are_read_or_refused(old, edits):
    data, start = (bytearray(V4), 0) if old else (bytearray(V6), 128)
    for at, byte in edits:
        data[start + at % (len(data) - start)] = byte
    with contextlib.suppress(nc.InputError):
        assert all(value.ndim >= 1 for value in loadmat(io.BytesIO(data)).values())


MARKS = ["class", "empty", "sparse", "fields", "int_decode", "object_decode"]
V73 = saved("7.3")


@settings(fuzz, max_examples=60)
@given(
    st.integers(0, 99),
    st.sampled_from([*MARKS, None]),
    st.sampled_from([0, 1, 2, -1, 2**62, [1, 2], "cell", "char", "struct", "double"]),
)
def test_changed_hdf5_labels_are_read_or_refused(at, mark, value):
    with h5py.File(buffer := io.BytesIO(V73), "r+") as file:
        file.visit((names := []).append)
        if mark:
            file[names[at % len(names)]].attrs[f"MATLAB_{mark}"] = value
        else:
            del file[names[at % len(names)]]
    with contextlib.suppress(nc.InputError):
        assert loadmat(buffer).keys() <= SAMPLE.keys()


def _cells(entries):
    shapes = st.sampled_from([(0, 0), (1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (1, 1, 2)])
    return st.builds(
        lambda e, s: cell_array((e * 4)[: np.prod(s)], s),
        st.lists(entries, min_size=1, max_size=2),
        shapes,
    )


SHAPES = [
    (1, 1),
    (1, 1),
    (0, 0),
    (0, 2),
    (1, 2),
    (2, 1),
    (2, 2),
    (1, 1, 2),
    (2, 2, 0),
    (1, 1, 2, 2),
]
ARRAYS = st.builds(np.full, st.sampled_from(SHAPES), st.sampled_from([0.0, 1, 2, -2, 0.5, np.nan]))
OTHERS = st.sampled_from(
    [np.array(["x"]), csc_array(np.eye(1)), scalar_struct({}), np.ones((1, 1), bool)]
)
ANYTHING = st.one_of(ARRAYS, ARRAYS, _cells(ARRAYS), OTHERS, _cells(_cells(ARRAYS) | OTHERS))
NAMES = "A B C D E h q edges nT nS nP Ts horizon_period delta M K Asp ATS AST a delay"


@pytest.mark.filterwarnings("ignore::nslpv_compat.Notice")
@fuzz
@given(
    st.sampled_from(["A B C", "a b c", "Ass Bs Cs", "ATT BT CT"]),
    st.dictionaries(st.sampled_from(NAMES.split()), ANYTHING, max_size=4),
    st.sampled_from(["top", "struct", "cell"]),
)
def test_any_variables_give_a_model_or_a_message(lead, changes, form):
    variables = dict.fromkeys(lead.split(), np.full((1, 1), 0.5)) | changes
    if form != "top":
        own = scalar_struct(variables)
        variables = {"G": own if form == "struct" else cell_array([own, own], (1, 2))}
    with contextlib.suppress(nc.InputError):
        assert read_model(variables, q=2 if form == "cell" else None).system.stages
