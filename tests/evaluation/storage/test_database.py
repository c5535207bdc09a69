import sqlite3
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from adaptive_misc.evaluation.calls import Run
from adaptive_misc.evaluation.storage import database
from adaptive_misc.evaluation.storage.identity import ChangeWatch, Identity
from adaptive_misc.evaluation.storage.store import RunStore

IDENTITY = Identity(print, {"a": stats.uniform()}, "f", "f")


@pytest.mark.parametrize(
    ("path", "expected"),
    [("/a", True), ("/net/a", False), ("/net/my disk/a", True), ("/network", True), ("/over/a", False)],
)
def test_the_innermost_and_latest_mount_decides(tmp_path, monkeypatch, path, expected):
    mounts = [r"/net/my\040disk xfs", "/net nfs4", "/ ext4", "/over tmpfs", "/over lustre"]
    (tmp_path / "mounts").write_text("".join(f"device {mount} rw 0 0\n" for mount in mounts))
    monkeypatch.setattr(database, "MOUNTS", tmp_path / "mounts")
    assert database.is_local(Path(path)) == expected
    (tmp_path / "mounts").unlink()
    assert not database.is_local(Path(path))


def test_a_full_store_says_so_and_the_next_build_has_the_run(tmp_path):
    run, point = Run(np.arange(5000.0), 1.5), np.array([0.5])
    with RunStore(tmp_path / "runs.db", IDENTITY) as store:
        store._db.execute("PRAGMA max_page_count = 1")
        with pytest.raises(OSError, match=r"is the disk full\? Finished runs are kept: make room and build again"):
            store.put((), point, run)
    with RunStore(tmp_path / "runs.db", IDENTITY) as store:
        found = store.get((), point)
    assert (found.value.tolist(), found.seconds) == (run.value.tolist(), 1.5)


def test_of_two_runs_within_round_off_the_nearer_is_served(tmp_path):
    with RunStore(tmp_path / "runs.db", IDENTITY) as store:
        for value, place in enumerate([0.5 - 2e-14, 0.5 + 1e-14, -0.0]):
            store.put((), np.array([place]), Run(np.array(float(value)), 0.0))
        assert (store.get((), np.array([0.5])), store.get((), np.array([0.0])).value) == (None, 2)
    with RunStore(tmp_path / "runs.db", IDENTITY) as store:
        assert [store.get((), np.array([place])).value for place in (0.5, 0.5 - 1e-14)] == [1, 0]


def test_only_a_busy_file_counts_as_locked():
    busy = sqlite3.OperationalError()
    busy.sqlite_errorcode = sqlite3.SQLITE_BUSY_SNAPSHOT
    assert database.is_locked(busy)
    assert not database.is_locked(OSError())


def test_watching_a_model_takes_a_twentieth_of_its_time(monkeypatch):
    watch, clock = ChangeWatch(print), iter([10.0, 11.0])
    monkeypatch.setattr("adaptive_misc.evaluation.storage.identity.perf_counter", lambda: next(clock))
    assert watch.is_due(0) and not watch.has_changed()
    assert [watch.is_due(seconds) for seconds in (19.5, 1)] == [False, True]


@pytest.mark.parametrize(("version", "mode"), [((3, 51, 2), "delete"), ((3, 51, 3), "wal")])
def test_no_write_ahead_log_where_two_writers_could_corrupt_it(tmp_path, monkeypatch, version, mode):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", version)
    monkeypatch.setattr(database, "is_local", lambda path: True)
    with RunStore(tmp_path / "runs.db", IDENTITY) as store:
        assert store._db.execute("PRAGMA journal_mode").fetchone() == (mode,)
