"""Forecast the surplus of each admissible index from those of its ancestors, before anything is run.

For smooth models a surplus is close to a product of one factor for each axis. So a step along one axis
shrinks it as much as the same step did at a backward neighbour. In logarithms, for two axes a and b:

    size(i) = size(i - a) + size(i - b) - size(i - a - b)

Sizes are floats for one output, which is several times faster, and arrays (q,) for more.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.hierarchy import Hierarchy, Node

ROUND_OFF = 4e-15  # relative to the output's magnitude
NOTHING = 1e-150  # the norm that stands for zero, so that its logarithm is finite

K = dict(doubt=0.3, first=0.3, root=1.0, mix=0.0, steep=1.0, learn=0)


class Forecast:
    """Keeps `Node.size`: the log of the surplus's norm, measured where the node has run and forecast elsewhere."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        centre = hierarchy.root.surplus[0]
        self._scalar = len(centre) == 1
        self._log, self._exp, self._max, self._min = (
            (math.log, math.exp, max, min) if self._scalar else (np.log, np.exp, np.maximum, np.minimum)
        )
        self._centre = abs(float(centre[0])) if self._scalar else np.abs(centre)
        self._found = self._centre * 0.0  # the sum of squared norms of all surpluses but the root's
        self._missing = self._peak = (
            self._found
        )  # the same for the forecasts; its largest since the last recount
        self._floor = self._max(ROUND_OFF * self._centre, NOTHING)
        self.waiting: dict[Node, None] = {}  # admissible but not run, in order of creation
        self._pairs = []

    @property
    def spread(self) -> Any:
        """Roughly each output's standard deviation."""
        return self._found**0.5

    @property
    def error(self) -> Any:
        """Each output's RMS error: what the indices just beyond the set would add."""
        return self._max(self._missing, 0.0) ** 0.5

    @property
    def round_off(self) -> Any:
        return self._max(self._floor, ROUND_OFF * self.spread)

    def norm(self, node: Node) -> Any:
        """The L2 norm of a run node's surplus."""
        surplus = node.surplus
        return (
            math.sqrt(np.vdot(surplus, surplus)) if self._scalar else np.sqrt(np.square(surplus).sum(axis=0))
        )

    def update(self, done: list[Node], fresh: list[Node]) -> Iterable[Node]:
        """Take in nodes just run and nodes just admissible. Returns those with a new forecast."""
        stale = dict.fromkeys(fresh)
        for node in done:
            if not node.index:
                continue
            stale.pop(node, None)
            norm = self.norm(node)
            norm = norm * (norm > self.round_off)
            self._found = self._found + norm * norm
            size = self._log(norm + NOTHING)
            if node in self.waiting:
                del self.waiting[node]
                self._missing = self._missing - self._exp(2 * node.size)
                # A surplus far below its forecast may be a coincidence, such as a symmetry of the model.
                size = self._max(size, node.size + math.log(K["doubt"]))
            node.size = size
            self._lift_ancestors(node, stale)
        self._hierarchy.root.size = self._log(self.spread * K["root"] + NOTHING)
        for node in stale:
            if node in self.waiting:
                self._missing = self._missing - self._exp(2 * node.size)
            self.waiting[node] = None
            node.size = self._expect(node)
            self._missing = self._missing + self._exp(2 * node.size)
        self._recount()
        return stale

    def _lift_ancestors(self, node: Node, stale: dict[Node, None]) -> None:
        """An index counts as no smaller than those above it, so one that was zero by chance hides nothing."""
        for lower in node.below:
            if lower.index and self._exceeds(node.size, lower.size):
                lower.size = self._max(lower.size, node.size)
                stale.update((each, None) for each in self._hierarchy.forward(lower) if each in self.waiting)
                self._lift_ancestors(lower, stale)

    def _exceeds(self, first: Any, second: Any) -> bool:
        return first > second if self._scalar else bool((first > second).any())

    def _expect(self, node: Node) -> Any:
        index, below = node.index, node.below
        if len(index) == 1:
            parent = below[0]
            if not parent.index:
                return parent.size
            if not parent.below[0].index:
                return parent.size + math.log(K["first"])
            return parent.size + K["steep"] * (parent.size - parent.below[0].size)
        total, pairs = 0.0, 0
        best = -1e9
        for a in range(len(index) - 1):
            first = below[a]
            gone = index[a][1] == 1  # then the later axes move up one place in that neighbour
            for b in range(a + 1, len(index)):
                value = first.size + below[b].size - first.below[b - gone].size
                total = total + value
                best = self._max(best, value)
                pairs += 1
        return (1 - K["mix"]) * total / pairs + K["mix"] * best

    def _recount(self) -> None:
        """A running sum that has fallen by many orders is mostly its own round-off."""
        self._peak = self._max(self._peak, self._missing)
        if self._exceeds(1e-10 * self._peak, self._missing):
            zero = self._found * 0.0
            self._missing = self._peak = sum((self._exp(2 * node.size) for node in self.waiting), zero)
