"""Algorithm 1 of the paper: accept the best candidate, then run its admissible forward neighbours."""

import heapq
import math

from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.index_set import ROOT
from adaptive_misc.collocation.indicators import Indicator
from adaptive_misc.variables.levels import Costs


class Greedy:
    """Starts after step 1, which accepts the zero index and runs all its forward neighbours."""

    def __init__(self, hierarchy: Hierarchy, costs: Costs, indicator: Indicator) -> None:
        self._hierarchy = hierarchy
        self._costs = costs
        self._indicator = indicator
        self.accepted = {ROOT}  # the paper's J
        self.active: dict[int, float] = {}  # the paper's A, with each Delta E
        self._queue: list[tuple[float, int]] = []
        self._total = 0.0
        indicator.accept(ROOT)

    def score(self, nodes: list[int]) -> None:
        """INDICATOR, for nodes just run. Each is scored once."""
        for node, points in zip(nodes, self._hierarchy.nodes["points"][nodes].tolist(), strict=True):
            if node != ROOT:
                gain = self.active[node] = self._indicator.gain(node)
                self._total += gain
                gamma = gain / (self._costs(self._hierarchy.position(node)) * points)
                heapq.heappush(self._queue, (-gamma, node))

    def select(self, batch: int) -> list[int] | None:
        """Accept the best candidates. Returns the nodes to run, or None when no candidate is left."""
        if not self._queue:
            return None
        chosen: list[int] = []
        for _ in range(min(batch, len(self._queue))):
            best = heapq.heappop(self._queue)[-1]
            self._total -= self.active.pop(best)
            self.accepted.add(best)
            self._indicator.accept(best)
            forward = self._hierarchy.forward(best).values()
            chosen += [node for node in forward if self.accepted.issuperset(self._hierarchy.below(node))]
        return chosen

    def is_below(self, tol: float) -> bool:
        """Whether the global indicator, the sum of Delta E over the candidates, has dropped below tol."""
        if self._total < tol + 1e-12:  # the running sum carries round-off
            self._total = math.fsum(self.active.values())
        return self._total < tol
