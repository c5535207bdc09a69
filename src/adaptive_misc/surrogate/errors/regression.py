"""The error of a regression: its posterior, scaled by the residuals at the runs, and what the runs cannot tell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.surrogate.errors.neighbours import Neighbours
from adaptive_misc.surrogate.errors.process import Process
from adaptive_misc.surrogate.expansion import Expansion, chunks
from adaptive_misc.surrogate.storage.packing import storable


@storable
@dataclass(frozen=True)
class Directions:
    """Functions that vanish at all runs, the r outputs of `functions`, and the `variances` (r, k) of their factors."""

    functions: Expansion
    variances: Array

    def __call__(self, z: Array) -> Array:
        return np.square(self.functions(z)) @ self.variances


@storable
@dataclass(frozen=True)
class Posterior:
    """Of k outputs of one model, or of its difference from coarser ones. Arrays have shape (k,) unless they say.

    The mean is `offset` plus the covariances with the runs times `weights` (m, k). If `sign` is not zero, that is
    the logarithm of the output times `sign`, and is cut off at `ceiling`.
    """

    process: Process
    weights: Array
    offset: Array
    nugget: Array  # the noise's variance in the spectrum's units
    scale: Array  # turns the spectrum's units into those of what was fitted
    detail: Array  # the variance of what is too fine for the fit, and is no noise
    sign: float = 0.0
    ceiling: float = 0.0
    ratios: Neighbours | None = None  # of the squared residuals to those expected
    # Further variances (n, k) at points, in the outputs' own units.
    unknown: Sequence[Directions | Neighbours] = ()

    def mean(self, z: Array) -> Array:
        """Shape (n, k) at the points z (n, d)."""
        return self._output(self.process.cross(self.process.features(z)) @ self.weights + self.offset)

    def _output(self, fitted: Array) -> Array:
        return self.sign * np.exp(np.minimum(fitted, self.ceiling)) if self.sign else fitted

    def moments(self, z: Array) -> tuple[Array, Array]:
        """The mean and the variance (n, k) at the points z (n, d)."""
        features = self.process.features(z)
        cross = self.process.cross(features)
        mean = self._output(cross @ self.weights + self.offset)
        variance = self.process.variance(features, cross, self.nugget) * self.scale + self.detail
        if self.ratios:  # half by what the runs near a point show, and half by what all do
            variance *= (1 + self.ratios(z)) / 2
        if self.sign:
            variance = np.square(mean * np.sinh(np.minimum(np.sqrt(variance), 3.0)))
        return mean, variance + sum(each(z) for each in self.unknown)


@storable
@dataclass(frozen=True)
class RegressionError:
    """The fit is `unit` (k,) times the sum of the levels' means times `shares[0]` (2, levels, k).

    Their errors count by `shares[1]`. `floor` (k,) is the variance that models which were not run leave.
    """

    outputs: IntArray
    unit: Array
    levels: Sequence[Posterior]
    shares: Array
    floor: Array
    is_used: BoolArray  # (k,): an output of the group may be predicted by the grid instead

    def std(self, z: Array, mean: Array, columns: IntArray) -> Array:
        found = np.empty(mean.shape)
        for part in chunks(len(z), len(self.levels[0].process.z) // 4 + 1):
            means, variances = np.array([level.moments(z[part]) for level in self.levels]).swapaxes(0, 1)
            variance = np.sum(self.shares[1, :, None] ** 2 * variances, axis=0) + self.floor
            # The prediction is an expansion of the posterior's mean, and what that cuts off counts as error.
            cut = np.sum(self.shares[0, :, None] * means, axis=0)[:, columns] - mean[part] / self.unit[columns]
            found[part] = np.sqrt(variance[:, columns] + cut**2) * self.unit[columns]
        return np.where(self.is_used[columns], found, 0.0)
