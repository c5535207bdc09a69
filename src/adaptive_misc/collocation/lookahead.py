"""The default order of refinement: run the index with the best forecast gain for its work.

Algorithm 1 pays for every forward neighbour of a good index in order to rank it. Ranking by forecast
leaves the poor ones unrun. Since a forecast can be wrong, a share of the work goes to simple indices
whatever their forecast, and other parts of the build may ask for indices through `pursue`.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_misc.collocation.forecast import NOTHING, Forecast
from adaptive_misc.collocation.hierarchy import Index, Node
from adaptive_misc.collocation.levels import Costs

PURSUIT_SHARE = 0.5  # of all work, at most


class LookAhead:
    def __init__(self, forecast: Forecast, costs: Costs, explore: float) -> None:
        self._forecast = forecast
        self._costs = costs
        self._explore = explore
        self._by_gain: list[tuple[float, int, Node]] = []
        self._by_simplicity: list[tuple[float, int, Node]] = []
        self._current: dict[Node, float] = {}  # the key of each unchosen node's valid entry in _by_gain
        self._targets: list[dict[int, int]] = []
        self._pursued: deque[Node] = deque()
        self._log_scale: Any = None
        self._explored_work = self._pursued_work = self._work_when_ranked = 0.0

    @property
    def is_pursuing(self) -> bool:
        return bool(self._pursued)

    def pursue(self, target: Index) -> None:
        """Run an index and all below it, ahead of their forecasts."""
        self._targets.append(dict(target))
        self._pursued.extend(node for node in self._current if self._is_wanted(node))

    def _is_wanted(self, node: Node) -> bool:
        return any(all(level <= top.get(axis, 0) for axis, level in node.index) for top in self._targets)

    def _work(self, node: Node) -> float:
        return self._costs(node.position) * node.points

    def _relative(self, size: Any) -> float:
        """The log of a norm over its output's scale, worst case over the outputs."""
        relative = size - self._log_scale
        return relative if isinstance(relative, float) else float(relative.max())

    def rank(self, nodes: Iterable[Node], work: float) -> None:
        """Queue nodes that are new or have a new forecast."""
        for node in nodes:
            if node not in self._current:
                self._current[node] = math.nan
                effort = math.log2(self._work(node)) + sum([level for _, level in node.index])
                heapq.heappush(self._by_simplicity, (effort, node.serial, node))
                if self._targets and self._is_wanted(node):
                    self._pursued.append(node)
        if not self._pursued:
            self._targets.clear()
        if self._is_outdated(work):
            nodes, self._by_gain = self._current, []
        for node in nodes:
            key = self._current[node] = math.log(self._work(node)) - self._relative(node.size)
            heapq.heappush(self._by_gain, (key, node.serial, node))

    def _is_outdated(self, work: float) -> bool:
        """Whether an output's scale, or the work behind measured costs, has doubled since the last ranking."""
        spread = self._forecast.spread + math.sqrt(NOTHING)
        log_scale = math.log(spread) if isinstance(spread, float) else np.log(spread)
        if (
            self._log_scale is not None
            and self._relative(log_scale) < math.log(2)
            and not (self._costs.measured and work > 2 * self._work_when_ranked)
        ):
            return False
        self._log_scale, self._work_when_ranked = log_scale, work
        return True

    def select(self, batch: int, work: float) -> list[Node] | None:
        """The nodes to run next, or None when none is left."""
        chosen = []
        while self._current and len(chosen) < batch:
            chosen.append(self._next(work))
            del self._current[chosen[-1]]
            work += self._work(chosen[-1])
        return chosen or None

    def _next(self, work: float) -> Node:
        current = self._current
        while self._pursued and self._pursued[0] not in current:
            self._pursued.popleft()
        while self._by_simplicity[0][-1] not in current:
            heapq.heappop(self._by_simplicity)
        while current.get(self._by_gain[0][-1]) != self._by_gain[0][0]:
            heapq.heappop(self._by_gain)
        best, simplest = self._by_gain[0][-1], self._by_simplicity[0][-1]
        nothing_expected = self._relative(best.size) < math.log(1e-15)
        if self._pursued and (nothing_expected or self._pursued_work <= PURSUIT_SHARE * work):
            self._pursued_work += 0.0 if nothing_expected else self._work(self._pursued[0])
            return self._pursued.popleft()
        if nothing_expected:
            return simplest
        if self._explored_work + self._work(simplest) <= self._explore * work:
            self._explored_work += self._work(simplest)
            return simplest
        return best
