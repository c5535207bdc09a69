"""What counts as the same on another machine, where computed numbers differ in their last bits."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from adaptive_misc.aliases import Array, Distribution
from adaptive_misc.evaluation.laws import is_integer, quantiles, spread

_LAST_BITS = 64 * np.finfo(float).eps  # of the number itself
_ROUND_OFF = 1e-13  # of the input's spread, which a node near zero was computed from
_NEVER = 1e-4  # of the spread, for an input so narrow that its last bits are what tells its nodes apart
_BLOCK = 4096  # points at a time, so that the arrays in between stay small


def agree(first: object, second: object) -> bool:
    """Whether two values read from JSON are equal but for round-off. 1 and 1.0 differ."""
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=_LAST_BITS)
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(agree, first, second))
    if isinstance(first, dict) and isinstance(second, dict) and first.keys() == second.keys():
        return all((_deciles_agree if key == "deciles" else agree)(first[key], second[key]) for key in first)
    return type(first) is type(second) and first == second


def _deciles_agree(first: list[str], second: list[str]) -> bool:
    ours, theirs = np.array([first, second], dtype=float)
    return first == second or np.allclose(ours, theirs, rtol=2e-9, atol=_ROUND_OFF * np.ptp(ours))


class Tolerance:
    """How far each of the d inputs of a point may be off, and still be the same node."""

    def __init__(self, laws: Iterable[Distribution]) -> None:
        rows = np.array([_scales(law) for law in laws], dtype=float).reshape(-1, 4)
        self._last_bits, self._median, self._spread, self._crowds = rows.T
        size = np.where(self._spread > 0, self._spread, np.abs(self._median) + 1)
        # A direction along which distinct points of a grid lie apart.
        self.direction = np.random.default_rng(0).uniform(1, 2, len(size)) / size

    def at(self, point: Array) -> Array:
        """(d,) for a point (d,), or (n, d) for n of them."""
        size, scale = np.abs(point), self._spread + np.abs(point - self._median)
        near_zero = _ROUND_OFF * np.where(self._crowds, np.minimum(scale, 100 * size), scale)
        own = self._last_bits * size
        return np.where(self._spread > 0, np.minimum(own + near_zero, _NEVER * scale), own)

    def reach(self, point: Array, tolerance: Array) -> Array:
        """How far along `direction` the same node may lie, with the round-off of that product: () or (n,)."""
        return (tolerance + (point.shape[-1] + 2) * _LAST_BITS / 32 * np.abs(point)) @ self.direction

    def repeats(self, points: Array) -> list[list[int]]:
        """The groups of rows of `points` (n, d) that are one node, each with two or more rows in rising order."""
        along = points @ self.direction
        blocks = np.array_split(points, len(points) // _BLOCK + 1)
        reach = np.concatenate([self.reach(block, self.at(block)) for block in blocks])
        order = np.argsort(along)
        starts = np.searchsorted(along[order], (along - reach)[order])
        groups: dict[int, list[int]] = {}
        for k in np.flatnonzero(starts < np.arange(len(points))):
            row, others = int(order[k]), order[starts[k] : k]
            same = others[(np.abs(points[others] - points[row]) <= self.at(points[row])).all(axis=1)].tolist()
            if same:
                groups[row] = groups.setdefault(same[0], [same[0]])
                groups[row].append(row)
        return [sorted(group) for row, group in groups.items() if row == group[0]]


def _scales(law: Distribution) -> tuple[float, float, float, bool]:
    if not (width := spread(law)):
        return 0.0 if is_integer(law) else _LAST_BITS, 0.0, 0.0, False
    low, median, high = quantiles(law, [0.001, 0.5, 0.999]).tolist()
    least, most = sorted((abs(low), abs(high)))
    # Over many decades, as for a wide log-normal, 1e-20 and 1e-18 are nodes far apart.
    crowds = (low >= 0 or high <= 0) and (most > 20 * abs(median) or abs(median) > 1e4 * least)
    return _LAST_BITS, median, width, crowds


class NearbyPoints:
    """Finds the few rows, of many, that may hold a point. It keeps one number for each row, and not its point."""

    def __init__(self, tolerance: Tolerance, batches: Iterable[Sequence[tuple[int, bytes]]]) -> None:
        self._tolerance = tolerance
        rows, places = [np.empty(0, dtype=int)], [np.empty(0)]
        for batch in batches:
            numbers, points = zip(*batch, strict=True)
            rows.append(np.array(numbers))
            places.append(np.frombuffer(b"".join(points), dtype="<f8").reshape(len(batch), -1) @ tolerance.direction)
        order = np.argsort(np.concatenate(places))
        self._rows, self._places = np.concatenate(rows)[order], np.concatenate(places)[order]

    def candidates(self, point: Array, tolerance: Array) -> list[int]:
        place, reach = point @ self._tolerance.direction, self._tolerance.reach(point, tolerance)
        first, last = (
            np.searchsorted(self._places, place - reach),
            np.searchsorted(self._places, place + reach, "right"),
        )
        return self._rows[first:last].tolist()
