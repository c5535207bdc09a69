from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.recovery import quantiles_of


def as_in_version_1(law):
    return replace(read_marginals([law])["z1"].basis("x", np.eye(2)), quantiles=np.empty((2, 0)))


@pytest.mark.parametrize(
    "law",
    [
        stats.uniform(2e11, 1e10),
        stats.norm(1e-6, 1e-8),
        stats.lognorm(0.4, 1, 3),
        stats.loguniform(1e-3, 10),
        stats.t(4, 2, 3),
        stats.weibull_max(0.4),
        stats.beta(2, 5, 1, 3),
        stats.triang(0.3, 5, 2),
        stats.gamma(3, 1, 2),
    ],
    ids=lambda law: law.dist.name,
)
def test_a_common_law_is_recovered(law):
    u = np.array([1e-3, 0.3, 0.9])
    np.testing.assert_allclose(law.cdf(np.interp(u, *quantiles_of(as_in_version_1(law)))), u, rtol=2e-3)


@pytest.mark.parametrize(
    "law",
    [stats.truncnorm(-2, 2), stats.logistic(), stats.weibull_min(2), stats.gumbel_l()],
    ids=lambda law: law.dist.name,
)
def test_another_law_with_the_same_moments_is_not_mistaken_for_it(law):
    with pytest.raises(ValueError, match="does not hold the distribution of 'x'"):
        quantiles_of(as_in_version_1(law))
