"""The compiled loop behind predictions. It works on blocks of points small enough to stay in the cache."""

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.compiled import compiled

BLOCK = 128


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
    """Write one output's values (n,) at the points z (n, d), by Horner's scheme on the tree of products.

    Row v of `affine` (d, 2) is variable v's shift and inverse scale. Rows `starts[v]` onwards of `recurrence`
    (f, 3) hold its a[k], b[k] and 1 / b[k + 1]. `plan`, `rows` and `weights` are those of `HornerPlan`.
    """
    t, functions = np.zeros(BLOCK), np.ones((len(recurrence), BLOCK))
    sums = np.zeros((plan[:, 0].max() + 1, BLOCK))
    for first in range(0, len(z), BLOCK):
        points = z[first : first + BLOCK]
        for variable in range(z.shape[1]):
            if starts[variable + 1] - starts[variable] > 1:
                shift, inverse_scale = affine[variable, 0], affine[variable, 1]
                for i in range(len(points)):
                    t[i] = (points[i, variable] - shift) * inverse_scale
            for row in range(starts[variable], starts[variable + 1] - 1):
                a, b, c = recurrence[row, 0], recurrence[row, 1], recurrence[row, 2]
                before, now, following = (functions[max(row - 1, starts[variable])], functions[row], functions[row + 1])
                for i in range(BLOCK):
                    following[i] = ((t[i] - a) * now[i] - b * before[i]) * c
        group = 0
        for step in range(len(plan)):
            depth, row, last_group = plan[step, 0], plan[step, 1], plan[step, 2]
            own = sums[depth]
            while group < last_group:
                f0, f1 = functions[rows[group, 0]], functions[rows[group, 1]]
                f2, f3 = functions[rows[group, 2]], functions[rows[group, 3]]
                w0, w1, w2, w3 = weights[group, 0], weights[group, 1], weights[group, 2], weights[group, 3]
                for i in range(BLOCK):
                    own[i] += w0 * f0[i] + w1 * f1[i] + w2 * f2[i] + w3 * f3[i]
                group += 1
            if depth:
                parent, factor = sums[depth - 1], functions[row]
                for i in range(BLOCK):
                    parent[i] += own[i] * factor[i]
                    own[i] = 0.0
        for i in range(len(points)):
            values[first + i] = sums[0, i]
        sums[0] = 0.0
