"""Failed runs in the store, and the list of all stored runs."""

import errno
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from scipy import stats

from adaptive_misc import ModelError
from adaptive_misc.evaluation import CommandModel
from adaptive_misc.evaluation.calls import SetupError
from adaptive_misc.evaluation.runner import Runner
from adaptive_misc.evaluation.storage import database
from adaptive_misc.evaluation.storage.spare import Spare

Z = np.arange(8.0).reshape(4, 2) / 8
WIDER = {"a": stats.uniform(0, 2), "b": 0.5}


class Solver:
    """Gives its first input, but raises `error` where that is 0.25."""

    def __init__(self, error=None, timeout=None):
        self.error, self.timeout, self.calls = error, timeout, 0

    def __call__(self, alpha, z):
        self.calls += 1
        if self.error is not None and abs(z[0, 0] - 0.25) < 1e-9:
            raise self.error
        return z[:, 0]


@pytest.fixture
def runner(tmp_path, variables):
    def runner(model=print, laws=variables, **settings):
        return Runner(model, laws, tmp_path / "runs.db", **{"model_id": "test", "on_failure": "skip"} | settings)

    return runner


def listed(runner):
    with runner:
        return [getattr(run.result, "cause", None) or float(run.result.value) for run in runner.stored()]


def test_places_follow_the_order_asked_for_and_not_the_ends(runner):
    turns = [threading.Event() for _ in range(5)]
    turns[4].set()

    def backwards(alpha, z):
        k = round(4 * z[0, 0])
        assert turns[k + 1].wait(30)
        turns[k].set()
        return z[:, 0]

    with ThreadPoolExecutor(4) as pool, runner(backwards, executor=pool) as first:
        first.run({(0,): Z[:2], (1,): Z[2:]}, order=[((1,), 0), ((0,), 0), ((1,), 1)])
        assert [run.alpha for run in first.stored()] == [(1,), (0,), (1,), (0,)]
        with pytest.raises(ValueError, match=r"order names \(\(0,\), 2\)"):
            first.run({(0,): Z[:2]}, order=[((0,), 2)])
    assert listed(runner()) == [0.5, 0, 0.75, 0.25]


def test_two_builds_share_one_order(runner):
    with runner(Solver()) as first, runner(Solver(), WIDER) as second:
        first.submit((), Z[0])
        first.submit((), Z[1])
        first.collect(True), first.collect(True)
        second.run({(): Z[2:3]})
        first.run({(): Z[3:]})
    assert listed(runner()) == [0, 0.25, 0.5, 0.75]


@pytest.mark.parametrize(("other_law", "shift"), [(False, 0), (True, 0), (False, 1e-16)])
def test_a_failure_is_run_again_and_its_success_takes_its_place(runner, variables, other_law, shift):
    with runner(Solver(ModelError("no licence", log="run.log"), timeout=5.0)) as first:
        first.run({(): Z})
        assert (first.stored()[1].result.log, first.stored()[1].result.point) == ("run.log", Z[1].tolist())
    assert listed(runner()) == [0, "no licence", 0.5, 0.75]
    for calls in (1, 0):
        model = Solver(timeout=5.0)
        with runner(model, WIDER if other_law else variables) as second:
            assert not second.run({(): Z + shift}).failures
            assert [run.is_other_law for run in second.stored()] == [other_law, False, other_law, other_law]
        assert (model.calls, second.served) == (calls, 4 - calls)
    assert listed(runner()) == [0, 0.25 + shift, 0.5, 0.75]


def test_a_run_that_timed_out_is_repeated_only_with_more_time(runner):
    for limit, calls in [(5.0, 2), (5.0, 0), (4.0, 0), (6.0, 2), (6.0, 0), (None, 2)]:
        model = Solver(TimeoutError(), limit)
        with runner(model, retries=1) as each:
            (failed,) = each.run({(): Z[1:2]}).failures
        assert (model.calls, type(failed.__cause__)) == (calls, TimeoutError)


def test_a_stored_time_out_is_raised_with_its_remedy(runner, tmp_path):
    model = CommandModel(["sh", "-c", "sleep 60", "{a}", "{b}"], ["a", "b"], "y", timeout=0.05, workdir=tmp_path / "w")
    with runner(model, on_failure="raise") as each:
        with pytest.raises(ModelError, match="time limit"):
            each.run({(): Z})
        with pytest.raises(ModelError, match=r"raise the time limit above 0\.05 s"):
            each.run({(): Z[::-1]})
        each.submit((), Z[0])
        with pytest.raises(ModelError, match="raise the time limit"):
            each.collect(False)
        assert each.under_way == 0
    assert len(list((tmp_path / "w").iterdir())) == 1


@pytest.mark.parametrize("error", [SetupError("no solver"), OSError(errno.ENOSPC, "full")])
def test_what_is_no_fault_of_the_point_is_not_stored(runner, error):
    with runner(Solver(error)) as first, pytest.raises(ModelError):
        first.run({(): Z})
    assert listed(runner()) == [0]


def test_a_failure_may_be_due_to_an_output_that_is_no_longer_wanted(runner):
    with runner(lambda alpha, z: z * [1, np.nan], outputs=["a", "b"]) as first:
        first.run({(): Z[:1]})
    assert (len(listed(runner(outputs=["a", "b", "c"]))), listed(runner(outputs=["a"]))) == (1, [])


def test_runs_with_the_wrong_number_of_outputs_are_not_listed(runner):
    with runner(lambda alpha, z: z if z[0, 0] < 0.5 else z[:, 0]) as faulty:
        faulty.run({(): Z})
    model = Solver()
    assert (listed(runner(model)), model.calls) == ([0, 0.5, 0.75], 1)


def test_the_spare_file_keeps_failures_and_places_and_earlier_releases_runs(runner, tmp_path, monkeypatch):
    monkeypatch.setattr(database, "BUSY_SECONDS", 0.01)
    with runner(Solver(ModelError("diverged"))) as first, closing(sqlite3.connect(tmp_path / "runs.db")) as browser:
        record = browser.execute("SELECT * FROM models").fetchone()[1:]
        browser.execute("BEGIN IMMEDIATE")
        with pytest.raises(OSError, match="Finished runs are kept"):
            first.run({(): Z[1:2]})
        browser.rollback()
        first.run({(): Z[:1]})
    assert listed(runner()) == ["diverged", 0]
    with closing(Spare(tmp_path / "runs.db")) as old:
        old.keep((record, "[]", Z[2].tobytes().hex(), Z[2, :1].tobytes().hex(), 0, 1.5))
    assert listed(runner()) == ["diverged", 0, 0.5]


def test_no_store_has_no_runs(variables):
    assert listed(Runner(print, variables)) == []
