"""Condition a prior on runs: their weights, their noise, and their residuals when each is left out in turn."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack, solve_triangular

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.errors.process import ROUND_OFF, Process

MOST_POINTS = 1400  # beyond this many runs, the fit is by least squares in the functions centred on some of them


@dataclass(frozen=True)
class Solution:
    """For q outputs. The fit is the trend times `slopes` (q, p), plus the process's covariances times `weights`."""

    slopes: Array
    weights: Array  # (m, q)
    noise: Array  # (q,), a variance in the spectrum's units
    scale: Array  # (q,), the variance that turns the spectrum's units into the output's
    residuals: Array  # (n, q), with each run left out in turn
    expected: Array  # (n, q), their variances in the spectrum's units


class Conditioning:
    """The runs' covariance in its eigenvectors. `process` has the runs' points, or with many the inducing points."""

    def __init__(self, process: Process, preferred: IntArray) -> None:
        """`preferred` (n,) orders the runs by their use as inducing points."""
        self.process, self.spectrum = process, process.spectrum
        if len(process.z) <= MOST_POINTS:
            self._values, self._vectors = process.eigen
            self._to_weights = self._vectors
        else:
            self._reduce(process, preferred[:MOST_POINTS])
        self.floor = ROUND_OFF * self._values.max() + 1e-100

    def _reduce(self, whole: Process, candidates: IntArray) -> None:
        """The subset of regressors (Rasmussen and Williams, 2006, section 8.3.1)."""
        covariance = self.spectrum.covariance(*[whole.known[:, candidates]] * 2)
        # A point that the others explain to far below the noise adds nothing.
        tolerance = max(1e-13 * covariance.diagonal().max(), 0.02 * self.spectrum.noise * MOST_POINTS / len(whole.z))
        factor, order, rank, _ = lapack.dpstrf(covariance, tol=min(tolerance, covariance.max() / 1e3), lower=True)
        self.process, factor = replace(whole, z=whole.z[candidates[order[:rank] - 1]]), factor[:rank, :rank]
        whitened = solve_triangular(factor, self.process.cross(whole.known).T, lower=True).T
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
        if rank < count:  # what the inducing points cannot represent meets the noise alone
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
        # Where the runs cannot tell, the estimated noise stands.
        doubt = np.square(np.log(trials / (self.spectrum.noise + self.floor)) / 6)
        return trials[np.argmin(count * np.log(squares + 1e-300) + determinants + doubt, axis=1)]
