"""A Gaussian process of the measured outputs, for the region in which they are near their measurements.

It is universal kriging with a linear trend (Santner, Williams and Notz, 2003, chapter 3). The outputs share one
correlation, and each has its own amplitude. So in the eigenvectors of that correlation they are all solved at once.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.storage.packing import storable
from adaptive_misc.variables.coordinates import Coordinate

BLOCK = 1024  # points at a time, so that their correlations stay in the cache


def squared_distances(a: Array, b: Array) -> Array:
    """Shape (n, m), between the rows of a (n, k) and of b (m, k)."""
    from scipy.spatial.distance import cdist

    return cdist(a, b, "sqeuclidean")


def correlation(squares: Array) -> Array:
    """Rational quadratic: as smooth as a Gaussian, but a mixture of lengths, and so less sure far from the runs."""
    return (1 + squares / 4) ** -2


def with_constant(t: Array) -> Array:
    return np.column_stack([np.ones(len(t)), t])


@storable
@dataclass(frozen=True)
class Kriging:
    """Of c outputs from n runs, at coordinates t (k,). Lengths are those of t times `metric` (k, r).

    Run i counts with the weight `trust[i]`. `basis` (n, k + 1) gives the trend's weighted least-squares coefficients,
    and `contrasts` (n, e) are the eigenvectors, with `eigenvalues` (e,), of what the trend leaves. `smoothed`
    (n, k + 1) is the runs' correlation times `basis`. Each output has an `amplitude` and a `nugget` (c,), as variances.
    """

    points: Array
    metric: Array
    trust: Array
    basis: Array
    smoothed: Array
    contrasts: Array
    eigenvalues: Array
    amplitude: Array
    nugget: Array
    trend: Array  # (k + 1, c)
    weights: Array  # (n, c)

    def correlations(self, t: Array) -> Array:
        """With the runs, and weighted: shape (m, n)."""
        return correlation(squared_distances(t @ self.metric, self.points @ self.metric)) * self.trust

    def mean(self, t: Array, correlations: Array) -> Array:
        return with_constant(t) @ self.trend + correlations @ self.weights

    @cached_property
    def _gains(self) -> Array:
        return self.amplitude**2 / (np.outer(self.eigenvalues, self.amplitude) + self.nugget)

    def variance(self, t: Array, correlations: Array) -> Array:
        """Shape (m, c): that of the trend's error, less what the contrasts tell of that error."""
        h = with_constant(t)
        through = h @ (self.basis.T @ self.smoothed) - 2 * correlations @ self.basis
        leverage = np.sum(h @ (self.basis.T @ self.basis) * h, axis=1)
        of_trend = np.outer(1 + np.sum(through * h, axis=1), self.amplitude) + np.outer(leverage, self.nugget)
        told = ((correlations - h @ self.smoothed.T) @ self.contrasts) ** 2 @ self._gains
        return np.maximum(of_trend - told, 1e-15 * self.amplitude)


@storable
@dataclass(frozen=True)
class Scaling:
    """The inputs that are `free` (k,), each in its own coordinate, less `centre` (k,) and over `spread` (k,)."""

    free: IntArray
    coordinates: tuple[Coordinate, ...]
    centre: Array
    spread: Array

    def __call__(self, z: Array) -> Array:
        t = [each.forward(z[:, column]) for each, column in zip(self.coordinates, self.free, strict=True)]
        return (np.transpose(t) - self.centre) / self.spread


@storable
@dataclass(frozen=True)
class NearMeasurements:
    """A `LocalFit`. The process is of the `outputs` (c,), less the measured `values` and over their `noise`.

    `unseen` (c,) is the variance that is due to finer models than any that was run. The fit stands alone where its
    outputs are within `reach` of the measurements and its own error is small, and gives way beyond.
    """

    outputs: IntArray
    values: Array
    noise: Array
    scaling: Scaling
    kriging: Kriging
    unseen: Array
    reach: Array  # (2,): of the summed squares of the residuals, and of the summed variances
    growth: Array  # (3,): the nugget grows by ((summed squares - the first) / the second) to the power of the third

    def standardized(self, z: Array) -> tuple[Array, Array]:
        """The residuals (n, c) in units of the noise, and their variances."""
        found = np.empty((2, len(z), len(self.outputs)))
        for start in range(0, len(z), BLOCK):
            correlations = self.kriging.correlations(t := self.scaling(z[start : start + BLOCK]))
            found[:, start : start + BLOCK] = self.kriging.mean(t, correlations), self.kriging.variance(t, correlations)
        return found[0], found[1]

    def predicted(self, z: Array) -> tuple[Array, Array]:
        """The same with the nugget's growth: runs far from the measurements were not fitted closely."""
        residuals, variance = self.standardized(z)
        squares = np.sum(residuals**2, axis=1)
        grown = (np.clip(squares - self.growth[0], 0.0, self.growth[1] * 1e10) / self.growth[1]) ** self.growth[2]
        return residuals, variance + np.minimum(
            np.outer(grown, self.kriging.nugget), squares[:, None] / len(self.outputs)
        )

    def mean(self, z: Array, columns: IntArray, mean: Array) -> Array:
        return self.predict(z, columns, mean, np.zeros(mean.shape))[0]

    def predict(self, z: Array, columns: IntArray, mean: Array, std: Array) -> tuple[Array, Array]:
        if not (own := np.isin(columns, self.outputs)).any():
            return mean, std
        residuals, variance = self.predicted(z)
        beyond = np.maximum(np.sum(residuals**2, axis=1) / self.reach[0], variance.sum(axis=1) / self.reach[1])
        fading = np.clip(np.log(beyond + 1e-300) / np.log(16), 0.0, 1.0)[:, None]
        share, places = 1 - fading**2 * (3 - 2 * fading), np.searchsorted(self.outputs, columns[own])
        mean, std, noise = mean.copy(), std.copy(), self.noise[places]
        mean[:, own] = share * (self.values[places] + noise * residuals[:, places]) + (1 - share) * mean[:, own]
        std[:, own] = share * noise * np.sqrt((variance + self.unseen)[:, places]) + (1 - share) * std[:, own]
        return mean, std
