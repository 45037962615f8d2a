"""What only a running Octave can show: scripts, files in both directions, and errors."""

import re
import shlex
import sys

import numpy as np
import pytest
from reading import model, saved
from recording import CASES, RECORDED, REFERENCE, fingerprint, model_file
from support import assert_close, random_system, simulated_error

import nslpv_compat as nc

pytestmark = pytest.mark.octave


@pytest.fixture
def run(octave, tmp_path):
    """Run code in a scratch folder with no variables, and give the ones named."""

    def evaluate(code, *names):
        octave.eval(f"clear -v; cd('{tmp_path}'); {code};", verbose=False)
        return [octave.pull(name) for name in names]

    return evaluate


@pytest.fixture
def failure(run):
    """The identifier and message of the error that some code raises."""

    def evaluate(code):
        return run(
            f"id = 'none'; text = ''; try, {code}; catch e, id = e.identifier; "
            "text = e.message; end",
            "id",
            "text",
        )

    return evaluate


def loading(name):
    return f"G = nslpv_load_model('{model_file(name)}');"


def test_recordings_were_made_from_these_sources():
    assert (RECORDED / "sources.txt").read_text() == fingerprint(), "run bash scripts/record.sh"


@pytest.mark.parametrize("name", CASES)
def test_recordings_hold_what_octave_gives_today(live, name):
    old, new = saved(RECORDED, name), saved(live(name), name)
    assert old.keys() == new.keys()
    for group in {"problems", "table1"} & old.keys():
        for problem, report in old[group].items():
            fresh = new[group][problem]
            # Another processor rounds otherwise, so SDPA may stall elsewhere within its gap.
            tol = 1e-3 + report["gap"].item() + fresh["gap"].item()
            assert fresh["objective"].item() == pytest.approx(report["objective"].item(), rel=tol)


def test_only_one_file_leaves_octave():
    calls = re.compile(r"^[^%\n]*\b(system|unix|dos|popen|pyrun\w*)\s*\(|^[^%\n]*\bpy\.", re.M)
    files = [file.name for file in REFERENCE.rglob("*.m") if calls.search(file.read_text())]
    assert files == ["nslpv_python_reduce.m"]


def test_no_syntax_is_octaves_alone(run):
    files = [
        *REFERENCE.glob("*.m"),
        *REFERENCE.glob("private/*.m"),
        *REFERENCE.glob("examples/*.m"),
    ]
    words = re.compile(
        r'["#]|\b(end(if|for|while|function|switch|_try_catch)|printf|unwind_protect)\b'
    )
    for file in files:
        code = re.sub(r"(?<![\w)\]}.'])'([^'\n]|'')*'|%.*", "", file.read_text())
        assert not words.search(code), file.name
    # Octave's parser reports the rest, such as != and +=.
    parsing = "".join(f"__parse_file__('{file}');" for file in files)
    (message,) = run(
        "before = warning('on', 'Octave:language-extension'); lastwarn('none');"
        f"{parsing} message = lastwarn(); warning(before)",
        "message",
    )
    assert message == "none"


@pytest.mark.parametrize("seed", range(6))
def test_random_models_pass_through_octave(run, tmp_path, seed):
    """Empty blocks, stages without inputs or outputs, and every method."""
    system = random_system(seed, unstable=seed >= 3)
    method = ["bt", "bt", "bt", "cfr", "ccf1", "ccf2"][seed]
    nc.save_model(tmp_path / "model.mat", system)
    run(
        "G = nslpv_load_model('model.mat'); nslpv_save_model('copy.mat', G);"
        f"nslpv_save_result('result.mat', nslpv_reduce(G, '{method}', 'orders', [1 1 1]))"
    )
    assert nc.compare(system, nc.load_model(tmp_path / "copy.mat"), tol=1e-12)
    result = nc.load_result(tmp_path / "result.mat")
    assert nc.verify(result)
    assert simulated_error(result) <= result.bound


def test_a_gramian_constant_over_the_period(run, tmp_path):
    rng = np.random.default_rng(0)
    A, B, C = (list(0.25 * rng.standard_normal((4, *shape))) for shape in [(3, 3), (3, 1), (1, 3)])
    system = nc.ltv_system(A, B, C, h=1, q=3)
    nc.save_model(tmp_path / "model.mat", system)
    (theirs,) = run(
        "X = nslpv_observability_gramian(nslpv_load_model('model.mat'), "
        "'constant_over_period', true); X = vertcat(X.temporal{:})",
        "X",
    )
    ours = nc.observability_gramian(system, constant_over_period=True, margin=1e-6)
    assert np.array_equal(theirs[3:6], theirs[9:])
    assert_close(np.vstack(list(ours)), theirs, 3e-3)  # the root of the solvers' gaps


def test_becks_examples(run):
    (sigma,) = run("beck_2006_coprime", "sigma")
    # Her F and her values are printed to four decimals, and her solver stopped at about 1e-3.
    assert sigma.ravel() == pytest.approx([3.5894, 1.4760, 0, 3.9328, 2.6304], abs=2e-3)
    sigma, bound = run("beck_2006_balanced; bound = result.bound", "sigma", "bound")
    assert bound == pytest.approx(2 * sigma[[1, 2, 4]].sum(), rel=1e-9)
    assert bound > 0.504  # the third Hankel value, with a delay for each delta


def test_the_nine_values(run):
    (bounds,) = run("farhood_dullerud_2007_nine_values", "bounds")
    assert bounds.ravel() == pytest.approx([42, 65, 29, 14.5], abs=0.05)  # as rounded in print


def test_the_two_mass_example(run, tmp_path):
    bounds, total = run(
        "farhood_dullerud_2007_two_mass; nslpv_save_model('built.mat', G); "
        "total = truncation.bound",
        "bounds",
        "total",
    )
    # Each side integrates the falling masses by its own rule.
    assert nc.compare(nc.load_model(tmp_path / "built.mat"), nc.example("two_mass"), tol=1e-5)
    # The paper's figures come from another solver, and margins that it does not give.
    assert bounds.ravel() == pytest.approx([1.8551e-5, 1.7569e-4, 5.3885e-6], rel=0.1)
    assert total == pytest.approx(1.9963e-4, rel=0.01)


def test_the_network_example(run, tmp_path):
    run(
        "model_name = 'network4'; abou_jaoude_farhood_2018;"
        "for i = 1:3, nslpv_save_result([results{i}.method, '.mat'], results{i}); end"
    )
    for method in ("cfr", "ccf1", "ccf2"):
        result = nc.load_result(tmp_path / f"{method}.mat")
        assert nc.verify(result)
        assert 0 < simulated_error(result) <= result.bound < 0.1
        assert result.reduced.structure.states < 0.7 * model("network4").structure.states


@pytest.mark.parametrize(
    ("code", "identifier", "words"),
    [
        ("G.A{1} = 2 * G.A{1}; nslpv_reduce(G, 'bt', 'orders', 1)", "infeasible", "(5)"),
        ("G.B{1}(1, :) = []; nslpv_norm_bound(G)", "input", "B{1,1} must be"),
        ("nslpv_norm_bound(rmfield(G, 'nT'))", "input", "needs nT"),
        ("G.Ts = 0; nslpv_norm_bound(G)", "input", "continuous"),
        ("nslpv_norm_bound(G, 'margn', 1)", "input", "margin, solver"),
        ("nslpv_reduce(G, 'bt')", "input", "orders or a1"),
        ("nslpv_coprime_factors(G, ones(2, 5))", "infeasible", "F was not shown"),
        ("nslpv_method1_factors(G, nslpv_controllability_gramian(G))", "input", "fails (7)"),
        (
            "X = nslpv_controllability_gramian(G); nslpv_truncate(nslpv_balance(G, X, X), 1)",
            "infeasible",
            "fails (6)",
        ),
    ],
)
def test_errors_name_their_cause(failure, code, identifier, words):
    found, text = failure(loading("beck2006") + code)
    assert found == f"nslpv:{identifier}" and words in text


@pytest.fixture
def python_reduce():
    command = f"{shlex.quote(sys.executable)} -m nslpv_compat".replace("'", "''")
    return lambda arguments: f"R = nslpv_python_reduce({arguments}, 'command', '{command}')"


def test_octave_calls_nslpv_reduce(run, python_reduce, tmp_path):
    method, bound = run(
        loading("network4")
        + python_reduce("G, 'order', [3 2 2]")
        + "; nslpv_save_model('reduced.mat', R); save('-v7', 'result.mat', '-struct', 'R');"
        "method = R.method; bound = R.bound",
        "method",
        "bound",
    )
    ours = nc.reduce(model("network4"), orders=(3, 2, 2))
    assert (method, bound) == ("ccf1", pytest.approx(ours.bound, rel=1e-9))
    assert nc.compare(ours, nc.load_model(tmp_path / "reduced.mat"), tol=1e-9)
    assert nc.verify(nc.load_result(tmp_path / "result.mat"))


def test_the_call_takes_a_file_and_a_tolerance(run, python_reduce, tmp_path):
    nc.save_model(tmp_path / "my model.mat", model("beck2006"))
    call = python_reduce("'my model.mat', 'method', 'bt', 'tol', 0.05")
    bound, states = run(call + "; bound = R.bound; states = R.nT + R.nP", "bound", "states")
    assert 0 < bound <= 0.05 and states < 5


def test_the_call_passes_on_failures(failure, python_reduce):
    start = loading("network4")
    assert failure(start + python_reduce("G, 'method', 'bt'"))[0] == "nslpv:refused"
    assert failure(start + python_reduce("G, 'tol', -1"))[0] == "nslpv:input"
    assert failure(start + python_reduce("G, 'method', 'two words'"))[0] == "nslpv:input"
    identifier, text = failure(start + "nslpv_python_reduce(G, 'command', './missing')")
    assert identifier == "nslpv:python" and "./missing" in text


def test_the_call_survives_a_talkative_shell_and_uses_the_search_path(run, python_reduce, tmp_path):
    (tmp_path / "models").mkdir()
    nc.save_model(tmp_path / "models" / "far.mat", model("beck2006"))
    call = python_reduce("'far.mat', 'order', 2").replace("'command', '", "'command', 'printf hi; ")
    (states,) = run(f"addpath('models'); {call}; rmpath('models'); states = R.nT + R.nP", "states")
    assert states == 4


def test_matlabs_strings_are_taken_for_text(run, python_reduce, tmp_path):
    """Octave has no strings, so a class of that name stands in for them."""
    (folder := tmp_path / "mock" / "@string").mkdir(parents=True)
    (folder / "string.m").write_text(
        "function s = string(c)\ns = class(struct('c', c), 'string');\n"
    )
    (folder / "char.m").write_text("function c = char(s)\nc = s.c;\n")
    methods = run(
        "addpath('mock'); G = nslpv_example(string('beck2006'));"
        "nslpv_save_model(string('m.mat'), G); G = nslpv_load_model(string('m.mat'));"
        "S = nslpv_reduce(G, string('bt'), string('orders'), [9 9 9], 'solver', string('sdpa'));"
        + python_reduce("string('m.mat'), string('method'), string('ccf1'), 'order', 2")
        + "; rmpath('mock'); first = S.method; second = R.method",
        "first",
        "second",
    )
    assert list(methods) == ["bt", "ccf1"]
