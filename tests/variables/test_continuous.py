import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.variables.distributions import read_marginals


@pytest.mark.parametrize(
    "law",
    [
        *(stats.beta(*shapes) for shapes in [(2, 0.2), (0.2, 0.2), (0.25, 0.25), (0.02, 2), (2, 0.005), (0.005, 2)]),
        stats.gamma(0.02),
        stats.rdist(0.4),
        stats.genpareto(-3),
        stats.pearson3(4),
    ],
    ids=lambda law: f"{law.dist.name}{law.args}",
)
def test_moments_under_a_singular_density(law):
    surrogate = am.build(lambda alpha, z: z ** [1, 2], [law], max_evaluations=8)
    np.testing.assert_allclose(surrogate.mean, [law.mean(), law.moment(2)], rtol=1e-9, atol=1e-10)
    assert surrogate.variance[0] == pytest.approx(law.var(), rel=1e-9)


def test_a_density_that_does_not_integrate_to_one_is_refused():
    class Doubled(stats.rv_continuous):
        def _pdf(self, x):
            return np.full_like(x, 2.0)

        def _cdf(self, x):
            return x

    with pytest.raises(ValueError, match="integrates to 2"):
        read_marginals([Doubled(a=0, b=1)()])


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(3, 2),
        stats.lognorm(1),
        stats.t(3),
        stats.loguniform(1e-3, 1e3),
        stats.beta(2, 0.2),
        stats.triang(0.2),
        stats.expon(),
    ],
)
def test_quantiles_are_accurate_far_into_the_tails(law):
    (marginal,) = read_marginals([law]).values()
    u = np.array([1e-6, 1e-4, 0.01, 0.3, 0.5])
    np.testing.assert_allclose(law.cdf(marginal.from_probability(u)), u, rtol=5e-3)
    np.testing.assert_allclose(law.sf(marginal.from_probability(1 - u[3:])), u[3:], rtol=1e-3)


@pytest.mark.parametrize("law", [stats.uniform(1, 2), stats.lognorm(0.5), stats.beta(2, 0.2), stats.poisson(3), 4.0])
def test_a_measures_quadrature_gives_the_inputs_mean(law):
    (marginal,) = read_marginals([law]).values()
    t, weights = marginal.measure.quadrature
    assert weights @ marginal.from_coordinate(t) == pytest.approx(law if law == 4.0 else law.mean(), rel=1e-12)
