"""Builds whose goal is a calibration, against quadrature on the true model."""

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.building.goals.near_measurements import Data, Process, Settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
X = np.linspace(0.1, 4, 8)
VARIABLES = dict.fromkeys("ab", stats.uniform(0.1, 2.9))


def peak(z):
    return np.exp(-(((X - z[:, :1]) / z[:, 1:]) ** 2))


def decays(z):
    return np.exp(-z[:, :1] * X) + np.exp(-z[:, 1:] * X)


def distance(surrogate, function, measured):
    z = np.reshape(np.meshgrid(*[np.linspace(0.1, 3, 700)] * 2), (2, -1)).T
    observed = measured.of(surrogate.outputs)
    weights = np.exp(-0.5 * np.sum(((function(z) - observed.values) / observed.noise) ** 2, axis=1))
    mean, std = np.average(z, axis=0, weights=weights), np.sqrt(np.cov(z.T, aweights=weights, ddof=0).diagonal())
    found = surrogate.calibrate(measured).draw(20_000)
    return np.abs([(found.mean(axis=0) - mean) / std, np.log(found.std(axis=0) / std)]).max()


@pytest.mark.parametrize(("function", "truth"), [(peak, [2.2, 0.6]), (decays, [0.5, 2.0])])
def test_few_runs_find_a_narrow_posterior_with_all_its_modes(function, truth, tmp_path):
    measured = am.Measurements(function(np.array([truth]))[0], noise=0.01)
    surrogate = am.build(lambda alpha, z: function(z), VARIABLES, goal=measured, tol=0.05, max_evaluations=40)
    assert surrogate.stop_reason == "tol"
    surrogate.save(tmp_path / "file")
    assert distance(am.load(tmp_path / "file"), function, measured) < 0.1


def test_coarse_levels_do_the_search_and_the_finest_corrects_it():
    def model(alpha, z):
        return peak(z + 0.3 * (4.0 ** -alpha[0] - 1 / 16))

    measured, levels = (
        am.Measurements(peak(np.array([[2.2, 0.6]]))[0], noise=0.01),
        ([range(3)], lambda a: 20.0 ** (a[0] - 2)),
    )
    surrogate = am.build(model, VARIABLES, *levels, goal=measured, tol=0.1, max_work=12)
    assert surrogate.runs[(2,)] >= 2
    assert surrogate.work < 7
    assert distance(surrogate, peak, measured) < 0.15
    short = am.build(model, VARIABLES, *levels, goal=measured, max_work=0.04)
    assert any("so a calibration may be off" in text for text in short.calibrate(measured).warnings)


def test_a_model_that_is_noisy_and_fails_in_places_is_calibrated():
    random = np.random.default_rng(0)

    def model(alpha, z):
        return np.where(z[:, :1] < 1, np.nan, peak(z) + 0.001 * random.normal(size=(len(z), len(X))))

    measured = am.Measurements(peak(np.array([[2.2, 0.6]]))[0], noise=0.01)
    surrogate = am.build(model, VARIABLES, goal=measured, max_evaluations=30, on_failure="skip", batch=3)
    assert 0 < len(surrogate.failures) < 8
    assert distance(surrogate, peak, measured) < 0.15


def test_the_likelihoods_gradient_is_that_of_finite_differences():
    random = np.random.default_rng(0)
    data = Data(t := random.normal(size=(20, 2)), np.arange(20) % 3, 30 * np.sin(t @ random.normal(size=(2, 4))))

    def loss(x):
        return Process(data, Settings(*np.split(x, [3, 5, 6, 7, 8, 9]))).loss()

    x = np.array([-1, -0.5, -1, -2, -1, -6, -1, 3.5, 0.7, -2, -3])
    slopes = [(loss(x + step)[0] - loss(x - step)[0]) / 2e-3 for step in 1e-3 * np.eye(len(x))]
    np.testing.assert_allclose(loss(x)[1], slopes, atol=0.01)
