"""The default order of refinement: run the index with the best forecast gain for its work.

Algorithm 1 pays for every forward neighbour of a good index in order to rank it. Ranking by forecast
leaves the poor ones unrun. Since a forecast can be wrong, a share of the work goes to simple indices
whatever their forecast, and other parts of the build may ask for indices through `pursue`.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.default.approximation import Approximation, Branch
from adaptive_misc.collocation.index_set import Index
from adaptive_misc.collocation.tables import with_room

PURSUIT_SHARE = 0.5  # of all work, at most
# Indices this close to the best in gain per work would soon be run anyway, so a step takes them along,
# until it has added this share to the work. Accuracy hardly depends on either; overhead falls with both.
LOG_CLOSE = math.log(4.0)
STEP_SHARE = 0.2
LOG_TWO = math.log(2.0)
LOG_NOTHING_EXPECTED = math.log(1e-15)
LOG_IGNORED = 1e3  # as the log of a scale, it puts an output behind all others


class _Ascending:
    """The nodes by rising key, the older first. A key of infinity takes its node out, at any time."""

    def __init__(self, keys: Array, near: float) -> None:
        self._keys = keys
        self._nodes = self._sorted(near)
        self._first = next(self._nodes, None)

    def _sorted(self, near: float) -> Iterator[int]:
        """A step takes few of many nodes, so only those `near` the least key are sorted at first."""
        keys, count = self._keys, 4
        bound = keys.item(keys.argmin()) + near
        while bound < math.inf:
            nodes = (keys <= bound).nonzero()[0]
            yield from nodes[keys[nodes].argsort(kind="stable")].tolist()
            left, count = keys[keys < math.inf], 4 * count
            bound = np.partition(left, count)[count] if len(left) > count else left.max() if len(left) else math.inf

    def first(self) -> int | None:
        while self._first is not None and self._keys.item(self._first) == math.inf:
            self._first = next(self._nodes, None)
        return self._first


class LookAhead:
    def __init__(self, approximation: Approximation, branch: Branch, explore: float) -> None:
        self._approximation = approximation
        self._branch = branch
        self._hierarchy = branch.hierarchy
        self._explore = explore
        # By node. Both keys are logs, the smaller the better, and infinite once the node cannot be chosen.
        self._by_gain, self._by_simplicity, self._work = np.full((3, 1024), math.inf)
        self._size = 1
        self._targets: list[Index] = []
        self._pursued: deque[int] = deque()
        self._log_scale = np.full_like(approximation.forecast.spread, -math.inf)
        self._explored_work = self._pursued_work = 0.0
        branch.settled += [*branch.failed, *self._hierarchy.runs["node"][: self._hierarchy.run_count].tolist()]

    @property
    def is_pursuing(self) -> bool:
        while self._pursued and self._by_gain[self._pursued[0]] == math.inf:
            self._pursued.popleft()
        return bool(self._pursued)

    @property
    def best_gain(self) -> float:
        """The largest forecast norm, over its output's scale, that a unit of work can now add."""
        return math.exp(-self._by_gain[: self._size].min())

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
        self._size = end
        self._by_gain, self._by_simplicity = with_room(self._by_gain, end), with_room(self._by_simplicity, end)
        self._work = with_room(self._work, end)
        first = 1 if state.costs.measured else start
        nodes = self._hierarchy.nodes[first:end]
        self._work[first:end] = state.model_costs()[nodes["model"]] * nodes["points"]
        self._by_simplicity[start:end] = np.log(self._work[start:end]) + LOG_TWO * nodes["depth"][start - first :]
        self._by_gain[start:end] = 0.0
        if branch.settled:
            self.withdraw(branch.settled)

        if self._rescale() or state.costs.measured or branch.reforecast is None:
            changed = np.arange(end)
        else:
            changed = np.concatenate([np.empty(0, np.intp), *branch.reforecast])
        branch.settled, branch.reforecast = [], []
        changed = changed[self._by_gain[changed] < math.inf]
        relative = (branch.forecast.sizes[changed] - self._log_scale).max(axis=1)
        self._by_gain[changed] = np.log(self._work[changed]) - relative

        if self._targets:
            wanted = np.any([self._hierarchy.up_to(target, start) for target in self._targets], axis=0)
            self._pursued += (start + wanted.nonzero()[0]).tolist()
            if not self.is_pursuing:
                self._targets.clear()

    def _rescale(self) -> bool:
        """Take the outputs' present scales, if one has doubled or an output has begun or ceased to steer."""
        state = self._approximation
        log_scale = np.log(state.scale)
        np.minimum(log_scale, LOG_IGNORED, out=log_scale)
        change = (log_scale - self._log_scale).tolist()
        if min(change) > -LOG_IGNORED / 2 and max(change) < LOG_TWO:
            return False
        self._log_scale = log_scale
        return True

    def select(self, batch: int, work: float, spare_work: float, spare_runs: float) -> list[int] | None:
        """The nodes to run next, or None when none is left. No node is added once the spare amounts are used."""
        keys, points = self._by_gain, self._hierarchy.nodes["points"]
        by_gain = _Ascending(keys[: self._size], LOG_CLOSE)
        by_simplicity = _Ascending(self._by_simplicity[: self._size], 0.0)
        if (best := by_gain.first()) is None:
            return None
        chosen: list[int] = []
        added, close = 0.0, keys.item(best) + LOG_CLOSE
        while best is not None and (not chosen or (added < spare_work and spare_runs > 0)):
            is_extra = len(chosen) >= batch
            if is_extra and keys.item(best) > close:
                break
            node, purpose = self._next(best, by_simplicity.first() or best, work + added)
            cost = self._work.item(node)
            if is_extra and added + cost > STEP_SHARE * work:
                break
            self._explored_work += cost * (purpose == "explore")
            self._pursued_work += cost * (purpose == "pursue")
            keys[node] = self._by_simplicity[node] = math.inf
            chosen.append(node)
            added, spare_runs, best = added + cost, spare_runs - points.item(node), by_gain.first()
        return chosen

    def _next(self, best: int, simplest: int, work: float) -> tuple[int, str | None]:
        """The next node, and the share of the work that it counts against."""
        is_pursuing = self._pursued and self.is_pursuing
        if math.log(self._work.item(best)) - self._by_gain.item(best) < LOG_NOTHING_EXPECTED:
            return self._pursued[0] if is_pursuing else simplest, None
        if is_pursuing and self._pursued_work <= PURSUIT_SHARE * work:
            return self._pursued[0], "pursue"
        if self._explored_work + self._work.item(simplest) <= self._explore * work:
            return simplest, "explore"
        return best, None
