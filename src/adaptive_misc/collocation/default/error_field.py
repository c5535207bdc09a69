"""The interpolant's error at each point, from the forecast of the surpluses just beyond the index set."""

from collections.abc import Callable

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.default.approximation import Approximation
from adaptive_misc.surrogate.errors.grid import GridError
from adaptive_misc.surrogate.laws.change import as_tree

MOST_INDICES = 1000  # those with the largest forecasts stand for all
FURTHER = 0.3  # the variance of each of the two degrees after the next, over that of the next. In a tail they grow
EVEN = 0.15  # of the variance: what is spread evenly at least, since a forecast is not of every index


def error_field(state: Approximation, foreseen: Array) -> Callable[[IntArray, Array], GridError]:
    """A model for any outputs (k,) and RMS errors (k,). The shares `foreseen` (q,) of it follow the forecast.

    It copies what it needs, and computes only when called.
    """
    branch = state.finest if state.finest and state.is_alone.all() else state.main
    hierarchy, counts, inputs = branch.hierarchy, state.grid.counts, state.inputs
    nodes = np.flatnonzero(hierarchy.nodes["run"][: hierarchy.size] < 0)
    logs = branch.forecast.sizes[nodes]
    logs = logs - logs.max(axis=0, initial=-np.inf)
    chosen = np.argsort(-logs.max(axis=1), kind="stable")[:MOST_INDICES]
    # Half of each logarithm: a forecast is often wrong by a good part of what sets it apart from the others.
    table, links, sizes = hierarchy.nodes[nodes[chosen]], hierarchy.links, np.nan_to_num(np.exp(logs[chosen]))

    def model(outputs: IntArray, error: Array) -> GridError:
        levels = np.zeros((len(table), hierarchy.d), dtype=np.intp)
        for row, (first, variables) in enumerate(table[["first", "variables"]].tolist()):
            levels[row, links["axis"][first : first + variables]] = links["level"][first : first + variables]
        (rows, axis), own = np.nonzero(levels), sizes[:, outputs]
        generations, further = [np.zeros((1, hierarchy.d), dtype=np.intp), levels], levels[rows]
        for _ in range(2):
            further[np.arange(len(rows)), axis] += counts[axis, further[np.arange(len(rows)), axis] + 1] > 0
            generations.append(further.copy())
        levels = np.concatenate(generations)
        shares = np.concatenate([own, *[FURTHER * own[rows] / table["variables"][rows, None]] * 2])
        uneven = np.minimum(foreseen[outputs], 1 - EVEN) * (shares.sum(axis=0) > 0)
        shares = np.vstack([1 - uneven, uneven * shares / (shares.sum(axis=0) + 1e-300)])
        # A level's first function stands for all that it adds.
        degrees = np.where(levels > 0, counts[np.arange(hierarchy.d), levels - 1], 0).astype(np.int16)
        degrees, term = np.unique(degrees, axis=0, return_inverse=True)
        summed = np.zeros((len(degrees), len(outputs)))
        np.add.at(summed, term, shares)
        return GridError(outputs, error, inputs.bases(levels.max(axis=0).tolist()), *as_tree(degrees, summed))

    return model
