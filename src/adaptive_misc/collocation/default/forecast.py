"""Forecast the surplus of each admissible index from those of its ancestors, before anything is run.

For smooth models a surplus is close to a product of one factor for each axis. So a step along one axis
shrinks it as much as the same step did at a backward neighbour. In logarithms, for two axes a and b:

    size(i) = size(i - a) + size(i - b) - size(i - a - b)
"""

import math

import numpy as np
from numpy.typing import NDArray

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.index_set import ROOT
from adaptive_misc.collocation.tables import Table, with_room
from adaptive_misc.compiled import compiled, compiled_helper

ROUND_OFF = 4e-15  # relative to the output's magnitude
NOTHING = 1e-150  # the norm that stands for zero, so that its logarithm is finite

# Chosen on the problems of benchmarks/accuracy.py; half or twice these values does about as well.
LOG_DOUBT = math.log(0.15)  # a surplus counts as at least this share of its forecast
LOG_FIRST_DECAY = math.log(0.3)  # from an axis's first level to its second, before any decay has been seen
LOG_LEAST_DECAY = math.log(0.05)  # along a setting; a steeper fall is apt to be a fluke of one level

UNKNOWN, FORECAST, STALE, MEASURED = range(4)  # what a node's sizes are
SIZE, BELOW = range(2)  # of a node and an output: the log of the surplus's norm, and its sum over the nodes below
# Of an output: the sum of squared norms of all surpluses but the root's; the same for the forecasts, and its
# largest since the last recount; the norm that round-off can have; and the log of the least decay forecast.
FOUND, MISSING, PEAK, FLOOR, LEAST_DECAY = range(5)


class Forecast:
    """Starts from all that a hierarchy has run. `spread`, `error` and `round_off` have shape (q,)."""

    spread: Array  # roughly each output's standard deviation
    error: Array  # each output's RMS error: what the indices just beyond the set would add
    round_off: Array

    def __init__(self, hierarchy: Hierarchy, doubts: Array | None = None) -> None:
        """`doubts` is that of `Extrapolation`."""
        self.hierarchy = hierarchy
        centre = np.abs(hierarchy.own_surpluses[ROOT])
        self._doubts = np.zeros((0, 0, 0)) if doubts is None else doubts
        self.table = np.zeros((len(hierarchy.nodes), 2, len(centre)))
        self._states = np.zeros(len(hierarchy.nodes), dtype=np.int8)
        self._sums = np.zeros((5, len(centre)))
        self._sums[LEAST_DECAY] = -math.inf if doubts is None else LOG_LEAST_DECAY
        self._sums[FLOOR] = np.maximum(ROUND_OFF * centre, NOTHING)
        # Where a level adds several nodes, a small surplus is hardly a coincidence.
        self._log_doubt = LOG_DOUBT * (1 if hierarchy.grid.counts[:, 1].max() <= 2 else 3)
        self._runs, self._nodes = 1, 1  # how many have been taken in
        self.update()

    @property
    def sizes(self) -> Array:
        """The log of each surplus's norm (nodes, q): measured where the node has run, and forecast elsewhere."""
        return self.table[:, SIZE]

    def update(self) -> IntArray:
        """Take in the nodes that have been run or become admissible since. Returns those with a new forecast."""
        hierarchy = self.hierarchy
        self.table, self._states = with_room(self.table, hierarchy.size), with_room(self._states, hierarchy.size)
        tables = hierarchy.nodes, hierarchy.links, hierarchy.grid.counts, self.table, self._states, self._sums
        stale = np.empty(hierarchy.size + 1, dtype=np.intp)  # how many, and then which
        stale[0] = 0
        _measure(
            *tables,
            stale,
            hierarchy.runs,
            hierarchy.mixed,
            self._runs,
            hierarchy.run_count,
            self._log_doubt,
            self._doubts,
        )
        count = _renew(*tables, stale, self._nodes, hierarchy.size)
        self._runs, self._nodes = hierarchy.run_count, hierarchy.size
        self.spread, self.error = np.sqrt(self._sums[:PEAK])
        self.round_off = self._sums[FLOOR].copy()
        return stale[:count]


@compiled
def _measure(
    nodes: Table,
    links: Table,
    counts: IntArray,
    sizes: Array,
    states: NDArray[np.int8],
    sums: Array,
    stale: IntArray,
    runs: Table,
    mixed: Array,
    start: int,
    end: int,
    log_doubt: float,
    doubts: Array,
) -> None:
    """Replace forecasts by the surpluses of the runs from `start` to `end`. List what this outdates in `stale`."""
    waiting = np.empty(end, np.intp)
    while start < end:
        number = np.intp(runs[start]["node"])
        node = nodes[number]
        if states[number] == UNKNOWN and node["depth"] > 1:
            _expect(nodes, links, counts, sizes, states, sums, number)
        for output in range(sums.shape[1]):
            square = below = 0.0
            for run in range(start, start + node["points"]):
                square += mixed[run, -1, output] ** 2
            norm = math.sqrt(square) if math.sqrt(square) > sums[FLOOR, output] else 0.0
            sums[FOUND, output] += norm * norm
            if len(doubts) and node["entries"] == node["variables"] + 1:
                last = links[node["first"] + node["variables"]]
                change = mixed[start, 0, output] - mixed[nodes[last["below"]]["run"], 0, output]
                if abs(change) > sums[FLOOR, output] and last["level"] < doubts.shape[1]:
                    norm = max(norm, abs(change) * doubts[last["axis"] - len(counts), last["level"], output])
            size = math.log(norm + NOTHING)
            if states[number] != UNKNOWN:
                sums[MISSING, output] -= math.exp(2 * sizes[number, SIZE, output])
            if node["depth"] > 1:
                # A surplus far below its forecast may be a coincidence, such as a symmetry of the model.
                size = max(size, sizes[number, SIZE, output] + log_doubt)
            for link in range(node["first"], node["first"] + node["entries"]):
                below += sizes[links[link]["below"], SIZE, output]
            sizes[number, SIZE, output], sizes[number, BELOW, output] = size, below
            sizes[ROOT, SIZE, output] = math.log(math.sqrt(sums[FOUND, output]) + NOTHING)
        states[number] = MEASURED
        _lift_ancestors(nodes, links, sizes, states, stale, waiting, number)
        start += node["points"]


@compiled_helper
def _lift_ancestors(
    nodes: Table,
    links: Table,
    sizes: Array,
    states: NDArray[np.int8],
    stale: IntArray,
    waiting: IntArray,
    number: np.intp,
) -> None:
    """An index counts as no smaller than those above it, so one that was zero by chance hides nothing."""
    waiting[0], count = number, 1
    while count:
        count -= 1
        higher = waiting[count]
        for place in range(nodes[higher]["entries"]):
            lower, is_lifted = links[nodes[higher]["first"] + place]["below"], False
            for output in range(sizes.shape[2]):
                lift = sizes[higher, SIZE, output] - sizes[lower, SIZE, output]
                if lift > 0 and lower != ROOT:
                    sizes[lower, SIZE, output], is_lifted = sizes[higher, SIZE, output], True
                    link = nodes[lower]["forward"]
                    while link >= 0:
                        upper = links[link]["node"]
                        sizes[upper, BELOW, output] += lift
                        if states[upper] == FORECAST:
                            stale[0] += 1
                            states[upper], stale[stale[0]] = STALE, upper
                        link = links[link]["next"]
            if is_lifted:
                waiting[count], count = lower, count + 1


@compiled
def _renew(
    nodes: Table,
    links: Table,
    counts: IntArray,
    sizes: Array,
    states: NDArray[np.int8],
    sums: Array,
    stale: IntArray,
    start: int,
    end: int,
) -> int:
    """Forecast the nodes in `stale` and from `start` to `end`, unless they have run. They then head `stale`."""
    listed, count = stale[0], 0
    for place in range(listed + end - start):
        number = stale[place + 1] if place < listed else np.intp(start + place - listed)
        if states[number] == UNKNOWN or states[number] == STALE:
            _expect(nodes, links, counts, sizes, states, sums, number)
            stale[count], count = number, count + 1
    for output in range(sums.shape[1]):
        sums[FLOOR, output] = max(sums[FLOOR, output], ROUND_OFF * math.sqrt(sums[FOUND, output]))
        sums[PEAK, output] = max(sums[PEAK, output], sums[MISSING, output])
        if sums[MISSING, output] < 1e-10 * sums[PEAK, output]:  # a sum that has fallen so far is mostly round-off
            total = 0.0
            for each in range(end):
                total += math.exp(2 * sizes[each, SIZE, output]) if states[each] == FORECAST else 0.0
            sums[MISSING, output] = sums[PEAK, output] = total
    return count


@compiled_helper
def _expect(
    nodes: Table, links: Table, counts: IntArray, sizes: Array, states: NDArray[np.int8], sums: Array, number: np.intp
) -> None:
    first, entries = nodes[number]["first"], nodes[number]["entries"]
    parent, axis, level = links[first]["below"], links[first]["axis"], links[first]["level"]
    grandparent = links[nodes[parent]["first"] + nodes[parent]["entries"] - 1]["below"]
    for output in range(sums.shape[1]):
        size = sizes[parent, SIZE, output]
        if entries == 1 and level > 1:  # each further degree shrinks the surplus as the last ones did
            is_variable = axis < len(counts)
            gap = counts[axis, level - 1] - counts[axis, level - 2] if is_variable else 1
            if level == 2:
                size += gap * LOG_FIRST_DECAY
            else:
                earlier_gap = counts[axis, level - 2] - counts[axis, level - 3] if is_variable else 1
                size += (size - sizes[grandparent, SIZE, output]) * gap / earlier_gap
            if not is_variable:
                size = max(size, sizes[parent, SIZE, output] + sums[LEAST_DECAY, output])
        elif entries == 2:
            size = size + sizes[links[first + 1]["below"], SIZE, output] - sizes[grandparent, SIZE, output]
        elif entries > 2:  # the mean of the product rule over all pairs of axes
            singles = pairs = 0.0  # of size(i - a), and of size(i - a - b) with each pair counted twice
            for place in range(entries):
                lower = links[first + place]["below"]
                others = sizes[lower, BELOW, output]
                if links[first + place]["level"] > 1:
                    others -= sizes[links[nodes[lower]["first"] + place]["below"], SIZE, output]
                singles, pairs = singles + sizes[lower, SIZE, output], pairs + others
            size = (2 * singles - pairs / (entries - 1)) / entries
        before = 0.0 if states[number] == UNKNOWN else math.exp(2 * sizes[number, SIZE, output])
        sums[MISSING, output] += math.exp(2 * size) - before
        sizes[number, SIZE, output] = size
    states[number] = FORECAST
