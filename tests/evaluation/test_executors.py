import os
import signal
import sys
import threading
import time
from concurrent.futures import Future

import loky
import numpy as np
import pytest

import adaptive_misc as am
from adaptive_misc.evaluation import FunctionModel, local_pool
from adaptive_misc.evaluation.runner import Runner

POINTS = np.arange(12.0).reshape(6, 2)
SETTINGS = {"levels": [range(1, 4)], "cost": lambda alpha: 2.0 ** alpha[0], "max_evaluations": 60, "batch": 3}
MODEL = """
import numpy as np

def solve(alpha, z):
    return np.exp(z[:, 0] * z[:, 1]) + z[:, 0] / 4 ** alpha[0]
"""


@pytest.fixture(scope="module")
def pool():
    with local_pool(2) as pool:
        yield pool


@pytest.fixture
def model_file(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    return tmp_path / "model.py"


def assert_same(first, second):
    z = np.random.default_rng(0).random((20, 2))
    np.testing.assert_array_equal(first(z), second(z))
    assert (first.evaluations, first.work) == (second.evaluations, second.work)


def test_results_do_not_depend_on_the_workers(pool, variables, model_file):
    model = FunctionModel(f"{model_file}:solve")
    with local_pool(1) as none:
        assert none is None
        alone = am.build(model, variables, executor=none, **SETTINGS)
    assert_same(alone, am.build(model, variables, executor=pool, **SETTINGS))


def test_workers_have_one_thread_and_keep_the_model(variables, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    seen = []

    def model(alpha, z):
        from threadpoolctl import threadpool_info

        seen.append(z)
        return [[max(library["num_threads"] for library in threadpool_info()), len(seen)]]

    with local_pool(2) as pool:
        threads, calls = Runner(model, variables, executor=pool).run({(): POINTS}).values[()].T
    assert (threads == 1).all()
    assert calls.max() >= 3


def test_errors_cross_from_the_worker_with_their_chain(pool, variables):
    class Awkward(Exception):
        def __init__(self, what, why):
            super().__init__(f"{what}: {why}")

    def model(alpha, z):
        raise KeyError("mesh") if alpha == (0,) else Awkward("mesh", "tangled")

    runner = Runner(model, variables, executor=pool, on_failure="skip")
    plain, awkward = runner.run({(0,): POINTS[:1], (1,): POINTS[:1]}).failures
    assert isinstance(plain.__cause__, KeyError)
    assert "in model" in plain.__cause__.__notes__[0]
    assert "Awkward: mesh: tangled" in awkward.cause


def test_a_model_that_cannot_be_sent(pool, variables):
    lock = threading.Lock()
    with pytest.raises(Exception, match="pickle") as caught:
        Runner(lambda alpha, z: lock and z, variables, executor=pool, on_failure="skip").run({(): POINTS})
    assert not isinstance(caught.value, am.ModelError)


def test_a_crash_fails_only_its_own_run(pool, variables):
    def model(alpha, z):
        return os.kill(os.getpid(), signal.SIGKILL) if z[0, 0] == 4 else z[:, 0]

    outcome = Runner(model, variables, executor=pool, on_failure="skip").run({(): POINTS})
    np.testing.assert_array_equal(outcome.values[()], [0, 2, np.nan, 6, 8, 10])
    assert "worker died" in outcome.failures[0].cause


def test_a_broken_executor_stops_the_build_and_loses_no_run(variables, tmp_path):
    settings = {"store": tmp_path / "runs.db", "model_id": "test", "on_failure": "skip"}
    with (
        loky.ProcessPoolExecutor(1) as fragile,
        Runner(lambda alpha, z: os._exit(1) if 4 in z else z[:, 0], variables, executor=fragile, **settings) as runner,
        pytest.raises(am.ModelError, match="takes no more work"),
    ):
        runner.run({(): POINTS})
    with Runner(lambda alpha, z: [-1], variables, **settings) as runner:
        assert runner.run({(): POINTS}).values[()].tolist() == [0, 2, -1, -1, -1, -1]


def test_a_worker_keeps_a_model_that_holds_much_memory():
    def grow():
        sys.held = bytearray(b"x") * 320_000_000
        time.sleep(1.1)  # loky looks once a second

    with local_pool(2) as pool:
        list(map(Future.result, [pool.submit(grow), pool.submit(grow)]))
        assert all(pool.submit(lambda: hasattr(sys, "held")).result() for _ in range(4))
