"""Validation points, off the grid. They show the error, confirm a stop on `tol`, and locate blind spots.

A check is a generator: it yields the model and the points (n, d) that it wants run, and is sent their
values (n, q), with NaN for a run that failed.
"""

from collections import Counter
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.default.approximation import Approximation
from adaptive_misc.variables.levels import Position

type Check[Result] = Generator[tuple[Position, Array], Array, Result]
type Probe = tuple[Position, Array, Array]  # a model, a point (d,) and its values (q,)

ALARM = 10.0  # an error this many times the forecast one means that the forecast has missed something
# Of the root of the grid's runs: the error of an RMS falls as slowly, so more would cost more than they tell.
SHARE, MOST = 0.6, 48


@dataclass(frozen=True)
class BlindSpot:
    """The surrogate misses something that takes this model and these variables to show."""

    position: Position
    variables: list[int]


class Extra(NamedTuple):
    """Runs outside the hierarchy: a model, points (n, d), and who takes the values (n, q)."""

    position: Position
    points: Array
    accept: Callable[[Array], None]
    is_node: bool = False  # whether they are interpolated, in a hierarchy of their own


def rms(residuals: Array) -> Array:
    return np.hypot.reduce(np.abs(residuals), axis=0) / len(residuals) ** 0.5


def residuals_at(approximation: Approximation, probes: list[Probe]) -> Array:
    """Each probe's values less the present interpolant of its model, shape (n, q). Needs one probe or more."""
    positions, points, values = zip(*probes, strict=True)
    z, residuals = np.array(points), np.array(values)
    for position in set(positions):
        rows = [row for row, each in enumerate(positions) if each == position]
        residuals[rows] -= approximation.interpolant(position)(z[rows])
    return residuals


class Validation:
    """Each model is run along one sequence of points, of which `sequence(n)` gives the first (n, d)."""

    def __init__(self, approximation: Approximation, sequence: Callable[[int], Array]) -> None:
        self._approximation, self._sequence = approximation, sequence
        self._inputs = approximation.inputs
        self._asked: Counter[Position] = Counter()
        self.probes: list[Probe] = []  # kept, since comparing them again is free

    def next_runs(self, position: Position, count: int) -> Extra:
        start, self._asked[position] = self._asked[position], self._asked[position] + count
        points = self._sequence(start + count)[start:]

        def accept(values: Array) -> None:
            self.probes += [(position, z, y) for z, y in zip(points, values, strict=True) if np.isfinite(y).all()]

        return Extra(position, points, accept)

    def due(self) -> tuple[Extra, ...]:
        """The runs of the coarsest model that keep their number in step with the grid."""
        hierarchy, forecast = self._approximation.hierarchy, self._approximation.forecast
        wanted = SHARE * hierarchy.run_count**0.5
        if (forecast.error < forecast.round_off).all():  # more nodes are expected to tell nothing
            wanted = hierarchy.run_count / 2
        lacking = min(round(wanted), MOST) - self._asked[hierarchy.origin]
        return (self.next_runs(hierarchy.origin, lacking),) if lacking > 0 else ()

    def probe(self, position: Position, count: int) -> Check[int]:
        """Run a model at its next points. Returns how many of the runs succeeded."""
        extra = self.next_runs(position, count)
        extra.accept(values := (yield position, extra.points))
        return int(np.isfinite(values).all(axis=1).sum())

    def locate(
        self, probes: list[Probe], residuals: Array, expected: Array, origin: Position
    ) -> Check[BlindSpot | None]:
        """Where the probes' `residuals` (n, q) far exceed the `expected` error (q,), find what is needed to see that.

        Settings go back to the coarsest and variables back to the centre, by halves, for as long as the
        error stays. That takes a few runs for each variable that matters, however many there are in all.
        """
        residuals = np.abs(residuals)
        excess = residuals / expected
        row, output = np.unravel_index(np.argmax(excess), excess.shape)
        if np.sqrt(np.mean(excess[:, output] ** 2)) < ALARM:
            return None
        threshold = max(0.05 * residuals[row, output], 0.5 * ALARM * expected[output])
        position, point, _ = probes[row]
        # Frozen for each model, since the build goes on meanwhile.
        interpolant = cache(self._approximation.interpolant)
        interpolant(position)

        def still_wrong(model: Position, z: Array) -> Check[bool]:
            values = yield model, z[None]
            return bool(abs(values[0, output] - interpolant(model)(z[None])[0, output]) > threshold)

        for axis in range(len(origin)):
            coarser = (*position[:axis], origin[axis], *position[axis + 1 :])
            if coarser != position and (yield from still_wrong(coarser, point)):
                position = coarser

        variables = np.flatnonzero(point != self._inputs.centre).tolist() or [0]
        groups = [list(variables)]
        while groups:
            group = groups.pop()
            trial = point.copy()
            trial[group] = self._inputs.centre[group]
            if len(group) < len(variables) and (yield from still_wrong(position, trial)):
                point, variables = trial, [each for each in variables if each not in group]
            elif len(group) > 1:
                groups += [group[: len(group) // 2], group[len(group) // 2 :]]
        return BlindSpot(position, variables)
