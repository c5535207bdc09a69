"""Predict each level of a setting from the levels below it, so that a surplus holds only what was not foreseen.

The change to the next level is taken as a sum of three multiples: of the last change (Richardson's extrapolation),
of what that missed one level lower (its second step), and, for the coarsest level, of its own value (the factor of
co-kriging). Each is learnt from the surpluses at grids that both levels have run, and is zero unless they confirm
it. Beyond the levels that have been run, the observed order carries the first multiple on.
"""

import math

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.default.levels.slopes import SAMPLES, confirmed_slope, explaining_slope
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.tables import Table
from adaptive_misc.compiled import compiled, compiled_helper
from adaptive_misc.variables.levels import Levels, Position
from adaptive_misc.variables.orders import SLOWEST, order_of, ratio_of, step_sizes

HORIZON = 8  # a setting with more levels than this beyond those run is taken as endless
NEAR = 0.25  # an observed order this near to the given one or a whole one, relatively, is tending to it

FINER, OWN, BELOW, FURTHER, OFF_CENTRE = range(5)  # a sample: surpluses at four levels, and 1 unless at the centre
CHANGE, MISS, VALUE = np.arange(3)  # the three multiples; for each plain int, numba would compile `_pairs` anew


class Extrapolation:
    """`orders` has, for each setting, its order, NaN to observe it, or None for the factor alone."""

    def __init__(self, levels: Levels, orders: list[float | None]) -> None:
        self._levels = levels
        self._orders = [0.0 if order is None else order for order in orders]
        self._sizes: dict[tuple[int, int], Array] = {}
        self._origin: Position = ()
        self._tops = np.zeros(len(orders), dtype=np.intp)  # the level that stands for the finest, from the origin
        # [s, g, l, k, j] is the weight of level l - k in the prediction of level l + 1; see `Hierarchy.differences`.
        self._weights: Array = np.empty((0, 2, 0, 3, 0))
        # [s, l, j] is the share of the change to level l that its prediction is apt to miss. A surplus that the
        # prediction was fitted to is smaller, and would promise too much.
        self.doubts: Array | None = None

    def _step_sizes(self, setting: int, reached: int) -> Array:
        """Up to the finest level, or up to the horizon and then 0."""
        axis, count = self._levels.axes[setting], reached + HORIZON + 1
        key = setting, count if axis.has(count) else 0
        if key not in self._sizes:
            self._sizes[key] = np.append(step_sizes(axis.values[:count]), 0.0) if key[1] else step_sizes(axis.values)
        return self._sizes[key]

    def learn(self, hierarchy: Hierarchy, round_off: Array) -> bool:
        """Returns whether the predictions have changed. Surpluses near `round_off` (q,) teach nothing."""
        self._origin = origin = hierarchy.origin
        reached = map(max, zip(*hierarchy.models.positions, strict=True))
        sizes = [self._step_sizes(setting, top)[origin[setting] :] for setting, top in enumerate(reached)]
        self._tops = np.array([len(each) - 1 for each in sizes])
        settings, levels, outputs = len(origin), max(map(len, sizes)), len(round_off)
        samples, counts = np.zeros((settings, levels, outputs, SAMPLES, 5)), np.zeros((settings, levels), np.intp)
        tables = hierarchy.nodes, hierarchy.links, hierarchy.runs, hierarchy.run_count, hierarchy.d, hierarchy.mixed
        _gather(*tables, samples, counts)

        old, self._weights = self._weights, np.zeros((settings, 2, levels, 3, outputs))
        self.doubts = np.zeros((settings, levels, outputs))
        is_alone = sum([len(each) > 1 for each in sizes]) == 1
        for s, order in enumerate(self._orders):
            _learn(samples[s], counts[s], sizes[s], order, self._weights[s], self.doubts[s], round_off, is_alone)
        return old.shape != self._weights.shape or bool((old != self._weights).any())

    def differences(self, position: Position | None = None) -> Array:
        """`Hierarchy.differences` whose sum predicts a model, by default the finest."""
        tops = self._tops if position is None else np.clip(np.subtract(position, self._origin), 0, self._tops)
        return _differences(self._weights, tops)

    def doubted_differences(self) -> Array:
        """The same if every predicted change were off by its doubt."""
        assert self.doubts is not None
        weights, doubts = self._weights.copy(), 0.7 * self.doubts[:, None, 1:, None]  # not all miss one way
        weights[:, :, :-1] *= 1 + doubts
        weights[:, :, :-1, :1] -= doubts
        return _differences(weights, self._tops)


def _differences(weights: Array, tops: IntArray) -> Array:
    settings, _, levels, _, outputs = weights.shape
    differences = np.zeros((2, settings, levels, 4, outputs))
    _compose(weights, tops, differences)
    return differences


@compiled
def _gather(
    nodes: Table, links: Table, runs: Table, end: int, d: int, mixed: Array, samples: Array, counts: IntArray
) -> None:
    """For each setting and level, the latest and the oldest samples, with all other settings at their coarsest."""
    for run in range(end - 1, -1, -1):
        node = nodes[runs[run]["node"]]
        if node["entries"] == node["variables"] + 1:
            link = links[node["first"] + node["variables"]]
            setting, level = link["axis"] - d, link["level"] - 1
            seen, lower = counts[setting, level], node
            counts[setting, level] += 1
            slot = seen if seen < SAMPLES else SAMPLES - 1 - seen % (SAMPLES // 2)
            for back in range(min(level + 2, 4)):
                if back:
                    lower = nodes[links[lower["first"] + node["variables"]]["below"]]
                for output in range(mixed.shape[2]):
                    samples[setting, level, output, slot, back] = mixed[lower["run"] + run - node["run"], 0, output]
                    samples[setting, level, output, slot, OFF_CENTRE] = node["variables"] > 0


@compiled
def _learn(
    samples: Array,
    counts: IntArray,
    sizes: Array,
    given: float,
    weights: Array,
    doubts: Array,
    round_off: Array,
    is_only_setting: bool,
) -> None:
    """Fill one setting's `weights` and `doubts`. `given` is its order, NaN to observe it, or 0 for none."""
    x, y, reference, multiples = np.empty(SAMPLES), np.empty(SAMPLES), np.empty(SAMPLES), np.empty(3)
    for output in range(len(round_off)):
        # The order so far; how far, relatively, the last ratio of changes was from that order's; and that ratio.
        order, excess, earlier = given if given > 0 else math.nan, 0.0, 0.0
        for level in range(len(sizes) - 1):
            own = samples[level, output, : min(counts[level], SAMPLES)]
            multiples[CHANGE] = multiples[MISS] = multiples[VALUE] = 0.0
            if level == 0:
                count = _pairs(own, VALUE, multiples, earlier, round_off[output], x, y, reference)
                multiples[VALUE] = confirmed_slope(x, y, reference, count)
                if multiples[VALUE] and not is_only_setting:  # what it misses comes back in the mixed differences
                    multiples[VALUE] = explaining_slope(x, y, count)
            elif given != 0 and len(own):
                count = _pairs(own, CHANGE, multiples, earlier, round_off[output], x, y, reference)
                ratio = y[0] / x[0] if count == 1 and x[0] != 0 else confirmed_slope(x, y, reference, count)
                seen = order_of(ratio, sizes[level - 1], sizes[level], sizes[level + 1])
                expected = given if abs(seen / given - 1) < NEAR else np.floor(seen + 0.5)
                is_expected = abs(seen / expected - 1) < NEAR / max(1.0, expected / 2)
                # One sample cannot confirm itself, but it can show an order that was to be expected.
                multiples[CHANGE] = ratio if count > 1 or is_expected or abs(seen / order - 1) < NEAR else 0.0
                order = expected if is_expected else seen if multiples[CHANGE] else math.nan
                excess = ratio / ratio_of(order, sizes[level - 1], sizes[level], sizes[level + 1]) - 1
                if earlier and multiples[CHANGE] and count > 2:
                    count = _pairs(own, MISS, multiples, earlier, round_off[output], x, y, reference)
                    multiples[MISS] = confirmed_slope(x, y, reference, count)
            elif order >= SLOWEST or order == given:
                excess *= sizes[level] / sizes[level - 1]  # the next term of the error fades as h does
                multiples[CHANGE] = (1 + excess) * ratio_of(order, sizes[level - 1], sizes[level], sizes[level + 1])

            for kind in range(2):
                weights[kind, level, 0, output] = 1 + multiples[CHANGE] + multiples[MISS] + kind * multiples[VALUE]
                weights[kind, level, 1, output] = -multiples[CHANGE] - multiples[MISS] * (1 + earlier)
                weights[kind, level, 2, output] = multiples[MISS] * earlier
            if multiples[CHANGE] or multiples[VALUE]:
                doubts[level + 1, output] = _doubt(own, multiples, earlier, round_off[output])
            earlier = multiples[CHANGE]


@compiled_helper
def _split(samples: Array, sample: int, multiples: Array, earlier: float) -> tuple[float, float, float, float]:
    """The three things that the change to the finer level is a multiple of, and what `multiples` leave of it."""
    change = samples[sample, OWN] - samples[sample, BELOW]
    miss = change - earlier * (samples[sample, BELOW] - samples[sample, FURTHER])
    value = samples[sample, OWN] * samples[sample, OFF_CENTRE]
    foreseen = multiples[CHANGE] * change + multiples[MISS] * miss + multiples[VALUE] * value
    return change, miss, value, samples[sample, FINER] - samples[sample, OWN] - foreseen


@compiled_helper
def _pairs(
    samples: Array,
    term: np.intp,
    multiples: Array,
    earlier: float,
    round_off: float,
    x: Array,
    y: Array,
    reference: Array,
) -> int:
    """Fill the arguments of `confirmed_slope` for one of the multiples. Returns their count."""
    count = 0
    for sample in range(len(samples)):
        parts = _split(samples, sample, multiples, earlier)
        x[count], y[count], reference[count] = parts[term], parts[3], parts[3]
        if term == VALUE:  # a level that is mostly error must not pass for one with a small factor
            reference[count] = min(abs(parts[3]), abs(samples[sample, FINER]))
        is_used = term != VALUE or samples[sample, OFF_CENTRE] > 0
        count += is_used and max(abs(x[count]), abs(y[count])) > 10 * round_off
    return count


@compiled_helper
def _doubt(samples: Array, multiples: Array, earlier: float, round_off: float) -> float:
    missed, count = 0.0, 0
    for sample in range(len(samples)):
        change = samples[sample, FINER] - samples[sample, OWN]
        if abs(change) > 10 * round_off:
            missed += min(abs(_split(samples, sample, multiples, earlier)[3] / change), 1.0)
            count += 1
    return 0.5 * missed / max(count - 1, 1) + 0.2 / max(count, 1) ** 2


@compiled
def _compose(weights: Array, tops: IntArray, differences: Array) -> None:
    """A level's difference is what its prediction missed, times that level's weight in the prediction of the top."""
    for kind in range(2):
        for setting in range(len(tops)):
            for output in range(weights.shape[4]):
                own, below, further = 1.0, 0.0, 0.0  # the weights of this level and the two below it
                for level in range(tops[setting], -1, -1):
                    row = differences[kind, setting, level]
                    row[0, output] = own
                    for back in range(3 if level else 0):
                        row[back + 1, output] = -own * weights[setting, kind, level - 1, back, output]
                    own, below, further = below - row[1, output], further - row[2, output], -row[3, output]
