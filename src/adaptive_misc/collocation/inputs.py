"""The inputs as the grid sees them: where the nodes lie, and the 1-D functions on them."""

from collections.abc import Mapping, Sequence

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.hierarchy import Index, Node
from adaptive_misc.collocation.rules import make_rule
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.marginal import Marginal


class Inputs:
    def __init__(self, marginals: Mapping[str, Marginal], rule: str, growth: str) -> None:
        self.names = list(marginals)
        self.marginals = list(marginals.values())
        self.rules = [make_rule(marginal.measure, rule, growth) for marginal in self.marginals]
        self._nodes = [self.marginals[axis].from_coordinate(rule.nodes) for axis, rule in enumerate(self.rules)]
        self.centre = np.array([nodes[0] for nodes in self._nodes])
        self._bases: dict[tuple[int, int], Basis] = {}

    def _fill_grid(self, beta: Index, points: Array) -> None:
        """Write the new nodes of beta's grid into their columns of `points` (n, d), last variable fastest."""
        outer = 1
        for axis, level in beta:
            counts = self.rules[axis].counts
            nodes = self._nodes[axis][counts[level - 1] : counts[level], None]
            points.reshape(outer, len(nodes), -1, len(self.centre))[..., axis] = nodes
            outer *= len(nodes)

    def new_points(self, nodes: Sequence[Node]) -> Array:
        """The new points (n, d) of each node in turn."""
        points = np.empty((sum([node.points for node in nodes]), len(self.centre)))
        points[:] = self.centre
        row = 0
        for node in nodes:
            if node.points == 1:
                for axis, level in node.beta:
                    points[row, axis] = self._nodes[axis].item(level)
            else:
                self._fill_grid(node.beta, points[row : row + node.points])
            row += node.points
        return points

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Random points (count, d) from the inputs' distribution."""
        uniform = random.uniform(size=(len(self.marginals), count))
        columns = [each.from_coordinate(each.measure.quantile(uniform[i])) for i, each in enumerate(self.marginals)]
        return np.column_stack(columns)

    def bases(self, top_levels: Sequence[int]) -> list[Basis]:
        """Each input's functions up to its top level."""
        for key in enumerate(top_levels):
            if key not in self._bases:
                self._bases[key] = self._basis(*key)
        return [self._bases[key] for key in enumerate(top_levels)]

    def _basis(self, axis: int, top: int) -> Basis:
        rule = self.rules[axis]
        size = rule.counts[top]
        synthesis = np.eye(size)
        for level in range(1, top + 1):
            old, new = rule.counts[level - 1 : level + 1]
            synthesis[old:new, :new] = rule.increment(level).synthesis
        return self.marginals[axis].basis(self.names[axis], synthesis)
