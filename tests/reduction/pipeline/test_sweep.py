import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, nullcontext

import pytest
from support import edited, random_system, simulated_error

import nslpv_compat as nc
from nslpv_compat.cli._sweep import _Processes
from nslpv_compat.reduction.pipeline import sweep


@contextmanager
def dask_executor():
    from distributed import Client, LocalCluster

    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client.get_executor()


@pytest.mark.parametrize(
    "place",
    [
        nullcontext,
        lambda: ThreadPoolExecutor(2),
        lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
        dask_executor,
    ],
    ids=["here", "threads", "processes", "dask"],
)
def test_failed_items_do_not_lose_the_others(place):
    good = nc.example("beck2006")
    unstable = edited(good, A=lambda A, *_: 9 * A)
    with place() as executor:
        items = nc.sweep([unstable, good], "bt", tol=[1e-30, 0.1, 6], executor=executor)
    assert [(item.model, item.tol) for item in items] == [
        (m, t) for m in (0, 1) for t in (1e-30, 0.1, 6)
    ]
    assert all(isinstance(item.error, nc.InfeasibleError) and not item.result for item in items[:4])
    for item in items[4:]:
        alone = nc.reduce(good, "bt", tol=item.tol)
        assert item.result.bound == pytest.approx(alone.bound, rel=1e-6)
        assert simulated_error(item.result) <= item.result.bound <= item.tol
        assert nc.verify(item.result)


def test_the_expensive_half_runs_once_for_each_model(monkeypatch):
    calls, prepare = [], sweep.prepare
    monkeypatch.setattr(sweep, "prepare", lambda *a: calls.append(a) or prepare(*a))
    items = nc.sweep(random_system(1), orders=[1, (1, 0, 0), -1])
    assert len(calls) == 1
    assert items[0].result.reduced.structure.nT.max() == 1
    assert not items[1].result.reduced.structure.nS.any()
    assert isinstance(items[2].error, nc.InputError)


@pytest.mark.parametrize("options", [{"tol": [1], "a1": [1]}, {"tol": []}, {"method": "best"}])
def test_a_bad_request_is_refused_at_once(options, forbid_sdp):
    forbid_sdp()
    with pytest.raises(nc.InputError):
        nc.sweep(nc.example("beck2006"), **options)


def test_a_killed_job_leaves_the_others():
    with _Processes(2) as pool:
        killed, other = pool.submit(os._exit, 1), pool.submit(abs, -2)
        assert isinstance(killed.exception(), BrokenProcessPool)
        assert other.result() == 2


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_command(nslpv, jobs):
    nslpv("example", "beck2006", "-o", "beck.mat")
    status, answer, _ = nslpv(
        "sweep", "missing.mat", "beck.mat", "-o", "out", "--a1", "2.5,3.5", "--jobs", jobs
    )
    assert (status, answer["error"]) == (1, "1 of 3 items failed.")
    assert sorted(os.listdir("out")) == ["beck_a1_2.5.mat", "beck_a1_3.5.mat"]
    for row in answer["items"][1:]:
        assert nslpv("verify", row["output"])[1]["bound"] == row["bound"]
    assert nslpv("sweep", "beck.mat", "beck.mat", "-o", "out")[0] == 2


def test_a_file_is_written_before_the_next_item_starts(nslpv, monkeypatch):
    nc.save_model("in.mat", nc.example("beck2006"))
    finished, seen = sweep._finished, []

    def watched(*arguments):
        seen.append(sorted(os.listdir("out")))
        if len(seen) == 3:
            raise KeyboardInterrupt
        return finished(*arguments)

    monkeypatch.setattr(sweep, "_finished", watched)
    assert nslpv("sweep", "in.mat", "-o", "out", "--tol", "1,2,3")[0] == 130
    assert seen == [[], ["in_tol_1.mat"], ["in_tol_1.mat", "in_tol_2.mat"]]
    assert nc.verify(nc.load_result("out/in_tol_2.mat"))
