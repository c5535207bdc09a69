"""The index set as a graph, and the surplus of each index: what its runs add to the surrogate.

An index [alpha, beta] lists only its non-zero entries, so nothing here grows with the number of variables.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.levels import Levels, Position
from adaptive_misc.collocation.rules import Rule

# (axis, level) pairs, ordered by axis. Axes below d are the variables; the solver settings follow.
type Index = tuple[tuple[int, int], ...]


def raised(index: Index, axis: int) -> Index:
    """The forward neighbour of an index along an axis."""
    for place, (other, level) in enumerate(index):
        if other >= axis:
            kept = other > axis
            return (*index[:place], (axis, 1 if kept else level + 1), *index[place + (not kept) :])
    return (*index, (axis, 1))


class Node:
    """One index. It exists once all its backward neighbours have been run."""

    __slots__ = ("above", "below", "beta", "index", "points", "position", "serial", "size", "stages")

    def __init__(
        self,
        serial: int,
        index: Index,
        beta: Index,
        position: Position,
        points: int,
        below: "tuple[Node, ...]",
    ) -> None:
        self.serial = serial  # breaks ties, oldest first
        self.index = index
        self.beta = beta
        self.position = position
        self.points = points  # how many of its grid's points are new
        self.below = below  # the backward neighbour along each entry of `index`
        self.above: dict[int, Node] = {}  # forward neighbours that have been run, by axis
        # Its values (points, q), differenced along none, one, ... all of its axes. Empty until it is run.
        self.stages: Sequence[Array] = ()
        self.size: Any = None  # kept by forecast.py

    @property
    def surplus(self) -> Array:
        """Shape (points, q), in orthonormal functions: its norm is the L2 norm of what the index adds."""
        return self.stages[-1]


class Hierarchy:
    """A downward-closed set of indices that have been run, and the admissible indices just beyond it."""

    def __init__(self, rules: Sequence[Rule], levels: Levels, origin: Position) -> None:
        self.rules = rules
        self.levels = levels
        self.d = len(rules)
        self.root = Node(0, (), (), origin, 1, ())
        self.nodes: dict[Index, Node] = {(): self.root}
        for axis in range(self.d + len(levels.axes)):
            self._create(self.root, axis)

    def first_step(self) -> list[Node]:
        """The zero index and its forward neighbours."""
        return [self.root, *self.forward(self.root)]

    def add(self, node: Node, values: Array) -> list[Node]:
        """Take the values (points, q) at a node's new points. Returns the nodes that this makes admissible."""
        stages = [values]
        outer = 1
        for place, (axis, level) in enumerate(node.index):
            if axis >= self.d:
                stages.append(stages[-1] - node.below[place].stages[place])
                continue
            analysis = self.rules[axis].increment(level).analysis
            inner = values.size // (outer * len(analysis))
            line, lower = [stages[-1].reshape(outer, -1, inner)], node
            for _ in range(level):
                lower = lower.below[place]
                line.append(lower.stages[place].reshape(outer, -1, inner))
            # Without the constant part, an input that has no effect gets a surplus of exactly zero.
            stages.append((analysis @ (np.concatenate(line[::-1], axis=1) - line[-1])).reshape(values.shape))
            outer *= len(analysis)
        node.stages = stages
        for (axis, _), lower in zip(node.index, node.below, strict=True):
            lower.above[axis] = node
        if not node.index:
            return list(self.forward(node))
        return [new for axis in self._open_axes(node) if (new := self._create(node, axis))]

    def forward(self, node: Node) -> Iterator[Node]:
        """The existing forward neighbours of a node that has been run."""
        for axis in self._open_axes(node):
            if found := self.nodes.get(raised(node.index, axis)):
                yield found

    def _open_axes(self, node: Node) -> Sequence[int]:
        """Axes along which a step is admissible: every backward neighbour has already made that step."""
        if not node.below:
            return range(self.d + len(self.levels.axes))
        axes = set(node.below[-1].above)
        for lower in node.below[:-1]:
            axes.intersection_update(lower.above)
        return sorted(axes)

    def _create(self, parent: Node, axis: int) -> Node | None:
        index = raised(parent.index, axis)
        beta, position, points = parent.beta, parent.position, parent.points
        if axis < self.d:
            beta = index[: len(beta) + len(index) - len(parent.index)]
            if dict(beta)[axis] == len(self.rules[axis].counts):
                return None
            points = self.point_count(beta)
        else:
            setting = axis - self.d
            position = (*position[:setting], position[setting] + 1, *position[setting + 1 :])
            if not self.levels.axes[setting].has(position[setting]):
                return None
        below = [lower.above[axis] for lower in parent.below]
        if len(index) > len(parent.index):
            below.insert(index.index((axis, 1)), parent)
        node = self.nodes[index] = Node(len(self.nodes), index, beta, position, points, tuple(below))
        return node

    def point_count(self, beta: Index) -> int:
        rules = self.rules
        return math.prod([rules[axis].counts[level] - rules[axis].counts[level - 1] for axis, level in beta])
