import errno
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

from adaptive_misc import ModelError
from adaptive_misc.evaluation.runner import Runner

POINTS = np.arange(12.0).reshape(6, 2)


@pytest.fixture(params=["plain", "store", "threads"])
def make_runner(request, variables, tmp_path):
    with ExitStack() as stack:
        way = {}
        if request.param == "store":
            way = {"store": tmp_path / "runs.db", "model_id": "test"}
        if request.param == "threads":
            way = {"executor": stack.enter_context(ThreadPoolExecutor(2))}
        yield lambda model, **settings: stack.enter_context(Runner(model, variables, **way, **settings))


def test_values_and_seconds_by_alpha(make_runner):
    def model(alpha, z):
        z *= len(alpha[0])  # on a copy
        return z

    points = POINTS.copy()
    outcome = make_runner(model, timed=True).run({("fine", 0.5): points, ("x", 2): points[:2]})
    np.testing.assert_array_equal(points, POINTS)
    np.testing.assert_array_equal(outcome.values["fine", 0.5], 4 * POINTS)
    np.testing.assert_array_equal(outcome.values["x", 2], POINTS[:2])
    assert outcome.seconds["x", 2].shape == (2,)
    assert (outcome.seconds["fine", 0.5] > 0).all()


def test_plain_path_makes_one_call_and_survives_a_reused_buffer(variables):
    buffer, sizes = np.zeros(6), []

    def model(alpha, z):
        sizes.append(len(z))
        buffer[:] = alpha[0]
        return buffer

    values = Runner(model, variables).run({(1,): POINTS, (2,): POINTS}).values
    assert (sizes, values[1,][0], values[2,][0]) == ([6, 6], 1, 2)


def divide(z):
    return [1 / float(a - 8) for a in z[:, 0]]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (divide, "raised ZeroDivisionError"),
        (lambda z: sys.exit(3) if 8 in z else z, "raised SystemExit: 3"),
        (lambda z: np.where(z == 9, np.nan, z), "NaN for output 1"),
        (lambda z: np.where(z[:, 0] == 8, -np.inf, 1), "infinity"),
        (lambda z: np.ma.masked_equal(z, 8), "NaN"),
    ],
)
def test_the_failing_point_is_named(make_runner, model, message):
    with pytest.raises(ModelError, match=message) as caught:
        make_runner(lambda alpha, z: model(z)).run({(3,): POINTS})
    assert (caught.value.alpha, caught.value.point) == ((3,), [8, 9])
    assert isinstance(caught.value.__cause__, ZeroDivisionError) == (model is divide)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda z: z * 1j, "complex"),
        (lambda z: ["1.5"] * len(z), "non-numeric"),
        (lambda z: None, "non-numeric"),
        (lambda z: 1.0, r"shape \(\)"),
        (lambda z: z.T, r"shape \(2, "),
        (lambda z: z[:, :0], "shape"),
        (lambda z: z[:, :, None], "shape"),
        (lambda z: [[1, [2, 3]]] * len(z), "different lengths"),
    ],
)
def test_unusable_results(make_runner, model, message):
    with pytest.raises(ModelError, match=message):
        make_runner(lambda alpha, z: model(z)).run({(): POINTS})


def test_number_of_outputs_must_stay(make_runner):
    runner = make_runner(lambda alpha, z: z[:, : alpha[0]])
    with pytest.raises(ModelError, match=r"\(n, 2\) after \(n, 1\).*alpha = \(2,\)"):
        runner.run({(1,): POINTS, (2,): POINTS})
    with pytest.raises(ModelError, match="number of outputs"):
        runner.run({(2,): POINTS + 1})


@pytest.mark.parametrize("raises", [True, False])
@pytest.mark.parametrize("retries", [1, 2])
def test_retries(make_runner, raises, retries):
    attempts = []

    def model(alpha, z):
        if 8 in z:
            attempts.append(1)
            if len(attempts) <= 2:
                return divide(z) if raises else np.where(z[:, 0] == 8, np.nan, z[:, 0])
        return z[:, 0]

    runner = make_runner(model, retries=retries)
    if retries == 2:
        np.testing.assert_array_equal(runner.run({(): POINTS}).values[()], POINTS[:, 0])
    else:
        with pytest.raises(ModelError):
            runner.run({(): POINTS})
    assert len(attempts) == retries + 1


def test_skip_lists_failures_and_fills_in_nothing(make_runner):
    outcome = make_runner(lambda alpha, z: divide(z), on_failure="skip").run({(1,): POINTS, (2,): POINTS[4:5]})
    np.testing.assert_array_equal(outcome.values[1,], [-1 / 8, -1 / 6, -1 / 4, -1 / 2, np.nan, 1 / 2])
    assert np.isnan(outcome.values[2,]).all()
    assert [(error.alpha, error.point) for error in outcome.failures] == [((1,), [8, 9]), ((2,), [8, 9])]


def test_a_failure_of_the_batch_alone_blames_no_point(variables):
    with pytest.raises(ModelError, match="at once") as caught:
        Runner(lambda alpha, z: [z[:, 0].item()], variables).run({(): POINTS[:2]})
    assert caught.value.point is None


def test_an_error_keeps_runs_under_way_and_cancels_the_rest(variables, tmp_path):
    slow_started, cancelled, ran = threading.Event(), threading.Event(), []
    submitted = threading.Semaphore(0)

    def model(alpha, z):
        ran.append(z[0, 0])
        if z[0, 0] == 0:
            slow_started.wait(30)
            assert all(submitted.acquire(timeout=30) for _ in POINTS)
            raise RuntimeError
        slow_started.set()
        cancelled.wait(30)
        return z[:, 0]

    class Pool(ThreadPoolExecutor):
        def submit(self, task):
            future = super().submit(task)
            future.add_done_callback(lambda done: done.cancelled() and cancelled.set())
            submitted.release()
            return future

    settings = {"store": tmp_path / "runs.db", "model_id": "test"}
    with Pool(2) as pool:
        with Runner(model, variables, executor=pool, **settings) as runner, pytest.raises(ModelError):
            runner.run({(): POINTS})
        assert pool.submit(lambda: "still open").result() == "still open"
    finished, ran[:] = sorted(ran)[1:], []
    assert 1 <= len(finished) <= 2
    with Runner(model, variables, **settings) as runner:
        runner.run({(): POINTS[1:]})
    assert sorted(finished + ran) == POINTS[1:, 0].tolist()


@pytest.mark.parametrize("number", [errno.ECONNREFUSED, errno.ENOSPC])
def test_an_outage_inside_a_model_is_retried_and_never_skipped(variables, number):
    calls = []

    def model(alpha, z):
        calls.append(z)
        raise RuntimeError("no licence") from OSError(number, "not now")

    with pytest.raises(ModelError, match="no licence"):
        Runner(model, variables, retries=1, on_failure="skip").run({(): POINTS})
    assert len(calls) == 2


def test_dearest_runs_start_first(variables, monkeypatch):
    clock, order = [0.0], []
    monkeypatch.setattr("adaptive_misc.evaluation.calls.perf_counter", lambda: clock[0])

    def model(alpha, z):
        order.append(alpha[0])
        clock[0] += alpha[0]
        return z

    with ThreadPoolExecutor(1) as pool:
        runner = Runner(model, variables, executor=pool)
        runner.run({(k,): POINTS[:1] for k in (1, 5, 3)})
        runner.run({(k,): POINTS[:1] for k in (1, 5, 3, 2)})
    assert order[3:] == [2, 5, 3, 1]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("retries", -1),
        ("retries", 1.5),
        ("on_failure", "ignore"),
        ("store", 3),
        ("executor", 4),
        ("model_id", 1),
    ],
)
def test_bad_settings(variables, name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        Runner(lambda alpha, z: z, variables, **{name: value})
