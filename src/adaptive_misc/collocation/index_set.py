"""A downward-closed set of indices [alpha, beta], and the admissible indices just beyond it, as a graph.

A node is an index, known by its number: the older, the smaller. It has one link for each non-zero entry, which
leads to the backward neighbour along that axis. So nothing here grows with the number of variables.
"""

import numpy as np

from adaptive_misc.aliases import BoolArray, IntArray
from adaptive_misc.collocation.models import Models
from adaptive_misc.collocation.tables import Table, with_room
from adaptive_misc.compiled import compiled
from adaptive_misc.variables.levels import Position

# (axis, level) pairs, ordered by axis. Axes below d are the variables; the solver settings follow.
type Index = tuple[tuple[int, int], ...]

NODE = np.dtype(
    [
        ("first", "i4"),  # its links are `entries` rows from here, ordered by axis
        ("entries", "i2"),
        ("variables", "i2"),  # how many of the entries are beta's
        ("depth", "i4"),  # the sum of its levels
        ("model", "i4"),
        ("points", "i4"),  # how many of its grid's points are new
        ("forward", "i4"),  # the newest link that leads to it, or -1
        ("joined", "i4"),  # the same, among the links of nodes in the set
        ("point", "i4"),  # the number of its first new point, or -1 until `Grid.number` gives it
        ("run", "i4"),  # the number of its first run, or -1 until `Hierarchy.add` gives it
    ]
)
LINK = np.dtype(
    [
        ("axis", "i2"),
        ("level", "i2"),
        ("node", "i4"),
        ("below", "i4"),
        ("next", "i4"),  # the next older link that leads to `below`, or -1
        ("next_joined", "i4"),  # the same, among the links of nodes in the set
    ],
    align=True,
)
ROOT = 0  # the zero index
MOST_ENTRIES = 32  # an index with k non-zero entries has 2^k below it, so none has more


class IndexSet:
    """`counts` (d, l) holds each variable's number of nodes up to each level, and 0 past its last level.

    Levels of alpha count from the model `origin`.
    """

    def __init__(self, counts: IntArray, models: Models, origin: Position) -> None:
        self.d = len(counts)
        self.models = models
        self.origin = origin
        self.nodes: Table = np.zeros(1024, NODE)
        self.links: Table = np.zeros(4096, LINK)
        self.nodes[ROOT] = (0, 0, 0, 0, models.number(origin), 1, -1, -1, 0, -1)
        self.size = 1
        self._link_count = 0
        self._counts = counts
        self.admit(np.array([ROOT]))

    def admit(self, nodes: IntArray) -> IntArray:
        """Put nodes into the set. Returns those that this makes admissible."""
        self.models.open(self.nodes["model"][nodes].tolist())
        start, axes = self.size, self.d + len(self.origin)
        while True:
            done, self.size, self._link_count = _admit(
                self.nodes, self.links, self.size, self._link_count, nodes, self._counts, self.models.above
            )
            if done == len(nodes):
                return np.arange(start, self.size)
            nodes = nodes[done:]
            self.nodes = with_room(self.nodes, self.size + axes)
            self.links = with_room(self.links, self._link_count + axes * MOST_ENTRIES)

    def _own_links(self, node: int) -> Table:
        first = self.nodes["first"][node]
        return self.links[first : first + self.nodes["entries"][node]]

    def index(self, node: int) -> Index:
        return tuple([link[:2] for link in self._own_links(node).tolist()])

    def beta(self, node: int) -> Index:
        return self.index(node)[: self.nodes["variables"][node]]

    def position(self, node: int) -> Position:
        return self.models.positions[self.nodes["model"][node]]

    def below(self, node: int) -> list[int]:
        """The backward neighbours."""
        return self._own_links(node)["below"].tolist()

    def forward(self, node: int) -> dict[int, int]:
        """The forward neighbours that exist, by axis, oldest first."""
        found, link = [], self.nodes["forward"].item(node)
        while link >= 0:
            axis, _, neighbour, _, link, _ = self.links.item(link)
            found.append((axis, neighbour))
        return dict(reversed(found))

    def find(self, index: Index) -> int | None:
        """The node of an index that is in the set or admissible."""
        node: int | None = ROOT
        for axis in [axis for axis, level in index for _ in range(level)]:
            node = None if node is None else self.forward(node).get(axis)
        return node

    def up_to(self, index: Index, start: int) -> BoolArray:
        """Which of the nodes from number `start` on are nowhere above an index. `start` is not the root."""
        tops = np.zeros(self.d + len(self.origin), dtype=np.intp)
        tops[[axis for axis, _ in index]] = [level for _, level in index]
        links = self.links[self.nodes["first"][start] if start < self.size else self._link_count : self._link_count]
        return np.bincount(links["node"] - start, links["level"] > tops[links["axis"]], self.size - start) == 0


@compiled
def _admit(
    nodes: Table, links: Table, size: int, link_count: int, joining: IntArray, counts: IntArray, finer: IntArray
) -> tuple[int, int, int]:
    """Returns how many of `joining` there was room for, and the new numbers of nodes and links."""
    d = len(counts)
    axes = d + finer.shape[1]
    # The step along each axis from each backward neighbour, and how many of them have made it.
    steps, made = np.empty((MOST_ENTRIES, axes), np.intp), np.empty(axes, np.intp)
    for done in range(len(joining)):
        number = joining[done]
        node = nodes[number]
        first, entries = node["first"], node["entries"]
        if size + axes > len(nodes) or link_count + axes * (entries + 1) > len(links):
            return done, size, link_count
        for axis in range(axes):
            made[axis] = 0
        for place in range(entries):
            link, below = first + place, nodes[links[first + place]["below"]]
            links[link]["next_joined"], below["joined"] = below["joined"], link
            while link >= 0:
                steps[place, links[link]["axis"]] = links[link]["node"]
                made[links[link]["axis"]] += 1
                link = links[link]["next_joined"]

        place = 0  # of the axis among the entries
        for axis in range(axes):
            is_refined = place < entries and links[first + place]["axis"] == axis
            level = links[first + place]["level"] + 1 if is_refined else 1
            exists = counts[axis, level] > 0 if axis < d else finer[node["model"], axis - d] >= 0
            if made[axis] == entries and exists:
                new = nodes[size]
                new["first"], new["entries"] = link_count, entries + (not is_refined)
                new["variables"] = node["variables"] + (axis < d and not is_refined)
                new["depth"], new["model"], new["points"] = node["depth"] + 1, node["model"], node["points"]
                new["forward"] = new["joined"] = new["point"] = new["run"] = -1
                if axis < d:
                    added = counts[axis, level - 1] - counts[axis, level - 2] if is_refined else 1
                    new["points"] = node["points"] // added * (counts[axis, level] - counts[axis, level - 1])
                else:
                    new["model"] = finer[node["model"], axis - d]
                for entry in range(new["entries"]):
                    own, old = links[link_count], entry - (entry > place and not is_refined)
                    if entry == place:
                        own["axis"], own["level"], own["below"] = axis, level, number
                    else:
                        own["axis"], own["level"] = links[first + old]["axis"], links[first + old]["level"]
                        own["below"] = steps[old, axis]
                    own["node"], own["next"] = size, nodes[own["below"]]["forward"]
                    nodes[own["below"]]["forward"] = link_count
                    link_count += 1
                size += 1
            place += is_refined
    return len(joining), size, link_count
