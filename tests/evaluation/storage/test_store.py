import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from adaptive_misc.evaluation.runner import Runner

POINTS = np.random.default_rng(0).random((300, 2))


@pytest.fixture
def store(tmp_path):
    return tmp_path / "new folder" / "runs.db"


@pytest.fixture
def new_runs(store, variables):
    """Runs a step through the store, and tells how many points reached the model."""

    def new_runs(requests, model_id="test", variables=variables):
        calls = []

        def model(alpha, z):
            calls.append(z)
            return z

        with Runner(model, variables, store, model_id=model_id) as runner:
            outcome = runner.run(requests)
        for alpha, points in requests.items():
            np.testing.assert_array_equal(outcome.values[alpha], points)
        return len(calls)

    return new_runs


def test_runs_are_found_by_alpha_and_point(new_runs, store):
    assert new_runs({(1, "a"): POINTS[:3], (): np.zeros((1, 2))}) == 4
    assert new_runs({(np.int64(1), "a"): POINTS[4::-1], (): -np.zeros((1, 2))}) == 2
    assert new_runs({("1", "a"): POINTS[:1], (1, "a"): np.nextafter(POINTS[:1], 1)}) == 2
    assert list(store.parent.iterdir()) == [store]


def test_changes_get_new_runs_and_delete_none(new_runs, variables, caplog):
    step = {(): POINTS[:2]}
    assert new_runs(step) == 2
    assert new_runs(step, model_id="changed") == 2
    assert "pass model_id='test'" in caplog.text
    assert new_runs(step, variables=variables | {"b": stats.uniform(0, 2)}) == 2
    assert new_runs(step, variables=dict(reversed(variables.items()))) == 2
    for counts in ([1, 2], [2, 1]):
        histogram = stats.rv_histogram((counts, [0, 0.5, 1]))()
        assert new_runs(step, variables=variables | {"b": histogram}) == 2
    assert new_runs(step, variables=variables | {"b": stats.uniform(scale=1.0)}) == 0


def test_version_1_stays_readable(store, variables):
    store.parent.mkdir()
    shutil.copy(Path(__file__).parents[2] / "data" / "stores" / "version1.db", store)
    with Runner(lambda alpha, z: 1 / 0, variables, store, model_id="version 1") as runner:
        outcome = runner.run({(1, 0.5, "fine"): np.array([[0.25, 0.5], [1.0, 0.0]])})
    assert outcome.values[1, 0.5, "fine"].tolist() == [[0.75, 0.125], [1.0, 0.0]]
    assert outcome.seconds[1, 0.5, "fine"].tolist() == [1.5, 2.5]


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(statement)


def foreign_database(path):
    path.unlink()
    execute(path, "CREATE TABLE runs (x)")


def scramble(path):
    data = path.read_bytes()
    path.write_bytes(data[:12288] + b"\xff" * 4096 + data[16384:])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-4096]), "cut off"),
        (lambda path: path.write_bytes(path.read_bytes()[:-3]), "cut off"),
        (lambda path: path.write_bytes(path.read_bytes()[:50]), "cut off"),
        (scramble, "damaged"),
        (lambda path: path.write_text("name,lower,upper\n" * 50), "not a run store"),
        (lambda path: path.write_text("\n"), "not a run store"),
        (foreign_database, "not a run store"),
        (lambda path: execute(path, "PRAGMA user_version = 2"), "version 2.*upgrade"),
    ],
)
def test_bad_files_are_refused_and_untouched(new_runs, store, spoil, message):
    new_runs({(): POINTS})
    spoil(store)
    before = store.read_bytes()
    with pytest.raises(ValueError, match=f"runs.db.*{message}"):
        new_runs({(): POINTS})
    assert store.read_bytes() == before
    assert list(store.parent.iterdir()) == [store]


def test_builds_share_a_new_store_at_once(new_runs):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: new_runs({(k % 2,): POINTS}), range(4)))
    assert new_runs({(0,): POINTS, (1,): POINTS}) == 0


def test_a_build_on_another_machine_is_refused(new_runs, store, variables, monkeypatch):
    monkeypatch.setattr("socket.gethostname", lambda: "node-1")
    with Runner(lambda alpha, z: z, variables, store):
        monkeypatch.setattr("socket.gethostname", lambda: "node-2")
        with pytest.raises(ValueError, match="in use by a build on node-1"):
            new_runs({(): POINTS})
    assert new_runs({(): POINTS[:1]}) == 1


def test_a_model_that_changes_during_a_build_stops_it(store, variables):
    def model(alpha, z):
        model.fingerprint = "edited"
        return z

    model.fingerprint = "first"
    with (
        Runner(model, variables, store) as runner,
        pytest.raises(ValueError, match="changed during the build"),
    ):
        runner.run({(): POINTS})
