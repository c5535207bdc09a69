"""Which of a store's models have runs for the one at hand, and why the others have none."""

import json
import logging
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.evaluation.calls import Run
from adaptive_misc.evaluation.storage.failures import Failure
from adaptive_misc.evaluation.storage.fingerprint import added_classes
from adaptive_misc.evaluation.storage.identity import Identity, Record
from adaptive_misc.evaluation.storage.matching import agree

logger = logging.getLogger(__name__)

# The columns of `runs` that say how a run ended, and their types.
RESULT = "value, ndim, seconds, cause, log, time_limit"
type Columns = tuple[bytes | None, int, float, str, str | None, float | None]


class StoredModel:
    """A row of the table `models`, seen by a model that may want only some of its outputs."""

    def __init__(self, number: int, record: Record, wanted: Identity) -> None:
        self.number, self.record, self._wanted = number, record, wanted
        self._held = json.loads(record.outputs or "[]")
        position = {key: k for k, key in enumerate(self._held)}
        self._picked = [position.get(key, -1) for key in wanted.keys]

    @cached_property
    def is_other_law(self) -> bool:
        """Whether its runs were made under other distributions or fixed values."""
        return not agree(json.loads(self.record.variables), json.loads(self._wanted.variables))

    def result(self, columns: Columns) -> Run | Failure | None:
        """How a run ended, if that holds for the wanted outputs."""
        stored, ndim, seconds, cause, log, limit = columns
        if stored is not None:
            value = self.value(stored, ndim)
            return None if value is None else Run(value, seconds)
        # It may have failed for an output that is no longer wanted.
        is_moot = limit is None and self._wanted.keys and not set(self._held) <= set(self._wanted.keys)
        return None if is_moot else Failure(cause, log, limit)

    def value(self, stored: bytes, ndim: int) -> Array | None:
        """The wanted outputs of a run, () or (q,), if it holds them."""
        value, keys = np.frombuffer(stored, dtype="<f8"), self._wanted.keys
        # Mere names may have been changed at will, so they pick outputs only from more than are wanted.
        by_position = len(value) == len(keys) and (self._wanted.scalar is None or not self._held)
        if keys and not by_position:
            if len(value) != len(self._held) or -1 in self._picked:
                return None
            value = value[self._picked]
        elif not keys and self._held and len(value) != len(self._held):
            return None
        scalar = not ndim if self._wanted.scalar is None else self._wanted.scalar
        return value[0] if scalar else value


def register(db: sqlite3.Connection, record: Record) -> int:
    db.execute("INSERT OR IGNORE INTO models VALUES (NULL, ?, ?, ?, ?, ?)", record)
    query = "SELECT id FROM models WHERE fingerprint = ? AND variables = ? AND family = ? AND outputs = ?"
    return db.execute(query, (*record[:2], *record[3:])).fetchone()[0]


@dataclass
class Search:
    """Looks through the store at `path` for the models that `identity` is."""

    db: sqlite3.Connection
    path: Path
    identity: Identity

    def __post_init__(self) -> None:
        self._ours = self.identity.record()

    def models(self) -> list[StoredModel]:
        """Those whose runs are served, with other laws last. The first one takes the new runs."""
        query = """SELECT * FROM models WHERE (label = ? OR family = ? OR fingerprint = ?)
            AND EXISTS (SELECT * FROM runs WHERE model = id) ORDER BY id"""
        rows = self.db.execute(query, (self._ours.label, self._ours.family, self._ours.fingerprint)).fetchall()
        related = [StoredModel(number, Record(*record), self.identity) for number, *record in rows]
        same = [each for each in related if self._has_our_inputs(each) and self._is_our_model(each)]
        with_values = [each for each in same if any(True for _ in self.shapes(each))]
        for each in with_values:
            self._complete(each)
        if not with_values and (unused := [each for each in related if self._count(each)]):
            last = ([each for each in unused if each in same] or unused)[-1]
            self._explain(last, is_same=last in same)
        own = StoredModel(register(self.db, self._ours), self._ours, self.identity)
        return [own, *sorted((each for each in same if each.number != own.number), key=lambda each: each.is_other_law)]

    def shapes(self, stored: StoredModel) -> Iterator[tuple[int, ...]]:
        """The shapes of the values that it would serve."""
        query = "SELECT DISTINCT length(value), ndim FROM runs WHERE model = ? AND value IS NOT NULL"
        for length, ndim in self.db.execute(query, (stored.number,)).fetchall():
            if (value := stored.value(bytes(length), ndim)) is not None:
                yield value.shape

    def _count(self, stored: StoredModel) -> int:
        return self.db.execute("SELECT count(value) FROM runs WHERE model = ?", (stored.number,)).fetchone()[0]

    def _has_our_inputs(self, stored: StoredModel) -> bool:
        return [name for name, *_ in json.loads(stored.record.variables)] == list(self.identity.laws)

    def _is_our_model(self, stored: StoredModel) -> bool:
        theirs, ours = stored.record, self._ours
        if theirs.family:
            return theirs.family == ours.family or theirs.fingerprint == ours.fingerprint
        if theirs.fingerprint == self.identity.inherited:
            return theirs.label == ours.label  # all that tells a class from its subclass in version 1
        return theirs.fingerprint == ours.fingerprint or (theirs.label == ours.label and self._is_recognised(stored))

    def _is_recognised(self, stored: StoredModel) -> bool:
        """Whether a row of version 1 is this model's, though it has another fingerprint."""
        model = self.identity.model
        if (
            self._ours.family != self._ours.fingerprint
            and stored.record.fingerprint in self.identity.under_other_pythons
        ):
            return True
        # Of some built-in models it kept none that lasts. They tell their runs by the values.
        if self.identity.inherited is None or added_classes(model) or not hasattr(model, "made"):
            return False
        query = "SELECT alpha, point, value FROM runs WHERE model = ? ORDER BY alpha LIMIT 3"
        runs = self.db.execute(query, (stored.number,)).fetchall()
        return all(
            model.made(tuple(json.loads(alpha)), np.frombuffer(point, dtype="<f8"), np.frombuffer(value, dtype="<f8"))
            for alpha, point, value in runs
            if alpha == runs[0][0]
        )

    def _complete(self, stored: StoredModel) -> None:
        """Give a row what version 1 did not know, so that its runs last through a new Python or fewer outputs."""
        theirs, ours = stored.record, self._ours
        if theirs.family and (theirs.family != theirs.fingerprint or ours.family == ours.fingerprint):
            return
        # An inherited fingerprint must go, or the subclass's runs would be served to its base class.
        fingerprint = ours.fingerprint if theirs.fingerprint == self.identity.inherited else theirs.fingerprint
        self.db.execute(
            "UPDATE OR IGNORE models SET fingerprint = ?, family = ?, outputs = ? WHERE id = ?",
            (fingerprint, ours.family, theirs.outputs or ours.outputs, stored.number),
        )
        if not theirs.family and self.identity.inherited and hasattr(self.identity.model, "doubt"):
            rows = self.db.execute("SELECT point FROM runs WHERE model = ?", (stored.number,))
            if doubt := self.identity.model.doubt(np.array([np.frombuffer(point, dtype="<f8") for (point,) in rows])):
                logger.warning("%s serves runs that an earlier release made. %s.", self.path, doubt)

    def _explain(self, stored: StoredModel, is_same: bool) -> None:
        theirs, hint = stored.record, ""
        if is_same:
            why = "they do not hold today's outputs"
        elif not self._has_our_inputs(stored):
            why = "the names or the order of the variables have changed"
        else:
            why = "the model has changed"
            if not theirs.family:
                why += (
                    ", or only its choice of outputs or the version of Python has, which an earlier release did not "
                    "record; a build as it was then, of any size, adds that to the store"
                )
            hint = f" If its values are the same, pass model_id={theirs.fingerprint!r}."
        count = self._count(stored)
        logger.warning(
            "%s has %d runs of %s, but %s. They are kept and not used.%s", self.path, count, theirs.label, why, hint
        )
