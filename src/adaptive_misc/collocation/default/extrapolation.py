"""Predict each level of a setting from the levels below it, so that a surplus holds only what was not foreseen.

The change to the next level is taken as the sum of three multiples: of the last change (Richardson's
extrapolation), of what that missed one level lower (its second step), and of the level itself (the factor of
co-kriging). Each is learnt from the surpluses at grids that both levels have run, and is zero unless they confirm
it. Beyond the levels that have been run, the observed order carries the first on.
"""

import math

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.default.orders import order_of, ratio_of, step_sizes
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.tables import Table
from adaptive_misc.compiled import compiled
from adaptive_misc.variables.levels import Levels, Position

TUNE = (0.2, 0.5, 2, 0)
HORIZON = 8  # a setting with more levels than this beyond those run is taken as endless
SAMPLES = 16  # the latest surpluses of a level, from which it is learnt
NEAR = 0.15  # an order this near, relatively, to the given, the last or a whole one is that order
LEAST_ORDER = 0.4  # slower convergence is not carried on: it would multiply every error


class Extrapolation:
    """`orders` has, for each setting, its order, NaN to observe it, or None for the factor alone."""

    def __init__(self, levels: Levels, orders: list[float | None]) -> None:
        self._levels = levels
        self._orders = np.array([0.0 if order is None else order for order in orders])
        self._origin: Position = ()
        self._sizes: dict[tuple[int, int], Array] = {}
        self._tops = np.zeros(len(orders), dtype=np.intp)  # the level that stands for the finest, from the origin
        # [g, s, l, k, j] is the weight of level l - k in the prediction of level l + 1, as in `Hierarchy.differences`.
        self._weights = np.empty(0)
        # [s, l, j]: the share of the change to level l that its prediction is apt to miss. A surplus that the
        # prediction was fitted to is smaller, and would promise too much.
        self.doubts: Array | None = None

    def _step_sizes(self, setting: int, reached: int) -> Array:
        """Up to the finest level, or up to the horizon and then 0."""
        axis = self._levels.axes[setting]
        is_endless = axis.has(reached + HORIZON + 1)
        key = setting, reached + HORIZON + 1 if is_endless else -1
        if key not in self._sizes:
            self._sizes[key] = np.append(step_sizes(axis.values[: key[1]]), 0.0) if is_endless else step_sizes(axis.values)
        return self._sizes[key]

    def learn(self, hierarchy: Hierarchy, round_off: Array) -> bool:
        """Returns whether the predictions have changed."""
        self._origin = origin = hierarchy.origin
        reached = map(max, zip(*hierarchy.models.positions, strict=True))
        sizes = [self._step_sizes(setting, top)[origin[setting] :] for setting, top in enumerate(reached)]
        self._tops = np.array([len(each) - 1 for each in sizes])
        shape = len(origin), max(map(len, sizes))
        samples, counts = np.zeros((*shape, SAMPLES, 5, len(round_off))), np.zeros(shape, dtype=np.intp)
        _gather(hierarchy.nodes, hierarchy.links, hierarchy.runs, hierarchy.run_count, hierarchy.d, hierarchy.mixed, samples, counts)
        old, self._weights = self._weights, np.zeros((2, *shape, 3, len(round_off)))
        self.doubts = np.zeros((*shape, len(round_off)))
        for setting, each in enumerate(sizes):
            _learn(samples[setting], counts[setting], each, self._orders[setting], round_off, self._weights, self.doubts[setting], setting, np.array(TUNE))
        return old.shape != self._weights.shape or bool((old != self._weights).any())

    def differences(self, position: Position | None = None) -> Array:
        """`Hierarchy.differences` whose sum predicts a model, by default the finest."""
        tops = self._tops if position is None else np.clip(np.subtract(position, self._origin), 0, self._tops)
        differences = np.zeros((*self._weights.shape[:3], 4, self._weights.shape[-1]))
        _compose(self._weights, tops, differences)
        return differences


@compiled
def _gather(
    nodes: Table, links: Table, runs: Table, end: int, d: int, mixed: Array, samples: Array, counts: IntArray
) -> None:
    """For each setting and level l: own surpluses at levels l + 1 down to l - 2, and whether they are off the centre."""
    for run in range(end - 1, -1, -1):
        node = nodes[runs[run]["node"]]
        if node["entries"] == node["variables"] + 1:
            link = links[node["first"] + node["variables"]]
            setting, level = link["axis"] - d, link["level"] - 1
            count, lower = counts[setting, level], node
            if count < SAMPLES:
                counts[setting, level] += 1
                for back in range(min(level + 2, 4)):
                    if back:
                        lower = nodes[links[lower["first"] + node["variables"]]["below"]]
                    for output in range(mixed.shape[2]):
                        samples[setting, level, count, back, output] = mixed[lower["run"] + run - node["run"], 0, output]
                        samples[setting, level, count, 4, output] = node["variables"] > 0


@compiled
def confirmed_slope(x: Array, y: Array, reference: Array, count: int) -> float:
    """The slope of y over x, if that at one of the first `count` samples predicts the others well; else 0.

    A miss is measured against the sample's `reference`, and counts no more than a few times that.
    """
    best, least = 0.0, 0.6 - 0.4 / max(count - 1, 1) ** 2
    for chosen in range(count if count > 1 else 0):
        if x[chosen] != 0:
            slope, loss = y[chosen] / x[chosen], 0.0
            for other in range(count):
                miss = abs(y[other] - slope * x[other])
                loss += miss / (miss + 0.5 * abs(reference[other]) + 1e-300) / (count - 1)
            if loss < least:
                best, least = slope, loss
    return best


@compiled
def _learn(
    samples: Array,
    counts: IntArray,
    sizes: Array,
    given: float,
    round_off: Array,
    weights: Array,
    doubts: Array,
    setting: int,
    T: Array,
) -> None:
    x, y, reference = np.empty(SAMPLES), np.empty(SAMPLES), np.empty(SAMPLES)
    for output in range(len(round_off)):
        order, ratio = given if given > 0 else math.nan, 0.0
        for level in range(len(sizes) - 1):
            earlier, ratio, second, factor = ratio, 0.0, 0.0, 0.0
            for term in range(3):
                count = 0
                for sample in range(counts[level]):
                    finer, own = samples[level, sample, 0, output], samples[level, sample, 1, output]
                    change = own - samples[level, sample, 2, output]
                    missed = change - earlier * (samples[level, sample, 2, output] - samples[level, sample, 3, output])
                    y[count] = reference[count] = finer - own - ratio * change - second * missed
                    x[count] = change if term == 0 else missed if term == 1 else own
                    if term == 2:  # a level that is mostly error must not pass for one with a small factor
                        reference[count] = min(abs(y[count]), abs(finer))
                    is_seen = max(abs(x[count]), abs(y[count])) > 10 * round_off[output]
                    count += is_seen and (term < 2 or samples[level, sample, 4, output] > 0)
                slope = confirmed_slope(x, y, reference, count)
                if term == 0 and level and given != 0:
                    coarse, middle, fine = sizes[level - 1], sizes[level], sizes[level + 1]
                    if not counts[level]:
                        ratio = ratio_of(order, coarse, middle, fine) if order >= LEAST_ORDER or order == given else 0.0
                        continue
                    # One surplus cannot confirm itself, but it can show an order that was expected.
                    ratio = y[0] / x[0] if count == 1 and x[0] != 0 else slope
                    seen = order_of(ratio, coarse, middle, fine)
                    whole = math.floor(seen + 0.5) if seen > 0.5 else math.nan
                    expected = given if abs(seen / given - 1) < NEAR else whole
                    if abs(seen / expected - 1) < NEAR / max(1, expected / 2):
                        order = expected
                    elif count > 1 or abs(seen / order - 1) < NEAR:
                        order = seen
                    else:
                        order, ratio = seen, 0.0
                    order = order if ratio != 0 else math.nan
                elif term == 1 and earlier != 0 and ratio != 0 and count > T[2]:
                    second = slope
                elif term == 2 and (T[3] == 0 or (T[3] == 1 and level == 0) or (T[3] == 2 and len(sizes) - level < 3 and ratio == 0)):
                    factor = slope
            missed = whole = 0.0
            for sample in range(counts[level]):
                finer, own = samples[level, sample, 0, output], samples[level, sample, 1, output]
                change = own - samples[level, sample, 2, output]
                rest = ratio * change + second * (change - earlier * (samples[level, sample, 2, output] - samples[level, sample, 3, output]))
                rest += factor * own * samples[level, sample, 4, output]
                if abs(finer - own) > 10 * round_off[output]:
                    missed += min(abs(1 - rest / (finer - own)), 1.0)
                    whole += 1
            if ratio != 0 or factor != 0:
                doubts[level + 1, output] = T[1] * missed / max(whole - 1, 1) + T[0] / max(whole, 1) ** 2
            for kind in range(2):
                weights[kind, setting, level, 0, output] = 1 + ratio + second + kind * factor
                weights[kind, setting, level, 1, output] = -ratio - second * (1 + earlier)
                weights[kind, setting, level, 2, output] = second * earlier


@compiled
def _compose(weights: Array, tops: IntArray, differences: Array) -> None:
    """A level's difference is what its prediction missed, times that level's weight in the prediction of the top."""
    for kind in range(2):
        for setting in range(len(tops)):
            for output in range(weights.shape[4]):
                own, below, further = 1.0, 0.0, 0.0  # the top from this level, the one below, and the one below that
                for level in range(tops[setting], 0, -1):
                    differences[kind, setting, level, 0, output] = own
                    for back in range(3):
                        differences[kind, setting, level, back + 1, output] = -own * weights[kind, setting, level - 1, back, output]
                    own, below, further = (
                        below - differences[kind, setting, level, 1, output],
                        further - differences[kind, setting, level, 2, output],
                        -differences[kind, setting, level, 3, output],
                    )
                differences[kind, setting, 0, 0, output] = own
