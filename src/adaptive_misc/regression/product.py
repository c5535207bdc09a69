"""Models that are nearly a product, as power laws are: their logarithm is fitted, and its exponential expanded.

The exponential of the main effects is a product of one factor for each input, whose expansion is known. What is
left is close to 1, and is fitted in turn, at as many points as that takes: they cost no model run.
"""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from adaptive_misc.aliases import Array
from adaptive_misc.regression.prior.families import Family
from adaptive_misc.regression.prior.posterior import MOST_CENTRES, Posterior
from adaptive_misc.regression.prior.spectrum import Features
from adaptive_misc.regression.prior.tuning import tune
from adaptive_misc.regression.series import Series, from_products, largest_terms
from adaptive_misc.regression.space import Space
from adaptive_misc.variables.basis import Basis

TUNING_POINTS = 200
PRECISE = 0.01  # a relative error


def bounded(values: Array, seen: Array, error: float) -> Array:
    """Logarithms, kept near the largest of those `seen`: where a polynomial strays, its exponential explodes.

    One that is fitted with a small `error` is trusted further.
    """
    return np.minimum(
        values, seen.max() + (min(2 * np.ptp(seen), 12.0) if error < PRECISE else min(np.ptp(seen) / 2, 2))
    )


def exponential(
    logarithm: Series, error: float, runs: Features, parameters: Array, family: Family, space: Space, terms: int
) -> tuple[Series, float]:
    """The expansion of exp(logarithm), and its RMS distance from that. `error` is the logarithm's, at the `runs`."""
    count = int(np.clip(3 * len(runs[0]), 400, MOST_CENTRES))
    effects = np.zeros((space.inputs, family.degrees))
    is_main = np.count_nonzero(logarithm.degrees, axis=1) == 1
    mains = logarithm.degrees[is_main]
    effects[mains.argmax(axis=1), mains.max(axis=1) - 1] = logarithm.coefficients[is_main, 0]
    joint = Series(logarithm.degrees[~is_main], logarithm.coefficients[~is_main])
    seen, seen_jointly = np.einsum("jnk,jk->jn", runs, effects), joint(runs)[:, 0]

    reference, shares = space.reference(family)
    inputs_effects = zip(family.bases, effects, seen, reference, strict=True)
    operators = [_multiplication(*each, shares, error) for each in inputs_effects]

    features = family.features(space.place(space.uniform(count, seed=2)))
    rest = np.exp(bounded(joint(features)[:, 0], seen_jointly, error))
    middle, few = np.median(rest), slice(TUNING_POINTS)
    rest = rest / middle - 1
    tuned = tune(family.prior, features[:, few], np.ones((TUNING_POINTS, 1)), rest[few], parameters, 8)
    posterior = Posterior(tuned.spectrum, features, np.arange(count))
    solution = posterior.solve(np.ones((count, 1, 1)), rest[:, None], refit_noise=True)

    # As a sum of products: one for each point, one for each input acting alone, and the constant.
    weights, inputs = solution.weights[:, 0], space.inputs
    weights = np.r_[weights, np.ones(inputs), 1 + solution.slopes[0, 0] - weights.sum() - inputs] * middle
    spread = min(float(np.var(rest) / tuned.spectrum.variance(features).mean()), 1.0)
    factors, sizes = [], []
    for variable, operator in enumerate(operators):
        lines = np.zeros((len(weights), family.degrees))
        lines[:count] = features[variable] * tuned.spectrum.joint[variable]
        lines[count + variable] = solution.weights[:, 0] @ features[variable] * tuned.spectrum.alone[variable]
        lines = operator[0] + lines @ operator[1:]
        weights = weights * lines[:, 0]
        factors.append(lines[:, 1:] / lines[:, :1])
        variances = np.square(operator[0]) + spread * tuned.spectrum.joint[variable] @ np.square(operator[1:])
        sizes.append(variances[1:] / variances[0])
    series = from_products(largest_terms(np.array(sizes), terms), np.array(factors), weights[:, None])
    parts = zip(
        (*np.einsum("jnk,jk->jn", reference, effects), joint(reference)[:, 0]), (*seen, seen_jointly), strict=True
    )
    errors = series(reference)[:, 0] - np.exp(sum(bounded(values, at_runs, error) for values, at_runs in parts))
    return series, float(np.sqrt(shares @ errors**2))


def _multiplication(basis: Basis, effect: Array, seen: Array, reference: Array, shares: Array, error: float) -> Array:
    """The matrix (1 + degrees, 1 + degrees) that multiplies a function of one input by the exponential of `effect`.

    It is diagonal at the nodes of the Gauss rule. The farthest lie where no run does, and a large value there spoils
    the rest, so the factor is capped at the height that suits the `reference` points (m, degrees) best.
    """
    nodes, vectors = eigh_tridiagonal(basis.recurrence.a, basis.recurrence.b[1:])
    at_nodes = bounded(effect[: len(nodes) - 1] @ basis.recurrence.evaluate(nodes, len(nodes))[1:], seen, error)
    wanted, padding = np.exp(bounded(reference @ effect, seen, error)), (0, len(effect) + 1 - len(nodes))
    capped = [np.exp(np.minimum(at_nodes, seen.max() + margin)) for margin in (np.inf, 4, 2, 1, 0.3)]
    matrices = [np.pad((vectors * factor) @ vectors.T, padding) for factor in capped]
    return min(matrices, key=lambda matrix: float(shares @ (matrix[0, 0] + reference @ matrix[0, 1:] - wanted) ** 2))
