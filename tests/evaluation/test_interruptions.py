"""Builds that are killed, interrupted or run out of disk, in processes of their own."""

import runpy
import signal
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

import adaptive_misc as am

BUILD = """
import os, pathlib, resource, sys, time
import numpy as np
from scipy import stats
import adaptive_misc as am
from adaptive_misc.evaluation import local_pool

HERE = str(pathlib.Path(__file__).parent)

def model(alpha, z):
    with open(f"{HERE}/calls", "a") as calls:
        calls.writelines(f"{alpha}{point}\\n" for point in z.tolist())
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return np.exp(z[:, 0] * z[:, 1]) + z[:, 0] / 4 ** alpha[0]

def build(store="runs.db", max_evaluations=120, cost=lambda alpha: 2.0 ** alpha[0], **settings):
    variables = {"a": stats.uniform(0, 1), "b": stats.uniform(0, 2)}
    settings |= {"max_evaluations": max_evaluations, "store": store and f"{HERE}/{store}", "batch": 2}
    return am.build(model, variables, [range(4)], cost, **settings)

if __name__ == "__main__":
    if "DISK" in os.environ:
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(os.environ["DISK"]),) * 2)
    with local_pool(int(sys.argv[1])) as pool:
        build(executor=pool)
"""


@pytest.fixture
def build(tmp_path):
    (tmp_path / "build.py").write_text(BUILD)
    return runpy.run_path(str(tmp_path / "build.py"))["build"]


@pytest.fixture
def calls(tmp_path):
    (tmp_path / "calls").touch()
    return lambda: (tmp_path / "calls").read_text().splitlines()


def stored(tmp_path):
    with closing(sqlite3.connect(f"file:{tmp_path}/runs.db?mode=ro", uri=True)) as store:
        rows = store.execute("SELECT alpha, point FROM runs").fetchall()
    return {f"({alpha[1:-1]},){np.frombuffer(point).tolist()}" for alpha, point in rows}


def assert_same(first, second):
    z = np.random.default_rng(0).random((20, 2))
    np.testing.assert_allclose(first(z), second(z), rtol=1e-5)  # a resumed build may choose other points
    assert first.evaluations == second.evaluations


def test_killed_builds_resume_and_repeat_only_runs_in_flight(
    build, calls, tmp_path, start_python, wait_until, family, monkeypatch
):
    monkeypatch.setenv("PAUSE", "0.02")
    in_flight = Counter()
    for more, workers, how in [
        (1, 1, signal.SIGKILL),
        (9, 2, signal.SIGKILL),
        (14, 1, signal.SIGKILL),
        (5, 2, signal.SIGINT),
    ]:
        before = len(calls())
        process = start_python("build.py", workers)
        wait_until(lambda target=before + more: len(calls()) >= target)
        process.send_signal(how)
        assert process.wait() == -how
        wait_until(lambda: not family())
        lost = set(calls()[before:]) - stored(tmp_path)
        # In a pool, a result may be on its way to the store while the worker starts its next run.
        assert len(lost) <= (1 if workers == 1 else 2 * workers)
        in_flight.update(lost)

    monkeypatch.delenv("PAUSE")
    resumed = build()
    assert Counter(calls()) == Counter(set(calls())) + in_flight
    assert len(set(calls())) == resumed.evaluations
    assert_same(resumed, build(store=None, on_failure="skip"))
    assert [file.name for file in tmp_path.glob("runs.db*")] == ["runs.db"]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_full_disk_loses_no_run(build, calls, tmp_path, start_python, wait_until, family, monkeypatch, workers):
    monkeypatch.setenv("DISK", "300000")
    assert start_python("build.py", workers).wait() == 1
    assert "Finished runs are kept: make room" in (tmp_path / "stderr.txt").read_text()
    wait_until(lambda: not family())
    before = len(calls())
    resumed = build()
    assert 0 < before < len(calls()) == resumed.evaluations
    assert_same(resumed, build(store=None, on_failure="skip"))


def test_a_larger_budget_reuses_every_run(build, calls):
    small = build(max_evaluations=40)
    large = build()
    assert small.evaluations < large.evaluations == len(calls())


def test_measured_costs_resume_to_the_same_surrogate(build, calls, monkeypatch):
    first = build(cost="measured")
    monkeypatch.setenv("PAUSE", "0.01")
    assert_same(first, build(cost="measured"))
    assert len(calls()) == first.evaluations


COMMAND_BUILD = """
import sys
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from adaptive_misc.evaluation import CommandModel, local_pool
from adaptive_misc.evaluation.runner import Runner

solver = "import subprocess; subprocess.run(['sleep', '600'])"
model = CommandModel(["{python}", "-S", "-c", solver, "{a}"], ["a"], "y", workdir="runs")
with ThreadPoolExecutor(2) if sys.argv[1] == "threads" else local_pool(int(sys.argv[1])) as pool:
    Runner(model, {"a": None}, executor=pool).run({(): np.arange(5.0)[:, None]})
"""


@pytest.mark.parametrize(
    ("workers", "how"),
    [
        (1, signal.SIGKILL),
        (1, signal.SIGINT),
        (2, signal.SIGKILL),
        (2, signal.SIGINT),
        ("threads", signal.SIGINT),
    ],
)
def test_no_command_outlives_its_build(start_python, wait_until, family, workers, how):
    process = start_python("-c", COMMAND_BUILD, workers)
    wait_until(lambda: len(family("sleep 600")) == (1 if workers == 1 else 2))
    process.send_signal(how)
    assert process.wait(60) == -how
    wait_until(lambda: not family())


def test_skipped_runs_are_reported_and_tried_again_by_the_next_build(variables, tmp_path):
    def model(alpha, z):
        return z[:, 0] + (np.nan if broken and alpha[0] else alpha[0])

    settings = {"levels": [range(2)], "cost": lambda alpha: 1, "max_evaluations": 20, "on_failure": "skip"}
    settings |= {"store": tmp_path / "runs.db", "model_id": "test"}
    broken = True
    with pytest.warns(RuntimeWarning, match="left out"):
        partial = am.build(model, variables, **settings)
    broken = False
    assert partial.skipped
    assert partial.failures[0].alpha == (1,)
    assert (partial.mean, am.build(model, variables, **settings).mean) == pytest.approx((0.5, 1.5))
