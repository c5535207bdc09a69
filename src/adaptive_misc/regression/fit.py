"""The fit of the finest model: the ladder of the models that were run, carried on to those that were not."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.regression.ladder import Ladder, Runs, fit_ladder
from adaptive_misc.regression.series import Series
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.stage import Memory
from adaptive_misc.surrogate.record import Fit
from adaptive_misc.variables.levels import Levels, Position
from adaptive_misc.variables.orders import order_of, ratio_of, step_sizes

SEPARATE = 6  # up to this many outputs get a prior each; more are put into groups that share one
GROUPS = 4
FIRST_DIFFERENCE = 0.3  # of the output's deviation: what a setting is expected to change before it has been tried
ALIGNED = 0.9  # the cosine between successive differences that confirms them as regular
SLOWEST = 0.4  # the least order that counts as convergence
ENDLESS = 64  # levels


@dataclass(frozen=True)
class GroupFit:
    """Errors are RMS against the finest model, in the outputs' units, shape (q,)."""

    ladder: Ladder
    series: Series  # in the ladder's units
    error: Array
    gains: dict[Position, Array]  # the squared error (q,) that hangs on each model, run or not, over the variance
    is_complete: bool  # whether the finest level of each setting was run

    @property
    def outputs(self) -> IntArray:
        return self.ladder.outputs

    @property
    def noise(self) -> Array:
        return self.ladder.noise * self.ladder.scale

    @property
    def deviation(self) -> Array:
        """The model's standard deviation: what the fit explains, and what it does not."""
        return np.hypot(self.series.deviation * self.ladder.scale, self.error)

    @cached_property
    def result(self) -> Fit:
        expansion = (self.series * self.ladder.scale).expansion(self.ladder.family.bases)
        return Fit(self.outputs, expansion, self.noise, self.ladder.is_informative)


def fit_outputs(
    space: Space, levels: Levels, runs: Runs, outputs: IntArray, memory: Memory, orders: Sequence[float | None]
) -> list[GroupFit]:
    """Fit the columns `outputs` of the runs. `orders` are each setting's: NaN to observe it, None not to use it."""
    ladders = [fit_ladder(space, runs, group, memory) for group in _groups(runs, outputs)]
    return [_carried_on(ladder, levels, orders) for ladder in ladders]


def _groups(runs: Runs, outputs: IntArray) -> list[IntArray]:
    """Outputs that vary alike go together, around a few that are as unlike as can be."""
    if len(outputs) <= SEPARATE:
        return [outputs[[number]] for number in range(len(outputs))]
    y = max((y[~np.isnan(y[:, 0])] for _, y in runs.values()), key=len)[:400, outputs]
    y = (y - y.mean(axis=0)) / (np.ptp(y, axis=0) + 1e-300)
    y /= np.linalg.norm(y, axis=0) + 1e-300
    likeness = [np.abs(y[:, 0] @ y)]
    while len(likeness) < GROUPS and np.max(likeness, axis=0).min() < 0.7:
        likeness.append(np.abs(y[:, np.argmin(np.max(likeness, axis=0))] @ y))
    group = np.argmax(likeness, axis=0)
    return [outputs[group == number] for number in np.unique(group)]


def _carried_on(ladder: Ladder, levels: Levels, orders: Sequence[float | None]) -> GroupFit:
    share, missing = ladder.share, np.zeros(len(ladder.outputs))
    reducible = ladder.reducible(share)
    square = reducible.sum(axis=0) + ladder.noise**2
    variance = ladder.series(share).deviation ** 2 + square + 1e-100
    sizes = {position: _norm(ladder.series(part)) for position, part in ladder.differences.items()}
    sizes[ladder.start] = np.sqrt(variance)
    gains = {position: row for position, row in zip(ladder.stages, reducible, strict=True) if position in sizes}
    for setting, axis in enumerate(levels.axes):
        used = sorted({position[setting] for position in sizes})
        axis.has(used[-1] + ENDLESS)
        if used[-1] + 1 < len(axis.values):
            steps = [
                np.sum([part for position, part in ladder.differences.items() if position[setting] == level], axis=0)
                for level in used[1:][-2:]
            ]
            h = step_sizes(axis.values[: used[-1] + ENDLESS + 1])[[*used[-3:], -1]]
            tail, left = _tail(ladder, steps, h, orders[setting], np.sqrt(variance))
            share, missing = share + tail, missing + left
            gains[(*ladder.start[:setting], used[-1] + 1, *ladder.start[setting + 1 :])] = left**2
    top = tuple(map(max, zip(*sizes, strict=True)))
    for position, size in _mixed_forecasts(sizes).items():
        gains[position] = size**2
        square = square + size**2 * (top not in sizes)
    error = np.sqrt(square + missing**2) * ladder.scale
    gains = {position: gain / variance for position, gain in gains.items()}
    is_complete = not any(axis.has(level + 1) for axis, level in zip(levels.axes, top, strict=True))
    return GroupFit(ladder, ladder.series(share), error, gains, is_complete)


def _norm(series: Series) -> Array:
    return np.linalg.norm(series.coefficients, axis=0)


def _tail(
    ladder: Ladder, steps: list[Array], h: Array, given: float | None, deviation: Array
) -> tuple[Array | float, Array]:
    """The share to add for a setting's levels that were not run, and the error (q,) that is left.

    `steps` are the shares of its last one or two changes, and `h` the step sizes of their levels and of the finest.
    """
    if not steps:
        return 0.0, FIRST_DIFFERENCE * deviation
    last = _norm(ladder.series(steps[-1])) + 1e-100
    is_given = given is not None and not math.isnan(given)
    orders, is_regular = np.full(len(last), given if is_given else 1.5), np.full(len(last), is_given)
    if len(steps) == 2:
        before, both = (_norm(ladder.series(share)) + 1e-100 for share in (steps[0], steps[0] + steps[1]))
        observed = np.array([order_of(ratio, *h[:3]) for ratio in last / before])
        cosine = (both**2 - before**2 - last**2) / (2 * before * last)
        is_regular = (given is not None) & (cosine > ALIGNED) & (observed > SLOWEST)
        orders = np.where(is_regular & is_given, orders, np.fmax(observed, SLOWEST))
    rest = np.array([ratio_of(order, *h[-3:]) for order in orders])
    return steps[-1] * rest * is_regular, last * np.where(is_regular, 0.4 * rest, np.maximum(rest, 0.25))


def _mixed_forecasts(sizes: dict[Position, Array]) -> dict[Position, Array]:
    """For models that refine two settings at once: each shrinks the difference as it did without the other."""
    forecasts = {}
    for first, second in itertools.combinations(sizes, 2):
        lower, upper = tuple(map(min, first, second)), tuple(map(max, first, second))
        if sum(first) == sum(second) == sum(upper) - 1 and upper not in sizes and lower in sizes:
            forecast = sizes[first] * sizes[second] / (sizes[lower] + 1e-100)
            forecasts[upper] = np.minimum(forecast, np.minimum(sizes[first], sizes[second]))
    return forecasts
