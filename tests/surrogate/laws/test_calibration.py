"""Posteriors against closed forms and quadrature, and what they warn of."""

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.surrogate.laws.calibration import CalibrationWarning, calibrate
from adaptive_misc.surrogate.laws.revised import Revised
from adaptive_misc.surrogate.runs import Runs

pytestmark = pytest.mark.filterwarnings("error")
RARE = stats.norm.isf(1e-6)
SLOPES = np.array([[1.0, 0.5, 0, 0], [1.0, 1.0, 0, 0], [2.0, -1.0, 1.0, 0]])
NAMES = ["a", "b", "load", "idle"]
MEASURED = am.Measurements({"p": 0.7, "q": 1.1}, noise={"p": 0.1, "q": 0.2})


@pytest.fixture(scope="module")
def linear(built):
    return built(lambda *z: (SLOPES @ z).T, dict.fromkeys(NAMES, stats.norm()), outputs=["p", "q", "r"])


def gaussian(prior):
    scaled = SLOPES[:2] / [[0.1], [0.2]]
    covariance = np.linalg.inv(np.linalg.inv(prior) + scaled.T @ scaled)
    return covariance @ scaled.T @ [7, 5.5], covariance


def assert_normal(posterior, mean, covariance):
    variance = np.diag(SLOPES @ covariance @ SLOPES.T)
    np.testing.assert_allclose(posterior.variance, variance, rtol=0.01)
    np.testing.assert_allclose((posterior.mean - SLOPES @ mean) / np.sqrt(variance), 0, atol=0.01)
    np.testing.assert_allclose(np.cov(posterior.draw(200_000).T), covariance, rtol=0.015, atol=0.005)
    limit = SLOPES[2] @ mean + RARE * variance[2] ** 0.5
    assert posterior.probability("r", above=limit).value == pytest.approx(1e-6, rel=0.07)
    indices, varies = posterior.sobol(), np.diag(covariance) > 0
    main = (covariance @ SLOPES[2])[varies] ** 2 / np.diag(covariance)[varies]
    total = SLOPES[2, varies] ** 2 / np.diag(np.linalg.inv(covariance[np.ix_(varies, varies)]))
    np.testing.assert_allclose(
        [indices.main[varies, 2], indices.total[varies, 2]], [main, total] / variance[2], atol=0.007
    )


def test_a_linear_model_with_a_correlated_prior_has_the_normal_posterior(linear, tmp_path):
    prior = np.eye(4)
    prior[0, 2] = prior[2, 0] = 0.7
    linear.under(correlation=prior).calibrate(MEASURED).save(tmp_path / "file")
    posterior, (mean, covariance) = am.load(tmp_path / "file"), gaussian(prior)
    assert_normal(posterior, mean, covariance)
    assert posterior.input_quantile("a", 0.1) == pytest.approx(
        stats.norm(mean[0], covariance[0, 0] ** 0.5).ppf(0.1), abs=0.003
    )
    assert posterior.main_effect("a", [mean[0] + 0.2])[0, 0] == pytest.approx(
        SLOPES[0] @ (mean + 0.2 * covariance[0] / covariance[0, 0]), abs=0.003
    )
    assert "leave 'idle' undetermined" in str(posterior)


def test_measurements_in_turn_give_what_they_give_together(linear):
    first = linear.calibrate(am.Measurements({"p": [0.6, 0.8]}, noise=0.1 * 2**0.5))
    assert "'b' undetermined one by one" in first.warnings[-1]
    both = first.calibrate(am.Measurements([np.nan, 1.1, np.nan], relative_noise=0.2 / 1.1))
    assert_normal(both, *gaussian(np.eye(4)))
    assert "one by one" not in str(both)


def test_a_posterior_takes_other_loads_and_fixed_values(linear):
    posterior, (mean, covariance) = linear.calibrate(MEASURED), gaussian(np.eye(4))
    mean[2], covariance[2, 2] = 0.5, 0.25
    assert_normal(other := posterior.under({"load": stats.norm(0.5, 0.5)}), mean, covariance)
    mean[1], covariance[1], covariance[:, 1] = 0.3, 0, 0
    assert_normal(other.under({"b": 0.3}), mean, covariance)
    with pytest.raises(ValueError, match="'a' is calibrated"):
        posterior.under(correlation={("a", "load"): 0.5})


def test_a_skewed_posterior_against_a_bound_has_the_tails_of_quadrature(built):
    def model(a, b):
        return np.column_stack([a * b, a + b**2])

    posterior = built(model, dict.fromkeys("ab", stats.uniform(0, 2)), outputs=["p", "q"]).calibrate(
        am.Measurements([0.15, 1.1], noise=[0.08, 0.1])
    )
    a, b = (each.ravel() for each in np.meshgrid(*[(np.arange(1500) + 0.5) / 750] * 2))
    values = model(a, b)
    weights = np.exp(-0.5 * np.sum(((values - [0.15, 1.1]) / [0.08, 0.1]) ** 2, axis=1))
    weights /= weights.sum()
    np.testing.assert_allclose(posterior.mean, weights @ values, rtol=0.003)
    np.testing.assert_allclose(posterior.variance, np.diag(np.cov(values.T, aweights=weights)), rtol=0.01)
    np.testing.assert_allclose(
        posterior.draw(100_000).std(axis=0) ** 2, np.diag(np.cov([a, b], aweights=weights)), rtol=0.02
    )
    for column, name in enumerate("pq"):
        order = np.argsort(-values[:, column])
        limit = values[order[np.searchsorted(np.cumsum(weights[order]), 1e-6)], column]
        assert posterior.probability(name, above=limit).value == pytest.approx(1e-6, rel=0.1)


def test_two_modes_keep_their_shares_and_the_gap_between_them(built):
    surrogate = built(lambda a, b: np.column_stack([a**2, b]), {"a": stats.norm(1, 1), "b": stats.norm()})
    posterior = surrogate.calibrate(am.Measurements([2.25, 0.0], noise=0.01))
    a = posterior.draw(200_000)[:, 0]
    assert np.mean(a < 0) == pytest.approx(1 / (1 + np.exp(3)), rel=0.03)
    assert np.abs(np.abs(a) - 1.5).max() < 0.02
    assert posterior.probability(posterior.outputs[0], below=2.25 - 0.01 * RARE).value == pytest.approx(1e-6, rel=0.1)


def test_measurements_that_nothing_explains_are_warned_of(built, linear):
    twice = built(lambda a: np.column_stack([a, a]), {"a": stats.uniform()}, 12, outputs=["p", "q"])
    with pytest.warns(CalibrationWarning, match="misses them by 10 times their noise"):
        twice.calibrate(am.Measurements([0.4, 0.6], noise=0.01))
    with pytest.warns(CalibrationWarning, match="needs inputs 5.3 standard deviations"):
        far = linear.calibrate(am.Measurements({"p": 6.0}, noise=0.1))
    assert any("no likely inputs" in text for text in far.warnings)


@pytest.mark.filterwarnings("ignore:.*few runs")
def test_a_poor_surrogate_widens_the_posterior_and_says_so():
    z = np.random.default_rng(0).random((25, 1))
    rough = am.fit({(): (z, z[:, 0] + 0.03 * np.sin(40 * z[:, 0]) ** 9)}, {"a": stats.uniform()})
    with pytest.warns(CalibrationWarning, match="too poor"):
        posterior = rough.calibrate(am.Measurements([0.5], noise=1e-5))
    assert posterior.draw(2000).std() > 5e-4


@pytest.mark.parametrize(
    ("values", "noise", "cause"),
    [
        ({"p": 1}, {}, "standard deviation"),
        ({"p": 1}, {"noise": 0}, "above zero"),
        ({"p": 1}, {"noise": -1}, "cannot be -1"),
        ({"p": 0}, {"relative_noise": 0.1}, "give noise= too"),
        ({"p": 1}, {"relative_noise": 2}, "0.02 for 2 %"),
        ({"p": 1}, {"noise": {"q": 1}}, "names"),
        ({"p": "1"}, {"noise": 1}, "real number"),
        ({"p": np.inf}, {"noise": 1}, "finite"),
        ({}, {"noise": 1}, "one at least"),
        ({"x": 1}, {"noise": 1}, "no such output"),
        ({"v": [1, 2, 3]}, {"noise": 1}, "has 2 points"),
        ([1, 2], {"noise": 1}, "2 measured values for 3 outputs"),
        ([1, 2, 3], {"noise": [1, 2]}, "each of the 3"),
    ],
)
def test_unclear_measurements_are_refused(values, noise, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        am.Measurements(values, **noise).of(["p", "v[0]", "v[1]"])


def test_a_curve_is_measured_by_its_name():
    observed = am.Measurements({"v": [np.nan, 4], "p": 2}, noise=3.0, relative_noise={"p": 0, "v": 0.5}).of(
        ["p", "v[0]", "v[1]"]
    )
    np.testing.assert_allclose([observed.columns, observed.values, observed.noise], [[2, 0], [4, 2], [13**0.5, 3]])


def test_a_run_that_fits_where_the_surrogate_does_not_is_named(built):
    line, z = built(lambda a: a, {"a": stats.uniform()}, 9), np.array([[0.1], [0.5], [0.9]])
    law, observed = Revised.of(line._law), am.Measurements([0.2], noise=0.005).of(["y"])

    def doubts(values):
        runs = Runs(((),), np.zeros(3, dtype=int), z, np.c_[values])
        return calibrate(law, line._predictor, observed, runs, ["a"], ["y"]).doubts

    assert not doubts([0.1, 0.5, 0.9])
    assert "another mode near a = 0.9" in doubts([0.1, 0.5, 0.21])[0]


def test_a_thin_curved_ridge_stays_thin_in_the_draws(built):
    surrogate = built(lambda a, b: a * b, dict.fromkeys("ab", stats.uniform(0.2, 2.8)), 20)
    posterior = surrogate.calibrate(am.Measurements([1.0], noise=0.003))
    z = posterior.draw(20_000)
    assert z.prod(axis=1).std() == pytest.approx(0.003, rel=0.03)
    assert z[:, 0].mean() == pytest.approx((3 - 1 / 3) / np.log(9), rel=0.015)  # a is log-uniform from 1/3 to 3
    np.testing.assert_allclose(posterior.sample(100, seed=3), posterior.draw(100, seed=3).prod(axis=1))
    assert 0 < posterior.error_bars.mean < 0.003 / 20
    assert posterior.after_step(1).draw(5).shape == (5, 2)


def test_a_discrete_input_that_the_measurements_settle_has_no_share():
    variables = {"a": stats.uniform(), "b": stats.randint(1, 4)}
    surrogate = am.build(lambda alpha, z: z[:, 0] - z[:, 1], variables, max_evaluations=9)
    indices = surrogate.calibrate(am.Measurements([-0.5], 0.05)).sobol()
    np.testing.assert_allclose([indices.main, indices.total], [[1, 0], [1, 0]], atol=0.02)


def test_a_discrete_input_gets_the_probabilities_of_bayes_rule(built):
    surrogate = built(lambda n, x: n + x, {"n": stats.binom(3, 0.5), "x": stats.norm(0, 0.4)}, 20)
    posterior = surrogate.calibrate(am.Measurements([1.4], noise=0.3))
    exact = stats.binom(3, 0.5).pmf(range(4)) * stats.norm(range(4), 0.5).pdf(1.4)
    np.testing.assert_allclose(
        np.bincount(posterior.draw(50_000)[:, 0].astype(int)) / 50_000, exact / exact.sum(), atol=0.007
    )
    assert posterior.input_quantile("n", [0.1, 0.9]).tolist() == [1, 2]
