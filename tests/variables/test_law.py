"""Joint laws: their tails and correlations against SciPy and closed forms, and what they refuse."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.law import Independent, joint_law

TAILED = [
    *(stats.norm(3, 2), stats.lognorm(0.1), stats.lognorm(1, 5), stats.gumbel_r(10, 2), stats.gumbel_l()),
    *(stats.weibull_min(2), stats.weibull_min(12), stats.gamma(3), stats.expon(), stats.t(4), stats.logistic()),
]


def law_of(correlation=None, **variables):
    return joint_law(read_marginals(variables), correlation)


@pytest.mark.parametrize("given", TAILED, ids=lambda given: given.dist.name)
@pytest.mark.parametrize(("depths", "tolerance"), [((0, 7.05), 0.004), ((7.05, 8), 0.03)])
def test_tail_probabilities_keep_their_relative_accuracy(given, depths, tolerance):
    u, law = np.linspace(*depths, 300)[:, None], law_of(x=given)
    np.testing.assert_allclose(given.sf(law.from_normal(u)), stats.norm.sf(u), rtol=tolerance)
    apart = given.ppf(stats.norm.sf(u)) > given.support()[0] + 1e-3  # from a bound, beside which digits run out
    np.testing.assert_allclose(given.cdf(law.from_normal(-u))[apart], stats.norm.sf(u)[apart], rtol=tolerance)
    np.testing.assert_allclose(law.to_normal(law.from_normal(u)), u, atol=1e-6)


def test_bounded_discrete_and_fixed_inputs_keep_to_their_values():
    u = np.repeat(np.linspace(-40, 40, 4001)[:, None], 3, axis=1) + 1e-3
    z = law_of(a=stats.uniform(1, 2), b=stats.binom(3, 0.4), c=7.0).from_normal(u)
    np.testing.assert_allclose(z[:, 0], 1 + 2 * stats.norm.cdf(u[:, 0]), atol=2e-6)
    assert (z[0, 0], z[-1, 0]) == (1, 3)
    np.testing.assert_array_equal(z[:, 1], np.maximum(stats.binom(3, 0.4).ppf(stats.norm.cdf(u[:, 1])), 0))
    assert (z[:, 2] == 7).all()


@pytest.mark.parametrize(
    ("given", "normal"),
    [
        (stats.norm(1, 3), lambda rho: rho),
        (stats.uniform(), lambda rho: 2 * np.sin(np.pi * rho / 6)),
        (stats.lognorm(0.8), lambda rho: np.log1p(rho * np.expm1(0.64)) / 0.64),
        (stats.bernoulli(0.5), lambda rho: np.sin(np.pi * rho / 2)),
    ],
)
@pytest.mark.parametrize("rho", [-0.4, 0.8])
def test_the_scores_correlation_gives_pearsons(given, normal, rho):
    law = law_of({("b", "a"): rho}, a=given, b=given)
    assert law.factor[1, 0] == pytest.approx(normal(rho), abs=2e-3)


def test_pairs_a_matrix_and_a_labelled_table_give_one_law():
    variables = {"a": stats.gumbel_r(), "b": stats.uniform(), "c": stats.lognorm(0.5)}
    matrix = np.array([[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]])
    table = pd.DataFrame([[0.6, 1], [1, 0.6]], index=["a", "c"], columns=["c", "a"])
    u = np.random.default_rng(0).normal(size=(200_000, 3))
    for correlation in ({("a", "c"): 0.6}, matrix, table):
        law = law_of(correlation, **variables)
        z = law.from_normal(u)
        np.testing.assert_allclose(np.corrcoef(z.T), matrix, atol=0.008)
        np.testing.assert_allclose(law.to_normal(z), u, atol=1e-6)
    assert isinstance(law_of(np.eye(3), **variables), Independent)


@pytest.mark.parametrize(
    ("correlation", "cause"),
    [
        ({("a", "x"): 0.5}, "names 'x'"),
        ({"a": 0.5}, "two names"),
        ({("a", "b"): "high"}, "must be a number"),
        ({("a", "b"): 60}, "between -1 and 1"),
        ({("a", "b"): np.nan}, "between -1 and 1"),
        ({("a", "b"): 1}, "one input"),
        ({("a", "b"): 0.5, ("b", "a"): 0.4}, "not symmetric"),
        (np.eye(6) * 4, "covariance"),
        (np.eye(2), "each of the 6 inputs"),
        (0.5, "pairs"),
        ({("a", "b"): 0.9, ("b", "c"): 0.7, ("a", "c"): -0.5}, "not positive definite: the entries of 'a', 'b', 'c'"),
        ({("c", "d"): -0.5}, "between -0.368 and 1"),
        ({("a", "c"): 0.6, ("a", "d"): 0.6}, "'a', 'c', 'd' cannot have all these"),
        ({("a", "fixed"): 0.1}, "'fixed' is fixed"),
        ({("a", "heavy"): 0.1}, "'heavy' are too heavy"),
    ],
)
def test_a_correlation_that_cannot_be_is_refused_with_its_cause(correlation, cause):
    skewed = stats.lognorm(1)
    with pytest.raises((TypeError, ValueError), match=cause):
        law_of(correlation, a=stats.norm(), b=stats.norm(), c=skewed, d=skewed, fixed=1.0, heavy=stats.t(2))
