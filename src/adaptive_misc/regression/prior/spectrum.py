"""The Gaussian prior on an expansion's coefficients, and the covariance of runs that it implies.

With p_jk the orthonormal function of degree k in input j, and k_j(v) = sum over k of v_jk p_jk(x_j) p_jk(y_j):

    K(x, y) = sum over j of k_j(alone) + product over j of (1 + k_j(joint)) - 1

so an input can act alone without acting jointly. The logs of both spectra are linear in the parameters.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array

# The functions of degree 1 and above of each input at some points: (d, n, degrees).
type Features = Array

NEGLIGIBLE = 1e-17  # of an input's largest variance
BLOCK = 50_000  # numbers at a time, so that they stay in the cache
MANY_INPUTS = 40  # with more, an input's low degrees have no parameters of their own
HEAVY = 1.2  # the growth of a parameter's effect with its size, which gives its prior heavy tails
NOISE = (-8.0, 8.0)  # the mean and the deviation of the log of the noise's variance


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


class Prior:
    """Maps parameters, each a standard normal, to a spectrum. Some move all inputs together, and some one alone.

    `shared` and `own` (rows, 2, degrees) hold what one deviation of each adds to the logs of `alone` and `joint`.
    The last parameter is the noise's. Half or twice any of these deviations does about as well.
    """

    def __init__(self, inputs: int, degrees: int) -> None:
        degree = np.arange(1.0, degrees + 1)
        level, none, slope, power = np.ones(degrees), np.zeros(degrees), degree - 1, np.log(degree)
        single = np.eye(degrees)
        self._centre = -np.log(inputs) - 0.5 * slope - 2.0 * power
        # The size and the decay of all spectra, a symmetry that all inputs have, and the low degrees one by one.
        alike = [3.0 * level, slope, 2.0 * power, 0.02 * slope**2, 1.5 * (-1.0) ** degree, *(1.5 * single[:6])]
        self.shared = np.array([*zip(alike, alike, strict=True), (3.0 * level, none), (0.3 * slope, none)])
        alike = [1.8 * level, 0.25 * slope, 0.7 * power, *(0.5 * single[: 4 * (inputs <= MANY_INPUTS)])]
        self.own = np.array([*zip(alike, alike, strict=True), (none, level)])
        self.size = len(self.shared) + inputs * len(self.own) + 1

    def spectrum(self, parameters: Array) -> Spectrum:
        """For parameters (size,)."""
        shared, own = np.split(np.sinh(HEAVY * parameters[:-1]) / HEAVY, [len(self.shared)])
        own = own.reshape(-1, len(self.own))
        logs = self._centre + np.tensordot(shared, self.shared, 1) + np.tensordot(own, self.own, 1)
        variances = np.exp(np.clip(logs, -80.0, 12.0))
        return Spectrum(variances[:, 0], variances[:, 1], float(np.exp(min(NOISE[0] + NOISE[1] * parameters[-1], 200))))

    def start(self, noise: float) -> Array:
        """The parameters (size,) at the prior's centre, but for this variance of the noise."""
        return np.r_[np.zeros(self.size - 1), (np.log(noise) - NOISE[0]) / NOISE[1]]

    def stretch(self, parameters: Array) -> Array:
        """The derivatives (size,) by which a parameter scales its row, or the log of the noise."""
        return np.r_[np.cosh(HEAVY * parameters[:-1]), NOISE[1]]
