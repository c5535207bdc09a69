"""The compiled loops behind predictions. They take as many points at a time as fit in the processor's registers."""

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.compiled import compiled
from adaptive_misc.lanes import LANES, filled, load, load_column, multiply_add, store


@compiled
def evaluate(
    z: Array,
    affine: Array,
    recurrence: Array,
    starts: IntArray,
    plan: IntArray,
    rows: IntArray,
    weights: Array,
    values: Array,
) -> None:
    """Write the values (n, q) at the points z (n, d), by Horner's scheme on the tree of products.

    Row v of `affine` (d, 2) is variable v's shift and inverse scale. Rows `starts[v]` onwards of `recurrence`
    (f, 3) hold its u, v and w, for p[k + 1] = (u t + v) p[k] + w p[k - 1]. The rest is a `HornerPlan`.
    """
    padded, functions = np.zeros((LANES, z.shape[1])), np.ones((len(recurrence), LANES))
    sums, zero = np.zeros((z.shape[1] + 1, LANES)), filled(0.0)
    for first in range(0, len(z), LANES):
        points, results = z[first : first + LANES], values[first : first + LANES]
        if len(points) < LANES:
            for i in range(len(points)):
                for variable in range(z.shape[1]):
                    padded[i, variable] = points[i, variable]
            points = padded
        for variable in range(z.shape[1]):
            if starts[variable + 1] - starts[variable] == 1:
                continue
            t = multiply_add(load_column(points, variable), filled(1.0), filled(-affine[variable, 0]))
            t = multiply_add(t, filled(affine[variable, 1]), zero)
            for row in range(starts[variable], starts[variable + 1] - 1):
                factor = multiply_add(filled(recurrence[row, 0]), t, filled(recurrence[row, 1]))
                if row > starts[variable]:
                    earlier = multiply_add(filled(recurrence[row, 2]), load(functions, row - 1), zero)
                    factor = multiply_add(factor, load(functions, row), earlier)
                store(functions, row + 1, factor)
        for output in range(len(weights)):
            own = zero
            for step in range(len(plan)):
                depth, begin, end = plan[step, 0], np.uintp(plan[step, 2]), np.uintp(plan[step, 3])
                if begin == end:
                    own = multiply_add(own, load(functions, plan[step, 1]), load(sums, depth))
                else:
                    store(sums, depth, own)
                    own = filled(weights[output, begin])
                    for term in range(begin + np.uintp(1), end):
                        own = multiply_add(filled(weights[output, term]), load(functions, rows[term]), own)
            store(sums, 0, own)
            for i in range(len(results)):
                results[i, output] = sums[0, i]


@compiled
def all_within(values: Array, lower: Array, upper: Array) -> bool:
    """Whether the values (n,) lie within bounds (k,) that repeat along them. A NaN does not."""
    inside = 0
    for first in range(0, len(values), len(lower)):
        part = values[first : first + len(lower)]
        for i in range(len(part)):
            inside += (lower[i] <= part[i]) & (part[i] <= upper[i])
    return inside == len(values)
