"""What the runs near a point have shown."""

from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.expansion import chunks
from adaptive_misc.surrogate.storage.packing import storable


@storable
@dataclass(frozen=True)
class Neighbours:
    """Shepard's (1968) inverse-distance average of `values` (m, k) at the points z (m, d).

    `scales` (d,) are each input's weight in a distance, per unit of the input.
    """

    z: Array
    scales: Array
    values: Array

    def __call__(self, z: Array) -> Array:
        """Shape (n, k) at the points z (n, d)."""
        from scipy.spatial.distance import cdist

        sizes = np.square(self.scales * self.z.std(axis=0)) + 1e-100
        # Unless the power exceeds the number of inputs that count, the many far runs outweigh the near ones.
        power, found = sizes.sum() ** 2 / np.square(sizes).sum() + 2, np.empty((len(z), self.values.shape[1]))
        for part in chunks(len(z), len(self.z)):
            squares = cdist(z[part] * self.scales, self.z * self.scales, "sqeuclidean") + 1e-100
            weights = (squares.min(axis=1, keepdims=True) / squares) ** (power / 2)
            found[part] = weights @ self.values / weights.sum(axis=1, keepdims=True)
        return found


@storable
@dataclass(frozen=True)
class FailingRegion:
    """`failed` is 1 at a run that failed, and 0 at one that did not."""

    failed: Neighbours

    def chance(self, z: Array) -> Array:
        """The probability (n,) that the model fails at each point of z (n, d)."""
        return self.failed(z)[:, 0]
