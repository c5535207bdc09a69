"""Regression as an engine of a build: it fits all runs so far, and says which to make next, by gain for cost."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.regression.design import chosen_points, farthest_points, is_new, spread_points
from adaptive_misc.regression.failures import broken_models, failing_region
from adaptive_misc.regression.fit import GroupFit, groups_of
from adaptive_misc.regression.multifidelity import Past, is_below
from adaptive_misc.regression.sample import REPEAT
from adaptive_misc.regression.space import Space
from adaptive_misc.surrogate.errors.neighbours import FailingRegion
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.levels import Costs, Levels, Position

MANY = 800  # runs; past them points are spread and not chosen, since choosing costs more than it gains
SPREAD_EVERY = 5  # runs: a fit that has missed an input's effect would never ask for those that show it
POOR = 0.4  # of the standard deviation: a fit with a larger error is no guide to the next points
# Shares of the work that a model gets whatever the fit says, since a fit of few runs is often wrong. With half for
# the finest, once that is affordable, the coarse ones can waste no more than the other half.
COARSEST_SHARE, FINEST_SHARE = 0.3, 0.5


class RegressionEngine:
    def __init__(self, space: Space, levels: Levels, costs: Costs, orders: Sequence[float | None]) -> None:
        self.space, self._levels, self._costs, self._orders = space, levels, costs, orders
        self._past: dict[bytes, Past] = {}
        self._searched_at = 0
        self._failing: tuple[int, FailingRegion | None] = 0, None

    def fit(self, runs: Runs, outputs: IntArray, *, is_final: bool) -> list[GroupFit]:
        """A final fit depends on the runs alone. Others go on from the last, until the runs have doubled."""
        if not is_final and len(runs) >= 2 * self._searched_at:
            self._past, self._searched_at = {}, len(runs)
        pasts = {} if is_final else self._past
        return [
            GroupFit(self.space, self._levels, self._orders, runs, group, pasts.setdefault(group.tobytes(), {}))
            for group in groups_of(runs, outputs)
        ]

    def failing(self, runs: Runs) -> FailingRegion | None:
        if self._failing[0] != len(runs):
            self._failing = len(runs), failing_region(self.space, runs)
        return self._failing[1]

    def spread(self, runs: Runs, pending: Runs, position: Position, count: int) -> Runs:
        """New runs of one model, evenly spread."""
        known = np.concatenate([runs.of(position)[0], pending.of(position)[0]])
        return Runs.asked({position: spread_points(self.space, count, known, self.failing(runs))})

    def checks(self, fits: Sequence[GroupFit], runs: Runs, pending: Runs) -> Runs:
        """A run beside each that a fit has set aside. It tells a fault of the solver from a jump of the model."""
        found = {}
        for position in runs.rows:
            screened = [each for fit in fits if (each := fit.models.runs.get(position))]
            if screened and len(z := np.concatenate([each.z[each.is_unchecked] for each in screened])):
                towards = self.space.place(np.full((1, self.space.inputs), 0.45)) - z
                towards *= [each.measure.atoms is None for each in self.space.marginals.values()]
                distance = np.linalg.norm(towards * self.space.scales, axis=1, keepdims=True) + 1e-9
                z = z + towards * np.minimum(REPEAT * min(screened[0].sample.spacing, 1.0) / 4 / distance, 1.0)
                found[position] = z[is_new(z, np.concatenate([runs.of(position)[0], pending.of(position)[0]]))]
        return Runs.asked(found or {(): runs.z[:0]})

    def propose(self, runs: Runs, pending: Runs, fits: Sequence[GroupFit], count: int, growth: float) -> Runs:
        """At least `count` runs, which add the share `growth` to the work. The most useful come first."""
        order, failing = self._allocate(runs, pending, fits, count, growth), self.failing(runs)
        points = {
            at: list(self._points(runs, pending, fits, at, wanted, failing)) for at, wanted in Counter(order).items()
        }
        return Runs.listed(
            [(position, points[position].pop(0)) for position in order if points[position]], self.space.inputs
        )

    def _allocate(
        self, runs: Runs, pending: Runs, fits: Sequence[GroupFit], count: int, growth: float
    ) -> list[Position]:
        """The model of each run of a step, one run after another."""
        gains: dict[Position, float] = defaultdict(float)
        broken = broken_models(runs, least=4)
        for fit in fits:
            for position in fit.gains.keys() - broken:
                gains[position] = max(gains[position], float(fit.gains[position].max()))
        before = Counter({position: len(rows) for position, rows in runs.rows.items()})
        counts = before + Counter({position: len(rows) for position, rows in pending.rows.items()})
        spent = sum(number * self._costs(position) for position, number in counts.items())
        floors: dict[Position, tuple[float, float]] = {}
        coarsest, finest = next(iter(fits[0].models.levels)), self._levels.finest
        if any((fit.models.levels[coarsest].error * fit.unit > 1e-3 * fit.deviation).any() for fit in fits):
            floors[coarsest] = COARSEST_SHARE, 20 * self.space.inputs + 10
        if finest is not None and finest not in broken and 2 * self._costs(finest) <= spent:
            floors[finest] = FINEST_SHARE, math.inf

        def rank(position: Position) -> tuple[float, Position]:
            # An error that falls as one over the number of runs loses this much of its square with the next.
            now, then = counts[position] + 2, before[position] + 2
            return -gains[position] * then**2 / now**3 / self._costs(position), position

        cheapest = min(sorted(gains), key=self._costs)
        queue = sorted(rank(each) for each in gains if self._costs(each) <= spent or each == cheapest)
        order: list[Position] = []
        added = 0.0
        while len(order) < count or (added < growth * spent and len(order) < before.total()):
            for position, (share, enough) in floors.items():
                if counts[position] < min(enough, share * (spent + added) / self._costs(position)):
                    counts[position] += 1
                    break
            else:
                counts[position := queue[0][1]] += 1
                heapq.heapreplace(queue, rank(position))
            order.append(position)
            added += self._costs(position)
        return order

    def _points(
        self,
        runs: Runs,
        pending: Runs,
        fits: Sequence[GroupFit],
        position: Position,
        count: int,
        failing: FailingRegion | None,
    ) -> Array:
        waiting = pending.of(position)[0]
        known = np.concatenate([runs.of(position)[0], waiting])
        fit = max(fits, key=lambda each: np.max(each.gains.get(position, 0.0)))
        # Where a coarser model has been run too, their difference is known exactly.
        below = [fit.models.runs[each].sample for each in fit.models.differences if is_below(each, position)]
        shared = max((each.z[each.weights > 0.2] for each in below), key=len, default=known[:0])
        shared, level = shared[is_new(shared, known)], fit.models.levels.get(position)
        is_guide = level and np.median(level.error / (fit.models.runs[position].sample.y.std(axis=0) + 1e-300)) < POOR
        if not level or not is_guide or not self.space.enough_runs <= len(known) <= MANY:
            return self._spread_among(shared, count, known, failing)
        is_spread = (len(known) + np.arange(count)) % SPREAD_EVERY == 0
        spread = self._spread_among(shared, int(is_spread.sum()), known, failing)
        known, shared = np.concatenate([known, spread]), shared[is_new(shared, spread)]
        chosen = chosen_points(self.space, level.posterior, count - len(spread), known, waiting, shared, failing)
        order = np.argsort(np.argsort(~is_spread, kind="stable"))
        return np.concatenate([spread, chosen])[order[order < len(spread) + len(chosen)]]

    def _spread_among(self, shared: Array, count: int, known: Array, failing: FailingRegion | None) -> Array:
        """New points (count, d), as far as possible among `shared` (m, d), each far from the `known` (n, d)."""
        picks = farthest_points(self.space, shared[-MANY:], count, known)
        rest = spread_points(self.space, count - len(picks), np.concatenate([known, picks]), failing)
        return np.concatenate([picks, rest])
