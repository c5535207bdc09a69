"""What a tuned prior and some runs say: the weights of the runs, their noise, and what is still uncertain."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, solve_triangular

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.regression.prior.spectrum import Features, Spectrum

MOST_CENTRES = 1400  # beyond this many runs, the fit is by least squares in the functions centred on some of them
FLOOR = 2e-15  # of the largest eigenvalue: the least noise that double precision can tell from none


@dataclass(frozen=True)
class Solution:
    """For q outputs. The fit is the trend times `slopes` (q, p), plus the centres' covariances times `weights`."""

    slopes: Array
    weights: Array  # (centres, q)
    noise: Array  # (q,), a variance in the spectrum's units
    scale: Array  # (q,), the variance that turns the spectrum's units into the output's
    residuals: Array  # (n, q), with each run left out in turn
    expected: Array  # (n, q), their variances in the spectrum's units


class Posterior:
    """The runs' covariance in its eigenvectors, so that each output can have its own noise at little cost."""

    def __init__(self, spectrum: Spectrum, features: Features, preferred: IntArray) -> None:
        """`preferred` (n,) orders the runs by their use as centres."""
        self.spectrum = spectrum
        count = len(features[0])
        if count <= MOST_CENTRES:
            self.centres = features
            values, self._vectors = np.linalg.eigh(spectrum.covariance(features, features))
            self._values, self._to_weights = np.maximum(values, 0.0), self._vectors
        else:
            self._reduce(features, features[:, preferred[:MOST_CENTRES]])
        self.floor = FLOOR * self._values.max() + 1e-100

    def _reduce(self, features: Features, candidates: Features) -> None:
        count, covariance = len(features[0]), self.spectrum.covariance(candidates, candidates)
        # A centre that the others explain to far below the noise adds nothing.
        tolerance = max(1e-13 * covariance.diagonal().max(), 0.02 * self.spectrum.noise * len(covariance) / count)
        factor, order, rank, _ = lapack.dpstrf(covariance, tol=min(tolerance, covariance.max() / 1e3), lower=True)
        self.centres, factor = candidates[:, order[:rank] - 1], factor[:rank, :rank]
        whitened = solve_triangular(factor, self.spectrum.covariance(features, self.centres).T, lower=True).T
        values, vectors = np.linalg.eigh(whitened.T @ whitened)
        keep = values > 1e-13 * values[-1]
        self._values, vectors = values[keep], vectors[:, keep]
        self._vectors = whitened @ (vectors / np.sqrt(self._values))
        self._to_weights = solve_triangular(factor, vectors * np.sqrt(self._values), lower=True, trans="T")

    def solve(self, trend: Array, y: Array, *, refit_noise: bool) -> Solution:
        """Fit each output of y (n, q) with its own `trend` (n, q, p)."""
        (count, outputs), rank = y.shape, len(self._values)
        data = np.concatenate([trend, y[..., None]], axis=2)
        rotated, values = np.tensordot(self._vectors.T, data, 1), self._values
        if rank < count:  # what the centres cannot represent meets the noise alone
            rotated = np.concatenate([rotated, data - np.tensordot(self._vectors, rotated, 1)])
            values = np.r_[values, np.zeros(count)]
        noise = np.full(outputs, self.spectrum.noise + self.floor)
        for is_final in (False, True)[not refit_noise :]:
            root = 1 / np.sqrt(values[:, None] + noise)
            whitened = np.moveaxis(rotated * root[..., None], 1, 0)
            slopes = (np.linalg.pinv(whitened[..., :-1]) @ whitened[..., -1:])[..., 0]
            left = rotated[..., -1] - np.einsum("nqp,qp->nq", rotated[..., :-1], slopes)
            if not is_final:
                noise = self._likeliest_noise(left, values, count)

        def unrotated(array: Array) -> Array:
            return np.tensordot(self._vectors, array[:rank], 1) + (array[rank:] if rank < count else 0.0)

        squares = np.square(self._vectors)
        precision = squares @ root[:rank] ** 2
        if rank < count:
            precision += np.maximum(1 - squares.sum(axis=1), 1e-9)[:, None] / noise
        trend_part = unrotated(np.moveaxis(np.linalg.qr(whitened[..., :-1])[0], 0, 1) * root[..., None])
        expected = 1 / np.maximum(precision - np.square(trend_part).sum(axis=2), 1e-12 * precision)
        scale = np.square(left * root).sum(axis=0) / (count - trend.shape[2])
        weighted = left * root**2
        return Solution(
            slopes, self._to_weights @ weighted[:rank], noise, scale, unrotated(weighted) * expected, expected
        )

    def _likeliest_noise(self, left: Array, values: Array, count: int) -> Array:
        trials = np.geomspace(self.floor, 1e3 * values.max() + self.floor, 120)
        determinants = np.log(self._values[:, None] + trials).sum(axis=0) + (count - len(self._values)) * np.log(trials)
        squares = np.square(left).T @ (1 / (values[:, None] + trials))
        # Where the runs cannot tell, the tuned noise stands.
        doubt = np.square(np.log(trials / (self.spectrum.noise + self.floor)) / 6)
        return trials[np.argmin(count * np.log(squares + 1e-300) + determinants + doubt, axis=1)]

    def _explained(self, features: Features) -> Array:
        return self.spectrum.covariance(features, self.centres) @ self._to_weights

    def mean_variance(self, features: Features, weights: Array, noise: Array) -> Array:
        """The fit's variance averaged over some points, for each `noise` (q,), in the spectrum's units."""
        explained = weights @ np.square(self._explained(features)) @ (1 / (self._values[:, None] + noise))
        return np.maximum(weights @ self.spectrum.variance(features) - explained, 0.0)

    def covariance(self, features: Features, noise: float) -> Array:
        """The fit's covariance (n, n) between some points."""
        explained = self._explained(features) / np.sqrt(self._values + noise)
        return self.spectrum.covariance(features, features) - explained @ explained.T
