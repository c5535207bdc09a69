"""The index set as a graph, and the surplus of each index: what its runs add to the surrogate.

An index [alpha, beta] lists only its non-zero entries, so nothing here grows with the number of variables.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.rules import Rule
from adaptive_misc.variables.levels import Levels, Position

# (axis, level) pairs, ordered by axis. Axes below d are the variables; the solver settings follow.
type Index = tuple[tuple[int, int], ...]


def raised(index: Index, axis: int) -> Index:
    """The forward neighbour of an index along an axis."""
    for place, (other, level) in enumerate(index):
        if other >= axis:
            kept = other > axis
            return (*index[:place], (axis, 1 if kept else level + 1), *index[place + (not kept) :])
    return (*index, (axis, 1))


def entries_up_to(index: Index) -> set[tuple[int, int]]:
    """Every (axis, level) of the index and of those below it."""
    return {(axis, level + 1) for axis, top in index for level in range(top)}


_NO_NODES: "list[Node]" = []
_NO_STEPS: "dict[int, Node]" = {}


class Node:
    """One index. It exists once all its backward neighbours have been run."""

    __slots__ = (
        "above",
        "below",
        "beta",
        "depth",
        "forward",
        "index",
        "key",
        "points",
        "position",
        "serial",
        "size",
        "size_below",
        "square",
        "stages",
    )

    def __init__(
        self, serial: int, index: Index, beta: Index, position: Position, points: int, below: "tuple[Node, ...]"
    ) -> None:
        self.serial = serial  # breaks ties, oldest first
        self.index = index
        self.beta = beta
        self.position = position
        self.points = points  # how many of its grid's points are new
        self.below = below  # the backward neighbour along each entry of `index`
        self.depth: int = below[0].depth + 1 if below else 0  # the sum of its levels
        # Most nodes are never run, and until then they share these two.
        self.forward: list[Node] = _NO_NODES  # the forward neighbours that exist, oldest first
        self.above: dict[int, Node] = _NO_STEPS  # those that have been run, by axis
        # Its values (points, q), differenced along none, one, ... all of its axes. Empty until it is run.
        self.stages: tuple[Any, ...] = ()  # floats where the shape is (1, 1)
        # Kept by forecast.py and lookahead.py. Dicts by node would miss the cache in a large build.
        self.size: Any = None
        self.size_below: Any = None  # once it has run, the sum of the sizes in `below`
        self.square: Any = None  # until then, its squared forecast
        self.key: float | None = None  # its place in the queue, until it is chosen

    @property
    def values(self) -> Array:
        """The model at its new points, shape (points, q)."""
        return np.array(self.stages[0], ndmin=2, copy=None)

    @property
    def surplus(self) -> Array:
        """Shape (points, q), in orthonormal functions: its norm is the L2 norm of what the index adds."""
        return np.array(self.stages[-1], ndmin=2, copy=None)


class Hierarchy:
    """A downward-closed set of indices that have been run, and the admissible indices just beyond it."""

    def __init__(self, rules: Sequence[Rule], levels: Levels, origin: Position) -> None:
        self.rules = rules
        self.levels = levels
        self.d = len(rules)
        self.root = Node(0, (), (), origin, 1, ())
        self.root.forward, self.root.above = [], {}
        self.nodes = [self.root]  # oldest first
        self._shared: dict[tuple[int, ...], Any] = {}  # one copy of each (axis, level) and position
        for axis in range(self.d + len(levels.axes)):
            self._create(self.root, axis)

    def first_step(self) -> list[Node]:
        """The zero index and its forward neighbours."""
        return [self.root, *self.root.forward]

    def unrun_up_to(self, target: Index) -> list[Node]:
        """The admissible nodes that are nowhere above an index, oldest first."""
        run = [self.root]
        for axis, top in target:
            for node in list(run):
                for _ in range(top):
                    if axis not in node.above:
                        break
                    run.append(node := node.above[axis])
        entries = entries_up_to(target)
        found = {each for node in run for each in node.forward if not each.stages and entries.issuperset(each.index)}
        return sorted(found, key=lambda node: node.serial)

    def has_run(self, index: Index) -> bool:
        node = self.root
        for axis, level in index:
            for _ in range(level):
                if axis not in node.above:
                    return False
                node = node.above[axis]
        return True

    def add(self, node: Node, values: Array) -> list[Node]:
        """Take the values (points, q) at a node's new points. Returns the nodes that this makes admissible."""
        node.stages = self._scalar_stages(node, values.item()) if values.size == 1 else self._stages(node, values)
        for place, lower in enumerate(node.below):
            lower.above[node.index[place][0]] = node
        if not node.index:
            return list(node.forward)
        node.forward, node.above = [], {}
        return [new for axis in self._open_axes(node) if (new := self._create(node, axis))]

    def _stages(self, node: Node, values: Array) -> tuple[Array, ...]:
        stages, outer = [values], 1
        for place, (axis, level) in enumerate(node.index):
            if axis >= self.d:
                stages.append(stages[-1] - node.below[place].stages[place])
                continue
            analysis = self.rules[axis].increment(level).analysis
            if analysis.size == 2:  # a first level of one node, the commonest case
                stages.append((stages[-1] - node.below[place].stages[place]) * analysis.item(1))
                continue
            shape = (outer, -1, values.size // (outer * len(analysis)))
            line, lower = [stages[-1].reshape(shape)], node
            for _ in range(level):
                lower = lower.below[place]
                line.append(np.asarray(lower.stages[place]).reshape(shape))
            # Without the constant part, an input that has no effect gets a surplus of exactly zero.
            stages.append((analysis @ (np.concatenate(line[::-1], axis=1) - line[-1])).reshape(values.shape))
            outer *= len(analysis)
        return tuple(stages)

    def _scalar_stages(self, node: Node, value: float) -> tuple[float, ...]:
        """The same for one point and one output, where NumPy's overhead would be most of the build."""
        stages = [value]
        for place, (axis, level) in enumerate(node.index):
            lower = node.below[place]
            if axis >= self.d:
                value -= lower.stages[place]
            elif level == 1:
                value = (value - lower.stages[place]) * self.rules[axis].increment(1).weights[0]
            else:
                line = [value, lower.stages[place]]
                for _ in range(level - 1):
                    lower = lower.below[place]
                    line.append(lower.stages[place])
                value, first = 0.0, line.pop()
                for weight in self.rules[axis].increment(level).weights:
                    value += weight * (line.pop() - first)
            stages.append(value)
        return tuple(stages)

    def _open_axes(self, node: Node) -> list[int]:
        """Axes along which a step is admissible: every backward neighbour has already made that step."""
        fewest = node.below[0].above
        for lower in node.below:
            if len(lower.above) < len(fewest):
                fewest = lower.above
        axes: Iterable[int] = fewest
        for lower in node.below:
            if lower.above is not fewest:
                axes = filter(lower.above.__contains__, axes)
        return sorted(axes)

    def _create(self, parent: Node, axis: int) -> Node | None:
        index, beta, position, points = parent.index, parent.beta, parent.position, parent.points
        below = [lower.above[axis] for lower in parent.below]
        place = bisect_left(index, (axis,))
        is_refined = place < len(index) and index[place][0] == axis
        level = index[place][1] + 1 if is_refined else 1
        entry, entries = (axis, level), list(index)
        if is_refined:
            entries[place] = self._shared.setdefault(entry, entry)
        else:
            entries.insert(place, self._shared.setdefault(entry, entry))
            below.insert(place, parent)
        index = tuple(entries)
        if axis < self.d:
            added = self.rules[axis].added
            if level == len(added):
                return None
            beta = index[: len(beta) + (level == 1)]
            points = points // added[level - 1] * added[level]
        else:
            setting = axis - self.d
            position = (*position[:setting], position[setting] + 1, *position[setting + 1 :])
            if not self.levels.axes[setting].has(position[setting]):
                return None
            position = self._shared.setdefault(position, position)
        node = Node(len(self.nodes), index, beta, position, points, tuple(below))
        self.nodes.append(node)
        for lower in below:
            lower.forward.append(node)
        return node
