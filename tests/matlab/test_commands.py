"""port and run: YALMIP's idioms, refusals, errors, safety and cross-validation."""

import ast
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

import nslpv_compat as nc
from nslpv_compat.matlab.library import figures
from nslpv_compat.matlab.translate import source

QUIET = "ops = sdpsettings('verbose', 0);\n"


def test_yalmips_idioms(run_text):
    """The optimum is at the corner (2, -1), where the bounds' multipliers are 3 and 1."""
    status, answer, _, found = run_text(
        QUIET + "sdpvar x y\nF = set([]); F = F + set(-1 <= y <= 5); F = [F; (x <= 2):'cap'];\n"
        "P = sdpvar(2, 2, 'sy'); F = [F, P > eye(2)]; ops.solver = 'gurobi'; ops.sdpt3.maxit "
        "= 80;\n"
        "solvesdp(F, y - 3 * x + trace(P), ops); sol = optimize(F, [], ops); optimize([F, x "
        ">= 3], [], ops);\n"
        "optimize(F, y - 3 * x, ops); at = double([x y]); price = dual(F(2)); tagged = "
        "dual(F('cap')); n = length(F);\n"
        "Y = zeros(2); Y(1, 2) = x; Y(3, 3) = y; Y = value(Y); B = blkvar; B(1, 1) = P; B(1, "
        "2) = [x; y]; B(2, 2) = 1;\n"
        "shape = size(sdpvar(B)); S = optimizer([x >= y], x, ops, y, x); least = [S(4), S{6}];"
    )
    assert status == 0 and [solve["problem"] for solve in answer["solves"]] == [0, 0, 1, 0]
    assert (
        answer["solves"][0]["objective"] == pytest.approx(-5, rel=1e-5)
        and answer["solves"][1]["objective"] is None
    )
    assert sum("stands in for gurobi" in notice for notice in answer["notices"]) == 1
    expected = {"at": [2, -1], "price": 3, "tagged": 3, "n": 3, "shape": [3, 3], "least": [4, 6]}
    for name, value in (expected | {"Y": [[0, 2, 0], [0, 0, 0], [0, 0, -1]]}).items():
        assert np.allclose(found[name], value, atol=1e-4), name


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("y = eval('1');", "runs text as code"),
        ("sim('plant');", "Simulink"),
        ("syms s", "symbolic"),
        ("setlmis([]);", "LMI Lab"),
        ("cvx_begin sdp", "CVX"),
        ("!touch made", "shell"),
        ("system('touch made');", "shell"),
        ("delete main.m", "deletes"),
        ("y = Thing(1);", "classdef"),
        ("if nowhere(2), x = 3; end", "no function"),
        ("try, y = eval('1'); catch, y = 0; end", "runs text as code"),
    ],
)
def test_a_refused_line_raises_when_it_is_reached(nslpv, run_text, line, words):
    status, answer, _, found = run_text(f"x = 1;\n{line}\nx = 2;", Thing="classdef Thing\nend\n")
    assert (
        status == 1
        and found["x"] == 1
        and "main.m, line 2" in answer["error"]
        and line in answer["error"]
    )
    status, answer, _ = nslpv("port", "main.m", "-o", "out")
    (gap,) = answer["untranslated"]
    assert (status, gap["file"], gap["line"]) == (1, "main.m", 2) and words in gap["reason"]
    assert Path("out/main.py").exists() and Path("main.m").exists() and not Path("made").exists()
    assert run_text(f"if false\n{line}\nend")[0] == 0


def test_errors_name_the_file_the_line_and_its_text(run_text):
    inner = "function y = inner(x)\n% comment\n\ny = [1 2 3] * ...\n    [x x];\nend"
    status, answer, _, _ = run_text("a = [1 2\n3 4];\nb = inner(2);", inner=inner)
    assert status == 1 and "inner.m, line 4: A 1x3 matrix cannot multiply a 1x2" in answer["error"]
    assert "y = [1 2 3] * ..." in answer["error"] and "main.m, line 3" in answer["error"]
    status, answer, _, _ = run_text("a = 1;\nb = (a + ;\nc = 2;")
    assert status == 2 and "main.m, line 2" in answer["error"] and "b = (a + ;" in answer["error"]
    assert "line 2" in run_text("x = 1;\ny = x + missing;")[1]["error"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_code_pages_and_line_ends(run_text, encoding, ending):
    assert run_text(f"% Läufer{ending}x = 'é';".encode(encoding))[3] == {"x": "é"}


@pytest.mark.parametrize("name", ['a"""; import os #', "1 my script", "random", "class", "δ\\"])
def test_text_stays_text(nslpv, name):
    nasty = '"""\\ \x0c \x85 \u2028 import os \u202e {0} \\'
    quoted = nasty.replace('"', '""')
    Path("f.m").write_text(f"function f()\n% {nasty}\nend\n", "utf-8")
    Path(f"{name}.m").write_text(
        f"% -*- coding: utf-7 -*-\n% {nasty}\nx = '{nasty}'; % {nasty}\ny = \"{quoted}\"; f; "
        f"eval('{nasty}')",
        "utf-8",
    )
    _, answer, _ = nslpv("port", f"{name}.m", "-o", "out")
    nodes = [
        node for file in answer["files"] for node in ast.walk(ast.parse(Path(file).read_bytes()))
    ]
    assert not any(isinstance(node, ast.Import) for node in nodes)
    assert (
        Path(answer["files"][0]).stem.isidentifier()
        and Path(answer["files"][0]).stem not in sys.stdlib_module_names
    )
    nslpv("run", f"{name}.m", "--save", "out.mat")
    assert nc.loadmat("out.mat", squeeze_me=True) == {"x": nasty, "y": nasty}


def test_port_runs_nothing_and_replaces_nothing(nslpv):
    Path("a.m").write_text("x = b(); save made x")
    Path("b.m").write_text("function x = b\nx = 1;")
    Path("b.py").write_text("mine")
    status, answer, _ = nslpv("port", "a.m", "-o", ".")
    assert status == 2 and "--force" in answer["error"] and Path("b.py").read_text() == "mine"
    assert not Path("a.py").exists()
    assert nslpv("port", "a.m", "-o", ".", "--force")[0] == 0 and not Path("made.mat").exists()


@pytest.mark.parametrize(
    "text",
    [
        "x = " + "(" * 5000 + "1" + ")" * 5000,
        "x = " + "[" * 100 + "1" + "]" * 100,
        "if 1\n" * 100 + "end\n" * 100,
        "for k = 1\n" * 19 + "end\n" * 19,
        "x = 1" + " + 1" * 5000,
        "%" * (source.MAX_BYTES + 1),
    ],
    ids=["brackets", "matrices", "blocks", "loops", "operators", "bytes"],
)
def test_limits(run_text, text):
    status, answer, _, _ = run_text(text)
    assert status == 2 and "limit" in answer["error"]


def test_up_to_the_limits(run_text):
    deep = "if 1\n" * 20 + "y = " + "(" * 19 + "2" + ")" * 19 + ";\n" + "end\n" * 20
    assert run_text(deep + "x = y" + " + 1" * 900 + ";")[3] == {"x": 902, "y": 2}


def test_load_save_and_the_path(run_text):
    Path("data").mkdir()
    nc.savemat("data/plant.mat", {"A": [[1, 2]], "name": "x"})
    Path("data/twice.m").write_text("function y = twice(x)\ny = 2 * x;")
    text = (
        "A = 0; load plant\nB = twice(A); save kept B\nS = load('kept'); C = S.B; file = 'kept'; "
        "clear B; load(file); D = B;"
    )
    status, _, _, found = run_text(text, "--path", "data")
    assert (
        status == 0
        and found["C"].tolist() == found["D"].tolist() == [2, 4]
        and found["name"] == "x"
    )
    assert list(nc.loadmat("kept.mat")) == ["B"]


def test_results_are_shown_where_a_semicolon_is_missing(run_text):
    shown = run_text("x = 3\ny = 4;\nx + 0.5\nz = ans * 2\nA = [1 2; 3 4]\ndisp('hi')")[2]
    assert shown.split("\n") == [
        "x = 3",
        "ans = 3.5000",
        "z = 7",
        "A =",
        "   1   2",
        "   3   4",
        "",
        "hi",
        "",
    ]


def test_against_marks_what_came_from_a_solver(run_text):
    nc.savemat("theirs.mat", {"n": 2, "A": [[1, 3]], "K": 123.0, "gone": 1})
    text = (
        QUIET
        + "n = 2; A = [1 2]; t = sdpvar(1); optimize(t >= 1, [], ops);"
        + "c{1} = value(t); K = n * c{1};"
    )
    status, answer, _, _ = run_text(text, "--against", "theirs.mat")
    assert status == 1
    assert [(d["name"], d["from_solver"]) for d in answer["differences"]] == [
        ("A", False),
        ("K", True),
        ("gone", False),
    ]
    nc.savemat("theirs.mat", {"n": 2, "K": 123.0})
    assert run_text(text, "--against", "theirs.mat")[0] == 0


def test_the_manual_shows_the_true_port(nslpv):
    nslpv("port", ROOT / "matlab_refs" / "scripts" / "state_feedback.m", "-o", ".")
    text = Path("state_feedback.py").read_text()
    assert text[text.index("A = cells") :] in (ROOT / "docs" / "scripts.md").read_text()


PLOTS = r"""t = 0:0.1:1; figure; subplot(2, 1, 1);
h = plot(t, [t; t.^2], 'r--', 'LineWidth', 2); hold on; grid on
xlabel('$\nonsense{$'); legend('a', 'b', 'Location', 'northeast');
set(gca, 'FontSize', 9); yline(1); axis([0 1 0 2]);
subplot(212); step(tf(1, [1 1])); figure(2); plot3(t, t, t);
figure; [X, Y] = meshgrid(t); surf(X, Y, X); done = 1;"""


def test_figures_are_saved_or_skipped(run_text, monkeypatch):
    status, answer, _, _ = run_text(PLOTS)
    assert status == 0 and answer["figures"] == [f"main_figure{k}.png" for k in (1, 2, 3)]
    assert all(Path(name).stat().st_size > 5000 for name in answer["figures"])
    figures.pyplot.cache_clear()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    _, answer, _, found = run_text(PLOTS)
    figures.pyplot.cache_clear()
    assert (found["done"], answer["figures"], len(answer["notices"])) == (1, [], 1)


@pytest.fixture
def example(run_text):
    folders = ["--path", ROOT / "matlab_refs", "--path", ROOT / "matlab_refs" / "examples"]

    def run(text):
        status, answer, _, found = run_text(text, *folders)
        assert status == 0, answer["error"]
        return found

    return run


# The figures are the papers', with the tolerances that Octave meets in tests/octave/test_live.py.


def test_becks_examples(example):
    assert example("beck_2006_coprime")["sigma"] == pytest.approx(
        [3.5894, 1.4760, 0, 3.9328, 2.6304], abs=2e-3
    )
    found = example("beck_2006_balanced; bound = result.bound;")
    assert 0.504 < found["bound"] == pytest.approx(2 * found["sigma"][[1, 2, 4]].sum(), rel=1e-9)


@pytest.mark.slow
def test_farhood_and_dulleruds_examples(example):
    assert example("farhood_dullerud_2007_nine_values")["bounds"] == pytest.approx(
        [42, 65, 29, 14.5], abs=0.05
    )
    found = example("farhood_dullerud_2007_two_mass; total = truncation.bound;")
    assert found["bounds"] == pytest.approx([1.8551e-5, 1.7569e-4, 5.3885e-6], rel=0.1)
    assert found["total"] == pytest.approx(1.9963e-4, rel=0.01)


@pytest.mark.slow
def test_the_network_example(example):
    found = example(
        "model_name = 'network4'; abou_jaoude_farhood_2018; least = reports.P3.objective; "
        "bounds = cellfun(@(r) r.bound, results);"
    )
    # The optimum is as in tests/reduction/test_steps.py.
    assert found["least"] == pytest.approx(53.43226, rel=1e-4) and all(
        0 < b < 0.1 for b in found["bounds"]
    )
