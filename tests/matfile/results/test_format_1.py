import numpy as np
import pytest
import scipy.io
from support import random_system

import nslpv_compat as nc


def assert_identical(found, expected):
    assert (found.structure, found.sample_time) == (expected.structure, expected.sample_time)
    for ours, theirs in zip(found.stages, expected.stages, strict=True):
        assert all(np.array_equal(a, b) for a, b in zip(ours[3:], theirs[3:], strict=True))


@pytest.mark.parametrize("seed", range(10))
def test_models_come_back_bit_for_bit(seed, tmp_path):
    system = random_system(seed)
    nc.save_model(tmp_path / "model.mat", system)
    assert_identical(nc.load_model(tmp_path / "model.mat"), system)
    stored = scipy.io.loadmat(tmp_path / "model.mat", mat_dtype=True)
    assert {stored[name].dtype.kind for name in ("h", "q", "edges", "nT", "nS", "nP")} == {"f"}
    assert (stored["edges"] == system.structure.edges + 1).all()


@pytest.mark.parametrize(("method", "ordinary"), [("bt", False), ("ccf1", False), ("bt", True)])
def test_results_come_back_whole(method, ordinary, tmp_path):
    result = nc.reduce(random_system(2, ordinary=ordinary, q=2), method, orders=(2, 1, 1))
    nc.save_result(tmp_path / "result.mat", result)
    loaded = nc.load_result(tmp_path / "result.mat")
    assert (loaded.method, loaded.bound, loaded.bound_source) == (
        result.method,
        result.bound,
        result.bound_source,
    )
    assert_identical(nc.load_model(tmp_path / "result.mat"), result.reduced)
    assert_identical(loaded.full, result.full)
    assert nc.verify(loaded)
    assert loaded.truncate(orders=1).bound == pytest.approx(
        result.truncate(orders=1).bound, rel=1e-6
    )


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(file, *_, **__):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "model.mat").write_text("precious")
    monkeypatch.setattr(scipy.io, "savemat", fill_the_disk)
    with pytest.raises(nc.InputError, match="No space left"):
        nc.save_model(tmp_path / "model.mat", nc.example("beck2006"))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
