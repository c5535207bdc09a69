"""The regression's algebra, against the same quantities computed the slow and plain way."""

import itertools

import numpy as np
import pytest
from scipy import stats

from adaptive_misc.regression.expanding import combined, expanded, expansion_of, largest_terms, pruned
from adaptive_misc.regression.prior import conditioning
from adaptive_misc.regression.prior.conditioning import Conditioning
from adaptive_misc.regression.prior.estimation import _Trial, estimate
from adaptive_misc.regression.prior.hyperprior import Prior
from adaptive_misc.regression.space import Space
from adaptive_misc.surrogate.errors.process import Process
from adaptive_misc.surrogate.errors.spectrum import Spectrum
from adaptive_misc.variables.distributions import read_marginals

RANDOM = np.random.default_rng(0)
LAWS = [stats.uniform(2, 3), stats.norm(1, 0.1), stats.lognorm(0.4), stats.gamma(2), stats.triang(0.3)]
SPACE = Space(read_marginals(LAWS[:2]))
FAMILY = SPACE.families[0]
Z = SPACE.place(RANDOM.uniform(size=(40, 2)))
FEATURES = FAMILY.features(Z)
Y = np.sin(Z[:, 0]) * Z[:, 1] + 0.01 * RANDOM.standard_normal(40)
SPECTRUM = FAMILY.prior.spectrum(0.3 * RANDOM.standard_normal(FAMILY.prior.size))


@pytest.mark.parametrize("number", range(3))
def test_every_family_is_orthonormal_under_its_law(number):
    from scipy.special import ndtr

    family, scores = Space(read_marginals(LAWS)).families[number], np.linspace(-7.5, 7.5, 6001)
    z = np.column_stack([np.where(scores < 0, law.ppf(ndtr(scores)), law.isf(ndtr(-scores))) for law in LAWS])
    weights = stats.norm.pdf(scores) * (scores[1] - scores[0])
    for features in family.features(z):
        functions = np.column_stack([np.ones(len(z)), features[:, :3]])
        np.testing.assert_allclose(functions.T * weights @ functions, np.eye(4), atol=1e-5)


def test_the_covariance_is_the_sum_over_all_terms():
    alone, joint = RANDOM.uniform(size=(2, 3, 2))
    spectrum, features = Spectrum(alone, joint, 0.0), RANDOM.normal(size=(3, 5, 2))
    expected = sum(features[j] * alone[j] @ features[j].T for j in range(3))
    for degrees in list(itertools.product(range(3), repeat=3))[1:]:
        used = [(j, k - 1) for j, k in enumerate(degrees) if k]
        term = np.prod([features[j][:, k] for j, k in used], axis=0)
        expected = expected + np.prod([joint[each] for each in used]) * np.outer(term, term)
    np.testing.assert_allclose(spectrum.covariance(features, features), expected)
    np.testing.assert_allclose(spectrum.variance(features), np.diag(expected))


def test_the_gradient_is_that_of_the_score():
    prior, trend = Prior(2, FAMILY.degrees), np.column_stack([np.ones(40), Z[:, 0] ** 2])
    parameters = 0.1 * RANDOM.standard_normal(prior.size)

    def score(change):
        return _Trial(prior.spectrum(parameters + change), parameters + change, FEATURES, trend, Y).score

    gradient, hessian = _Trial(prior.spectrum(parameters), parameters, FEATURES, trend, Y).derivatives(prior, FEATURES)
    differences = [(score(step) - score(-step)) / 2e-5 for step in 1e-5 * np.eye(prior.size)]
    np.testing.assert_allclose(gradient, differences, rtol=1e-3, atol=1e-4)
    assert np.linalg.eigvalsh(hessian).min() > 0.999


def kriged(train, z_features, trend_there, trend):
    """Universal kriging by its textbook system: predictions, and their variances in the spectrum's units."""
    known, size = FEATURES[:, train], trend.shape[1]
    matrix = SPECTRUM.covariance(known, known) + SPECTRUM.noise * np.eye(len(train))
    system = np.block([[matrix, trend[train]], [trend[train].T, np.zeros((size, size))]])
    right = np.vstack([SPECTRUM.covariance(known, z_features), trend_there.T])
    weights = np.linalg.solve(system, right)
    return Y[train] @ weights[: len(train)], SPECTRUM.variance(z_features) - np.sum(weights * right, axis=0)


def test_residuals_are_those_of_leaving_each_run_out():
    trend = np.column_stack([np.ones(40), Z[:, 0] ** 2])
    solution = Conditioning(Process(FAMILY.bases, SPECTRUM, Z), np.arange(40)).solve(
        trend[:, None], Y[:, None], refit_noise=False
    )
    for row in (0, 17, 39):
        value, variance = kriged(np.delete(np.arange(40), row), FEATURES[:, [row]], trend[[row]], trend)
        assert solution.residuals[row, 0] == pytest.approx(Y[row] - value[0], rel=1e-5)
        assert solution.expected[row, 0] == pytest.approx(variance[0] + SPECTRUM.noise, rel=1e-5)


def test_the_uncertainty_is_that_of_conditioning():
    fitted, new = Process(FAMILY.bases, SPECTRUM, Z), FAMILY.features(SPACE.place(SPACE.uniform(6, 0)))
    cross, matrix = SPECTRUM.covariance(new, FEATURES), SPECTRUM.covariance(FEATURES, FEATURES) + 0.01 * np.eye(40)
    expected = SPECTRUM.covariance(new, new) - cross @ np.linalg.solve(matrix, cross.T)
    np.testing.assert_allclose(fitted.covariance(new, 0.01), expected, atol=1e-9)
    variance = fitted.variance(new, cross, np.array([SPECTRUM.noise]))[:, 0]
    np.testing.assert_allclose(variance, kriged(np.arange(40), new, np.ones((6, 1)), np.ones((40, 1)))[1], rtol=1e-5)


def test_a_fit_on_some_centres_is_close_to_that_on_all(monkeypatch):
    z = SPACE.place(SPACE.uniform(300, 0))
    features, y = FAMILY.features(z), np.sin(z[:, 0]) * z[:, 1] + 0.02 * RANDOM.standard_normal(300)
    spectrum = estimate(FAMILY.prior, features, np.ones((300, 1)), y, FAMILY.prior.start(0.1), 20).spectrum
    found = []
    for most in (300, 120):
        monkeypatch.setattr(conditioning, "MOST_POINTS", most)
        fitted = Conditioning(Process(FAMILY.bases, spectrum, z), np.arange(300))
        solution = fitted.solve(np.ones((300, 1, 1)), y[:, None], refit_noise=True)
        assert np.sqrt(solution.noise * solution.scale) == pytest.approx(0.02, rel=0.15)
        found.append((solution.slopes + fitted.process.cross(FEATURES) @ solution.weights, solution))
    assert len(fitted.process.z) <= 120
    np.testing.assert_allclose(found[0][0], found[1][0], atol=6e-3)
    assert np.std(found[0][1].residuals - found[1][1].residuals) < 2e-3


def test_the_largest_terms_are_those_of_a_full_search():
    sizes = np.exp(RANDOM.normal(-1, 2, (4, 3)))
    every = list(itertools.product(range(4), repeat=4))
    every.sort(key=lambda degrees: -np.prod([sizes[j, k - 1] for j, k in enumerate(degrees) if k]))
    found = largest_terms(sizes, 30)
    assert not found[0].any()
    assert set(map(tuple, found.tolist())) == {*every[:29], (0, 0, 0, 0)}


def test_a_posteriors_mean_is_expanded_added_and_pruned():
    process, weights = Process(FAMILY.bases, SPECTRUM, Z[:9]), RANDOM.normal(size=(9, 1))
    whole = expanded(process, weights, np.array([2.0]), 49**2)
    np.testing.assert_allclose(whole(Z), 2 + process.cross(FEATURES) @ weights, atol=1e-7)
    term = expansion_of(FAMILY.bases, np.array([[1, 3], [0, 0], [1, 3]]), np.array([[0.25], [1.0], [0.25]]))
    both = combined(FAMILY.bases, [whole, term], np.array([[3.0], [1.0]]))
    np.testing.assert_allclose(both(Z)[:, 0], 3 * whole(Z)[:, 0] + 1 + FEATURES[0][:, 0] * FEATURES[1][:, 2] / 2)
    cut = combined(FAMILY.bases, [whole, pruned(whole, np.array([0.03]))], np.array([[1.0], [-1.0]]))
    assert 0.01 < np.linalg.norm(cut.coefficients) <= 0.03


def test_weighted_points_stand_for_the_law_and_reach_further():
    z, weights = SPACE.weighted(2048, seed=0)
    np.testing.assert_allclose(weights @ (z - [3.5, 1]) ** 2, [0.75, 0.01], rtol=0.01)
    assert np.abs(z[:, 1] - 1).max() > 0.42
    assert SPACE.is_likely(z).all()
    assert SPACE.is_likely(np.array([[2, 1.45], [5, 1.5], [3, 0.5]])).tolist() == [True, False, False]
