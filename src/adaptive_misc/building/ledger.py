"""Every run of a build: what it gave, what it cost, and in which step. Both engines read the same runs."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.variables.levels import Position


class Ledger:
    def __init__(self, *, may_repeat: bool) -> None:
        """`may_repeat` says that a point may be wanted twice. Only then is each looked up, which takes time."""
        self.evaluations = 0
        self.work = 0.0
        self.models: dict[Position, int] = {}
        self.entries: list[tuple[int, int, int, float]] = []  # step, model, count, work
        self._points: dict[Position, list[Array]] = defaultdict(list)
        self._values: dict[Position, list[Array]] = defaultdict(list)
        self._off_grid: dict[Position, dict[bytes, int]] = defaultdict(dict)  # each point's row
        self._counts: dict[Position, int] = defaultdict(int)
        self._known: dict[tuple[Position, bytes], Array] | None = {} if may_repeat else None
        self.reserve: dict[tuple[Position, bytes], Array] = {}  # runs that count only once an engine wants them

    def number(self, position: Position) -> int:
        return self.models.setdefault(position, len(self.models))

    def add(self, step: int, position: Position, z: Array, y: Array, work: float, *, is_off_grid: bool) -> None:
        """Runs at z (n, d) with the values y (n, q), NaN where one failed."""
        if is_off_grid and self._known is None and self._shares_points(z):  # the grid may come to want them too
            runs = self.runs().items()
            self._known = {(at, key(point)): value for at, run in runs for point, value in zip(*run, strict=True)}
        self.entries.append((step, self.number(position), len(z), work))
        self.evaluations += len(z)
        self.work += work
        self._points[position].append(z)
        self._values[position].append(y)
        if is_off_grid:
            self._off_grid[position] |= {key(point): row for row, point in enumerate(z, self._counts[position])}
        self._counts[position] += len(z)
        if self._known is not None:
            self._known |= {(position, key(point)): value for point, value in zip(z, y, strict=True)}

    def _shares_points(self, z: Array) -> bool:
        """Whether any of z (n, d) may have been run on another model."""
        return any(
            np.isin(z, known[np.isin(known[:, 0], z[:, 0])]).all(axis=1).any() for known, _ in self.runs().values()
        )

    def runs(self) -> dict[Position, tuple[Array, Array]]:
        """Each model's points (n, d) and values (n, q), in the order run."""
        for parts in (*self._points.values(), *self._values.values()):
            if len(parts) > 1:
                parts[:] = [np.concatenate(parts)]
        return {position: (parts[0], self._values[position][0]) for position, parts in self._points.items()}

    def off_grid(self, position: Position) -> BoolArray:
        """Which of a model's runs (n,) the grid has not seen, or has only checked itself against."""
        found = np.zeros(self._counts[position], dtype=bool)
        found[list(self._off_grid[position].values())] = True
        return found

    @property
    def off_grid_count(self) -> int:
        return sum(map(len, self._off_grid.values()))

    def mark_probe(self, position: Position, point: Array) -> None:
        """A run that the grid asked for, but does not interpolate."""
        if key(point) not in self._off_grid[position]:
            z = self.runs()[position][0]
            rows = np.flatnonzero(z[:, 0] == point[0])
            self._off_grid[position][key(point)] = int(rows[(z[rows] == point).all(axis=1)][0])

    def unknown(self, wanted: Mapping[Position, Array]) -> dict[Position, Array]:
        """Those of the points (n, d) that have to be run, each once."""
        if self._known is None:
            return dict(wanted)
        found = {}
        for position, z in wanted.items():
            first = {(position, key(point)): point for point in z}
            if new := [point for each, point in first.items() if each not in self._known and each not in self.reserve]:
                found[position] = np.array(new)
        return found

    def reserved(self, position: Position, z: Array) -> tuple[Array, Array] | None:
        """Take those of the points (n, d) that are in the reserve out of it, with their values."""
        found = [(point, self.reserve.pop(each)) for point in z if (each := (position, key(point))) in self.reserve]
        return (np.array([point for point, _ in found]), np.array([value for _, value in found])) if found else None

    def values(self, wanted: Mapping[Position, Array], told: Mapping[Position, Array]) -> Mapping[Position, Array]:
        """The values (n, q) at all points that the grid wanted, of which the unknown were just `told` and added."""
        if self._known is None:
            return told
        for position, z in wanted.items():
            for point in z:
                self._off_grid[position].pop(key(point), None)
        return {
            position: np.array([self._known[position, key(point)] for point in z]) for position, z in wanted.items()
        }


def key(point: Array) -> bytes:
    """What identifies a point (d,). The sum makes -0.0 the same as 0.0."""
    return (point + 0.0).tobytes()
