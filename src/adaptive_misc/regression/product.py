"""Models that are nearly a product, as power laws are: their logarithm is fitted, and its exponential expanded.

The exponential of the main effects is a product of one factor for each input, whose expansion is known. What is
left is close to 1, and is fitted in turn, at as many points as that takes: they cost no model run.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh_tridiagonal

from adaptive_misc.aliases import Array
from adaptive_misc.regression.expanding import expansion_of, largest_terms, projected
from adaptive_misc.regression.prior.conditioning import MOST_POINTS, Conditioning
from adaptive_misc.regression.prior.estimation import estimate
from adaptive_misc.regression.prior.families import Family
from adaptive_misc.regression.space import Space
from adaptive_misc.surrogate.errors.process import Process
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.variables.basis import Basis


def ceiling(seen: Array, error: float) -> float:
    """Logarithms are kept near the largest of those `seen`: where a polynomial strays, its exponential explodes.

    One that is fitted within a hundredth is trusted further.
    """
    return float(seen.max() + (min(2 * np.ptp(seen), 12.0) if error < 0.01 else min(np.ptp(seen) / 2, 2)))


def bounded(values: Array, seen: Array, error: float) -> Array:
    return np.minimum(values, ceiling(seen, error))


def exponential(
    logarithm: Expansion, error: float, runs: Array, parameters: Array, family: Family, space: Space, terms: int
) -> Expansion:
    """The expansion of exp(logarithm). `error` is the logarithm's, at the points `runs` (n, d)."""
    count, tree = int(np.clip(3 * len(runs), 400, MOST_POINTS)), logarithm.products
    effects, is_main = np.zeros((space.inputs, family.degrees)), (tree.parent == 0) & (tree.degree > 0)
    effects[tree.variable[is_main], tree.degree[is_main] - 1] = logarithm.coefficients[is_main, 0]
    joint = replace(logarithm, coefficients=logarithm.coefficients * ~is_main[:, None])
    seen, (reference, shares) = np.einsum("jnk,jk->jn", family.features(runs), effects), space.reference
    inputs_effects = zip(family.bases, effects, seen, family.features(reference), strict=True)
    operators = [_multiplication(*each, shares, error) for each in inputs_effects]

    z = space.place(space.uniform(count, seed=2))
    rest = np.exp(bounded(joint(z)[:, 0], joint(runs)[:, 0], error))
    middle, features, few = np.median(rest), family.features(z), 200
    rest = rest / middle - 1
    spectrum = estimate(family.prior, features[:, :few], np.ones((few, 1)), rest[:few], parameters, 8).spectrum
    conditioning = Conditioning(Process(family.bases, spectrum, z), np.arange(count))
    solution = conditioning.solve(np.ones((count, 1, 1)), rest[:, None], refit_noise=True)

    # As a sum of products: one for each point, one for each input acting alone, and the constant.
    weights, inputs = solution.weights[:, 0], space.inputs
    weights = np.r_[weights, np.ones(inputs), 1 + solution.slopes[0, 0] - weights.sum() - inputs] * middle
    spread = min(float(np.var(rest) / spectrum.variance(features).mean()), 1.0)
    factors, sizes = [], []
    for variable, operator in enumerate(operators):
        lines = np.zeros((len(weights), family.degrees))
        lines[:count] = features[variable] * spectrum.joint[variable]
        lines[count + variable] = solution.weights[:, 0] @ features[variable] * spectrum.alone[variable]
        lines = operator[0] + lines @ operator[1:]
        weights = weights * lines[:, 0]
        factors.append(lines[:, 1:] / lines[:, :1])
        variances = np.square(operator[0]) + spread * spectrum.joint[variable] @ np.square(operator[1:])
        sizes.append(variances[1:] / variances[0])
    degrees = largest_terms(np.array(sizes), terms)
    return expansion_of(family.bases, degrees, projected(degrees, np.array(factors), weights[:, None]))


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
