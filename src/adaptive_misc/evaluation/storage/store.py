"""The run store: every run that has ended, found again by its model, alpha and point."""

import json
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from adaptive_misc.aliases import Alpha, Array, Level
from adaptive_misc.evaluation.calls import Run
from adaptive_misc.evaluation.storage import database
from adaptive_misc.evaluation.storage.failures import Failure
from adaptive_misc.evaluation.storage.identity import Identity, Record
from adaptive_misc.evaluation.storage.matching import NearbyPoints, Tolerance, agree
from adaptive_misc.evaluation.storage.search import RESULT, Search, StoredModel, register
from adaptive_misc.evaluation.storage.spare import Spare

# The first value stands, unless its number of outputs turned out to be wrong and the run was repeated.
# A failure gives way to whatever comes next. The place always stays.
_INSERT = f"""INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (model, alpha, point) DO UPDATE
    SET ({RESULT}) = ({", ".join(f"excluded.{column}" for column in RESULT.split(", "))})
    WHERE value IS NULL OR length(value) != length(excluded.value) OR ndim != excluded.ndim"""
_SELECT = f"SELECT {RESULT} FROM runs WHERE model = ? AND alpha = ? AND point = ?"

# A commit survives a kill at once, but a power cut only after a sync, which takes milliseconds.
_WORK_BETWEEN_SYNCS = 10.0


class Entry(NamedTuple):
    """A stored run. `point` has shape (d,)."""

    alpha: Alpha
    point: Array
    result: Run | Failure
    model: StoredModel


class RunStore:
    """The runs of one model, under any laws. Those of others in the file are never touched. Threads may share it.

    `shapes` are those of the values that it held at the start: more than one if the model was once at fault.
    """

    def __init__(self, path: str | os.PathLike[str], identity: Identity) -> None:
        self.path = Path(path).expanduser().resolve()
        if self.path.is_dir():
            raise ValueError(f"the run store {self.path} is a folder; give the path of a file")
        self._identity = identity
        self._lock = threading.Lock()
        self._unsynced_work = 0.0
        self._last_place = self._last_row = 0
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
                if len(rest) == 2:  # left by a release that kept no places or failures
                    rest += [self.take_places(1), None, None, None]
                self._db.execute(_INSERT, (number, alpha, bytes.fromhex(point), value and bytes.fromhex(value), *rest))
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
        with self._lock:
            self._exit.close()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.OperationalError as error:
            raise OSError(f"cannot read the run store {self.path}: {_cause(error)}") from error

    def take_places(self, count: int) -> int:
        """The first of `count` places in a row, after those of all runs so far, another build's too."""
        query = "SELECT coalesce(max(place), 0), coalesce(max(rowid), ?) FROM runs WHERE rowid > ?"
        with self._reading():
            highest, self._last_row = self._db.execute(query, (self._last_row, self._last_row)).fetchone()
            first = max(highest, self._last_place) + 1
            self._last_place = first + count - 1
        return first

    def get(self, alpha: Alpha, point: Array, shape: tuple[int, ...] | None = None) -> Run | Failure | None:
        """The run at `point` (d,), or else the nearest within round-off of it, or else a failure there.

        If `shape` is given, values of another shape are passed over.
        """
        failures = []
        with self._reading():
            for result in self._results_at(alpha, point):
                if isinstance(result, Failure):
                    failures.append(result)
                elif result is not None and shape in (None, result.value.shape):
                    return result
        return min(failures, key=_preference, default=None)

    def _results_at(self, alpha: Alpha, point: Array) -> Iterator[Run | Failure | None]:
        levels, where = _key(alpha, point)
        for stored in self._models:
            for row in self._db.execute(_SELECT, (stored.number, levels, where)).fetchall():
                yield stored.result(row)
        if self._last_earlier and len(point) == len(self._identity.laws):
            yield from self._results_near(levels, np.asarray(point, dtype=float))

    def entries(self, shape: tuple[int, ...] | None = None) -> list[Entry]:
        """All runs, in the order in which they were first asked for. If `shape` is given, all values have it."""
        models, d = {stored.number: stored for stored in self._models}, len(self._identity.laws)
        # The plus keeps SQLite from going by the index, which would read the table in a random order.
        query = f"""SELECT place, model, alpha, point, {RESULT} FROM runs
            WHERE +model IN ({", ".join(map(str, models))}) AND length(point) = {8 * d} ORDER BY rowid"""
        with self._reading():
            rows = self._db.execute(query).fetchall()
        rows.sort(key=lambda row: row[0])
        points = np.frombuffer(bytearray().join(row[3] for row in rows), dtype="<f8").reshape(len(rows), d)
        alphas = _alphas(list(dict.fromkeys(row[2] for row in rows)))
        found: dict[int, Entry] = {}
        by_alpha: dict[str, list[int]] = {}
        for k, row in enumerate(rows):
            stored, (levels, alpha) = models[row[1]], alphas[row[2]]
            result = stored.result(row[4:])
            if isinstance(result, Failure) or (result is not None and shape in (None, result.value.shape)):
                found[k] = Entry(alpha, points[k], result, stored)
                by_alpha.setdefault(levels, []).append(k)
        for numbers in by_alpha.values():
            for group in self._tolerance.repeats(points[numbers]):
                repeats = [found[numbers[group[0]]], *(found.pop(numbers[k]) for k in group[1:])]
                found[numbers[group[0]]] = min(
                    repeats, key=lambda entry: (_preference(entry.result), self._models.index(entry.model))
                )
        return list(found.values())

    @cached_property
    def _tolerance(self) -> Tolerance:
        return Tolerance(self._identity.laws.values())

    def _results_near(self, levels: str, point: Array) -> list[Run | Failure | None]:
        if levels not in self._nearby:
            self._nearby[levels] = [
                (stored, self._index(stored, theirs))
                for stored in self._models
                for (theirs,) in self._db.execute(
                    "SELECT DISTINCT alpha FROM runs WHERE model = ?", (stored.number,)
                ).fetchall()
                if agree(json.loads(theirs), json.loads(levels))
            ]
        if not self._nearby[levels]:
            return []
        tolerance, found = self._tolerance.at(point), []
        query = f"SELECT point, {RESULT} FROM runs WHERE rowid = ? AND model = ?"
        for stored, index in self._nearby[levels]:
            for number in index.candidates(point, tolerance):
                for row in self._db.execute(query, (number, stored.number)).fetchall():  # none if it was discarded
                    distance = np.abs(np.frombuffer(row[0], dtype="<f8") - point)
                    if (distance <= tolerance).all():
                        found.append((distance @ self._tolerance.direction, number, stored.result(row[1:])))
        return [result for *_, result in sorted(found)]

    def _index(self, stored: StoredModel, levels: str) -> NearbyPoints:
        query = "SELECT rowid, point FROM runs WHERE model = ? AND alpha = ? AND rowid <= ? AND length(point) = ?"
        rows = self._db.execute(query, (stored.number, levels, self._last_earlier, 8 * len(self._identity.laws)))
        return NearbyPoints(self._tolerance, iter(lambda: rows.fetchmany(4096), []))

    def put(self, alpha: Alpha, point: Array, result: Run | Failure, place: int | None = None) -> None:
        """Keep a run, by default in the last place. If the store takes no more, it goes to the spare file: OSError."""
        place = self.take_places(1) if place is None else place
        with self._lock:
            if isinstance(result, Run):
                self._unsynced_work += result.seconds
                value = np.asarray(result.value, dtype="<f8").tobytes()
                self._write(*_key(alpha, point), value, result.value.ndim, result.seconds, place, None, None, None)
            else:
                self._unsynced_work += result.time_limit or 0.0
                self._write(*_key(alpha, point), None, None, None, place, *result)

    def _write(self, levels: str, where: bytes, value: bytes | None, *rest: str | float | None) -> None:
        own = self._models[0]
        sync = self._write_ahead and self._unsynced_work >= _WORK_BETWEEN_SYNCS
        try:
            if sync:
                self._db.execute("PRAGMA synchronous = FULL")
            self._db.execute(_INSERT, (own.number, levels, where, value, *rest))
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
                self._spare.keep((own.record, levels, where.hex(), value.hex() if value else None, *rest))
            except OSError:
                raise OSError(f"{problem} The last run is lost; all earlier ones are kept") from error
            raise OSError(f"{problem} Finished runs are kept: {'make room and ' * is_full}build again") from error

    def discard(self, alpha: Alpha, point: Array) -> None:
        """Take back a run that this build has put."""
        query = "DELETE FROM runs WHERE model = ? AND alpha = ? AND point = ?"
        with self._lock:
            self._db.execute(query, (self._models[0].number, *_key(alpha, point)))


def _preference(result: Run | Failure) -> tuple[bool, float]:
    """Least for the best of several results at one point: a value, or else the failure that was given most time."""
    return (False, 0.0) if isinstance(result, Run) else (True, -(result.time_limit or 0.0))


def _alphas(texts: list[str]) -> dict[str, tuple[str, Alpha]]:
    """For each stored alpha, the first that equals it but for round-off: as it is stored, and as a tuple."""

    def frozen(levels: list) -> tuple[Level, ...]:
        return tuple(frozen(level) if isinstance(level, list) else level for level in levels)

    read = {text: json.loads(text) for text in texts}
    firsts = {text: next((other for other in texts if agree(read[other], read[text])), text) for text in texts}
    return {text: (first, frozen(read[first])) for text, first in firsts.items()}


def _cause(error: Exception) -> str:
    if database.is_locked(error):
        return f"another program, such as a database browser, has kept it locked for {database.BUSY_SECONDS:g} s"
    return str(error)


def _key(alpha: Alpha, point: Array) -> tuple[str, bytes]:
    levels = json.dumps(list(alpha), default=np.generic.item)
    # Adding zero turns -0.0 into 0.0, which has other bytes.
    return levels, (np.asarray(point, dtype=float) + 0.0).astype("<f8").tobytes()
