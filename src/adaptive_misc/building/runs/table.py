"""Every run of a build: its model, point and values, what it cost, and why it failed. It is the build's state."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.collocation.tables import with_room
from adaptive_misc.errors import ModelError
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.levels import Costs, Position


def _rows_of(rows: dict[int, int], keys: list[int]) -> IntArray:
    return np.fromiter(map(rows.get, keys, repeat(-1)), np.intp, len(keys))


@dataclass(frozen=True)
class Results:
    """Runs that have ended. `seconds` (n,) is None or NaN where they were not timed, and `failures` go by row."""

    runs: Runs
    seconds: Array | None = None
    failures: Mapping[int, ModelError] = field(default_factory=dict)

    def select(self, rows: IntArray) -> "Results":
        failures = {new: self.failures[old] for new, old in enumerate(rows.tolist()) if old in self.failures}
        return Results(self.runs.select(rows), None if self.seconds is None else self.seconds[rows], failures)


class RunTable:
    def __init__(self, inputs: int, costs: Costs) -> None:
        self._costs = costs
        self._models: dict[Position, int] = {}
        self._model: IntArray = np.empty(0, dtype=np.intp)
        self._z: Array = np.empty((0, inputs))
        self._y: Array = np.empty((0, 1))
        self._rows: dict[int, int] = {}
        self.runs = Runs((), self._model, self._z, self._y)
        self.work = 0.0
        self.entries: list[tuple[int, int, int, float]] = []  # step, model, count, work
        self.failures: list[tuple[int, ModelError]] = []  # each with its step

    def __len__(self) -> int:
        return len(self.runs)

    @property
    def has_values(self) -> bool:
        return len(self.failures) < len(self.runs)

    def find(self, keys: list[int]) -> IntArray:
        """The rows (n,) of the runs with these keys, or -1."""
        return _rows_of(self._rows, keys)

    def add(self, step: int, results: Results) -> None:
        runs, start, end = results.runs, len(self), len(self) + len(results.runs)
        if not self.has_values:  # until a run succeeds, not even the number of outputs is known
            self._y = np.full((len(self._z), runs.y.shape[1]), np.nan)
        self._model, self._z, self._y = with_room(self._model, end), with_room(self._z, end), with_room(self._y, end)
        self._z[start:end], self._y[start:end] = runs.z, np.nan if len(results.failures) == len(runs) else runs.y
        for position, rows in runs.rows.items():
            number = self._model[start + rows] = self._models.setdefault(position, len(self._models))
            if not self._costs.measured:
                work = len(rows) * self._costs(position)
            else:
                times = np.zeros(0) if results.seconds is None else results.seconds[rows[~runs.failed[rows]]]
                work = self._costs.learn(position, int(np.isfinite(times).sum()), float(np.nansum(times)))
            self.entries.append((step, number, len(rows), work))
            self.work += work
        self._rows.update(zip(runs.keys, range(start, end), strict=True))
        self.failures += [(step, error) for error in results.failures.values()]
        self.runs = Runs(tuple(self._models), self._model[:end], self._z[:end], self._y[:end])


class Reserve:
    """Runs from a store or from the user. Each enters the table, and counts toward the limits, when it is taken."""

    def __init__(self, results: Results, is_stored: BoolArray, is_other_law: BoolArray) -> None:
        self.results, self._is_stored, self._is_other_law = results, is_stored, is_other_law
        self.is_left = np.ones(len(is_stored), dtype=bool)
        self.left = len(is_stored)
        self._rows = dict(zip(reversed(results.runs.keys), reversed(range(self.left)), strict=True))

    def find(self, keys: list[int]) -> IntArray:
        """The rows (n,) of the runs with these keys, or -1 where none is left."""
        rows = _rows_of(self._rows, keys)
        return np.where(np.append(self.is_left, False)[rows], rows, -1)

    def take(self, rows: IntArray) -> Results:
        self.is_left[rows], self.left = False, self.left - len(rows)
        return self.results.select(rows)

    def taken(self) -> tuple[int, int]:
        """How many stored runs have been taken, and how many of those were made under another distribution."""
        return int((self._is_stored & ~self.is_left).sum()), int((self._is_other_law & ~self.is_left).sum())

    def unused(self) -> int:
        """How many of the user's runs have not been taken."""
        return int((~self._is_stored & self.is_left & ~self.results.runs.failed).sum())
