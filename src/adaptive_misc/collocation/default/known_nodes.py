"""Which of some runs made earlier lie on the grid, and which of its indices they fill."""

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.surrogate.runs import Runs


def node_numbers(inputs: Inputs, z: Array) -> IntArray:
    """For points z (n, d), the number of each input's node (n, d), or -1 where it is at none."""
    numbers = np.empty(z.shape, dtype=np.intp)
    for nodes, column, found in zip(inputs.nodes, z.T, numbers.T, strict=True):
        order = np.argsort(nodes, kind="stable")
        nearest = order[np.minimum(np.searchsorted(nodes[order], column), len(nodes) - 1)]
        found[:] = np.where(nodes[nearest] == column, nearest, -1)
    return numbers


class KnownNodes:
    def __init__(self, inputs: Inputs, runs: Runs) -> None:
        numbers = node_numbers(inputs, runs.z)
        rows = np.flatnonzero((numbers >= 0).all(axis=1))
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
