"""A smooth map from standard normals to one mode of a distribution, fitted to weighted samples.

It is a triangular transport map (Marzouk and others, arXiv:1602.05023) along the samples' principal axes. Each
coordinate has a location and a scale that are polynomials in the wider ones, so a thin, curved ridge stays thin.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.surrogate.storage.packing import storable

DEGREE, MOST_TERMS = 5, 300  # of the polynomials among which a fit chooses
SIGNIFICANT = 4.0  # standard errors: among hundreds of terms, hardly any passes this by chance
KNOTS = np.concatenate([[-1e3], np.arange(-12, 13) / 3, [1e3]])  # normal scores; the outer two continue the tails
IN_TAIL = 15  # effective samples beyond the last quantile that is believed
MOST_LOG_SCALE = 2.5  # a polynomial in an exponent must not run away where there are no samples


def even_normals(count: int, d: int, seed: int) -> Array:
    """Standard normals (count, d) from scrambled Sobol points, which err less than independent ones."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    points = qmc.Sobol(d, seed=seed).random_base2(int(np.ceil(np.log2(count))))[:count]
    return ndtri(points + 2.0**-31)


def effective_size(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def normal_log_density(u: Array) -> Array:
    """Shape (n,), at u (n, d)."""
    return -0.5 * (np.einsum("ij,ij->i", u, u) + u.shape[1] * np.log(2 * np.pi))


@storable
@dataclass(frozen=True)
class Transport:
    """x = centre + axes y, where y[k] = location[k](y) + exp(log_scale[k](y)) shapes[k](u[k]).

    `location` and `log_scale` (d, t) are coefficients of the monomials whose factors are listed in `terms` (t, DEGREE),
    counted from 1 and filled with 0. They see y within `reach` (2, d). `shapes` (d, k) has values at `KNOTS`.
    """

    centre: Array
    axes: Array
    terms: IntArray
    location: Array
    log_scale: Array
    shapes: Array
    reach: Array

    @classmethod
    def normal(cls, centre: Array, axes: Array) -> "Transport":
        d = len(centre)
        none, terms = np.zeros((d, 0)), np.zeros((0, DEGREE), dtype=np.intp)
        return cls(centre, axes, terms, none, none, np.tile(KNOTS, (d, 1)), np.zeros((2, d)))

    @cached_property
    def is_normal(self) -> bool:
        return not len(self.terms) and bool((self.shapes == KNOTS).all())

    @cached_property
    def _inverse_axes(self) -> tuple[Array, float]:
        return np.linalg.inv(self.axes), float(np.linalg.slogdet(self.axes)[1])

    def forward(self, u: Array) -> Array:
        """Points (n, d) for standard normals (n, d)."""
        if self.is_normal:
            return self.centre + u @ self.axes.T
        y, factors = np.empty(u.T.shape), np.ones((u.shape[1] + 1, len(u)))
        values, last = np.zeros((len(self.terms), len(u))), self.terms.max(axis=1)
        for k, normals in enumerate(u.T):
            values[last == k] = _monomials(self.terms[last == k], factors)
            y[k] = self.location[k] @ values + _scale(self.log_scale[k] @ values) * np.interp(
                normals, KNOTS, self.shapes[k]
            )
            factors[k + 1] = np.clip(y[k], *self.reach[:, k])
        return self.centre + y.T @ self.axes.T

    def principal(self, x: Array) -> Array:
        """y (d, n) at x (n, d)."""
        return self._inverse_axes[0] @ (x - self.centre).T

    def inverse(self, x: Array) -> tuple[Array, Array]:
        """The standard normals (n, d) of the points x (n, d), and the logarithm of the density there (n,)."""
        y, log_volume = self.principal(x), self._inverse_axes[1]
        if self.is_normal:
            return y.T, normal_log_density(y.T) - log_volume
        values = _monomials(self.terms, _factors(y, self.reach))
        scale = _scale(self.log_scale @ values)
        u, stretch = (y - self.location @ values) / scale, scale
        for k, shape in enumerate(self.shapes):
            piece = np.searchsorted(shape[1:-1], u[k])
            slope = (np.diff(shape) / np.diff(KNOTS))[piece]
            u[k] = KNOTS[piece + 1] + (u[k] - shape[piece + 1]) / slope
            stretch[k] *= slope
        return u.T, normal_log_density(u.T) - np.log(stretch).sum(axis=0) - log_volume


def _scale(logarithm: Array) -> Array:
    return np.exp(np.clip(logarithm, -MOST_LOG_SCALE, MOST_LOG_SCALE))


def _factors(y: Array, reach: Array) -> Array:
    return np.vstack([np.ones(y.shape[1]), np.clip(y, *reach[..., None])])


def _monomials(terms: IntArray, factors: Array) -> Array:
    values = factors[terms[:, 0]]
    for column in terms.T[1:]:
        values[column > 0] *= factors[column[column > 0]]
    return values


def _candidates(d: int, most: int) -> IntArray:
    """Monomials in all coordinates but the last, the low degrees and wide coordinates first."""
    every = (
        (last, *others, *[0] * (DEGREE - degree))
        for degree in range(1, DEGREE + 1)
        for last in range(1, d)
        for others in itertools.combinations_with_replacement(range(1, last + 1), degree - 1)
    )
    return np.array([(0,) * DEGREE, *itertools.islice(every, most)], dtype=np.intp)


def principal_axes(x: Array, weights: Array) -> Transport:
    """The normal distribution with the samples' mean and covariance, its widest axis first."""
    centre = weights @ x
    _, sizes, directions = np.linalg.svd((x - centre) * np.sqrt(weights)[:, None], full_matrices=False)
    return Transport.normal(centre, directions.T * np.maximum(sizes, 1e-12))


def fit_transport(x: Array, weights: Array) -> Transport:
    """From samples (n, d) whose weights (n,) add up to 1. Only what stands out from their scatter is kept."""
    normal, count = principal_axes(x, weights), effective_size(weights)
    y, d = normal.principal(x), x.shape[1]
    # A ridge is followed a little beyond its samples, so that the next round of sampling can find more of it.
    reach = 1.3 * np.array([y.min(axis=1), y.max(axis=1)])
    terms = _candidates(d, min(MOST_TERMS, int(count / 8)))
    values = _monomials(terms, _factors(y, reach))
    rooted = values * np.sqrt(weights)
    gram = rooted @ rooted.T
    (location, log_scale), shapes = np.zeros((2, d, len(terms))), np.empty((d, len(KNOTS)))
    for k in range(d):
        usable = terms[:, 0] <= k
        location[k] = _stepwise(values, gram, weights, y[k], usable)
        left = y[k] - location[k] @ values
        for _ in range(3):  # Fisher scoring, on absolute residuals since single samples sway those less
            size = np.abs(left) / _scale(log_scale[k] @ values)
            step = _stepwise(values, gram, weights, size / (weights @ size) - 1, usable & (terms[:, 2] == 0))
            log_scale[k] += step
            if not step.any():
                break
        shapes[k] = _shape(left / _scale(log_scale[k] @ values), weights)
    used = location.any(axis=0) | log_scale.any(axis=0)
    return Transport(normal.centre, normal.axes, terms[used], location[:, used], log_scale[:, used], shapes, reach)


def _stepwise(values: Array, gram: Array, weights: Array, target: Array, usable: BoolArray) -> Array:
    """Coefficients (t,) by forward selection among the `usable` terms, for a target (n,) whose mean is zero."""
    products, left, count = values @ (weights * target), weights @ target**2, effective_size(weights)
    overlap, norms, rows, chosen = products.copy(), gram.diagonal().copy(), np.empty((0, len(gram))), [0]
    while True:
        row = (gram[chosen[-1]] - rows[:, chosen[-1]] @ rows) / np.sqrt(norms[chosen[-1]])
        share = overlap[chosen[-1]] / np.sqrt(norms[chosen[-1]])
        rows, overlap, norms, left = np.vstack([rows, row]), overlap - share * row, norms - row**2, left - share**2
        gains = np.where(usable & (norms > 1e-9 * gram.diagonal()), overlap**2 / np.maximum(norms, 1e-300), 0.0)
        if gains.max() * count <= SIGNIFICANT**2 * max(left, 1e-10):
            break
        chosen.append(int(gains.argmax()))
    coefficients = np.zeros(len(gram))
    if len(chosen) > 1:
        coefficients[chosen] = np.linalg.solve(gram[np.ix_(chosen, chosen)], products[chosen])
    return coefficients


def weighted_quantiles(values: Array, weights: Array, knots: Array) -> tuple[Array, BoolArray]:
    """The quantiles at the normal scores `knots` (k,), with straight tails, and which of them samples decide."""
    from scipy.special import ndtr

    order = np.argsort(values)
    found = np.interp(ndtr(knots), np.cumsum(weights[order]) - weights[order] / 2, values[order])
    is_seen = ndtr(-np.abs(knots)) >= min(IN_TAIL / effective_size(weights), ndtr(-1.0))
    end = knots[is_seen].max()
    first, second, third, last = np.interp([-end, 1 - end, end - 1, end], knots, found)
    tails = np.where(knots < 0, first + (second - first) * (knots + end), last + (last - third) * (knots - end))
    return np.where(is_seen, found, tails), is_seen


def _shape(residuals: Array, weights: Array) -> Array:
    """The residuals as a rising function of their normal score, at `KNOTS`. It keeps their mean and variance."""
    from scipy.special import ndtr

    mean = weights @ residuals
    deviation = np.sqrt(weights @ (residuals - mean) ** 2)
    shape, is_seen = weighted_quantiles((residuals - mean) / deviation, weights, KNOTS)
    u = KNOTS[is_seen]
    error = np.sqrt(2 * np.pi * ndtr(u) * ndtr(-u) / effective_size(weights)) * np.exp(u**2 / 2)
    # The samples are spread evenly, so their quantiles err far less than those of independent ones.
    if (np.abs(shape[is_seen] - u) < SIGNIFICANT / 2 * error).all():
        return KNOTS if abs(deviation - 1) + abs(mean) < 1e-6 else mean + deviation * KNOTS
    shape += 1e-3 * KNOTS  # repeated samples must not make it flat
    fine = np.linspace(-6, 6, 601)
    mass, values = np.exp(-(fine**2) / 2) / np.exp(-(fine**2) / 2).sum(), np.interp(fine, KNOTS, shape)
    return mean + deviation * (shape - mass @ values) / np.sqrt(np.cov(values, aweights=mass, ddof=0))
