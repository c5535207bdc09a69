import numpy as np
import pytest
from scipy import special, stats

from adaptive_misc.collocation import combination
from adaptive_misc.collocation.rules import _trials, clenshaw_curtis, make_rule
from adaptive_misc.variables.distributions import read_marginals


@pytest.mark.parametrize("level", range(1, 8))
def test_each_clenshaw_curtis_level_is_the_chebyshev_extrema(level):
    count = 2**level + 1
    extrema = -np.cos(np.pi * np.arange(count) / (count - 1))
    np.testing.assert_allclose(np.sort(clenshaw_curtis(1000)[:count]), extrema, atol=1e-15)


def test_level_zero_is_the_midpoint():
    assert clenshaw_curtis(1).tolist() == [0.0]


@pytest.mark.parametrize(
    ("distribution", "gauss_rule"),
    [
        (stats.uniform(-1, 2), special.roots_legendre),
        (stats.norm(), special.roots_hermitenorm),
        (stats.gamma(3), lambda n: special.roots_genlaguerre(n, 2)),
        (stats.beta(0.5, 3, loc=-1, scale=2), lambda n: special.roots_jacobi(n, 2, -0.5)),
    ],
)
def test_polynomials_are_orthonormal_under_the_classical_gauss_rule(distribution, gauss_rule):
    (marginal,) = read_marginals([distribution]).values()
    nodes, weights = gauss_rule(8)
    values = marginal.measure.recurrence.evaluate(marginal.coordinate.forward(nodes), 8)
    np.testing.assert_allclose(values * weights / weights.sum() @ values.T, np.eye(8), atol=1e-7)


@pytest.mark.parametrize("distribution", [stats.norm(), stats.gamma(2), stats.beta(2, 5), stats.triang(0.2)])
def test_interpolation_on_leja_points_stays_stable(distribution):
    (marginal,) = read_marginals([distribution]).values()
    rule = make_rule(marginal.measure, "auto", "single")
    assert len(set(rule.nodes)) == len(rule.nodes)
    assert np.linalg.norm(rule.to_orthonormal(30), 2) < 50  # from errors in the values to the L2 error


@pytest.mark.parametrize(("entries", "level"), [(1, 3), (2, 2), (3, 4), (5, 2)])
def test_algorithm_2_gives_smolyaks_coefficients(entries, level):
    found = combination.combination_coefficients(combination.isotropic_set(entries, level))
    assert {index: c for index, c in found.items() if c} == combination.isotropic_coefficients(entries, level)


def test_algorithm_2_refuses_a_set_with_a_hole():
    with pytest.raises(ValueError, match="not downward closed"):
        combination.combination_coefficients([(0, 0), (0, 2)])


@pytest.mark.parametrize("d", [2, 5, 10, 20, 40])
def test_a_level_two_grid_has_the_known_number_of_points(d):
    assert combination.point_count(combination.isotropic_set(d, 2)) == 2 * d**2 + 2 * d + 1


def test_leja_points_reach_both_tails_of_a_symmetric_law_alike():
    (marginal,) = read_marginals([stats.norm()]).values()
    trials = np.sort(_trials(marginal.measure))
    np.testing.assert_allclose(trials, -trials[::-1], atol=1e-4)
