"""Notice a coarse model whose surpluses have stopped decaying, and find out whether they are noise.

The idea of watching for a plateau is from Kent, Tamellini, Giacomini and Huerta (arXiv 2507.03691).
A plateau can also be real detail, so here it is only a suspicion. It is confirmed by running a few of
its indices on the next finer model: noise is cancelled there, and real detail is not.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from statistics import median

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.default.forecast import Forecast
from adaptive_misc.collocation.hierarchy import Hierarchy, Index, Node, raised
from adaptive_misc.variables.levels import Costs, Position

FIRST_LOOK = 32  # surpluses of one model; it is looked at again whenever their number has doubled
DECAY = 0.6  # over such a doubling, a typical surplus must fall to this share or it is on a plateau
WITNESSES = 3
CANCELLED = 0.4  # the share of a surplus that may be left in the finer model


@dataclass(frozen=True)
class Noise:
    """Levels up to `level` of one solver setting add noise of relative size `height`."""

    setting: int
    level: int
    height: float


class PlateauWatch:
    def __init__(self, hierarchy: Hierarchy, forecast: Forecast, costs: Costs) -> None:
        self._hierarchy = hierarchy
        self._forecast = forecast
        self._costs = costs
        self._nodes: dict[Position, list[Node]] = defaultdict(list)
        self._trials: list[tuple[Noise, list[Node]]] = []

    def relative_norm(self, surplus: Array | float) -> float:
        """The norm of a surplus (points, q) over its output's scale, worst case over the outputs."""
        scale = self._forecast.spread + self._forecast.round_off
        if isinstance(surplus, float):
            return abs(surplus) / scale
        return float(np.max(np.linalg.norm(surplus, axis=0) / scale * self._forecast.steering))

    def observe(self, done: list[Node]) -> list[Index]:
        """Take in nodes just run. Returns the indices needed to test a new suspicion."""
        wanted: list[Index] = []
        for node in done:
            nodes = self._nodes[node.position]
            nodes.append(node)
            if len(nodes) >= FIRST_LOOK and len(nodes).bit_count() == 1:
                wanted += self._examine(nodes)
        return wanted

    def _examine(self, nodes: list[Node]) -> list[Index]:
        nodes = nodes[-256:] if len(nodes) <= 256 else nodes[:: len(nodes) // 256]  # a sample is enough
        sizes = {node: self.relative_norm(node.stages[-1]) for node in nodes[len(nodes) // 4 :]}
        earlier, recent = (
            [node for node in part if sizes[node] > 1e-13]
            for part in (nodes[len(nodes) // 4 : len(nodes) // 2], nodes[len(nodes) // 2 :])
        )
        if len(recent) < 2 * WITNESSES or not earlier:
            return []
        height = median(sizes[node] for node in recent)
        if height < DECAY * median(sizes[node] for node in earlier):
            return []
        typical = [node for node in recent if 0.5 * height <= sizes[node] <= 3 * height]
        witnesses = sorted(typical, key=self._grid_size)[:WITNESSES]
        position = nodes[0].position
        spent = self._costs(position) * sum(node.points for node in self._nodes[position])
        wanted = []
        for setting, axis in enumerate(self._hierarchy.levels.axes):
            finer = (*position[:setting], position[setting] + 1, *position[setting + 1 :])
            if len(witnesses) < WITNESSES or not axis.has(finer[setting]):
                continue
            # A suspicion waits until the model has had as much work as testing it would take.
            if self._costs(finer) * sum(map(self._grid_size, witnesses)) <= 2 * spent:
                self._trials.append((Noise(setting, position[setting], height), witnesses))
                wanted += [raised(node.index, self._hierarchy.d + setting) for node in witnesses]
        return wanted

    def _grid_size(self, node: Node) -> int:
        return math.prod(self._hierarchy.rules[axis].counts[level] for axis, level in node.beta)

    def verdict(self) -> Noise | None:
        """Noise that the finer runs have now confirmed, if any."""
        for trial in list(self._trials):
            noise, witnesses = trial
            axis = self._hierarchy.d + noise.setting
            if all(axis in node.above for node in witnesses):
                self._trials.remove(trial)
                left = sum(self.relative_norm(node.surplus + node.above[axis].surplus) for node in witnesses)
                if left < CANCELLED * sum(self.relative_norm(node.surplus) for node in witnesses):
                    return noise
        return None
