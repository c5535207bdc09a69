"""The run store: every finished run in one SQLite file. docs/running-models.md gives the format."""

import json
import logging
import os
import sqlite3
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

import numpy as np

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.evaluation.calls import Run
from adaptive_misc.evaluation.storage.identity import Identity
from adaptive_misc.evaluation.storage.spare import Spare

logger = logging.getLogger(__name__)

APPLICATION_ID = int.from_bytes(b"AMrs")
VERSION = 1

_SCHEMA = (
    """CREATE TABLE models (
        id INTEGER PRIMARY KEY, fingerprint TEXT NOT NULL, variables TEXT NOT NULL, label TEXT NOT NULL,
        UNIQUE (fingerprint, variables))""",
    """CREATE TABLE runs (
        model INTEGER NOT NULL REFERENCES models, alpha TEXT NOT NULL, point BLOB NOT NULL,
        value BLOB NOT NULL, ndim INTEGER NOT NULL, seconds REAL NOT NULL,
        UNIQUE (model, alpha, point))""",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)
# The first result stands, unless its number of outputs turned out to be wrong and the run was repeated.
_INSERT = """INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (model, alpha, point) DO UPDATE
    SET value = excluded.value, ndim = excluded.ndim, seconds = excluded.seconds
    WHERE length(value) != length(excluded.value) OR ndim != excluded.ndim"""
_SELECT = "SELECT value, ndim, seconds FROM runs WHERE model = ? AND alpha = ? AND point = ?"

_BUSY_SECONDS = 60.0
# A commit survives a kill at once, but a power cut only after a sync, which takes milliseconds.
_WORK_BETWEEN_SYNCS = 10.0


class RunStore:
    """The runs of one model and variable table. Those of others in the same file are never touched."""

    def __init__(self, path: str | os.PathLike[str], identity: Identity) -> None:
        self.path = Path(path).expanduser().resolve()
        if self.path.is_dir():
            raise ValueError(f"the run store {self.path} is a folder; give the path of a file")
        self._unsynced_work = 0.0
        try:
            with ExitStack() as stack:
                self._open(stack, identity)
                self._exit = stack.pop_all()
        except (sqlite3.OperationalError, OSError) as error:
            raise OSError(f"cannot open the run store {self.path}: {error}") from error

    def _open(self, stack: ExitStack, identity: Identity) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._spare = stack.enter_context(closing(Spare(self.path)))
        if hosts := self._spare.other_hosts():
            # SQLite's write-ahead log works through shared memory, which two machines do not have.
            raise ValueError(
                f"the run store {self.path} is in use by a build on {', '.join(sorted(hosts))}; "
                "builds on different machines need a store each"
            )
        had_log = Path(f"{self.path}-wal").exists()
        connection = sqlite3.connect(self.path, timeout=_BUSY_SECONDS, isolation_level=None)
        self._db = stack.enter_context(closing(connection))
        # Closing must not fold an old log into a file that is about to be refused.
        self._db.setconfig(sqlite3.SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, had_log)
        self._check()
        self._db.setconfig(sqlite3.SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, False)
        self._create_if_new()
        self._use_write_ahead_log()
        for records in self._spare.leftovers():
            for model, alpha, point, value, *rest in records:
                self._model = self._register(Identity(*model))
                self._db.execute(_INSERT, (self._model, alpha, *map(bytes.fromhex, (point, value)), *rest))
        self._db.execute("PRAGMA synchronous = NORMAL")
        self._identity, self._model = identity, self._register(identity)
        self._mention_earlier_versions()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._exit.close()

    def _pragma(self, name: str) -> int | str:
        return self._db.execute(f"PRAGMA {name}").fetchone()[0]

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"{self.path} {cause}. It was left as it is")

    def _check(self) -> None:
        damaged = "is cut off or damaged: restore it from a copy, or choose another path for the store"
        foreign = "is not a run store of adaptive-misc: choose another path for the store"
        try:
            with self._db:
                self._db.execute("BEGIN")  # one view of the file, while another build may be creating it
                if self._pragma("page_count") == 0 and self.path.stat().st_size == 0:
                    return
                if self._pragma("application_id") != APPLICATION_ID:
                    raise self._refusal(foreign)
                if (version := self._pragma("user_version")) != VERSION:
                    raise self._refusal(
                        f"is a run store of version {version}, and this release reads version {VERSION}: "
                        "upgrade adaptive-misc"
                    )
                # SQLite fills a last page that is cut short with zeros, unless the log has a newer copy.
                log = Path(f"{self.path}-wal")
                ragged = self.path.stat().st_size % int(self._pragma("page_size"))
                if (ragged and not (log.exists() and log.stat().st_size)) or self._pragma("quick_check") != "ok":
                    raise self._refusal(damaged)
        except sqlite3.DatabaseError as error:
            if isinstance(error, sqlite3.OperationalError):
                raise
            not_sqlite = error.sqlite_errorcode == sqlite3.SQLITE_NOTADB
            raise self._refusal(foreign if not_sqlite else damaged) from error

    def _create_if_new(self) -> None:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            if self._pragma("application_id") == 0:
                for statement in _SCHEMA:
                    self._db.execute(statement)

    def _use_write_ahead_log(self) -> None:
        # This is the one statement for which SQLite does not wait for other builds by itself.
        deadline = time.monotonic() + _BUSY_SECONDS
        while True:
            try:
                self._pragma("journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)

    def _register(self, identity: Identity) -> int:
        self._db.execute("INSERT OR IGNORE INTO models VALUES (NULL, ?, ?, ?)", identity)
        query = "SELECT id FROM models WHERE fingerprint = ? AND variables = ?"
        return self._db.execute(query, identity[:2]).fetchone()[0]

    def _mention_earlier_versions(self) -> None:
        query = """SELECT id, fingerprint, count(*) FROM models JOIN runs ON model = id
            WHERE label = ? GROUP BY id ORDER BY id"""
        found = self._db.execute(query, (self._identity.label,)).fetchall()
        if found and all(model != self._model for model, _, _ in found):
            _, fingerprint, count = found[-1]
            same_model = fingerprint == self._identity.fingerprint
            logger.warning(
                "%s has %d runs of %s, but %s changed. They are kept and not used.%s",
                self.path,
                count,
                self._identity.label,
                "the variables have" if same_model else "the model has",
                "" if same_model else f" If its values are the same, pass model_id={fingerprint!r}.",
            )

    def get(self, alpha: Alpha, point: Array) -> Run | None:
        """The stored run at `point`, shape (d,), if there is one."""
        row = self._db.execute(_SELECT, (self._model, *_key(alpha, point))).fetchone()
        if row is None:
            return None
        value = np.frombuffer(row[0], dtype="<f8")
        return Run(value if row[1] else value[0], row[2])

    def put(self, alpha: Alpha, point: Array, run: Run) -> None:
        """Keep a run. If the store takes no more, the run goes to the spare file and OSError is raised."""
        levels, where = _key(alpha, point)
        value = np.asarray(run.value, dtype="<f8").tobytes()
        self._unsynced_work += run.seconds
        sync = self._unsynced_work >= _WORK_BETWEEN_SYNCS
        try:
            if sync:
                self._db.execute("PRAGMA synchronous = FULL")
            self._db.execute(_INSERT, (self._model, levels, where, value, run.value.ndim, run.seconds))
            if sync:
                self._db.execute("PRAGMA synchronous = NORMAL")
                self._unsynced_work = 0.0
        except sqlite3.Error as error:
            problem = f"cannot write to the run store {self.path} ({error}); is the disk full?"
            try:
                self._spare.keep([self._identity, levels, where.hex(), value.hex(), run.value.ndim, run.seconds])
            except OSError:
                raise OSError(f"{problem} The last run is lost; all earlier ones are kept") from error
            raise OSError(f"{problem} Finished runs are kept: make room and build again") from error


def _key(alpha: Alpha, point: Array) -> tuple[str, bytes]:
    levels = json.dumps([level.item() if isinstance(level, np.generic) else level for level in alpha])
    # Adding zero turns -0.0 into 0.0, which has other bytes.
    return levels, (np.asarray(point, dtype=float) + 0.0).astype("<f8").tobytes()
