"""How well inputs explain measurements, given the measurements' noise and the surrogate's error."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.laws.density import Density
from adaptive_misc.surrogate.laws.measurements import Observed
from adaptive_misc.surrogate.laws.sampler import Target
from adaptive_misc.surrogate.reliability.state import Predicts
from adaptive_misc.surrogate.storage.packing import storable
from adaptive_misc.variables.law import Independent

# Of the variance of the surrogate's error: the share that is taken to look like a change of the inputs, which more
# measurements cannot average out. The rest is independent from output to output.
SYSTEMATIC = 0.75


@storable
@dataclass(frozen=True)
class Prior:
    """The law before the measurements. Its points x (n, k) are the scores of the inputs that are `free` (k,)."""

    marginals: Independent
    density: Density
    free: IntArray

    def _whole(self, x: Array) -> Array:
        whole = np.zeros((len(x), len(self.marginals.quantiles)))
        whole[:, self.free] = x
        return whole

    def inputs(self, x: Array) -> Array:
        """Shape (n, d)."""
        return self.marginals.from_normal(self._whole(x))

    def scores(self, z: Array) -> Array:
        return self.marginals.to_normal(z)[:, self.free]

    def forward(self, u: Array) -> Array:
        """Scores (n, k) for standard normals (n, k)."""
        return self.density.forward(self._whole(u))[:, self.free]

    def normals(self, x: Array) -> Array:
        """The inverse of `forward`."""
        return self.density.inverse(self._whole(x))[0][:, self.free]

    def times(self, likelihood: Callable[[Array], tuple[Array, Array | None]]) -> Target:
        """The posterior, from the residuals (n, m) at inputs (n, d), and their standard deviations unless all are 1."""

        def misfit(x: Array) -> tuple[Array, Array | float, Array]:
            u, log_density = self.density.inverse(self._whole(x))
            residuals, deviations = likelihood(self.inputs(x))
            rest = log_density + 0.5 * np.sum(u**2, axis=1)
            if deviations is None:
                return np.hstack([residuals, u]), 1.0, rest
            rest -= np.log(deviations).sum(axis=1)
            return np.hstack([residuals, u]), np.hstack([deviations, np.ones_like(u)]), rest

        return Target(misfit)


@storable
@dataclass(frozen=True)
class Evidence:
    """The residuals' covariance is diag(scatter^2) + F F^T, where F / scatter has the singular vectors `directions`.

    `scatter` is (m,), `directions` (r, m), and `sizes` (r,) has the singular values. `log_mass` normalises the
    posterior. It is None in a law that no longer holds all the inputs that were calibrated.
    """

    prior: Prior
    observed: Observed
    scatter: Array
    directions: Array
    sizes: Array
    log_mass: float | None = None

    @classmethod
    def exact(cls, prior: Prior, observed: Observed) -> "Evidence":
        """For a surrogate without error."""
        return cls(prior, observed, observed.noise, np.empty((0, len(observed.noise))), np.empty(0))

    @classmethod
    def with_error(cls, prior: Prior, observed: Observed, error: Array, samples: Array) -> "Evidence":
        """For a surrogate with this `error` (m,), whose predictions vary over the posterior as `samples` (n, m) do."""
        changes = samples - samples.mean(axis=0)
        spread = np.linalg.norm(changes, axis=0)
        scatter = np.sqrt(observed.noise**2 + (1 - SYSTEMATIC * (spread > 0)) * error**2)
        factor = changes * (np.sqrt(SYSTEMATIC) * error / scatter / np.where(spread > 0, spread, 1.0))
        _, sizes, directions = np.linalg.svd(factor, full_matrices=False)
        matters = sizes > 0.01  # less would change a standard deviation by under 1e-4
        return cls(prior, observed, scatter, directions[matters], sizes[matters])

    def target(self, predictor: Predicts) -> Target:
        outputs, places = self.observed.outputs
        shrinking = (1 - 1 / np.hypot(1, self.sizes))[:, None] * self.directions

        def likelihood(z: Array) -> tuple[Array, None]:
            residuals = (predictor.mean(z, outputs)[:, places] - self.observed.values) / self.scatter
            return residuals - residuals @ self.directions.T @ shrinking if len(self.sizes) else residuals, None

        return self.prior.times(likelihood)
