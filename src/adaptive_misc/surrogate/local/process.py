"""A Gaussian process over a chain of models, given its runs (Rasmussen and Williams, 2006, algorithm 2.1)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.local.covariance import JITTER, Covariance
from adaptive_misc.surrogate.storage.packing import storable

ENTRIES = 2**14  # of a block of covariances, so that it stays in the cache
SWEEPS = 12  # of expectation propagation


@storable
@dataclass(frozen=True)
class ChainProcess:
    """Run i gave `y[i]` at `x[i]` (n, d) on the model numbered `rung[i]`, with a variance `known[i]` besides noise.

    Predictions are of the last model of the chain. Their standard deviations are multiplied by `inflation`.
    """

    prior: Covariance
    x: Array
    rung: IntArray
    y: Array
    known: Array
    inflation: float = 1.0

    @property
    def finest(self) -> int:
        return len(self.prior.noise) - 1

    @cached_property
    def _whitening(self) -> Array:
        """The inverse (n, n) of the Cholesky factor of the runs' covariance."""
        from scipy.linalg import solve_triangular

        matrix = self.prior(self.x, self.rung, self.x, self.rung)
        matrix[np.diag_indices(len(self.y))] += self.scatter(self.x, self.rung) + self.known
        return solve_triangular(np.linalg.cholesky(matrix), np.eye(len(matrix)), lower=True)

    @cached_property
    def _weights(self) -> Array:
        return self._whitening.T @ (self._whitening @ self.y)

    def scatter(self, x: Array, rung: IntArray | int) -> Array:
        """The variance (n,) of runs at x (n, d) about the process."""
        return self.prior.noise[rung] + JITTER * self.prior.variance(x, rung)

    def _blocks(self, x: Array) -> list[Array]:
        return np.array_split(x, 1 + len(x) // max(ENTRIES // len(self.y), 128))

    def mean(self, x: Array) -> Array:
        """Shape (k,), at x (k, d)."""
        return np.concatenate([self.prior(b, self.finest, self.x, self.rung) @ self._weights for b in self._blocks(x)])

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of its error, (k,) each."""
        means, explained = [], []
        for block in self._blocks(x):
            across = self.prior(block, self.finest, self.x, self.rung)
            means.append(across @ self._weights)
            whitened = across @ self._whitening.T
            explained.append(np.einsum("kn,kn->k", whitened, whitened))
        prior = self.prior.variance(x, self.finest)
        variance = np.maximum(prior - np.concatenate(explained), 1e-3 * JITTER * prior)
        return np.concatenate(means), self.inflation * np.sqrt(variance)

    def covariance(self, x: Array, rung: IntArray) -> Array:
        """The posterior's (k, k), before `inflation`, among the models `rung` (k,) at x (k, d)."""
        whitened = self.prior(x, rung, self.x, self.rung) @ self._whitening.T
        return self.prior(x, rung, x, rung) - whitened @ whitened.T

    def fitted(self) -> Array:
        """The mean (n,) at the runs."""
        return self.y - self._weights * (self.scatter(self.x, self.rung) + self.known)

    def left_out(self) -> tuple[Array, Array]:
        """The mean and the variance (n,) of each run, given the others (Dubrule, 1983)."""
        variance = 1 / np.sum(self._whitening**2, axis=0)
        return self.y - self._weights * variance, variance

    def censored(self, side: Array) -> Self:
        """The process where each `y` with a `side` (n,) of -1 is only an upper bound, and with 1 a lower one.

        Expectation propagation (Minka, 2001) puts a value with a variance in the place of each bound.
        """
        from scipy.special import log_ndtr

        rows, process = np.flatnonzero(side), self
        if not len(rows):
            return self
        bound, sign, precision, shift = self.y[rows], side[rows], np.ones(len(rows)), self.y[rows] + side[rows]
        for sweep in range(SWEEPS + 1):
            y, known = self.y.copy(), self.known.copy()
            y[rows], known[rows] = shift / precision, 1 / precision
            process = replace(self, y=y, known=known)
            if sweep < SWEEPS:
                mean, variance = (each[rows] for each in process.left_out())
                variance = np.maximum(variance - known[rows], 1e-12)
                score = np.clip(sign * (mean - bound) / np.sqrt(variance), -30, 30)
                hazard = np.exp(-(score**2) / 2 - log_ndtr(score)) / np.sqrt(2 * np.pi)
                removed = np.clip(hazard * (hazard + score), 1e-6, 1 - 1e-6)  # the share of the variance
                own = removed / (1 - removed) / variance
                value = mean + sign * np.sqrt(variance) / np.maximum(hazard + score, 1e-3)
                precision, shift = (precision + own) / 2, (shift + own * value) / 2  # damped, as all change at once
        return process
