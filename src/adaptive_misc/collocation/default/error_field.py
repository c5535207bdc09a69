"""The interpolant's error at each point, from the forecast of the surpluses just beyond the index set."""

from collections.abc import Callable

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.default.approximation import Approximation
from adaptive_misc.surrogate.errors.grid import GridError
from adaptive_misc.surrogate.laws.change import as_tree

MOST_INDICES = 1000  # those with the largest forecasts stand for all
DECAY = 0.25  # the variance of the degree after the next, over that of the next. In a tail it is the one that grows


def error_field(state: Approximation, forecast: Array, error: Array) -> Callable[[IntArray], GridError]:
    """A model whose RMS is `error` (q,), for any outputs. What that exceeds the `forecast` (q,) by is spread evenly.

    It copies what it needs, and computes only when called.
    """
    branch = state.finest if state.finest and state.is_alone.all() else state.main
    hierarchy, counts, inputs = branch.hierarchy, state.grid.counts, state.inputs
    nodes = np.flatnonzero(hierarchy.nodes["run"][: hierarchy.size] < 0)
    logs = branch.forecast.sizes[nodes]
    logs = logs - logs.max(axis=0, initial=-np.inf)
    chosen = np.argsort(-logs.max(axis=1), kind="stable")[:MOST_INDICES]
    table, links, sizes = hierarchy.nodes[nodes[chosen]], hierarchy.links, np.nan_to_num(np.exp(2 * logs[chosen]))

    def model(outputs: IntArray) -> GridError:
        levels = np.zeros((len(table), hierarchy.d), dtype=np.intp)
        for row, (first, variables) in enumerate(table[["first", "variables"]].tolist()):
            levels[row, links["axis"][first : first + variables]] = links["level"][first : first + variables]
        row, axis = np.nonzero(levels)
        further = levels[row]
        further[np.arange(len(row)), axis] += counts[axis, levels[row, axis] + 1] > 0
        levels = np.concatenate([np.zeros((1, hierarchy.d), dtype=np.intp), levels, further])
        own = sizes[:, outputs]
        shares = np.concatenate([own, DECAY * own[row] / table["variables"][row, None]])
        foreseen = np.minimum(forecast / (error + 1e-300), 1.0)[outputs] ** 2 * (shares.sum(axis=0) > 0)
        shares = np.vstack([1 - foreseen, foreseen * shares / (shares.sum(axis=0) + 1e-300)])
        # A level's first function stands for all that it adds.
        degrees = np.where(levels > 0, counts[np.arange(hierarchy.d), levels - 1], 0).astype(np.int16)
        degrees, term = np.unique(degrees, axis=0, return_inverse=True)
        summed = np.zeros((len(degrees), len(outputs)))
        np.add.at(summed, term, shares)
        return GridError(outputs, error[outputs], inputs.bases(levels.max(axis=0).tolist()), *as_tree(degrees, summed))

    return model
