"""One model's runs as a sample of its inputs: repeats merged, and each run weighted by what it can test."""

from dataclasses import dataclass, replace

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.regression.space import Space

REPEAT = 0.01  # of the spacing: runs that are nearer count as repeats, of which one would vouch for the other
MOST_COMPARED = 3000  # runs; among more, the spacing is that of so many


@dataclass(frozen=True)
class Sample:
    """Distinct points z (n, d) with the mean values y (n, q) of `counts` (n,) runs each.

    A residual at a run that has close neighbours, as on a grid's lines, says little of the gaps. So `weights` (n,)
    are 1 only for a run as far from the others as a random point is, and no further out in a tail.
    `scatter` (q,) is the variance among repeats.
    """

    z: Array
    y: Array
    counts: IntArray
    weights: Array
    scatter: Array
    extent: float  # the variance of the points over that of the inputs
    spacing: float  # the typical distance from a random point to the nearest run

    def select(self, rows: BoolArray | IntArray) -> "Sample":
        return replace(self, z=self.z[rows], y=self.y[rows], counts=self.counts[rows], weights=self.weights[rows])


def nearest(space: Space, z: Array, others: Array | None = None) -> tuple[Array, IntArray]:
    """For each point of z (n, d), the distance and the row (n,) of the nearest of `others` (m, d), or of its own."""
    from scipy.spatial import KDTree

    tree, rank = KDTree((z if others is None else others) * space.scales), 2 if others is None else 1
    # With many runs in many inputs an exact search takes minutes, and is not needed.
    distances, rows = tree.query(z * space.scales, [rank], eps=2.0 * (tree.n > MOST_COMPARED))
    return distances[:, 0], rows[:, 0]


def spacing_of(space: Space, z: Array) -> float:
    distances = nearest(space, space.reference[0][:256], z)[0]
    return float(np.median(distances[distances > 0])) if distances.any() else 1.0


def repeats(space: Space, z: Array) -> IntArray:
    """For each run (n,) at z (n, d), the number of its point. Points count in the order of their first runs."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    pairs = KDTree(z * space.scales).query_pairs(REPEAT * min(spacing_of(space, z), 1.0), output_type="ndarray")
    return connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(len(z),) * 2), directed=False)[1]


def sample_of(space: Space, z: Array, y: Array, point: IntArray) -> Sample:
    """From values y (n, q) at z (n, d), and the number (n,) of each run's point, with none left out."""
    counts, first = np.bincount(point), np.unique(point, return_index=True)[1]

    def means(values: Array) -> Array:
        """Exact where the runs agree."""
        sums = np.zeros((len(counts), values.shape[1]))
        np.add.at(sums, point, values - values[first][point])
        return values[first] + sums / counts[:, None]

    points, values = means(z), means(y)
    # Runs that are only near each other differ by the model's slope too, which is no noise.
    is_exact = np.abs((z - points[point]) * space.scales).max(axis=1) < 1e-6
    freedom = np.sum(1 - 1 / counts[point[is_exact]])
    scatter = np.sum(np.square(y - values[point])[is_exact], axis=0) / max(freedom, 1.0)
    spacing, extent = (
        spacing_of(space, points),
        float(np.var(points * space.scales, axis=0).sum()) / max(space.varying, 1),
    )
    weights = np.minimum(nearest(space, points)[0] / spacing, 1.0) ** 4 * space.typicality(points)
    return Sample(points, values, counts, weights + 1e-12, scatter, extent, spacing)
