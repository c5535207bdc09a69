"""The store's SQLite file: its format, its checks and its journal. docs/run-store.md gives the format."""

import re
import sqlite3
import time
from contextlib import suppress
from pathlib import Path

APPLICATION_ID = int.from_bytes(b"AMrs")
VERSION = 3
BUSY_SECONDS = 60.0

MOUNTS = Path("/proc/self/mounts")
_LOCAL = re.compile("ext[234]|xfs|btrfs|bcachefs|zfs|f2fs|jfs|tmpfs|ramfs|rootfs|overlay")

_MODELS = """(
    id INTEGER PRIMARY KEY, fingerprint TEXT NOT NULL, variables TEXT NOT NULL, label TEXT NOT NULL,
    family TEXT NOT NULL DEFAULT '', outputs TEXT NOT NULL DEFAULT '',
    UNIQUE (fingerprint, variables, family, outputs))"""
_RUNS = """(
    model INTEGER NOT NULL REFERENCES models, alpha TEXT NOT NULL, point BLOB NOT NULL,
    value BLOB, ndim INTEGER, seconds REAL, place INTEGER NOT NULL, cause TEXT, log TEXT, time_limit REAL,
    UNIQUE (model, alpha, point))"""
_UPGRADE_MODELS = (
    f"CREATE TABLE upgraded {_MODELS}",
    "INSERT INTO upgraded (id, fingerprint, variables, label) SELECT * FROM models",
    "DROP TABLE models",
    "ALTER TABLE upgraded RENAME TO models",
)
_UPGRADE_RUNS = (
    f"CREATE TABLE upgraded {_RUNS}",
    """INSERT INTO upgraded (model, alpha, point, value, ndim, seconds, place)
        SELECT model, alpha, point, value, ndim, seconds, rowid FROM runs ORDER BY rowid""",
    "DROP TABLE runs",
    "ALTER TABLE upgraded RENAME TO runs",
)
# What makes a file of this version from an empty one, and from one of each earlier version.
_UPGRADES = {
    0: (f"CREATE TABLE models {_MODELS}", f"CREATE TABLE runs {_RUNS}", f"PRAGMA application_id = {APPLICATION_ID}"),
    1: (*_UPGRADE_MODELS, *_UPGRADE_RUNS),
    2: _UPGRADE_RUNS,
}


def is_local(path: Path) -> bool:
    """Whether the file is known to be on a disk of this machine. `path` is resolved."""
    kind, longest = "", -1
    with suppress(OSError):
        for line in MOUNTS.read_text(errors="surrogateescape").splitlines():
            _, place, system, *_ = line.split(" ")
            place = re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), place)
            if path.is_relative_to(place) and len(place) >= longest:  # a later mount hides an earlier one
                kind, longest = system, len(place)
    return bool(_LOCAL.fullmatch(kind))


def can_write_ahead(path: Path) -> bool:
    """Whether a write-ahead log is safe for the file. `path` is resolved.

    It works through shared memory, which a network file system does not offer. And before SQLite 3.51.3, two writers
    could corrupt the file as the log was reset (https://sqlite.org/wal.html#walresetbug).
    """
    return sqlite3.sqlite_version_info >= (3, 51, 3) and is_local(path)


def is_locked(error: BaseException) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


def connect(path: Path, write_ahead: bool) -> sqlite3.Connection:
    """The file, checked, and made or brought to this version. ValueError leaves a bad one as it is."""
    had_log = Path(f"{path}-wal").exists()
    db = sqlite3.connect(path, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False)
    try:
        # Closing must not fold an old log into a file that is about to be refused.
        db.setconfig(sqlite3.SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, had_log)
        _check(db, path)
        db.setconfig(sqlite3.SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, False)
        with db:
            db.execute("BEGIN IMMEDIATE")
            if (version := int(_pragma(db, "user_version"))) != VERSION:
                for statement in (*_UPGRADES[version], f"PRAGMA user_version = {VERSION}"):
                    db.execute(statement)
        _set_journal(db, "WAL" if write_ahead else "DELETE")
    except BaseException:
        db.close()
        raise
    return db


def _pragma(db: sqlite3.Connection, name: str) -> int | str:
    return db.execute(f"PRAGMA {name}").fetchone()[0]


def _check(db: sqlite3.Connection, path: Path) -> None:
    def refusal(cause: str) -> ValueError:
        return ValueError(f"{path} {cause}. It was left as it is")

    damaged = "is cut off or damaged: restore it from a copy, or choose another path for the store"
    foreign = "is not a run store of adaptive-misc: choose another path for the store"
    try:
        with db:
            db.execute("BEGIN")  # one view of the file, while another build may be creating it
            if _pragma(db, "page_count") == 0 and path.stat().st_size == 0:
                return
            if _pragma(db, "application_id") != APPLICATION_ID:
                raise refusal(foreign)
            if (version := _pragma(db, "user_version")) not in range(1, VERSION + 1):
                raise refusal(
                    f"is a run store of version {version}, and this release reads up to version {VERSION}: "
                    "upgrade adaptive-misc"
                )
            # SQLite fills a last page that is cut short with zeros, unless the log has a newer copy.
            log = Path(f"{path}-wal")
            ragged = path.stat().st_size % int(_pragma(db, "page_size"))
            if (ragged and not (log.exists() and log.stat().st_size)) or _pragma(db, "quick_check") != "ok":
                raise refusal(damaged)
    except sqlite3.DatabaseError as error:
        if isinstance(error, sqlite3.OperationalError):
            raise
        raise refusal(foreign if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB else damaged) from error


def _set_journal(db: sqlite3.Connection, mode: str) -> None:
    # This is the one statement for which SQLite does not wait for other builds by itself.
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            _pragma(db, f"journal_mode = {mode}")
            return
        except sqlite3.OperationalError as error:
            if not is_locked(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
