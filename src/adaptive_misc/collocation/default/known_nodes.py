"""Which of some runs made earlier lie on the grid, and which of its indices they fill."""

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.surrogate.runs import Runs

ROUND_OFF = 1e-11  # in an input's coordinate: another processor computes the same node so far off at most


def node_numbers(inputs: Inputs, z: Array) -> IntArray:
    """For points z (n, d), the number of each input's node (n, d), or -1 in the row of a point off the grid."""
    numbers, rows = np.full(z.shape, -1, dtype=np.int16), np.arange(len(z))
    for axis, (marginal, nodes) in enumerate(zip(inputs.marginals, inputs.nodes, strict=True)):
        order, column = np.argsort(nodes, kind="stable"), z[rows, axis]
        nearest = order[np.searchsorted((nodes[order][1:] + nodes[order][:-1]) / 2, column)]
        is_near = np.abs(column - nodes[nearest]) <= 64 * np.spacing(np.abs(column))
        if not marginal.coordinate.knots.size:  # a node near zero has the round-off of the input's whole range
            is_near |= np.abs(column - nodes[nearest]) <= ROUND_OFF * abs(marginal.coordinate.scale) / 100
        else:
            is_near |= np.abs(column - nodes[nearest]) <= ROUND_OFF * np.abs(column)
        numbers[rows[~is_near]], rows = -1, rows[is_near]
        numbers[rows, axis] = nearest[is_near]
    return numbers.astype(np.intp)


def snapped(inputs: Inputs, z: Array) -> Array:
    """The points z (n, d), with those that are nodes but for round-off made exactly so."""
    numbers = node_numbers(inputs, z)
    exact = np.column_stack([nodes[column] for nodes, column in zip(inputs.nodes, numbers.T, strict=True)])
    return np.where(numbers >= 0, exact, z)


class KnownNodes:
    def __init__(self, inputs: Inputs, runs: Runs) -> None:
        numbers = node_numbers(inputs, runs.z)
        rows = np.flatnonzero(numbers[:, 0] >= 0)
        levels = [
            np.searchsorted(rule.counts, own, "right") for rule, own in zip(inputs.rules, numbers[rows].T, strict=True)
        ]
        positions = np.array(runs.models, dtype=np.intp).reshape(len(runs.models), -1)[runs.model[rows]]
        indices = np.column_stack([*levels, positions])
        found, first, counts = np.unique(indices, axis=0, return_index=True, return_counts=True)
        self._indices, self._counts = found[np.argsort(first)], counts[np.argsort(first)]  # the oldest first

    def admissible(self, hierarchy: Hierarchy) -> list[int]:
        """The nodes that have not been run, and all of whose points are known."""
        indices = self._indices - np.r_[np.zeros(hierarchy.d, dtype=np.intp), hierarchy.origin].astype(np.intp)
        deepest = hierarchy.nodes["depth"][: hierarchy.size].max()
        found, is_left = [], (indices >= 0).all(axis=1)
        for row in np.flatnonzero(is_left & (indices.sum(axis=1) <= deepest)):
            node = hierarchy.find(tuple((axis, level) for axis, level in enumerate(indices[row].tolist()) if level))
            if node is not None and hierarchy.has_run(node):
                is_left[row] = False
            elif node is not None and self._counts[row] >= hierarchy.nodes["points"][node]:
                found.append(node)
        self._indices, self._counts = self._indices[is_left], self._counts[is_left]
        return found
