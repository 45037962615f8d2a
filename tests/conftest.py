import json
import os

# The workers already use every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from nslpv_compat import lmi
from nslpv_compat.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def nslpv(capsys, tmp_path, monkeypatch):
    """Run a command in a scratch folder: (exit status, its JSON object, standard error)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([*map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        return status, json.loads(out), err

    return run


@pytest.fixture
def forbid_sdp(monkeypatch):
    """Call it, and from then on solving any SDP fails the test."""

    def refuse(*_, **__):
        raise AssertionError("an SDP was solved")

    return lambda: monkeypatch.setattr(lmi.Problem, "solve", refuse)
