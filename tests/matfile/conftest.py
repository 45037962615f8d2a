import shutil
import subprocess

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def octave():
    """Run a script in the scratch folder."""
    if not shutil.which("octave-cli"):
        pytest.skip("Octave is not installed")

    def run(script):
        command = ["octave-cli", "--norc", "--quiet", "--eval", script]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
        if "package control is not installed" in done.stderr:
            pytest.skip("Octave's control package is not installed")
        assert done.returncode == 0, done.stderr

    return run


@pytest.fixture(scope="session")
def assert_same():
    """Compare two of loadmat's values: class, size and contents, all the way down."""

    def check(found, expected):
        if isinstance(expected, dict):
            assert found.keys() == expected.keys()
            for name in expected:
                check(found[name], expected[name])
            return
        assert (type(found), found.shape) == (type(expected), expected.shape)
        if expected.dtype.names is not None:
            names = expected.dtype.names
            check({n: found[n] for n in found.dtype.names}, {n: expected[n] for n in names})
        elif expected.dtype == object:
            for ours, theirs in zip(found.flat, expected.flat, strict=True):
                check(ours, theirs)
        elif expected.dtype.kind == "U":
            assert found.tolist() == expected.tolist()
        else:
            assert found.dtype == expected.dtype
            dense = (v.toarray() if hasattr(v, "toarray") else v for v in (found, expected))
            np.testing.assert_array_equal(*dense)

    return check
