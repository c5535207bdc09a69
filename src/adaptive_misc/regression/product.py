"""Models that are nearly a product, as power laws are: their logarithm is fitted, and its exponential expanded.

The exponential of the main effects is a product of one factor for each input, whose expansion is known. What is
left is close to 1, and is fitted in turn, at as many points as that takes: they cost no model run.
"""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from adaptive_misc.aliases import Array
from adaptive_misc.regression.families import Family
from adaptive_misc.regression.posterior import MOST_CENTRES, Posterior, rows
from adaptive_misc.regression.prior import Features
from adaptive_misc.regression.series import Series, from_products, largest_terms
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.tuning import tune

TUNING_POINTS = 200


def bounded(values: Array, seen: Array) -> Array:
    """Logarithms, kept near the range of those seen: where a polynomial strays, its exponential would explode."""
    margin = min(np.ptp(seen) / 2, 2.0)
    return np.minimum(values, seen.max() + margin)


def exponential(
    logarithm: Series, seen: Array, runs: Features, parameters: Array, family: Family, space: Space, terms: int
) -> tuple[Series, float]:
    """The expansion of exp(logarithm), and its RMS error. `seen` (n,) are the logarithms at the runs."""
    count = int(np.clip(3 * len(seen), 400, MOST_CENTRES))
    features = family.features(space.place(space.uniform(count, seed=2)))
    operators, log_factor = [], np.zeros(count)
    for variable, basis in enumerate(family.bases):
        own = np.flatnonzero((logarithm.degrees[:, variable] > 0) & (np.count_nonzero(logarithm.degrees, axis=1) == 1))
        effect = np.zeros(family.degrees)
        effect[logarithm.degrees[own, variable] - 1] = logarithm.coefficients[own, 0]
        at_runs, size = runs[variable] @ effect, len(basis.synthesis)
        log_factor += bounded(features[variable] @ effect, at_runs)
        # Multiplying by the factor is diagonal at the nodes of the Gauss rule.
        nodes, vectors = eigh_tridiagonal(basis.recurrence.a, basis.recurrence.b[1:])
        factor = np.exp(bounded(effect[: size - 1] @ basis.recurrence.evaluate(nodes, size)[1:], at_runs))
        operators.append(np.pad((vectors * factor) @ vectors.T, (0, family.degrees + 1 - size)))

    rest = np.exp(bounded(logarithm(features)[:, 0], seen) - log_factor)
    middle, few = np.median(rest), slice(TUNING_POINTS)
    rest = rest / middle - 1
    tuned = tune(family.prior, rows(features, few), np.ones((TUNING_POINTS, 1)), rest[few], parameters, 8)
    posterior = Posterior(tuned.spectrum, features, np.arange(count))
    solution = posterior.solve(np.ones((count, 1, 1)), rest[:, None], refit_noise=True)

    # As a sum of products: one for each point, one for each input acting alone, and the constant.
    weights, inputs = solution.weights[:, 0], space.inputs
    weights = np.r_[weights, np.ones(inputs), 1 + solution.slopes[0, 0] - weights.sum() - inputs] * middle
    factors, sizes = [], []
    for variable, operator in enumerate(operators):
        lines = np.zeros((len(weights), family.degrees))
        lines[:count] = features[variable] * tuned.spectrum.joint[variable]
        lines[count + variable] = solution.weights[:, 0] @ features[variable] * tuned.spectrum.alone[variable]
        lines = operator[0] + lines @ operator[1:]
        weights = weights * lines[:, 0]
        factors.append(lines[:, 1:] / lines[:, :1])
        spread = np.square(solution.residuals).mean() + np.var(rest) / (tuned.spectrum.variance(features).mean())
        variances = np.square(operator[0]) + min(spread, 1.0) * tuned.spectrum.joint[variable] @ np.square(operator[1:])
        sizes.append(variances[1:] / variances[0])
    series = from_products(largest_terms(np.array(sizes), terms), factors, weights[:, None])
    reference, shares = space.reference(family)
    errors = series(reference)[:, 0] - np.exp(bounded(logarithm(reference)[:, 0], seen))
    return series, float(np.sqrt(shares @ errors**2))
