"""The prior of a Gaussian process over a chain of models, and the estimation of its hyperparameters.

The coarsest model is a quadratic trend plus a smooth and a rough Matern process, with a length for each input. Each
finer model adds a discrepancy to the one before (Kennedy and O'Hagan, 2000). Those of a converging solver have much
the same shape, so they are correlated. Values have unit spread.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.storage.packing import storable

CONSTANT = 4.0  # prior variance of each model's offset, so that only its own runs can settle that
JITTER = 1e-11  # of the variance, which keeps the Cholesky factor from breaking down
MOST_ITERATIONS = 40

# Normal priors of the logarithms of standard deviations: the centre, and the width.
TERMS = np.log([1.0, 0.3, 0.3, 0.5, 0.1]), 2.5  # linear, quadratic, squares alone, smooth, rough
DISCREPANCY = math.log(0.3), 1.5  # of the second model. Narrow, since few runs of a fine model must not make it small
CONVERGENCE = math.log(2.0)  # by which that centre falls from each model to the next
LIKENESS = 1.0, 2.0  # of the logit of the correlation between one discrepancy and the next
NOISE = math.log(1e-4), 4.0
LENGTH = 1.0  # the width for the lengths' common factor, whose centre is the root of the number of inputs
RELEVANCE = 1.5  # the most for each input's own factor. Few runs for each input cannot tell which of them matter


@storable
@dataclass(frozen=True)
class Covariance:
    """`lengths` (d,), the variances `terms` (5,) of `TERMS`, and the variance of each model's `noise` (m,).

    The discrepancies have the standard deviations `steps` (m - 1,), and each the correlation `likeness` with the next.
    """

    lengths: Array
    terms: Array
    steps: Array
    likeness: float
    noise: Array

    @cached_property
    def _lags(self) -> IntArray:
        return np.abs(np.arange(len(self.steps))[:, None] - np.arange(len(self.steps)))

    @cached_property
    def _of_steps(self) -> Array:
        return np.outer(self.steps, self.steps) * self.likeness**self._lags

    @cached_property
    def _of_models(self) -> Array:
        """The covariance (m, m) of all that each model adds to the first."""
        return np.pad(self._of_steps.cumsum(axis=0).cumsum(axis=1), (1, 0))

    def __call__(self, x: Array, rung: IntArray | int, other: Array, other_rung: IntArray | int) -> Array:
        """Shape (n, k), between the models numbered `rung` (n,) at x (n, d) and `other_rung` (k,) at `other` (k, d)."""
        a, b = x / self.lengths, other / self.lengths
        dot = a @ b.T
        r = np.sqrt(np.maximum(np.sum(a**2, axis=1)[:, None] + np.sum(b**2, axis=1) - 2 * dot, 0.0))
        return self._sum(dot, a**2 @ (b**2).T, r, np.reshape(rung, (-1, 1)), other_rung)

    def variance(self, x: Array, rung: IntArray | int) -> Array:
        """Shape (n,)."""
        squares = (x / self.lengths) ** 2
        return self._sum(squares.sum(axis=1), np.sum(squares**2, axis=1), np.zeros(len(x)), rung, rung)

    def _sum(self, dot: Array, squares: Array, r: Array, rung: IntArray | int, other: IntArray | int) -> Array:
        linear, quadratic, additive, smooth, rough = self.terms
        added = self._of_models[rung, other]
        matern = ((smooth + added) / 3 * r + (smooth + added + rough)) * r + (smooth + added + rough)
        trend = (quadratic * dot + (linear + added)) * dot + additive * squares
        return matern * np.exp(-r) + trend + CONSTANT * (1 + np.minimum(rung, other))


def _unpacked(logs: Array, d: int, models: int) -> Covariance:
    common, own, terms, steps, logit, noise = np.split(logs, np.cumsum([1, d, 5, models - 1, 1]))
    likeness = 1 / (1 + math.exp(-logit[0]))
    return Covariance(np.exp(common + own), np.exp(2 * terms), np.exp(steps), likeness, np.exp(2 * noise))


def _misfit(prior: Covariance, x: Array, rung: IntArray, y: Array, known: Array) -> tuple[float, Array]:
    """The negative log likelihood and its gradient (Rasmussen and Williams, 2006, equations 5.8 and 5.9)."""
    from scipy.linalg.lapack import dpotrf, dpotri

    a, models = x / prior.lengths, len(prior.noise)
    dot, squares = a @ a.T, a**2 @ (a**2).T
    r = np.sqrt(np.maximum(np.diag(dot)[:, None] + np.diag(dot) - 2 * dot, 0.0))
    matrix = prior._sum(dot, squares, r, rung[:, None], rung)
    matrix[np.diag_indices(len(y))] += JITTER * np.diag(matrix) + prior.noise[rung] + known
    factor = dpotrf(matrix, lower=True)[0]
    inverse = dpotri(factor, lower=True)[0]
    inverse += np.tril(inverse, -1).T
    weights = inverse @ y
    slope = inverse - np.outer(weights, weights)  # twice the derivative by each entry of the matrix
    slope[np.diag_indices(len(y))] *= 1 + JITTER

    linear, quadratic, additive, smooth, rough = prior.terms
    added, decay = prior._of_models[rung[:, None], rung], np.exp(-r)
    rough_shape = (1 + r) * decay
    smooth_shape = rough_shape + r**2 / 3 * decay
    terms = prior.terms * [np.vdot(slope, each) for each in (dot, dot**2, squares, smooth_shape, rough_shape)]
    has_step = 1.0 * (rung[:, None] > np.arange(models - 1))
    by_steps = has_step.T @ (slope * (dot + smooth_shape)) @ has_step * prior._of_steps
    likeness = np.sum(by_steps * prior._lags) * (1 - prior.likeness) / 2
    noise = prior.noise * np.bincount(rung, np.diag(slope), models)
    by_distance = slope * ((smooth + added) / 3 * rough_shape + rough * decay)
    by_dot = slope * (linear + added + 2 * quadratic * dot)
    lengths = by_distance.sum(axis=1) @ a**2 - np.sum(a * ((by_distance + by_dot) @ a), axis=0)
    lengths -= 2 * additive * np.sum(a**2 * (slope @ a**2), axis=0)
    value = y @ weights / 2 + np.log(np.abs(np.diag(factor))).sum()
    return float(value), np.concatenate([[lengths.sum()], lengths, terms, by_steps.sum(axis=1), [likeness], noise])


def estimate_covariance(x: Array, rung: IntArray, y: Array, known: Array, models: int) -> tuple[Covariance, float]:
    """The likeliest prior for values y (n,) with `known` variances (n,), and its negative log posterior density."""
    from scipy.optimize import minimize

    n, d = x.shape
    groups: list[tuple[Array, float]] = [
        (np.log([d]) / 2, LENGTH),
        (np.zeros(d), min(math.sqrt(n / (2 * d)), RELEVANCE)),
        TERMS,
        (DISCREPANCY[0] - CONVERGENCE * np.arange(models - 1), DISCREPANCY[1]),
        (np.array(LIKENESS[:1]), LIKENESS[1]),
        (np.full(models, NOISE[0]), NOISE[1]),
    ]
    centre = np.concatenate([each for each, _ in groups])
    width = np.concatenate([np.full(len(each), size) for each, size in groups])

    def objective(logs: Array) -> tuple[float, Array]:
        value, gradient = _misfit(_unpacked(logs, d, models), x, rung, y, known)
        scores = (logs - centre) / width
        return (value + scores @ scores / 2) / n, (gradient + scores / width) / n

    start = centre.copy()
    start[-models:] = math.log(0.03)  # from a small noise the gradient cannot see a large one
    bounds = np.column_stack([centre - 5 * width, centre + 3 * width])
    options = {"maxiter": MOST_ITERATIONS, "ftol": 1e-4}
    found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return _unpacked(found.x, d, models), float(found.fun * n)
