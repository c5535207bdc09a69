"""Forecast the surplus of each admissible index from those of its ancestors, before anything is run.

For smooth models a surplus is close to a product of one factor for each axis. So a step along one axis
shrinks it as much as the same step did at a backward neighbour. In logarithms, for two axes a and b:

    size(i) = size(i - a) + size(i - b) - size(i - a - b)

Sizes are floats for one output, which is several times faster, and arrays (q,) for more.
"""

import math
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.hierarchy import Hierarchy, Node

ROUND_OFF = 4e-15  # relative to the output's magnitude
NOTHING = 1e-150  # the norm that stands for zero, so that its logarithm is finite

# Chosen on the problems of benchmarks/accuracy.py; half or twice these values does about as well.
LOG_DOUBT = math.log(0.15)  # a surplus counts as at least this share of its forecast
LOG_FIRST_DECAY = math.log(0.3)  # from an axis's first level to its second, before any decay has been seen


class Forecast:
    """Keeps `Node.size`: the log of the surplus's norm, measured where the node has run and forecast elsewhere."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy = hierarchy
        centre = hierarchy.root.surplus[0]
        self.steering = np.ones(len(centre), dtype=bool)
        self._scalar = len(centre) == 1
        functions: Any = (math.log, math.exp, max) if self._scalar else (np.log, np.exp, np.maximum)
        self._log, self._exp, self._max = functions
        self._exceeds: Any = operator.gt if self._scalar else lambda first, second: (first > second).any()
        self._centre = abs(float(centre[0])) if self._scalar else np.abs(centre)
        self._found = self._centre * 0.0  # the sum of squared norms of all surpluses but the root's
        self._missing = self._found  # the same for the forecasts
        self._peak = self._found  # its largest since the last recount
        self._floor = self._max(ROUND_OFF * self._centre, NOTHING)
        # Where a level adds several nodes, a small surplus is hardly a coincidence.
        self._log_doubt = LOG_DOUBT * (1 if all(rule.added[1:2] <= [1] for rule in hierarchy.rules) else 3)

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

    def _norm(self, surplus: Array | float) -> Any:
        if isinstance(surplus, float):
            return abs(surplus)
        return math.sqrt(np.vdot(surplus, surplus)) if self._scalar else np.sqrt(np.square(surplus).sum(axis=0))

    def update(self, done: list[Node], fresh: list[Node]) -> Iterable[Node]:
        """Take in nodes just run and nodes just admissible. Returns those with a new forecast."""
        stale, exp, round_off = dict.fromkeys(fresh), self._exp, self.round_off
        for node in done:
            if not node.index:
                continue
            stale.pop(node, None)
            norm = self._norm(node.stages[-1])
            norm = norm * (norm > round_off)
            self._found = self._found + norm * norm
            size = self._log(norm + NOTHING)
            if node.square is not None:
                self._missing, node.square = self._missing - node.square, None
                # A surplus far below its forecast may be a coincidence, such as a symmetry of the model.
                size = self._max(size, node.size + self._log_doubt)
            node.size = size
            node.size_below = sum([lower.size for lower in node.below if lower.index])
            self._lift_ancestors(node, stale)
        self.hierarchy.root.size = self._log(self.spread + NOTHING)
        missing = self._missing
        for node in stale:
            node.size = self._expect(node)
            square = exp(2 * node.size)
            missing = missing + (square if node.square is None else square - node.square)
            node.square = square
        self._missing = missing
        self._recount()
        return stale

    def _lift_ancestors(self, node: Node, stale: dict[Node, None]) -> None:
        """An index counts as no smaller than those above it, so one that was zero by chance hides nothing."""
        for lower in node.below:
            if lower.index and self._exceeds(node.size, lower.size):
                lifted = self._max(lower.size, node.size)
                lift, lower.size = lifted - lower.size, lifted
                for each in lower.forward:
                    if each.size_below is not None:
                        each.size_below = each.size_below + lift
                    elif each.square is not None:
                        stale[each] = None
                self._lift_ancestors(lower, stale)

    def _expect(self, node: Node) -> Any:
        """The mean of the product rule over all pairs of the node's axes."""
        index, below = node.index, node.below
        count = len(index)
        if count == 1:
            return self._extrapolate(below[0], *index[0])
        if count == 2:
            return below[0].size + below[1].size - below[0].below[-1].size
        singles = pairs = 0.0  # of size(i - a), and of size(i - a - b) with each pair counted twice
        for place, lower in enumerate(below):
            singles = singles + lower.size
            pairs = pairs + (lower.size_below if index[place][1] == 1 else lower.size_below - lower.below[place].size)
        return (2 * singles - pairs / (count - 1)) / count

    def _extrapolate(self, parent: Node, axis: int, level: int) -> Any:
        """Along one axis, each further degree shrinks the surplus as the last ones did."""
        if level == 1:
            return parent.size
        degrees = self.hierarchy.rules[axis].counts if axis < self.hierarchy.d else range(level)
        gap = degrees[level - 1] - degrees[level - 2]
        if level == 2:
            return parent.size + gap * LOG_FIRST_DECAY
        return parent.size + (parent.size - parent.below[0].size) * gap / (degrees[level - 2] - degrees[level - 3])

    def _recount(self) -> None:
        """A running sum that has fallen by many orders is mostly its own round-off."""
        self._peak = self._max(self._peak, self._missing)
        if self._exceeds(1e-10 * self._peak, self._missing):
            squares = (node.square for node in self.hierarchy.nodes if node.square is not None)
            self._missing = self._peak = sum(squares, self._found * 0.0)
