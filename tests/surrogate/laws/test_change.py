"""An expansion under other marginals is the same function, and its coefficients give the new moments."""

import numpy as np
import pytest
from scipy import stats

from adaptive_misc.regression.prior.families import warped_family
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.laws.change import Quadrature, in_law
from adaptive_misc.surrogate.terms import Products
from adaptive_misc.variables.distributions import read_marginals

OLD = read_marginals([stats.uniform(0, 4), stats.lognorm(0.4), stats.binom(4, 0.5)])
# Not downward closed: x^9 y^3 z^2 stands without x^8 or y^3.
TREE = Products(*np.array([[0, 0, 1, 2, 0, 4], [0, 0, 1, 2, 1, 2], [0, 9, 3, 2, 5, 4]]))


@pytest.mark.parametrize("squeeze", [0.0, 0.7])
@pytest.mark.parametrize(
    "new",
    [
        [stats.uniform(1, 2), stats.norm(1, 0.05), stats.binom(4, 0.2)],
        [stats.norm(2, 1e-4), 1.3, 2.0],
        [stats.binom(2, 0.3), stats.lognorm(0.5), stats.bernoulli(0.5)],
    ],
)
def test_the_function_stays_and_its_basis_is_orthonormal(new, squeeze):
    old = Expansion(warped_family(OLD, squeeze).bases, TREE, np.random.default_rng(0).normal(size=(6, 2)))
    marginals = list(read_marginals(new).values())
    changed = in_law(old, dict(enumerate(marginals)))
    u = np.random.default_rng(1).random((3, 50))
    z = np.column_stack([marginal.from_probability(row) for marginal, row in zip(marginals, u, strict=True)])
    np.testing.assert_allclose(changed(z), old(z), atol=1e-8)
    for basis, marginal in zip(changed.bases, marginals, strict=True):
        points, weights = Quadrature.of(marginal).rule
        functions = basis.polynomials(points)
        np.testing.assert_allclose(functions * weights @ functions.T, np.eye(len(functions)), atol=1e-8)
