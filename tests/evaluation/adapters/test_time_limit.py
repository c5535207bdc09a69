import gc
import os
import threading
import time

import numpy as np
import pytest

import adaptive_misc as am
from adaptive_misc.evaluation import CommandModel, FunctionModel, UMBridgeModel, local_pool, run_model
from adaptive_misc.evaluation.adapters.time_limit import with_timeout
from adaptive_misc.evaluation.runner import Runner

SOURCE = """
import os, re, time
time.sleep(0.6)  # loading is not timed

def f(alpha, z):
    if z[0, 0] == 1:
        re.match("(a*)*b", "a" * 99)  # which never lets go of the interpreter
    if z[0, 0] == 2:
        os._exit(1)
    return [[1 / int(z[0, 0] - 3), os.getpid()]]
"""


def test_a_stalled_run_is_ended_and_the_others_go_on(tmp_path, family, wait_until):
    (tmp_path / "m.py").write_text(SOURCE)
    model = FunctionModel("m.py:f", base=tmp_path, timeout=0.5)
    outcome = Runner(model, {}, on_failure="skip").run({(): np.array([[1.0], [2], [4], [3], [5]])})
    stalled, crashed, raised = outcome.failures
    assert "time limit of 0.5 s" in stalled.cause and isinstance(stalled.__cause__, TimeoutError)
    assert "died" in crashed.cause and crashed.point == [2]
    assert isinstance(raised.__cause__, ZeroDivisionError) and "m.py" in raised.__cause__.__notes__[0]
    (first, process), (second, same) = outcome.values[()][[2, 4]]
    assert (first, second, same) == (1, 0.5, process) and process != os.getpid()
    model._workers = None
    del outcome, stalled, crashed, raised
    gc.collect()
    wait_until(lambda: not family())


def test_what_a_subclass_adds_is_applied_once(tmp_path):
    class Doubled(FunctionModel):
        def __call__(self, alpha, z):
            return 2 * super().__call__(alpha, z)

    (tmp_path / "m.py").write_text("def f(alpha, z): return z[:, 0]")
    assert Doubled("m.py:f", base=tmp_path, timeout=60)((), [[1], [3]]).tolist() == [2, 6]


def test_any_callable_keeps_its_stored_runs(variables, tmp_path):
    def model(alpha, z):
        time.sleep(z[0, 0])
        return [os.getpid()]

    z, store = np.array([[0.0, 0], [600, 0]]), tmp_path / "runs.db"
    assert run_model(model, variables, (), z[:1], store=store) == [os.getpid()]
    with local_pool(2) as pool, pytest.raises(am.ModelError, match="time limit") as caught:
        run_model(with_timeout(model, 0.2), variables, (), z, store=store, executor=pool)
    assert isinstance(caught.value.__cause__, TimeoutError)
    assert run_model(with_timeout(model, 5), variables, (), z[:1], store=store) == [os.getpid()]


def test_our_models_take_the_limit_themselves(tmp_path):
    (tmp_path / "m.py").write_text("def f(alpha, z): return z")
    function, command = FunctionModel("m.py:f", base=tmp_path), CommandModel(["true", "{a}"], ["a"], "y")
    for model in (function, command, UMBridgeModel("http://localhost:4242", timeout=None)):
        limited = with_timeout(model, 3)
        assert (model.timeout, limited.timeout, limited.fingerprint) == (None, 3.0, model.fingerprint)
        assert type(limited) is type(model) and with_timeout(model, None) is model
    with pytest.raises(ValueError, match="above zero"):
        with_timeout(function, 0)


def test_a_model_that_cannot_be_sent_is_no_bad_point(variables):
    lock = threading.Lock()
    with pytest.raises(am.ModelError, match="cannot be sent"):
        run_model(with_timeout(lambda alpha, z: [lock.locked()], 1), variables, (), np.ones((1, 2)), on_failure="skip")
