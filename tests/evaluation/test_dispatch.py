"""Runs that are submitted one at a time, and go on while the caller does something else."""

import logging
import os
import signal
import sqlite3
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

from adaptive_misc import ModelError
from adaptive_misc.evaluation import dask_pool, local_pool
from adaptive_misc.evaluation.runner import Runner

Z = np.arange(12.0).reshape(6, 2) / 2  # the first input is the row
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}


def small_cluster(workers):
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, processes=False, silence_logs=logging.CRITICAL, **LOOPBACK
    )


@pytest.fixture(scope="module", params=["threads", "local_pool", "dask"])
def pool(request):
    with ExitStack() as stack:
        if request.param == "dask":
            yield stack.enter_context(dask_pool(stack.enter_context(small_cluster(2)).scheduler_address))
        else:
            yield stack.enter_context((ThreadPoolExecutor if request.param == "threads" else local_pool)(2))


@pytest.fixture
def gated(tmp_path):
    """A model whose run k ends after `release(k)`. At alpha = (n,), its first n attempts fail."""
    folder = str(tmp_path)
    (tmp_path / "starts").touch()

    def gated(alpha, z):
        k = int(z[0, 0])
        with Path(folder, "starts").open("a") as starts:
            starts.write(str(k))
        for _ in range(6000):
            if Path(folder, f"go{k}").exists():
                break
            time.sleep(0.01)
        return z[:, 0] if Path(folder, "starts").read_text().count(str(k)) > alpha[0] else 1 / 0

    gated.starts = lambda: "".join(sorted(Path(folder, "starts").read_text()))
    gated.release = lambda *rows: [Path(folder, f"go{k}").touch() for k in rows]
    yield gated
    gated.release(*range(6))


@pytest.fixture
def runner(tmp_path, variables, gated):
    return lambda pool, **settings: Runner(gated, variables, tmp_path / "runs.db", pool, model_id="test", **settings)


@pytest.fixture
def in_store(tmp_path):
    """The rows of Z whose values another program finds in the store."""

    def in_store():
        with closing(sqlite3.connect(f"file:{tmp_path}/runs.db?mode=ro", uri=True)) as store:
            rows = store.execute("SELECT value FROM runs WHERE value IS NOT NULL ORDER BY place").fetchall()
        return [np.frombuffer(value)[0] for (value,) in rows]

    return in_store


def submit(runner, *failing_attempts):
    for count, point in zip(failing_attempts, Z, strict=False):
        runner.submit((count,), point)


def test_runs_start_are_retried_and_are_stored_without_the_caller(pool, runner, gated, in_store, wait_until):
    with runner(pool, retries=1) as running:
        submit(running, 0, 1, 0)
        wait_until(lambda: gated.starts() == "01")
        assert (running.workers, running.under_way, running.waiting, running.collect(False)) == (2, 3, 1, [])
        gated.release(1, 2)
        wait_until(lambda: 1 in in_store())
        gated.release(0)
        wait_until(lambda: in_store() == [0, 1, 2])
        ended = []
        while running.under_way:
            ended += running.collect(True)
        assert {(run.alpha, run.point[0], run.result.value) for run in ended} == {((k % 2,), k, k) for k in range(3)}
        running.submit((0,), Z[0])
        assert (len(running.collect(False)), running.served, running.collect(True)) == (1, 1, [])
    assert gated.starts() == "0112"


def test_only_runs_that_have_not_started_are_withdrawn(pool, runner, gated, in_store, wait_until):
    with runner(pool) as running:
        submit(running, 0, 0, 0, 0, 0)
        wait_until(lambda: gated.starts() == "01")
        time.sleep(0.3)  # for Dask to see them run
        assert [point[0] for _, point in running.withdraw()] == [2, 3, 4]
        assert (running.under_way, running.waiting) == (2, 0)
        time.sleep(0.1)  # and to pass the cancellation on
        gated.release(*range(6))
    assert (gated.starts(), in_store()) == ("01", [0, 1])


def test_a_failure_stops_new_runs_and_is_raised_after_the_others_are_kept(runner, gated, in_store, wait_until):
    with ThreadPoolExecutor(2) as pool, runner(pool) as running:
        submit(running, 1, 0, 0, 0)
        wait_until(lambda: gated.starts() == "01")
        gated.release(0)
        wait_until(running.stored)
        gated.release(1, 2, 3)
        with pytest.raises(ModelError, match="ZeroDivisionError"):
            running.collect(True)
        assert (gated.starts(), in_store(), running.under_way) == ("01", [1], 1)
        assert running.run({(0,): Z[3:4]}).values[0,] == [3]
        assert [run.result.value for run in running.collect(False)] == [1]


def test_without_an_executor_collect_runs_the_next(runner, gated):
    gated.release(0, 1, 2)
    with runner(None, on_failure="skip") as running:
        submit(running, 1, 0, 0)
        assert (running.workers, running.waiting, gated.starts()) == (1, 3, "")
        assert isinstance(running.collect(False)[0].result, ModelError)
        assert running.collect(True)[0].result.value == 1
        assert (len(running.withdraw()), running.under_way, gated.starts()) == (1, 0, "01")


def test_a_changed_number_of_outputs_is_a_failure(variables):
    running = Runner(lambda alpha, z: z[:, : alpha[0]], variables, on_failure="skip")
    submit(running, 1, 2)
    assert running.collect(True)[0].result.value.shape == (1,)
    assert "number of outputs" in running.collect(True)[0].result.cause


def test_an_executor_of_unknown_size_gets_every_run(runner, gated, wait_until):
    class Unknown(Executor):
        def submit(self, task):
            return threads.submit(task)

    with ThreadPoolExecutor(3) as threads, runner(Unknown()) as running:
        submit(running, 0, 0, 0, 0)
        wait_until(lambda: gated.starts() == "012")
        assert (running.workers, running.waiting, len(running.withdraw())) == (None, 1, 1)
        gated.release(0, 1, 2)


def test_workers_that_join_a_cluster_get_runs(runner, gated, wait_until):
    with small_cluster(0) as cluster, dask_pool(cluster.scheduler_address) as pool, runner(pool) as running:
        submit(running, 0, 0, 0)
        assert (running.workers, running.waiting) == (0, 3)
        cluster.scale(2)
        wait_until(lambda: len(gated.starts()) == 2 == running.workers)
        gated.release(0, 1, 2)


@pytest.mark.parametrize("concurrency", [2, None])
def test_a_servers_slots_are_its_workers(variables, concurrency):
    def server(alpha, z):
        slots.submit(time.sleep, 0.1).result()
        return z[:, 0]

    server.has_queue, server.concurrency = True, concurrency
    with ThreadPoolExecutor(2) as slots, ThreadPoolExecutor(8) as pool, Runner(server, variables, None, pool) as each:
        for _ in range(30):
            while each.under_way < each.workers + 2:
                each.submit((), Z[0])
            each.collect(True)
        assert each.workers == 2


BUSY_CALLER = """
import time
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from adaptive_misc.evaluation.runner import Runner

with Runner(lambda alpha, z: z[:, 0], {"a": 0.0}, "runs.db", ThreadPoolExecutor(2), model_id="test") as runner:
    for k in range(6):
        runner.submit((), np.array([k]))
    open("submitted", "w").close()
    while True:
        time.sleep(0.01)
"""


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_caller_that_is_ended_before_it_collects_loses_no_run(start_python, wait_until, in_store, tmp_path, how):
    process = start_python("-c", BUSY_CALLER)
    wait_until(lambda: (tmp_path / "submitted").exists() and len(in_store()) == 6)
    os.kill(process.pid, how)
    assert (process.wait(60), in_store()) == (-how, [0, 1, 2, 3, 4, 5])
