"""The default order of refinement: run the index with the best forecast gain for its work.

Algorithm 1 pays for every forward neighbour of a good index in order to rank it. Ranking by forecast
leaves the poor ones unrun. Since a forecast can be wrong, a share of the work goes to simple indices
whatever their forecast, and other parts of the build may ask for indices through `pursue`.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.default.approximation import Approximation, Branch
from adaptive_misc.collocation.default.forecast import SIZE
from adaptive_misc.collocation.index_set import Index
from adaptive_misc.collocation.tables import Table, with_room
from adaptive_misc.compiled import compiled

PURSUIT_SHARE = 0.5  # of all work, at most
# Indices this close to the best in gain per work would soon be run anyway, so a step takes them along,
# until it has added this share to the work. Accuracy hardly depends on either; overhead falls with both.
LOG_CLOSE = math.log(4.0)
STEP_SHARE = 0.2
STEP_SHARE_WITH_LEVELS = 0.4  # each model that a step runs is a call of its own
LOG_TWO = math.log(2.0)
LOG_NOTHING_EXPECTED = math.log(1e-15)
LOG_IGNORED = 1e3  # as the log of a scale, it puts an output behind all others

_NO_NODES = np.empty(0, dtype=np.intp)


def _ascending(keys: Array, bound: float) -> Iterator[int]:
    """The least key's node, again and again, the older first. A key of infinity takes its node out, at any time.

    A step takes few of many nodes, so only those up to `bound` are sorted at first.
    """
    count = 4
    while bound < math.inf:
        nodes = (keys <= bound).nonzero()[0]
        for node in nodes[keys[nodes].argsort(kind="stable")].tolist():
            while keys.item(node) < math.inf:
                yield node
        left, count = keys[keys < math.inf], 4 * count
        bound = np.partition(left, count)[count] if len(left) > count else left.max() if len(left) else math.inf


class LookAhead:
    def __init__(self, approximation: Approximation, branch: Branch, explore: float) -> None:
        self._approximation = approximation
        self._branch = branch
        self._hierarchy = branch.hierarchy
        self._explore = explore
        has_levels = approximation.extrapolation and branch is approximation.main
        self._step_share = STEP_SHARE_WITH_LEVELS if has_levels else STEP_SHARE
        # By node. Both keys are logs, the smaller the better, and infinite once the node cannot be chosen.
        self._by_gain, self._by_simplicity, self._work = np.full((3, 1024), math.inf)
        self._size = 1
        self._targets: list[Index] = []
        self._pursued: deque[int] = deque()
        self._log_scale = np.full_like(approximation.forecast.spread, -math.inf)
        self._spent = {"explore": 0.0, "pursue": 0.0}
        branch.settled += [*branch.failed, *self._hierarchy.runs["node"][: self._hierarchy.run_count].tolist()]

    @property
    def is_pursuing(self) -> bool:
        while self._pursued and self._by_gain[self._pursued[0]] == math.inf:
            self._pursued.popleft()
        return bool(self._pursued)

    @property
    def best_gain(self) -> float:
        """The largest forecast norm, over its output's scale, that a unit of work can now add."""
        return math.exp(-self._by_gain.item(self._by_gain[: self._size].argmin()))

    def pursue(self, target: Index) -> None:
        """Run an index and all below it, ahead of their forecasts."""
        self._targets.append(target)
        self._pursued += (1 + self._hierarchy.up_to(target, 1).nonzero()[0]).tolist()

    def is_open(self, node: int) -> bool:
        """Whether a node can still be chosen."""
        return self._by_gain.item(node) < math.inf

    def withdraw(self, nodes: list[int]) -> None:
        """These nodes are not to be chosen."""
        self._by_gain[nodes] = self._by_simplicity[nodes] = math.inf

    def rank(self) -> None:
        """Queue the nodes that are new or have a new forecast."""
        state, branch, start, end = self._approximation, self._branch, self._size, self._hierarchy.size
        if end > len(self._work):
            self._by_gain, self._by_simplicity = with_room(self._by_gain, end), with_room(self._by_simplicity, end)
            self._work = with_room(self._work, end)
        is_whole = branch.reforecast is None or state.costs.measured
        forecasts = self._hierarchy.nodes, state.model_costs(), branch.forecast.table, state.scale, self._log_scale
        changed = _NO_NODES if branch.reforecast is None else branch.reforecast
        _rank(*forecasts, changed, is_whole, start, end, self._by_gain, self._by_simplicity, self._work)
        if branch.settled:
            self.withdraw(branch.settled)
        self._size, branch.settled, branch.reforecast = end, [], _NO_NODES

        if self._targets:
            wanted = np.any([self._hierarchy.up_to(target, start) for target in self._targets], axis=0)
            self._pursued += (start + wanted.nonzero()[0]).tolist()
            if not self.is_pursuing:
                self._targets.clear()

    def select(self, batch: int, work: float, most_work: float = math.inf) -> list[int] | None:
        """The nodes to run next, or None when none is left. No node is added once they cost `most_work`."""
        keys, simplicities = self._by_gain[: self._size], self._by_simplicity[: self._size]
        close = keys.item(keys.argmin()) + LOG_CLOSE
        if close == math.inf:
            return None
        left = np.count_nonzero(keys <= close)  # while one of these is, the best is close
        by_gain = _ascending(keys, close)
        by_simplicity, simplest = None, int(simplicities.argmin())
        chosen: list[int] = []
        added = 0.0
        while (left or len(chosen) < batch) and (best := next(by_gain, None)) is not None:
            if keys.item(simplest) == math.inf:
                by_simplicity = by_simplicity or _ascending(simplicities, simplicities.min())
                simplest = next(by_simplicity)
            node, purpose = self._next(best, simplest, work + added)
            cost = self._work.item(node)
            if len(chosen) >= batch and added + cost > self._step_share * work:
                break
            if purpose:
                self._spent[purpose] += cost
            chosen.append(node)
            left -= keys.item(node) <= close
            keys[node] = simplicities[node] = math.inf
            if (added := added + cost) >= most_work:
                break
        return chosen

    def _next(self, best: int, simplest: int, work: float) -> tuple[int, str | None]:
        """The next node, and the share of the work that it counts against."""
        is_pursuing = self._pursued and self.is_pursuing
        if math.log(self._work.item(best)) - self._by_gain.item(best) < LOG_NOTHING_EXPECTED:
            return self._pursued[0] if is_pursuing else simplest, None
        if is_pursuing and self._spent["pursue"] <= PURSUIT_SHARE * work:
            return self._pursued[0], "pursue"
        if self._spent["explore"] + self._work.item(simplest) <= self._explore * work:
            return simplest, "explore"
        return best, None


@compiled
def _rank(
    nodes: Table,
    costs: Array,
    sizes: Array,
    scale: Array,
    log_scale: Array,
    changed: IntArray,
    is_whole: bool,
    start: int,
    end: int,
    by_gain: Array,
    by_simplicity: Array,
    work: Array,
) -> None:
    """Give keys to the new nodes, from `start` to `end`, and renew those of the `changed` or the whole."""
    has_moved = False  # whether a scale has doubled, or an output has begun or ceased to steer
    for output in range(len(scale)):
        change = min(math.log(scale[output]), LOG_IGNORED) - log_scale[output]
        has_moved |= not -LOG_IGNORED / 2 < change < LOG_TWO
    for output in range(len(scale) if has_moved else 0):
        log_scale[output] = min(math.log(scale[output]), LOG_IGNORED)
    for node in range(start, end):
        by_gain[node] = 0.0
        by_simplicity[node] = (
            math.log(costs[nodes[node]["model"]] * nodes[node]["points"]) + LOG_TWO * nodes[node]["depth"]
        )
    is_whole |= has_moved
    for place in range(end if is_whole else len(changed)):
        node = place if is_whole else changed[place]
        if by_gain[node] < math.inf:
            relative = -math.inf
            for output in range(len(scale)):
                relative = max(relative, sizes[node, SIZE, output] - log_scale[output])
            work[node] = costs[nodes[node]["model"]] * nodes[node]["points"]
            by_gain[node] = math.log(work[node]) - relative
