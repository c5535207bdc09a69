"""A real Dask cluster on the loopback. Workers are processes only where they must die."""

import ctypes
import logging
import os
import shutil
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster, Worker

import adaptive_misc as am
from adaptive_misc.evaluation import CommandModel, dask_cluster, dask_pool, parcel, run_model

POINTS = np.arange(12.0).reshape(6, 2)
WORKER = """
import asyncio, distributed, sys

async def main():
    # Without a dashboard there is still an HTTP server, which listens at this address.
    settings = {"host": "127.0.0.1", "nthreads": 1, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Worker(sys.argv[1], **settings) as worker:
        await worker.finished()

asyncio.run(main())
"""
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(dask_cluster, "PAUSE_SECONDS", 0.0)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0, "distributed.comm.timeouts.connect": 3}),
        LocalCluster(
            n_workers=0, processes=False, protocol="tcp", silence_logs=logging.CRITICAL, **LOOPBACK
        ) as cluster,
    ):
        workers = []

        def add_worker(**settings):
            async def start():
                return await Worker(cluster.scheduler_address, nthreads=1, dashboard=False, **LOOPBACK, **settings)

            workers.append(cluster.sync(start))
            return workers[-1]

        cluster.add_worker = add_worker
        yield cluster
        for worker in workers:
            cluster.sync(worker.close, executor_wait=False)


@pytest.fixture
def gated(tmp_path):
    """A model that notes its start, and waits for the file `go`. `starts()` counts them."""
    folder = str(tmp_path)
    (tmp_path / "starts").touch()

    def gated(alpha, z):
        with Path(folder, "starts").open("a") as starts:
            print(os.getpid(), file=starts)
        for _ in range(3000):
            if Path(folder, "go").exists():
                return z[:, 0]
            time.sleep(0.02)

    gated.starts = lambda: Path(folder, "starts").read_text().split()
    yield gated
    (tmp_path / "go").touch()


def test_only_the_run_that_crashes_its_workers_is_blamed(cluster, variables, start_python):
    ours = os.getpid()

    def model(alpha, z):
        time.sleep(0.2)  # for the next run to join the worker's queue
        return z[:, 0] if z[0, 0] or os.getpid() == ours else os._exit(1)

    with dask_pool(cluster.scheduler_address) as pool, ThreadPoolExecutor(1) as aside:
        running = aside.submit(run_model, model, variables, (), POINTS[:2], executor=pool, on_failure="skip")
        for _ in range(2):
            assert start_python("-c", WORKER, cluster.scheduler_address).wait(60) == 1
        cluster.add_worker()
        np.testing.assert_array_equal(running.result(60), [np.nan, 2])


def test_workers_that_are_ended_are_no_fault_of_the_run(cluster, variables, gated, wait_until, tmp_path):
    with dask_pool(cluster.scheduler_address) as pool, ThreadPoolExecutor(1) as aside:
        running = aside.submit(run_model, gated, variables, (), POINTS[1:2], executor=pool)
        for count in (1, 2, 3):
            worker = cluster.add_worker()
            wait_until(lambda count=count: len(gated.starts()) == count)
            cluster.sync(worker.close, executor_wait=False)
        (tmp_path / "go").touch()
        cluster.add_worker()
        assert running.result(60) == [2]


@pytest.mark.parametrize("kind", ["client", "its executor"])
def test_runs_in_flight_are_kept_when_a_build_stops(cluster, variables, gated, tmp_path, wait_until, kind):
    def model(alpha, z):
        while z[0, 0] == 0 and not gated.starts():
            time.sleep(0.01)
        return 1 / 0 if z[0, 0] == 0 else gated(alpha, z)

    cluster.add_worker(), cluster.add_worker()
    settings = {"store": tmp_path / "runs.db", "model_id": "test"}
    with Client(cluster, set_as_default=False) as client, ThreadPoolExecutor(1) as aside:
        executor = client if kind == "client" else client.get_executor()
        running = aside.submit(run_model, model, variables, (), POINTS[:2], executor=executor, **settings)
        wait_until(gated.starts)
        time.sleep(0.5)
        (tmp_path / "go").touch()
        with pytest.raises(am.ModelError, match="ZeroDivisionError"):
            running.result(60)
    assert run_model(lambda alpha, z: [-1], variables, (), POINTS[:2], **settings).tolist() == [-1, 2]


@pytest.mark.parametrize(
    ("lost", "message"), [("scheduler", "was lost, and did not come back"), ("worker", "no workers for 0.1 s")]
)
def test_an_outage_stops_the_build_and_is_no_bad_point(cluster, variables, gated, wait_until, lost, message):
    worker = cluster.add_worker()
    with dask_pool(cluster.scheduler_address, timeout=2, outage=0.1) as pool, ThreadPoolExecutor(1) as aside:
        assert pool.submit(abs, -1).result() == 1
        running = aside.submit(run_model, gated, variables, (), POINTS, executor=pool, on_failure="skip")
        wait_until(gated.starts)
        cluster.sync(worker.close, executor_wait=False)
        if lost == "scheduler":
            cluster.sync(cluster.scheduler.close)
        with pytest.raises(am.ModelError, match=message):
            running.result(60)


def test_a_worker_that_is_ended_for_its_silence_says_so(cluster, variables, start_python, wait_until, tmp_path):
    def model(alpha, z):
        Path("started").touch()
        ctypes.PyDLL(None).sleep(600)  # with the interpreter's lock

    start_python("-c", WORKER, cluster.scheduler_address)
    with ThreadPoolExecutor(1) as aside, dask_pool(cluster.scheduler_address) as pool:
        running = aside.submit(run_model, model, variables, (), POINTS[:1], executor=pool, on_failure="skip")
        wait_until((tmp_path / "started").exists)
        for worker in cluster.scheduler.workers.values():
            worker.last_seen -= 400
        cluster.sync(cluster.scheduler.check_worker_ttl)
        with pytest.raises(am.ModelError, match=r"silent for 300 s.*worker-ttl"):
            running.result(60)


@pytest.fixture
def case(tmp_path):
    """A command with a script, a folder of templates, a file, and something that the script reads beside itself."""
    texts = {
        "solve": '#!/bin/sh\necho "y = $(cat deck/in mesh "$(dirname "$0")/data/tail" "$1" | tr -d "\\n")"',
        **{"deck/in": "{a:.0f}{b:.0f}", "mesh": "7", "data/tail": "8", "argument": "9"},
    }
    for name, text in texts.items():
        (tmp_path / "case" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "case" / name).write_text(text)
    (tmp_path / "case/solve").chmod(0o755)
    files = {"templates": ["deck"], "files": ["mesh"], "depends_on": ["data"], "workdir": "runs"}
    return CommandModel(["./solve", "argument"], ["a", "b"], "y", base=tmp_path / "case", **files)


@pytest.mark.parametrize("there", ["nothing", "another version", "nothing, and too much to send"])
def test_workers_get_the_files_that_they_lack(cluster, variables, case, tmp_path, monkeypatch, there):
    if "too much" in there:
        monkeypatch.setattr(parcel, "MAX_PARCEL_BYTES", 10)
    with dask_pool(cluster.scheduler_address) as pool:
        tasks = dask_cluster.adapted(pool, case)
        first = tasks.submit(case, (), POINTS[1:2])
        if there == "another version":
            (tmp_path / "case/mesh").write_text("0")
        else:
            shutil.rmtree(tmp_path / "case")
        worker = cluster.add_worker()
        if "too much" in there:
            assert "a worker lacks" in str(first.exception(60))
            return
        assert first.result(60) == [23789]
        cluster.sync(worker.close)
        cluster.add_worker()
        assert tasks.submit(case, (), POINTS[2:3]).result(60) == [45789]
    assert (tmp_path / "case").exists() == (there == "another version")


def test_a_build_sends_the_files(cluster, variables, case, monkeypatch):
    asked = []
    monkeypatch.setattr(parcel.Parcel, "places", lambda self, scratch: asked.append(scratch) or {})
    worker = cluster.add_worker()
    with dask_pool(cluster.scheduler_address) as pool:
        assert run_model(case, variables, (), POINTS[1:2], executor=pool) == [23789]
    assert asked == [worker.local_directory]


def test_a_build_gives_the_same_surrogate(cluster, variables):
    def model(alpha, z):
        return np.exp(z[:, 0] * z[:, 1])

    cluster.add_worker(), cluster.add_worker()
    with dask_pool(cluster.scheduler_address) as pool:
        built = am.build(model, variables, max_evaluations=20, batch=3, executor=pool)
    assert built.mean == am.build(model, variables, max_evaluations=20, batch=3).mean


def test_no_scheduler():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ConnectionError, match="no Dask scheduler"), dask_pool(address, timeout=0.2):
            pass
