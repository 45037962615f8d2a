from pathlib import Path

import pytest

from nslpv_compat.matfile import loadmat


@pytest.fixture
def run_text(nslpv):
    """Run MATLAB text, beside sibling files: (status, JSON, standard error, workspace)."""

    def run(text, *flags, **siblings):
        for name, source in {"main": text, **siblings}.items():
            Path(f"{name}.m").write_bytes(source if isinstance(source, bytes) else source.encode())
        Path("out.mat").unlink(missing_ok=True)
        outcome = nslpv("run", "main.m", "--save", "out.mat", *flags)
        return *outcome, loadmat("out.mat", squeeze_me=True) if Path("out.mat").exists() else {}

    return run
