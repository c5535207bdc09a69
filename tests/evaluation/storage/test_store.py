import errno
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from adaptive_misc.evaluation.calls import Run
from adaptive_misc.evaluation.runner import Runner
from adaptive_misc.evaluation.storage import database
from adaptive_misc.evaluation.storage.identity import Identity
from adaptive_misc.evaluation.storage.store import RunStore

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
    assert new_runs({("1", "a"): POINTS[:1], (1, "a"): POINTS[:1] + 1e-12}) == 2
    assert list(store.parent.iterdir()) == [store]


def test_changes_get_new_runs_and_delete_none(new_runs, variables, caplog):
    step = {(): POINTS[:2]}
    assert new_runs(step) == 2
    assert new_runs(step, model_id="changed") == 2
    assert "pass model_id='test'" in caplog.text
    assert new_runs(step, variables=variables | {"b": stats.uniform(0, 2)}) == 0
    assert new_runs(step, variables=dict(reversed(variables.items()))) == 2
    assert "the order of the variables" in caplog.text
    assert new_runs(step) == 0


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_version_stays_readable(store, variables, version):
    store.parent.mkdir()
    shutil.copy(Path(__file__).parents[2] / "data" / "stores" / f"version{version}.db", store)
    with Runner(lambda alpha, z: 1 / 0, variables, store, model_id="version 1") as runner:
        outcome = runner.run({(1, 0.5, "fine"): np.array([[0.25, 0.5], [1.0, 0.0]])})
        first, second, *failed = runner.stored()
    assert (first.alpha, first.point.tolist(), second.point.tolist()) == ((1, 0.5, "fine"), [0.25, 0.5], [1, 0])
    assert [(run.result.cause, run.result.log) for run in failed] == [("too slow", "run.log")] * (version == 3)
    assert all(isinstance(run.result.__cause__, TimeoutError) for run in failed)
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
        (lambda path: execute(path, "PRAGMA user_version = 4"), "version 4.*upgrade"),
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


@pytest.fixture
def on_network(tmp_path, monkeypatch):
    def on_network():
        (tmp_path / "mounts").write_text(f"/dev/a / ext4 rw 0 0\nhead:/home {tmp_path}/new\\040folder nfs4 rw 0 0\n")
        monkeypatch.setattr(database, "MOUNTS", tmp_path / "mounts")
        assert database.is_local(tmp_path / "new folders" / "runs.db")

    return on_network


@pytest.mark.parametrize(("is_local", "synced"), [(True, [0, 0, 1, 0, 1, 0]), (False, [1] * 6)])
def test_the_store_is_synced_after_10_s_of_runs(store, variables, monkeypatch, is_local, synced):
    seen = []

    class Watched(sqlite3.Connection):
        def execute(self, statement, *values):
            if statement.startswith("INSERT INTO runs"):
                assert not self.in_transaction
                seen.append(super().execute("PRAGMA synchronous").fetchone()[0] == 2)
            return super().execute(statement, *values)

    monkeypatch.setattr(sqlite3, "connect", lambda path, **settings: Watched(path, **settings))
    monkeypatch.setattr(database, "can_write_ahead", lambda path: is_local)
    with RunStore(store, Identity(len, variables, "test", "test")) as runs:
        for point, seconds in zip(POINTS, [4, 5.9, 0.2, 9, 60, 1], strict=False):
            runs.put((), point, Run(point, seconds))
    assert seen == synced


def test_no_write_ahead_log_on_a_network_file_system(new_runs, store, variables, on_network, monkeypatch):
    monkeypatch.setattr(database, "can_write_ahead", lambda path: True)
    new_runs({(): POINTS[:2]})
    assert store.read_bytes()[18] == 2  # SQLite's mark of a write-ahead log
    monkeypatch.undo()
    on_network()
    assert new_runs({(): POINTS[:3]}) == 1
    assert store.read_bytes()[18] == 1


def test_a_file_system_without_locks_is_named(new_runs, store, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.raises(OSError, match=r"runs\.db: its file system offers no file locks"):
        new_runs({(): POINTS})
    assert not list(store.parent.iterdir())


def test_a_locked_store_is_no_full_disk_and_loses_no_run(new_runs, store, variables, monkeypatch):
    monkeypatch.setattr(database, "BUSY_SECONDS", 0.05)
    with (
        Runner(lambda alpha, z: z, variables, store, model_id="test") as runner,
        closing(sqlite3.connect(store)) as browser,
    ):
        browser.execute("BEGIN IMMEDIATE")
        with pytest.raises(OSError, match=r"another program.*locked for 0\.05 s\. Finished runs are kept: build again"):
            runner.run({(): POINTS})
    assert new_runs({(): POINTS[:2]}) == 1


def test_a_store_in_the_home_folder(variables, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    with Runner(lambda alpha, z: z, variables, "~/runs.db"):
        assert (tmp_path / "runs.db").is_file()
