"""A table of runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.surrogate.packing import storable
from adaptive_misc.variables.levels import Position


@storable
@dataclass(frozen=True)
class Runs:
    """Run i is of the model `models[model[i]]` at the point `z[i]` (n, d). Its `y[i]` (n, q) is NaN if it failed."""

    models: tuple[Position, ...]
    model: IntArray
    z: Array
    y: Array

    def __len__(self) -> int:
        return len(self.model)

    @property
    def failed(self) -> BoolArray:
        """Shape (n,)."""
        return np.isnan(self.y[:, 0])

    @cached_property
    def rows(self) -> dict[Position, IntArray]:
        """The runs of each model that has any, in the order in which they were made."""
        found = {position: np.flatnonzero(self.model == number) for number, position in enumerate(self.models)}
        return {position: rows for position, rows in found.items() if len(rows)}

    def of(self, position: Position) -> tuple[Array, Array]:
        """One model's points (n, d) and values (n, q)."""
        rows = self.rows.get(position, np.empty(0, dtype=np.intp))
        return self.z[rows], self.y[rows]

    def select(self, rows: BoolArray | IntArray | slice) -> "Runs":
        return Runs(self.models, self.model[rows], self.z[rows], self.y[rows])
