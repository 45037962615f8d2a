"""Our workspace against Octave's, recorded and live."""

import ast
import subprocess
import sys

import pytest
from differential import NAMES, RECORDED, SCRIPTS, fingerprint, in_octave, script

from nslpv_compat.matfile import loadmat


def assert_agrees(nslpv, path, theirs):
    status, answer, _ = nslpv("run", path, "--against", theirs, "--save", "ours.mat")
    assert (status, answer["differences"]) == (0, []) and answer["compared"] > 20
    assert loadmat("ours.mat").keys() == loadmat(theirs).keys()


@pytest.mark.parametrize("name", NAMES)
def test_the_recorded_workspace(nslpv, tmp_path, name):
    assert_agrees(nslpv, script(name, tmp_path), RECORDED / f"{name}.mat")


def test_the_recordings_are_current():
    assert (RECORDED / "sources.txt").read_text() == fingerprint(), (
        "run tests/matlab/differential.py"
    )


@pytest.mark.octave
@pytest.mark.parametrize("name", [*NAMES, "generated_3", "generated_4"])
def test_octaves_own_workspace(nslpv, tmp_path, name):
    from oct2py import Oct2Py

    with Oct2Py() as session:
        assert_agrees(nslpv, script(name, tmp_path), in_octave(session, name, tmp_path))


@pytest.mark.parametrize("name", ["operators", "flow", "containers", "calls"])
def test_a_port_is_tidy_and_runs_by_itself(nslpv, name):
    status, answer, _ = nslpv("port", SCRIPTS / f"{name}.m", "-o", "out")
    assert (status, answer["untranslated"]) == (0, [])
    for task in (["format", "--check"], ["check", "--select", "F"]):
        subprocess.run(
            [sys.executable, "-m", "ruff", *task, "--isolated", "--no-cache", "out"], check=True
        )
    subprocess.run([sys.executable, answer["files"][0]], check=True)


@pytest.mark.parametrize(
    ("source", "python"),
    [
        (
            "A = eye(2); P = sdpvar(2); F = []; F = [F, A'*P + P*A <= 0];",
            "F += [A.T @ P + P @ A <= 0]",
        ),
        ("h = 0.1; n = 2 * h^2 / 3;", "n = 2 * h ** 2 / 3"),
        (
            "A = eye(2); A(end, :) = A(1, [2 1]) .* A(1, :);",
            "A.at[end, ALL] = times(A(1, bmat([2, 1])), A(1, ALL))",
        ),
        ("A = eye(2); B = A;", "B = A"),
        ("A = eye(2); B = A; B(1) = 0;", "B = A.copy()"),
        ("lambda = 1; sdpvar t; c = 0 <= t <= lambda;", "c = chained(0, '<=', t, '<=', lambda_)"),
    ],
)
def test_the_text_is_what_a_person_would_write(nslpv, tmp_path, source, python):
    (tmp_path / "a.m").write_text(source)
    nslpv("port", "a.m", "-o", ".")
    assert python in ast.unparse(ast.parse((tmp_path / "a.py").read_text())).splitlines()
