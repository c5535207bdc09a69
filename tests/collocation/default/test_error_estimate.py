"""The parts of the error estimate, each against a case with a known answer."""

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.collocation.default.error_scaling import correction
from adaptive_misc.collocation.default.forecast import Forecast
from adaptive_misc.collocation.default.validation import rms
from adaptive_misc.collocation.grid import Grid
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.collocation.models import Models
from adaptive_misc.surrogate.terms import Products, Terms
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.levels import Levels

UNIFORM = stats.uniform(-1, 2)


@pytest.mark.parametrize(("optimism", "expected"), [(1, 1), (4, 4), (0.5, 0.5), (100, 10), (0.01, 0.3)])
def test_the_correction_is_the_factor_that_past_forecasts_needed(optimism, expected):
    steps = np.arange(40)
    # Each step adds to the constant, so the true error is the rest of a geometric series.
    coefficients = np.column_stack([0.5**steps, 1e6 * 0.7**steps])
    true = np.column_stack([0.5**steps, 1e6 * 0.7**steps * 0.7 / 0.3])
    terms = Terms(Products(*np.zeros((3, 1), np.intp)), 0 * steps, steps + 1, 0 * steps, coefficients)
    factors = correction(lambda totals: totals, terms, true / [optimism, 2])
    np.testing.assert_allclose(factors[4:], [[expected, 2]] * 36, rtol=1e-6)
    assert (factors[0] == 1).all()


def test_the_correction_reaches_the_estimate():
    def model(alpha, z):  # surpluses of one sign, which add up to more than their squares say
        return np.exp(0.25 * z.sum(axis=1))

    z = np.random.default_rng(0).uniform(-1, 1, (4000, 12))
    surrogate = am.build(model, [UNIFORM] * 12, max_evaluations=3000, explore=0, method="collocation")
    estimates = np.array([step.error_estimate for step in surrogate.history])
    ratios = (estimates / surrogate.errors_by_step(z, model((), z))[1])[-8:]
    assert 0.6 < np.exp(np.log(ratios).mean()) < 1.7


def test_runs_off_the_grid_raise_the_estimate_to_their_rms_error():
    def hidden(alpha, z):  # the grid sees nothing of the product until it has run all below it
        return 1e3 * (z[:, 0] + z.prod(axis=1))

    surrogate = am.build(hidden, [UNIFORM] * 12, max_evaluations=260, method="collocation")
    actual, predicted = surrogate.validation
    assert surrogate.error_estimate == pytest.approx(
        np.sqrt(np.mean((actual - predicted) ** 2) * (1 + 2 / len(actual)))
    )
    assert surrogate.error_estimate > 1e-5
    assert surrogate.history[-2].error_estimate > 1e-3 * surrogate.error_estimate
    assert am.build(hidden, [UNIFORM] * 12, max_evaluations=260, explore=0, method="collocation").error_estimate < 1e-6


def test_rms():
    np.testing.assert_allclose(rms(np.array([[3.0, 0], [-4, 2]])), np.sqrt([12.5, 2]))


def test_the_forecast_is_exact_for_a_product_of_factors():
    def model(z):  # 1 at the centre, and the root's size is 1 too
        return np.prod(1 + np.sqrt(3) * z * [0.8, 0.48, 0.36], axis=1, keepdims=True)

    grid = Grid(Inputs(read_marginals([UNIFORM] * 3), "auto", "single"))
    hierarchy = Hierarchy(grid, Models(Levels([])), ())

    def run(nodes):
        grid.number(hierarchy, nodes)
        hierarchy.add(nodes, model(grid.new_points(hierarchy, nodes)), np.arange(len(nodes)))

    run(hierarchy.first_step())
    forecast = Forecast(hierarchy)
    pairs = np.array([hierarchy.find(((a, 1), (b, 1))) for a, b in ((0, 1), (0, 2), (1, 2))])
    products = np.array([0.8 * 0.48, 0.8 * 0.36, 0.48 * 0.36])
    np.testing.assert_allclose(np.exp(forecast.sizes[pairs, 0]), products)
    assert forecast.spread == pytest.approx(1)
    assert forecast.error == pytest.approx(np.sqrt(np.sum(products**2) + 0.3**2))
    run(pairs)
    forecast.update()
    assert np.exp(forecast.sizes[hierarchy.find(((0, 1), (1, 1), (2, 1)))]) == pytest.approx(0.8 * 0.48 * 0.36)
