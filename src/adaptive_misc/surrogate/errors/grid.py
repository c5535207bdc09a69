"""The error of an interpolant: the surpluses that were not run, as independent and of the sizes forecast."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.expansion import chunks
from adaptive_misc.surrogate.storage.packing import storable
from adaptive_misc.surrogate.terms import Products
from adaptive_misc.variables.basis import Basis, stacked_functions, starts_of

ROUND_OFF = 4e-15


@storable
@dataclass(frozen=True)
class GridError:
    """The squared `products` of the bases' functions each have their `shares` (p, k) of the variance.

    Each has the mean square 1, so `size` (k,) is the RMS error.
    """

    outputs: IntArray
    size: Array
    bases: Sequence[Basis]
    products: Products
    shares: Array

    def std(self, z: Array, mean: Array, columns: IntArray) -> Array:
        found, starts = np.empty(mean.shape), starts_of(self.bases)
        for part in chunks(len(z), len(self.shares)):
            squares = self.products.evaluate(np.square(stacked_functions(self.bases, z[part])), starts)
            found[part] = np.sqrt(squares.T @ self.shares[:, columns]) * self.size[columns]
        return np.hypot(found, ROUND_OFF * mean)
