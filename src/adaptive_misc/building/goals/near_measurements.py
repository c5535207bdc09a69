"""Fit the Gaussian process that follows measurements, by restricted maximum likelihood.

A model may be wild far from its measurements, and no stationary process fits both that and the small region that
matters. So a run's nugget grows with its misfit, at a rate that is estimated too. A coarser model is the next finer
one plus an independent process (Kennedy and O'Hagan, 2000).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.laws.local import Kriging, correlation, squared_distances, with_constant

MOST_STEPS = 40  # of one descent; later ones hardly change a prediction


class Settings(NamedTuple):
    """All as logarithms. Coordinates have unit variance under the prior, and values are in units of their noise."""

    rates: Array  # (k + 1,): inverse squared lengths along each input, and along the outputs' slopes
    level_rates: Array  # (2,): the same for a difference between levels, alike for all inputs
    roughness: Array  # (1,): the nugget that is a share of an output's amplitude
    noise: Array  # (1,): the nugget that is the same for all
    radius: Array  # (1,): the misfit at which the nuggets start to grow
    power: Array  # (1,): of that growth
    steps: Array  # (levels - 1,): the variance of each level's difference from the next, over the amplitude


@dataclass(frozen=True)
class Data:
    """Runs at coordinates t (n, k), with `residuals` (n, c). Each `level` (n,) up to the finest has some."""

    t: Array
    level: IntArray
    residuals: Array

    @cached_property
    def least(self) -> Array:
        """The least sum of squares at each level."""
        squares = np.sum(self.residuals**2, axis=1)
        return np.array([squares[self.level == level].min() for level in range(self.level.max() + 1)])

    def distance(self, residuals: Array, level: IntArray) -> Array:
        """The logarithm (m,) of how much worse the residuals (m, c) are than the best run's."""
        return 0.5 * np.log(np.maximum(np.sum(residuals**2, axis=1) - self.least[level], 0.0) + self.t.shape[1])

    @cached_property
    def misfit(self) -> Array:
        return self.distance(self.residuals, self.level)

    @cached_property
    def near(self) -> float:
        """The misfit within which there are enough runs for a trend."""
        return float(np.sort(self.misfit)[min(2 * self.t.shape[1] + 2, len(self.t) - 1)])

    @cached_property
    def slopes(self) -> Array:
        """Directions (k, k) in which the outputs change near the measurements, the steepest of length 1."""
        trust = 1 / (1 + np.exp(2 * np.minimum(self.misfit - self.near, 100)))[:, None]
        terms = np.column_stack([self.t, np.eye(len(self.least))[self.level]])
        slopes = np.linalg.lstsq(trust * terms, trust * self.residuals)[0][: self.t.shape[1]]
        directions, sizes, _ = np.linalg.svd(slopes, full_matrices=False)
        return directions * sizes / (sizes[0] or 1.0)

    @cached_property
    def squares(self) -> Array:
        """Squared distances (k + 1, n, n) along each input, and along the slopes."""
        along = self.t @ self.slopes
        return np.array([*((row - row[:, None]) ** 2 for row in self.t.T), squared_distances(along, along)])


class Process:
    """The data under some settings, with each output's amplitude at its likeliest."""

    def __init__(self, data: Data, settings: Settings) -> None:
        self.data, self.settings = data, settings
        self._squares = np.tensordot(np.exp(settings.rates), data.squares, 1)
        self._level_parts = np.array([data.squares[:-1].sum(axis=0), data.squares[-1]])
        self._level_squares = np.tensordot(np.exp(settings.level_rates), self._level_parts, 1)
        self._trust = self.trust(data.misfit)
        matrix = correlation(self._squares)
        if len(settings.steps):
            matrix += self._shared(data.level, data.level) * correlation(self._level_squares)
        self._matrix = matrix * np.outer(self._trust, self._trust)
        terms = data.t.shape[1] + 1
        left, sizes, right = np.linalg.svd(with_constant(data.t) * self._trust[:, None])
        sizes = np.maximum(sizes, 1e-9 * sizes[0])  # given runs need not vary every input
        self._basis, self._log_volume = left[:, :terms] / sizes @ right, np.log(sizes).sum() - np.log(self._trust).sum()
        values, vectors = np.linalg.eigh(left[:, terms:].T @ self._matrix @ left[:, terms:])
        self._values, self._contrasts = np.maximum(values, 0.0) + 1e-14 * abs(values[-1]), left[:, terms:] @ vectors
        self._seen = self._contrasts.T @ (data.residuals * self._trust[:, None])
        shape, noise = self._values[:, None] + np.exp(settings.roughness), np.exp(settings.noise)
        self.amplitude = _amplitudes(self._seen**2, shape, noise)
        self._variances = shape * self.amplitude + noise
        self._nugget = np.exp(settings.roughness) * self.amplitude + noise

    def trust(self, misfit: Array) -> Array:
        """A run's weight (m,): its nugget is that of a close run over the square of this."""
        return np.exp(-0.5 * np.logaddexp(0.0, self._growth(misfit)))

    def _growth(self, misfit: Array) -> Array:
        return np.minimum(2 * np.exp(self.settings.power) * (misfit - self.settings.radius), 100.0)

    def _shared(self, first: IntArray, second: IntArray) -> Array:
        """The variance (m, n) of the differences from the finest level that two levels have in common."""
        above = np.append(np.cumsum(np.exp(self.settings.steps)[::-1])[::-1], 0.0)
        return above[np.maximum.outer(first, second)]

    def loss(self) -> tuple[float, Array]:
        """Minus the log likelihood for each output, and its gradient (Rasmussen and Williams, 2006, equation 5.9)."""
        from scipy.special import expit

        data, settings, solved = self.data, self.settings, self._seen / self._variances
        outputs, weights = solved.shape[1], self._contrasts @ solved
        loss = 0.5 * np.sum(np.log(self._variances) + solved * self._seen) / outputs + self._log_volume
        inner = self._contrasts * (1 / self._variances @ self.amplitude) @ self._contrasts.T
        by_matrix = (inner - weights * self.amplitude @ weights.T) * np.outer(self._trust, self._trust) / 2
        by_nugget = (self._contrasts**2 @ (1 / self._variances) - weights**2) / 2
        by_growth = by_nugget @ self._nugget * expit(growth := self._growth(data.misfit)) * (growth < 100)
        of_levels, steps = np.zeros(2), np.zeros(len(settings.steps))
        if len(steps):
            slope = by_matrix * self._shared(data.level, data.level) * _slope(self._level_squares)
            of_levels = np.tensordot(self._level_parts, slope)
            both = np.maximum.outer(data.level, data.level).ravel()
            steps = np.cumsum(np.bincount(both, (by_matrix * correlation(self._level_squares)).ravel()))[:-1]
        gradient = Settings(
            rates=np.exp(settings.rates) * np.tensordot(data.squares, by_matrix * _slope(self._squares)),
            level_rates=np.exp(settings.level_rates) * of_levels,
            roughness=np.exp(settings.roughness) * (by_nugget @ self.amplitude).sum(),
            noise=np.exp(settings.noise) * by_nugget.sum(),
            radius=-2 * np.exp(settings.power) * by_growth.sum(),
            power=np.array([by_growth @ growth]),
            steps=np.exp(settings.steps) * steps,
        )
        return float(loss), np.concatenate(gradient) / outputs

    def _metric(self, rates: Array) -> Array:
        along = np.broadcast_to(np.exp(rates[:-1] / 2), self.data.t.shape[1])
        return np.hstack([np.diag(along), np.exp(rates[-1] / 2) * self.data.slopes])

    @cached_property
    def kriging(self) -> Kriging:
        """Of the finest level that was run."""
        weights = self._contrasts @ (self._seen / self._variances) * self.amplitude
        trend = self._basis.T @ (self.data.residuals * self._trust[:, None] - self._matrix @ weights)
        parts = self._trust, self._basis, self._matrix @ self._basis, self._contrasts, self._values
        metric = self._metric(self.settings.rates)
        return Kriging(self.data.t, metric, *parts, self.amplitude, self._nugget, trend, weights)

    def covariance(self, t: Array, level: IntArray, shares: Array) -> tuple[Array, float]:
        """Of the errors (m, m) at points and levels, and the nugget, for a mean of outputs with `shares` (c,)."""
        kriging, level_metric = self.kriging, self._metric(self.settings.level_rates)

        def prior(other: Array, other_level: IntArray) -> Array:
            own = correlation(squared_distances(t @ kriging.metric, other @ kriging.metric))
            steps = correlation(squared_distances(t @ level_metric, other @ level_metric))
            return own + self._shared(level, other_level) * steps

        nugget = float(np.exp(shares @ np.log(self._nugget / self.amplitude)))
        runs, fitted = prior(self.data.t, self.data.level) * self._trust, with_constant(t) @ self._basis.T
        left = runs - fitted @ self._matrix
        told = left @ self._contrasts / np.sqrt(self._values + nugget)
        return prior(t, level) - fitted @ (runs - nugget * fitted).T - left @ fitted.T - told @ told.T, nugget


def _slope(squares: Array) -> Array:
    """The derivative of `correlation`."""
    return -0.5 * (1 + squares / 4) ** -3


def _amplitudes(squares: Array, shape: Array, noise: Array) -> Array:
    """The likeliest b (c,) for `squares` (e, c) of normals with the variances b shape + noise, by Fisher scoring."""
    least = 1e-3 * noise / shape.max()
    amplitude = np.maximum(np.mean(squares / shape, axis=0), least)
    for _ in range(30):
        share = shape * amplitude / (variances := shape * amplitude + noise)
        ratio = np.sum(share * squares / variances, axis=0) / share.sum(axis=0)
        step = np.clip(np.log(ratio + 1e-300) * share.sum(axis=0) / np.sum(share**2, axis=0), -3.0, 3.0)
        before, amplitude = amplitude, np.maximum(amplitude * np.exp(0.9 * step), least)
        if np.abs(np.log(amplitude / before)).max() < 1e-3:
            break
    return amplitude


def fit_process(data: Data) -> Process:
    """The likeliest settings under wide normal priors, from a start for a smooth model and one for a noisy."""
    from scipy.optimize import minimize

    k, levels = data.t.shape[1], len(data.least)
    # Each row has a centre and a standard deviation. Lengths start at a few times the prior's spread.
    rows = [
        [(-2.0, 2.0)] * (k + 1),
        [(-2.0, 1.5)] * 2,
        [(-14.0, 6.0)],
        [(-10.0, 6.0)],
        [(data.near, 3.0)],
        [(0.9, 0.4)],
    ]
    rows.append([(-3.0 * level, 8.0) for level in range(levels - 1)])
    centre, width = np.concatenate([np.reshape(row, (-1, 2)) for row in rows]).T
    cuts = np.cumsum([len(row) for row in rows])[:-1]

    def settings(x: Array) -> Settings:
        return Settings(*np.split(centre + np.sqrt(width) * x, cuts))

    # Neighbouring outputs repeat each other, so all together count as no more than a few independent ones.
    weight = min(data.residuals.shape[1], k, 3)

    def objective(x: Array) -> tuple[float, Array]:
        loss, gradient = Process(data, settings(x)).loss()
        return weight * loss + 0.5 * x @ (x / width), weight * gradient * np.sqrt(width) + x / width

    starts = np.zeros((2, len(centre)))
    starts[1, cuts[2]] = 1.2 * np.sqrt(width[cuts[2]])
    bounds = np.outer(np.sqrt(width), [-3.0, 3.0])
    options = {"maxiter": MOST_STEPS, "ftol": 1e-5, "maxls": 8}
    found = [minimize(objective, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options) for x in starts]
    return Process(data, settings(min(found, key=lambda result: result.fun).x))
