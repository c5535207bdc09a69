"""Statistics by sampling a predictor: for inputs that depend on each other, and for a predictor with a local fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.laws.density import Density
from adaptive_misc.surrogate.laws.revised import Revised
from adaptive_misc.surrogate.laws.transport import even_normals
from adaptive_misc.surrogate.predictor import Predictor
from adaptive_misc.surrogate.sobol import SobolIndices

BATCH, MOST_BATCHES = 2**13, 64  # each batch is scrambled anew, so that their scatter shows the error
TOLERANCE = 2e-3  # the standard error of a variance over itself, and of an index
MOST_NUMBERS = 2**25  # that one statistic may compute beyond its first batches
WIDENING = 0.6  # over the root of the dimension: how much wider samples are drawn, so that tails are not left to luck
EFFECT_SCORES = np.linspace(-3, 3, 19)  # of an input, between which its main effect is a straight line


@dataclass(frozen=True)
class SampledStatistics:
    """Indices are those of Kucherenko, Tarantola and Annoni (2012), which are Sobol's for independent inputs."""

    predictor: Predictor
    law: Revised

    @cached_property
    def _outputs(self) -> int:
        return sum(len(outputs) for outputs, _ in self.predictor.parts)

    @cached_property
    def _density(self) -> Density:
        return self.law.density.without(np.flatnonzero(self.law.is_fixed))

    def _values(self, x: Array) -> Array:
        return self.predictor.mean(self.law.marginals.from_normal(x), np.arange(self._outputs))

    def _correction(self, x: Array) -> Array:
        """Weights (n,) for scores (n, d) from `_density`. A fitted posterior strays where the true one never is."""
        is_whole = len(self._density.columns) == len(self.law.density.columns)
        return self.law.correction_at(self.predictor, x) if is_whole else np.ones(len(x))

    def _normals(self, batch: int, extra: int = 0) -> tuple[Array, Array]:
        """Widened standard normals (n, d + extra), and weights (n,) that undo the widening."""
        varies = np.append(~self.law.is_fixed, [False] * extra).astype(bool)
        u, widening = even_normals(BATCH, len(varies), batch), 1 + WIDENING / np.sqrt(varies.sum() + 1)
        weights = np.exp(-0.5 * (widening**2 - 1) * np.sum(u[:, varies] ** 2, axis=1))
        return u * np.where(varies, widening, 1.0), weights / weights.sum()

    def _averaged(self, estimate: Callable[[int], tuple[Array, Array]], cost: int, fewest: int) -> tuple[Array, Array]:
        """The mean over batches, and its standard error. `estimate` also gives the scale that this is judged by."""
        found = []
        most = int(
            np.clip(MOST_NUMBERS / (BATCH * cost * max(self._outputs, len(self.law.changed))), fewest, MOST_BATCHES)
        )
        for batch in range(most):
            value, scale = estimate(batch)
            found.append(value)
            if batch >= 3 and (np.std(found, axis=0, ddof=1) <= TOLERANCE * np.sqrt(len(found)) * scale).all():
                break
        return np.mean(found, axis=0), np.std(found, axis=0, ddof=1) / np.sqrt(len(found))

    @cached_property
    def _middle(self) -> Array:
        """Values (q,) that are taken off before squaring, so that an output which does not vary has no variance."""
        return np.median(self._values(self.law.density.forward(even_normals(64, len(self.law.changed), 0))), axis=0)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        def estimate(batch: int) -> tuple[Array, Array]:
            u, weights = self._normals(batch)
            weights = weights * self.law.correction(self.predictor, u)
            weights /= weights.sum()
            values = self._values(self.law.density.forward(u)) - self._middle
            mean = weights @ values
            variance = weights @ (values - mean) ** 2
            return np.array([mean, variance]), np.array([np.sqrt(variance), variance])

        return self._averaged(estimate, 1, 4)

    @property
    def mean(self) -> Array:
        return self._middle + self._moments[0][0]

    @property
    def variance(self) -> Array:
        return self._moments[0][1]

    @property
    def error(self) -> Array:
        """Three standard errors of whichever is worst of the moments and indices, as an RMS error of the outputs."""
        (mean, variance), deviation = self._moments[1], np.sqrt(self.variance)
        of_indices = self._indices[1].max(axis=(0, 1)) * deviation
        return 3 * np.max([mean, variance / (2 * deviation + 1e-300), of_indices], axis=0)

    def _hats(self, variable: int, values: Array) -> Array:
        """Functions (n, k) of one input that span all broken lines through some of its quantiles."""
        from scipy.special import ndtr

        knots = np.unique(np.interp(ndtr(EFFECT_SCORES), *self.law.quantiles[variable]))
        hats, rows = np.zeros((len(values), len(knots))), np.arange(len(values))
        if len(knots) == 1:
            return hats + 1
        piece = np.searchsorted(knots[1:-1], values)
        hats[rows, piece + 1] = (values - knots[piece]) / np.diff(knots)[piece]
        hats[rows, piece] = 1 - hats[rows, piece + 1]
        return hats

    def _regressed(self, variable: int, x: Array, weights: Array, values: Array) -> tuple[Array, Array]:
        """The mean of `values` (n, q) given one input, in its hats (k, q); and that mean's mean square (q,)."""
        hats = self._hats(variable, self.law.marginals.scores[variable].value(x[:, variable]))
        products = hats.T * weights @ values
        coefficients = np.linalg.lstsq(hats.T * weights @ hats, products, rcond=1e-10)[0]
        return coefficients, np.sum(coefficients * products, axis=0)

    @cached_property
    def _indices(self) -> tuple[Array, Array]:
        free, d = np.flatnonzero(~self.law.is_fixed), len(self.law.changed)

        def estimate(batch: int) -> tuple[Array, Array]:
            u, plain = self._normals(batch, extra=1)
            x = self._density.forward(u[:, :d])
            weights = plain * (correction := self._correction(x))
            weights /= weights.sum()
            values = self._values(x) - self._middle
            centred, shares = values - (mean := weights @ values), np.zeros((2, d, self._outputs))
            for variable in free.tolist():
                moved = x.copy()
                moved[:, variable] = self._density.redrawn(x, variable, u[:, d])
                shares[0, variable] = self._regressed(variable, x, weights, centred)[1]
                pairs = plain * np.minimum(correction, self._correction(moved))  # both ends must be possible
                changes = self._values(moved) - self._middle - mean - centred
                shares[1, variable] = pairs @ changes**2 / (2 * pairs.sum())
            variance = weights @ centred**2
            return shares / np.where(variance > 0, variance, np.inf), np.ones(1)

        # Drawing one input given the others takes a short Markov chain, unless their scores are jointly normal.
        return self._averaged(estimate, (len(free) + 1) * (1 if self._density.normal else 50), 2)

    def sobol(self, names: Sequence[str], scalar: bool) -> SobolIndices:
        main, total = self._indices[0][..., 0 if scalar else slice(None)].clip(0.0, 1.0)
        return SobolIndices(tuple(names), main, total, {}, not self.law.is_independent)

    def main_effect(self, variable: int, values: Array) -> Array:
        density, d = self._density, len(self.law.changed)
        scores = self.law.marginals.scores[variable]
        if variable not in density.columns and (self.law.is_independent or not scores.is_discrete):
            # The other scores given this one are the same samples, moved along their regression on it.
            x, slopes = density.forward(even_normals(BATCH // 4, d, 0)), density.factor @ density.factor[variable]
            means = np.empty((len(values), self._outputs))
            for row, (value, score) in enumerate(zip(values, scores.score(values), strict=True)):
                z = self.law.marginals.from_normal(x + np.outer(score - x[:, variable], slopes))
                z[:, variable] = value
                means[row] = self.predictor.mean(z, np.arange(self._outputs)).mean(axis=0)
            return means

        def estimate(batch: int) -> tuple[Array, Array]:
            u, weights = self._normals(batch)
            x = density.forward(u)
            weights *= self._correction(x)
            return self._regressed(variable, x, weights, self._values(x) - self._middle)[0], 5 * np.sqrt(self.variance)

        return self._middle + self._hats(variable, values) @ self._averaged(estimate, 4, 2)[0]
