"""A table of runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.surrogate.storage.packing import storable
from adaptive_misc.variables.levels import Position


@storable
@dataclass(frozen=True)
class Runs:
    """Run i is of the model `models[model[i]]` at the point `z[i]` (n, d). Its `y[i]` (n, q) is NaN if it failed."""

    models: tuple[Position, ...]
    model: IntArray
    z: Array
    y: Array

    @classmethod
    def asked(cls, points: Mapping[Position, Array]) -> "Runs":
        """Runs without values, at each model's points (n, d)."""
        z = np.concatenate(list(points.values()))
        return cls(tuple(points), np.repeat(np.arange(len(points)), list(map(len, points.values()))), z, z[:, :0])

    @classmethod
    def listed(cls, requests: Sequence[tuple[Position, Array]], inputs: int) -> "Runs":
        """Runs without values, each of a model at a point (d,)."""
        numbers: dict[Position, int] = {}
        model = np.array([numbers.setdefault(position, len(numbers)) for position, _ in requests], dtype=np.intp)
        z = np.array([point for _, point in requests], dtype=float).reshape(-1, inputs)
        return cls(tuple(numbers), model, z, z[:, :0])

    @classmethod
    def joined(cls, parts: Sequence["Runs"]) -> "Runs":
        """One table of one or more, in their order."""
        if len(parts) == 1:
            return parts[0]
        models = tuple(dict.fromkeys(position for part in parts for position in part.models))
        model = [np.array(list(map(models.index, part.models)), dtype=np.intp)[part.model] for part in parts]
        return cls(
            models, np.concatenate(model), np.vstack([each.z for each in parts]), np.vstack([each.y for each in parts])
        )

    def __len__(self) -> int:
        return len(self.model)

    @property
    def failed(self) -> BoolArray:
        """Shape (n,)."""
        return np.isnan(self.y[:, :1]).any(axis=1)

    @cached_property
    def rows(self) -> dict[Position, IntArray]:
        """The runs of each model that has any, in the order in which they were made."""
        found = {position: np.flatnonzero(self.model == number) for number, position in enumerate(self.models)}
        return {position: rows for position, rows in found.items() if len(rows)}

    @cached_property
    def keys(self) -> list[int]:
        """A hash of each run's model and point. Adding zero makes -0.0 the same as 0.0."""
        points = np.ascontiguousarray(self.z + 0.0).view(f"V{8 * self.z.shape[1]}")[:, 0].tolist()
        return list(map(hash, zip(map(self.models.__getitem__, self.model.tolist()), points, strict=True)))

    def with_values(self, y: Array) -> "Runs":
        """The same runs with the values y (n, q)."""
        runs = Runs(self.models, self.model, self.z, y)
        vars(runs).update({name: vars(self)[name] for name in ("keys", "rows") if name in vars(self)})
        return runs

    def of(self, position: Position) -> tuple[Array, Array]:
        """One model's points (n, d) and values (n, q)."""
        rows = self.rows.get(position, np.empty(0, dtype=np.intp))
        return self.z[rows], self.y[rows]

    def of_finest(self) -> tuple[Array, Array]:
        """The points (n, d) and values (n, q) that succeeded, of the finest model that has any."""
        good = self.select(~self.failed)
        return good.of(max(good.rows, key=sum))

    def select(self, rows: BoolArray | IntArray | slice) -> "Runs":
        return Runs(self.models, self.model[rows], self.z[rows], self.y[rows])
