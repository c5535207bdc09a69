"""The Gaussian prior on an expansion's coefficients, and the covariance of runs that it implies.

With p_jk the orthonormal function of degree k in input j, and k_j(v) = sum over k of v_jk p_jk(x_j) p_jk(y_j):

    K(x, y) = sum over j of k_j(alone) + product over j of (1 + k_j(joint)) - 1

so an input can act alone without acting jointly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.storage.packing import storable
from adaptive_misc.variables.basis import Basis

# The functions of degree 1 and above of each input at some points: (d, n, degrees).
type Features = Array

NEGLIGIBLE = 1e-17  # of an input's largest variance
BLOCK = 50_000  # numbers at a time, so that they stay in the cache


def features_of(bases: Sequence[Basis], degrees: int, z: Array) -> Features:
    """At the points z (n, d); zero where an input has fewer functions."""
    features = np.zeros((len(bases), len(z), degrees))
    for basis, column, values in zip(bases, z.T, features, strict=True):
        values[:, : len(basis.synthesis) - 1] = basis.polynomials(column)[1:].T
    return features


@storable
@dataclass(frozen=True)
class Spectrum:
    """The prior variances (d, degrees) of each input's functions, and that of the noise, up to one scale."""

    alone: Array
    joint: Array
    noise: float

    def batches(self, size: int) -> Iterator[tuple[slice, int]]:
        """A few inputs at a time, for matrices of `size` numbers each; and how many of their functions count."""
        counts = (self.alone + self.joint) > NEGLIGIBLE * (self.alone + self.joint).max()
        degrees, step = (counts * np.arange(1, counts.shape[1] + 1)).max(axis=1).tolist(), max(BLOCK // size, 1)
        return ((slice(j, j + step), max(*degrees[j : j + step], 1)) for j in range(0, len(degrees), step))

    def parts(self, left: Features, right: Features) -> tuple[Array, Array]:
        """The additive and the joint part of the covariance, each (n, m), between two sets of points."""
        alone, joint, factor = np.zeros((3, left.shape[1], right.shape[1]))
        for inputs, count in self.batches(alone.size):
            x, y = left[inputs, :, :count], right[inputs, :, :count].mT
            alone += np.concatenate(x * self.alone[inputs, None, :count], axis=1) @ np.concatenate(y)
            for own in (x * self.joint[inputs, None, :count]) @ y:
                # The product less 1, without forming it: small variances would be lost beside the 1.
                np.add(joint, 1.0, out=factor)
                factor *= own
                joint += factor
        return alone, joint

    def covariance(self, left: Features, right: Features) -> Array:
        """Shape (n, m), without the noise."""
        covariance = np.empty((len(left[0]), len(right[0])))
        size = max(16, BLOCK // covariance.shape[1])
        for start in range(0, len(covariance), size):
            block = slice(start, start + size)
            np.add(*self.parts(left[:, block], right), out=covariance[block])
        return covariance

    def variance(self, features: Features) -> Array:
        """The covariance's diagonal (n,)."""
        squares = np.square(features)
        joint = np.expm1(np.log1p(np.einsum("jnk,jk->jn", squares, self.joint)).sum(axis=0))
        return np.einsum("jnk,jk->n", squares, self.alone) + joint
