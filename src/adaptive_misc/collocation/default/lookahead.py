"""The default order of refinement: run the index with the best forecast gain for its work.

Algorithm 1 pays for every forward neighbour of a good index in order to rank it. Ranking by forecast
leaves the poor ones unrun. Since a forecast can be wrong, a share of the work goes to simple indices
whatever their forecast, and other parts of the build may ask for indices through `pursue`.
"""

import math
from collections import deque
from collections.abc import Iterable
from heapq import heappop, heappush
from typing import Any

import numpy as np

from adaptive_misc.collocation.default.forecast import NOTHING, Forecast
from adaptive_misc.collocation.hierarchy import Index, Node, entries_up_to
from adaptive_misc.variables.levels import Costs, Position

PURSUIT_SHARE = 0.5  # of all work, at most
# Indices this close to the best in gain per work would soon be run anyway, so a step takes them along,
# until it has added this share to the work. Accuracy hardly depends on either; overhead falls with both.
LOG_CLOSE = math.log(4.0)
STEP_SHARE = 0.2
LOG_TWO = math.log(2.0)
LOG_NOTHING_EXPECTED = math.log(1e-15)


class LookAhead:
    def __init__(self, forecast: Forecast, costs: Costs, explore: float) -> None:
        self._forecast = forecast
        self._costs = costs
        self._explore = explore
        self._by_gain: list[tuple[float, int, Node]] = []
        self._by_simplicity: list[tuple[float, int, Node]] = []
        self._unchosen = 0  # nodes with a `key`, which marks their one valid entry in _by_gain
        self._targets: list[set[tuple[int, int]]] = []  # for each, every (axis, level) up to it
        self._pursued: deque[Node] = deque()
        self._log_scale: Any = None
        self._explored_work = self._pursued_work = self._work_when_ranked = 0.0

    @property
    def is_pursuing(self) -> bool:
        return bool(self._pursued)

    def pursue(self, target: Index) -> None:
        """Run an index and all below it, ahead of their forecasts."""
        self._targets.append(entries_up_to(target))
        self._pursued += [node for node in self._forecast.hierarchy.unrun_up_to(target) if node.key is not None]

    def _work(self, node: Node) -> float:
        return self._costs(node.position) * node.points

    def _relative(self, size: Any) -> float:
        """The log of a norm over its output's scale, worst case over the outputs."""
        relative = size - self._log_scale
        return relative if isinstance(relative, float) else float(relative.max())

    def rank(self, nodes: Iterable[Node], work: float) -> None:
        """Queue nodes that are new or have a new forecast."""
        if self._is_outdated(work):
            queued = [node for node in self._forecast.hierarchy.nodes if node.key is not None]
            nodes, self._by_gain = dict.fromkeys([*queued, *nodes]), []
        log_works: dict[tuple[Position, int], float] = {}
        log_scale, is_scalar = self._log_scale, isinstance(self._log_scale, float)
        for node in nodes:
            if (log_work := log_works.get(kind := (node.position, node.points))) is None:
                log_work = log_works[kind] = math.log(self._work(node))
            if node.key is None:
                self._unchosen += 1
                heappush(self._by_simplicity, (log_work + LOG_TWO * node.depth, node.serial, node))
                for target in self._targets:
                    if target.issuperset(node.index):
                        self._pursued.append(node)
                        break
            key = node.key = log_work - (node.size - log_scale if is_scalar else self._relative(node.size))
            heappush(self._by_gain, (key, node.serial, node))
        self._drop_chosen_pursuits()
        if not self._pursued:
            self._targets.clear()

    def _drop_chosen_pursuits(self) -> None:
        while self._pursued and self._pursued[0].key is None:
            self._pursued.popleft()

    def _is_outdated(self, work: float) -> bool:
        """Whether an output's scale, or the work behind measured costs, has doubled since the last ranking."""
        spread = self._forecast.spread + math.sqrt(NOTHING)
        steers = self._forecast.steering & (spread > 100 * self._forecast.round_off)
        log_scale = math.log(spread) if isinstance(spread, float) else np.log(spread)
        if isinstance(spread, float):
            log_scale = log_scale if steers[0] else 1e3
        else:
            log_scale = np.where(steers, log_scale, 1e3)
        if (
            self._log_scale is not None
            and np.array_equal(log_scale == 1e3, self._log_scale == 1e3)
            and self._relative(log_scale) < LOG_TWO
            and not (self._costs.measured and work > 2 * self._work_when_ranked)
        ):
            return False
        self._log_scale, self._work_when_ranked = log_scale, work
        return True

    def select(self, batch: int, work: float, spare_work: float, spare_runs: float) -> list[Node] | None:
        """The nodes to run next, or None when none is left. No node is added once the spare amounts are used."""
        if not self._unchosen:
            return None
        chosen: list[Node] = []
        added, close = 0.0, self._best()[0] + LOG_CLOSE
        while self._unchosen and (not chosen or (added < spare_work and spare_runs > 0)):
            key, _, best = self._best()
            is_extra = len(chosen) >= batch
            if is_extra and key > close:
                break
            node, purpose = self._next(best, work + added)
            cost = self._work(node)
            if is_extra and added + cost > STEP_SHARE * work:
                break
            self._explored_work += cost * (purpose == "explore")
            self._pursued_work += cost * (purpose == "pursue")
            node.key, self._unchosen = None, self._unchosen - 1
            chosen.append(node)
            added, spare_runs = added + cost, spare_runs - node.points
        return chosen

    def _best(self) -> tuple[float, int, Node]:
        queue = self._by_gain
        while queue[0][2].key != queue[0][0]:
            heappop(queue)
        return queue[0]

    def _next(self, best: Node, work: float) -> tuple[Node, str | None]:
        """The next node, and the share of the work that it counts against."""
        self._drop_chosen_pursuits()
        while (simplest := self._by_simplicity[0][2]).key is None:
            heappop(self._by_simplicity)
        if self._relative(best.size) < LOG_NOTHING_EXPECTED:
            return self._pursued[0] if self._pursued else simplest, None
        if self._pursued and self._pursued_work <= PURSUIT_SHARE * work:
            return self._pursued[0], "pursue"
        if self._explored_work + self._work(simplest) <= self._explore * work:
            return simplest, "explore"
        return best, None
