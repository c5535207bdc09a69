"""The run store: every finished run, found again by its model, alpha and point."""

import json
import os
import sqlite3
from contextlib import ExitStack, closing
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.evaluation.calls import Run
from adaptive_misc.evaluation.storage import database
from adaptive_misc.evaluation.storage.identity import Identity, Record
from adaptive_misc.evaluation.storage.matching import NearbyPoints, Tolerance, agree
from adaptive_misc.evaluation.storage.search import Search, StoredModel, register
from adaptive_misc.evaluation.storage.spare import Spare

# The first result stands, unless its number of outputs turned out to be wrong and the run was repeated.
_INSERT = """INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (model, alpha, point) DO UPDATE
    SET value = excluded.value, ndim = excluded.ndim, seconds = excluded.seconds
    WHERE length(value) != length(excluded.value) OR ndim != excluded.ndim"""
_SELECT = "SELECT value, ndim, seconds FROM runs WHERE model = ? AND alpha = ? AND point = ?"

# A commit survives a kill at once, but a power cut only after a sync, which takes milliseconds.
_WORK_BETWEEN_SYNCS = 10.0


class RunStore:
    """The runs of one model and variable table. Those of others in the same file are never touched.

    `shapes` are those of the values that it held at the start: more than one if the model was once at fault.
    """

    def __init__(self, path: str | os.PathLike[str], identity: Identity) -> None:
        self.path = Path(path).expanduser().resolve()
        if self.path.is_dir():
            raise ValueError(f"the run store {self.path} is a folder; give the path of a file")
        self._identity = identity
        self._unsynced_work = 0.0
        self._nearby: dict[str, list[tuple[StoredModel, NearbyPoints]]] = {}
        try:
            with ExitStack() as stack:
                self._open(stack)
                self._exit = stack.pop_all()
        except (sqlite3.OperationalError, OSError) as error:
            raise OSError(f"cannot open the run store {self.path}: {_cause(error)}") from error

    def _open(self, stack: ExitStack) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._spare = stack.enter_context(closing(Spare(self.path)))
        if hosts := self._spare.other_hosts():
            # SQLite's own locks and caches cannot be trusted between machines.
            raise ValueError(
                f"the run store {self.path} is in use by a build on {', '.join(sorted(hosts))}; "
                "builds on different machines need a store each"
            )
        self._write_ahead = database.can_write_ahead(self.path)
        self._db = stack.enter_context(closing(database.connect(self.path, self._write_ahead)))
        self._db.execute("PRAGMA synchronous = FULL")
        for records in self._spare.leftovers():
            for model, alpha, point, value, *rest in records:
                number = register(self._db, Record(*model))
                self._db.execute(_INSERT, (number, alpha, *map(bytes.fromhex, (point, value)), *rest))
        search = Search(self._db, self.path, self._identity)
        self._models = search.models()
        self.shapes = {shape for stored in self._models for shape in search.shapes(stored)}
        # Only earlier builds can have run elsewhere. Within this one, points match exactly.
        (self._last_earlier,) = self._db.execute("SELECT coalesce(max(rowid), 0) FROM runs").fetchone()
        if self._write_ahead:  # the other journal must sync each commit, or a power cut could damage the file
            self._db.execute("PRAGMA synchronous = NORMAL")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._exit.close()

    def get(self, alpha: Alpha, point: Array) -> Run | None:
        """The stored run at `point`, shape (d,), or else the nearest one within round-off of it."""
        levels, where = _key(alpha, point)
        try:
            for stored in self._models:
                row = self._db.execute(_SELECT, (stored.number, levels, where)).fetchone()
                if row is not None and (value := stored.value(*row[:2])) is not None:
                    return Run(value, row[2])
            return self._get_nearby(levels, np.asarray(point, dtype=float)) if self.shapes else None
        except sqlite3.OperationalError as error:
            raise OSError(f"cannot read the run store {self.path}: {_cause(error)}") from error

    @cached_property
    def _tolerance(self) -> Tolerance:
        return Tolerance(self._identity.laws.values())

    def _get_nearby(self, levels: str, point: Array) -> Run | None:
        if len(point) != len(self._identity.laws):
            return None
        if levels not in self._nearby:
            self._nearby[levels] = [
                (stored, self._index(stored, theirs))
                for stored in self._models
                for (theirs,) in self._db.execute(
                    "SELECT DISTINCT alpha FROM runs WHERE model = ?", (stored.number,)
                ).fetchall()
                if agree(json.loads(theirs), json.loads(levels))
            ]
        tolerance, found = self._tolerance.at(point), []
        for stored, index in self._nearby[levels]:
            for number in index.candidates(point, tolerance):
                query = "SELECT point, value, ndim, seconds FROM runs WHERE rowid = ?"
                where, values, ndim, seconds = self._db.execute(query, (number,)).fetchone()
                distance = np.abs(np.frombuffer(where, dtype="<f8") - point)
                if (distance <= tolerance).all() and (value := stored.value(values, ndim)) is not None:
                    found.append((distance @ self._tolerance.direction, number, Run(value, seconds)))
        return min(found)[2] if found else None

    def _index(self, stored: StoredModel, levels: str) -> NearbyPoints:
        query = "SELECT rowid, point FROM runs WHERE model = ? AND alpha = ? AND rowid <= ? AND length(point) = ?"
        rows = self._db.execute(query, (stored.number, levels, self._last_earlier, 8 * len(self._identity.laws)))
        return NearbyPoints(self._tolerance, iter(lambda: rows.fetchmany(4096), []))

    def put(self, alpha: Alpha, point: Array, run: Run) -> None:
        """Keep a run. If the store takes no more, the run goes to the spare file and OSError is raised."""
        levels, where = _key(alpha, point)
        value, own = np.asarray(run.value, dtype="<f8").tobytes(), self._models[0]
        self._unsynced_work += run.seconds
        sync = self._write_ahead and self._unsynced_work >= _WORK_BETWEEN_SYNCS
        try:
            if sync:
                self._db.execute("PRAGMA synchronous = FULL")
            self._db.execute(_INSERT, (own.number, levels, where, value, run.value.ndim, run.seconds))
            if sync:
                self._db.execute("PRAGMA synchronous = NORMAL")
                self._unsynced_work = 0.0
        except sqlite3.Error as error:
            # A full quota, or a limit on a file's size, comes as a plain error of input and output.
            is_full = getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
            problem = (
                f"cannot write to the run store {self.path}: {_cause(error)}{'; is the disk full?' if is_full else '.'}"
            )
            try:
                self._spare.keep((own.record, levels, where.hex(), value.hex(), run.value.ndim, run.seconds))
            except OSError:
                raise OSError(f"{problem} The last run is lost; all earlier ones are kept") from error
            raise OSError(f"{problem} Finished runs are kept: {'make room and ' * is_full}build again") from error

    def discard(self, alpha: Alpha, point: Array) -> None:
        """Take back a run that this build has put."""
        query = "DELETE FROM runs WHERE model = ? AND alpha = ? AND point = ?"
        self._db.execute(query, (self._models[0].number, *_key(alpha, point)))


def _cause(error: Exception) -> str:
    if database.is_locked(error):
        return f"another program, such as a database browser, has kept it locked for {database.BUSY_SECONDS:g} s"
    return str(error)


def _key(alpha: Alpha, point: Array) -> tuple[str, bytes]:
    levels = json.dumps(list(alpha), default=np.generic.item)
    # Adding zero turns -0.0 into 0.0, which has other bytes.
    return levels, (np.asarray(point, dtype=float) + 0.0).astype("<f8").tobytes()
