"""The points of the sparse grid, numbered as they appear. All models share them.

Each point brings one product of 1-D functions into the interpolant, so both have the same number and the same tree.
"""

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.index_set import IndexSet
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.collocation.rules import Rule
from adaptive_misc.collocation.tables import Table, with_room
from adaptive_misc.compiled import compiled
from adaptive_misc.surrogate.terms import Products
from adaptive_misc.variables.basis import Basis

# A point is its parent with one more variable moved from the centre, to that variable's node number `degree`.
# The first new point of each index is also on its parent's list, from `child` through `sibling` to 0.
POINT = np.dtype([("parent", "i4"), ("variable", "i4"), ("degree", "i4"), ("child", "i4"), ("sibling", "i4")])


class Grid:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.size = 1  # point 0 is the centre
        self._points: Table = np.zeros(1024, POINT)
        d, levels = len(inputs.rules), max(len(rule.counts) for rule in inputs.rules)
        self.counts = np.zeros((d, levels + 1), dtype=np.intp)  # nodes up to each level; 0 past the last
        self._nodes = np.zeros((d, max(map(len, inputs.nodes))))
        for variable, (rule, nodes) in enumerate(zip(inputs.rules, inputs.nodes, strict=True)):
            self.counts[variable, : len(rule.counts)] = rule.counts
            self._nodes[variable, : len(nodes)] = nodes
        # The `analysis` matrices of the levels in use, flat and end to end, and where each variable's levels begin.
        self.analyses = np.zeros(256)
        self.analysis_starts = np.zeros_like(self.counts)
        self._starts: dict[tuple[Rule, int], int] = {}
        self._end = 0
        self._top_levels = [0] * d

    def number(self, indices: IndexSet, nodes: IntArray, *, extend: bool = True) -> None:
        """Give each node its `point`. Without `extend`, a node whose points are not yet on the grid gets none."""
        start, table = self.size, indices.nodes
        if extend:
            self._points = with_room(self._points, start + sum(table["points"][nodes].tolist()))
        self.size = _number(table, indices.links, nodes, self.counts, self._points, start, extend)
        point = self._points["child"].item(0)
        while point >= start:  # the centre's new children, each a new level of a variable
            _, variable, _, _, point = self._points.item(point)
            self._add_level(variable)

    def _add_level(self, variable: int) -> None:
        self._top_levels[variable] += 1
        key = rule, level = self.inputs.rules[variable], self._top_levels[variable]
        if key not in self._starts:
            analysis = rule.increment(level).analysis
            self._starts[key], self._end = self._end, self._end + analysis.size
            self.analyses = with_room(self.analyses, self._end)
            self.analyses[self._starts[key] : self._end] = analysis.ravel()
        self.analysis_starts[variable, level] = self._starts[key]

    def new_points(self, indices: IndexSet, nodes: IntArray) -> Array:
        """The new points (n, d) of each node in turn, last variable fastest. The nodes have been numbered."""
        z = np.empty((sum(indices.nodes["points"][nodes].tolist()), len(self._nodes)))
        z[:] = self.inputs.centre
        _move_from_centre(indices.nodes, nodes, self._points, self._nodes, z)
        return z

    def products(self) -> Products:
        points = self._points[: self.size]
        return Products(*(points[field].astype(np.intp) for field in ("parent", "variable", "degree")))

    def bases(self) -> list[Basis]:
        return self.inputs.bases(self._top_levels)

    def products_at(self, z: Array) -> Array:
        """Each point's product of functions at z (n, d): shape (n, points)."""
        products = np.empty((len(z), self.size))
        _multiply(self._points, self.inputs.functions(self._top_levels, z), products)
        return products

    def interpolate(self, coefficients: Array, z: Array) -> Array:
        """The sum (n, q) at z (n, d) of the first products times their `coefficients` (p, q)."""
        step = 1 + 1_000_000 // self.size
        parts = (self.products_at(z[start : start + step]) for start in range(0, max(len(z), 1), step))
        return np.concatenate([part[:, : len(coefficients)] @ coefficients for part in parts])


@compiled
def _number(
    nodes: Table, links: Table, chosen: IntArray, counts: IntArray, points: Table, size: int, extend: bool
) -> int:
    for number in chosen:
        node = nodes[number]
        if node["point"] >= 0:
            continue
        last = node["entries"] - 1
        link = links[node["first"] + last]
        if last >= node["variables"]:
            node["point"] = nodes[link["below"]]["point"]
            continue
        stem = nodes[link["below"]]  # the index without its last entry
        for _ in range(link["level"] - 1):
            stem = nodes[links[stem["first"] + last]["below"]]
        variable = link["axis"]
        degree, parent = counts[variable, link["level"] - 1], points[stem["point"]]
        point = parent["child"]
        while point and (points[point]["variable"] != variable or points[point]["degree"] != degree):
            point = points[point]["sibling"]
        if point:
            node["point"] = point
        elif extend:
            points[size]["sibling"] = parent["child"]
            node["point"] = parent["child"] = size
            for each in range(stem["point"], stem["point"] + stem["points"]):
                for own in range(degree, counts[variable, link["level"]]):
                    points[size]["parent"], points[size]["variable"], points[size]["degree"] = each, variable, own
                    size += 1
    return size


@compiled
def _move_from_centre(nodes: Table, chosen: IntArray, points: Table, coordinates: Array, z: Array) -> None:
    row = 0
    for number in chosen:
        for first in range(nodes[number]["point"], nodes[number]["point"] + nodes[number]["points"]):
            point = points[first]
            while point["degree"]:
                z[row, point["variable"]] = coordinates[point["variable"], point["degree"]]
                point = points[point["parent"]]
            row += 1


@compiled
def _multiply(points: Table, functions: Array, products: Array) -> None:
    for row in range(len(products)):
        products[row, 0] = 1.0
        for number in range(1, products.shape[1]):
            point = points[number]
            products[row, number] = products[row, point["parent"]] * functions[point["degree"], point["variable"], row]
