"""The surpluses of a build and their later corrections, collected as the terms of a surrogate."""

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.grid import Grid
from adaptive_misc.collocation.tables import Numbers, sum_by_point, with_room
from adaptive_misc.surrogate.terms import Terms


class TermLog:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._steps: list[int] = []
        self._entries: list[tuple[Numbers, Numbers, Array]] = []
        self._totals = np.zeros((0, 0))
        self._summed = 0  # how many entries are in `_totals`

    def add(self, step: int, points: Numbers, models: Numbers, coefficients: Array) -> None:
        """Add terms: their points (n,) on the grid, their models (n,) and their coefficients (n, q)."""
        self._steps.append(step)
        self._entries.append((points.copy(), models.copy(), coefficients.copy()))

    def totals(self) -> Array:
        """The sum (points, q) of the terms so far."""
        size = self._grid.size
        if self._summed < len(self._entries):
            points, _, coefficients = map(np.concatenate, zip(*self._entries[self._summed :], strict=True))
            added = sum_by_point(points, coefficients, size)
            self._totals = with_room(self._totals, size) if self._summed else np.zeros_like(added)
            self._totals[:size] += added
            self._summed = len(self._entries)
        self._totals = with_room(self._totals, size)
        return self._totals[:size]

    def assign(self, step: int, totals: Array) -> None:
        """Add the terms that bring the sums to `totals` (points, q). They count as the first model's."""
        change = totals - self.totals()
        points = (np.abs(change) > 1e-15 * np.abs(totals)).any(axis=1).nonzero()[0]
        if len(points):
            self.add(step, points, np.zeros_like(points), change[points])

    def terms(self, numbers: IntArray) -> Terms:
        """All terms, with the models renumbered by `numbers`."""
        points, models, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        steps = np.repeat(self._steps, [len(entry[0]) for entry in self._entries])
        return Terms(self._grid.products(), points.astype(np.intp), steps, numbers[models], coefficients)
