"""Regression as an engine of a build: it fits all runs so far, and says which to make next, by gain for cost."""

import heapq
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.regression.design import chosen_points, farthest_points, is_new, spread_points
from adaptive_misc.regression.failures import FailingRegion, always_fails, failing_region
from adaptive_misc.regression.fit import ENDLESS, GroupFit, fit_outputs
from adaptive_misc.regression.ladder import Runs, is_below
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.stage import POOR, Memory
from adaptive_misc.variables.distributions import Marginal
from adaptive_misc.variables.levels import Costs, Levels, Position

MANY = 800  # runs; past them steps are longer and points are not chosen, since either costs more than it gains
SPREAD_EVERY = 5
TRIES = 4  # runs; a model is given up if all of so many fail
SETTLED = 1e-3  # of the deviation
COARSEST_SHARE = 0.3  # of the work, until that model has had a fair trial or its fit has settled
FINEST_SHARE = 0.5  # of the work, once the finest model is affordable: coarse ones can then waste no more than half


@dataclass(frozen=True)
class Spare:
    """What is left of a build's limits."""

    work: float
    runs: float


class RegressionEngine:
    def __init__(
        self, marginals: Mapping[str, Marginal], levels: Levels, costs: Costs, orders: Sequence[float | None]
    ) -> None:
        self.space = Space(marginals)
        self._levels = levels
        self._costs = costs
        self._orders = orders
        self._memory = Memory()

    def fit(self, runs: Runs, outputs: IntArray, *, remember: bool) -> list[GroupFit]:
        """A fit that is not remembered changes nothing that the build does later."""
        memory = self._memory if remember else self._memory.copy()
        return fit_outputs(self.space, self._levels, runs, outputs, memory, self._orders)

    def failing(self, runs: Runs, *, remember: bool) -> FailingRegion | None:
        return failing_region(self.space, runs, self._memory if remember else self._memory.copy())

    def spread(self, runs: Runs, position: Position, count: int, failing: FailingRegion | None = None) -> Array:
        """New points (count, d) of one model, evenly spread."""
        return spread_points(self.space, count, self._known(runs, position), failing)

    def _known(self, runs: Runs, position: Position) -> Array:
        return runs[position][0] if position in runs else np.empty((0, self.space.inputs))

    def propose(
        self, runs: Runs, fits: Sequence[GroupFit], batch: int, growth: float, spare: Spare
    ) -> dict[Position, Array]:
        """The next points (n, d) of each model, adding the share `growth` to the work.

        Less to spare gives the first of the same points, so a larger budget reuses the runs of a smaller one.
        """
        if fits:
            order = self._allocate(runs, fits, batch, growth)
        else:
            order = [(0,) * len(self._levels.axes)] * max(batch, min(self.space.inputs + 5, 20))
        spent = np.cumsum([self._costs(position) for position in order])
        taken = Counter(order[: max(1, int(min(int(np.searchsorted(spent, spare.work)) + 1, spare.runs)))])
        failing, points = self.failing(runs, remember=True), {}
        for position, count in taken.items():
            points[position] = self._points(runs, fits, position, order.count(position), failing)[:count]
        return {position: z for position, z in points.items() if len(z)}

    def _allocate(self, runs: Runs, fits: Sequence[GroupFit], batch: int, growth: float) -> list[Position]:
        """The model of each run of a step, one run after another."""
        gains: dict[Position, float] = {}
        for fit in fits:
            for position, gain in fit.gains.items():
                gains[position] = max(gains.get(position, 0.0), float(gain.max()))
        broken = {position for position, (_, y) in runs.items() if len(y) >= TRIES and always_fails(y)}
        gains = {position: gain for position, gain in gains.items() if position not in broken}
        before = Counter({position: len(z) for position, (z, _) in runs.items()})
        spent = sum(count * self._costs(position) for position, count in before.items())
        # Shares of the work that a model gets whatever the fit says, since a fit of few runs is often wrong.
        floors: dict[Position, tuple[float, float]] = {}
        coarsest, finest = next(iter(fits[0].ladder.stages)), self._finest()
        if any(
            fit.ladder.stages[coarsest].relative_error.max() > SETTLED for fit in fits if coarsest in fit.ladder.stages
        ):
            floors[coarsest] = COARSEST_SHARE, 20 * self.space.inputs + 10
        if finest is not None and finest not in broken and 2 * self._costs(finest) <= spent:
            floors[finest] = FINEST_SHARE, math.inf
        counts = before.copy()

        def rank(position: Position) -> tuple[float, Position]:
            # An error that falls as one over the number of runs loses this much of its square with the next.
            now, then = counts[position] + 2, before[position] + 2
            return -gains[position] * then**2 / now**3 / self._costs(position), position

        cheapest = min(gains, key=self._costs)
        queue = sorted(rank(each) for each in gains if self._costs(each) <= spent or each == cheapest)
        order: list[Position] = []
        added = 0.0
        while len(order) < batch or added < growth * spent:
            for position, (share, enough) in floors.items():
                if counts[position] < min(enough, share * (spent + added) / self._costs(position)):
                    counts[position] += 1
                    break
            else:
                counts[position := queue[0][1]] += 1
                heapq.heapreplace(queue, rank(position))
            order.append(position)
            added += self._costs(position)
            if len(order) >= max(batch, before.total()):
                break
        return order

    def _finest(self) -> Position | None:
        if any(axis.has(ENDLESS) for axis in self._levels.axes):
            return None
        return tuple(len(axis.values) - 1 for axis in self._levels.axes)

    def _points(
        self, runs: Runs, fits: Sequence[GroupFit], position: Position, count: int, failing: FailingRegion | None
    ) -> Array:
        known = self._known(runs, position)
        if not fits:
            return spread_points(self.space, count, known, failing)
        fit = max(fits, key=lambda each: np.max(each.gains.get(position, 0.0)))
        below = [runs[each][0] for each in fit.ladder.differences if is_below(each, position)]
        # Where a coarser model has been run too, their difference is known exactly.
        shared = max(below, key=len, default=known[:0])
        shared = shared[is_new(shared, known) & self.space.is_central(shared)]
        stage = fit.ladder.stages.get(position)
        is_guide = stage and stage.posterior and np.median(stage.relative_error) < POOR
        if stage and is_guide and self.space.enough_runs <= len(known) <= MANY:
            # A fit that has missed an input's effect would never ask for the runs that show it, so some are spread.
            is_spread = (len(known) + np.arange(count)) % SPREAD_EVERY == 0
            spread = self._spread_among(shared, int(is_spread.sum()), known, failing)
            known = np.concatenate([known, spread])
            chosen = chosen_points(
                self.space, stage, count - len(spread), known, shared[is_new(shared, spread)], failing
            )
            order = np.argsort(np.argsort(~is_spread, kind="stable"))
            return np.concatenate([spread, chosen])[order[order < len(spread) + len(chosen)]]
        return self._spread_among(shared, count, known, failing)

    def _spread_among(self, shared: Array, count: int, known: Array, failing: FailingRegion | None) -> Array:
        """New points (count, d), as far as possible among `shared` (m, d), each far from the `known` (n, d)."""
        picks = farthest_points(self.space, shared[self.space.is_scattered(shared)][-MANY:], count, known)
        rest = spread_points(self.space, count - len(picks), np.concatenate([known, picks]), failing)
        return np.concatenate([picks, rest])
