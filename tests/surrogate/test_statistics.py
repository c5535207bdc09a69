"""Moments and Sobol indices against closed forms, for any input distribution."""

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am

CENTRED = stats.uniform(-1, 2)


@pytest.mark.parametrize("indicator", ["surplus", "moments"])
def test_sobol_indices_of_outputs_of_very_different_size(indicator):
    rates, sizes = np.array([[1.0, 0.5, 0.1], [0.2, 0.0, 0.9], [0.3, 0.8, 0.6]]), np.array([1e-9, 1.0, 1e12])
    surrogate = am.build(
        lambda alpha, z: sizes * np.exp(z @ rates.T), [CENTRED] * 3, max_evaluations=1500, indicator=indicator
    )
    means, squares = np.sinc(1j * rates / np.pi).real, np.sinc(2j * rates / np.pi).real
    relative = squares / means**2 - 1  # each factor's variance over its squared mean
    variance = np.prod(1 + relative, axis=1) - 1
    indices = surrogate.sobol()
    np.testing.assert_allclose(surrogate.mean, sizes * means.prod(axis=1), rtol=1e-9)
    np.testing.assert_allclose(surrogate.variance, (sizes * means.prod(axis=1)) ** 2 * variance, rtol=1e-8)
    np.testing.assert_allclose(indices.main, relative.T / variance, atol=1e-8)
    np.testing.assert_allclose(indices.total, (relative / (1 + relative)).T * (1 + 1 / variance), atol=1e-8)
    np.testing.assert_allclose(indices.interactions["z1", "z3"], relative[:, 0] * relative[:, 2] / variance, atol=1e-8)


def test_the_default_sees_through_the_ishigami_function():
    def ishigami(alpha, z):
        return np.sin(z[:, 0]) * (1 + 0.1 * z[:, 2] ** 4) + 7 * np.sin(z[:, 1]) ** 2

    indices = am.build(ishigami, [stats.uniform(-np.pi, 2 * np.pi)] * 3, max_evaluations=2000).sobol()
    parts = np.array([(1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * np.pi**8 / 22500])
    first, second, joint = parts / parts.sum()
    np.testing.assert_allclose(indices.main, [first, second, 0], atol=1e-6)
    np.testing.assert_allclose(indices.total, [first + joint, second, joint], atol=1e-6)


@pytest.mark.parametrize("d", [3, 6])
def test_the_default_finds_a_product_of_centred_variables(d):
    surrogate = am.build(lambda alpha, z: z[:, -d:].prod(axis=1), [CENTRED] * 8, max_evaluations=2000)
    assert surrogate.variance == pytest.approx(3.0**-d)
    assert surrogate.sobol().interactions[surrogate.names[-d:]] == pytest.approx(1)


def test_mixed_distributions_at_very_different_scales():
    variables = [
        stats.norm(1e-7, 2e-8),
        stats.lognorm(0.3, scale=1e11),
        stats.beta(2, 5, loc=1, scale=3),
        stats.gamma(3, scale=1e-3),
        stats.triang(0.3, loc=5, scale=2),
        stats.truncnorm(-1, 2, loc=4),
    ]
    surrogate = am.build(lambda alpha, z: z.prod(axis=1), variables, max_evaluations=1000)
    means, variances = np.array([each.stats() for each in variables]).T
    relative = variances / means**2
    assert surrogate.mean == pytest.approx(means.prod(), rel=1e-8)
    np.testing.assert_allclose(surrogate.sobol().main, relative / (np.prod(1 + relative) - 1), rtol=1e-6)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.lognorm(1.0),
        stats.t(5),
        stats.pareto(6),
        stats.weibull_min(0.7),
        stats.gamma(0.5),
        stats.beta(0.5, 0.5),
        stats.gumbel_l(3),
        stats.loguniform(1e-3, 1e3),
        stats.truncnorm(0, np.inf),
        stats.rv_histogram(([1, 4, 2], [0, 1, 2, 4]), density=False),
    ],
    ids=lambda each: getattr(each, "dist", each).name,
)
def test_an_inputs_own_moments_are_recovered_from_points_in_its_range(distribution):
    def identity(alpha, z):
        assert (distribution.pdf(z) > 0).all() or np.isin(z, distribution.support()).any()
        return z[:, 0]

    surrogate = am.build(identity, [distribution], max_evaluations=50)
    assert surrogate.mean == pytest.approx(distribution.mean(), rel=1e-6, abs=1e-9)
    assert surrogate.variance == pytest.approx(distribution.var(), rel=1e-6)


def test_a_bounded_output_of_an_input_without_moments():
    surrogate = am.build(lambda alpha, z: np.arctan(z[:, 0]), [stats.cauchy()], max_evaluations=60)
    assert surrogate.variance == pytest.approx(np.pi**2 / 12, rel=1e-4)  # the angle is uniform


def test_scipys_newer_classes_work_with_a_store(tmp_path):
    variables = {"a": stats.Normal(mu=1, sigma=2), "b": stats.Uniform(a=0, b=6)}
    surrogate = am.build(lambda alpha, z: z.sum(axis=1), variables, max_evaluations=10, store=tmp_path / "runs.db")
    assert (surrogate.mean, surrogate.variance) == pytest.approx((4, 7))


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        (stats.norm, "give it its parameters"),
        (stats.norm(0, -1), "scale above zero"),
        (stats.norm([0, 1], 1), "single numbers"),
        (stats.beta(-1, 2), "not valid"),
        ((0, 1), "expected a distribution"),
    ],
)
def test_unusable_distributions_are_refused(distribution, message):
    with pytest.raises((ValueError, TypeError), match=message):
        am.Refinement({"x": distribution})


@pytest.mark.parametrize("indicator", ["surplus", "moments"])
def test_outputs_that_are_zero_at_the_centre_or_everywhere(indicator):
    def model(alpha, z):
        return np.column_stack([np.expm1(z[:, 0]), 0 * z[:, 0]])

    with np.errstate(divide="raise", invalid="raise"):
        surrogate = am.build(model, [CENTRED] * 2, max_evaluations=40, indicator=indicator)
        np.testing.assert_allclose(surrogate.mean, [np.sinh(1) - 1, 0], atol=1e-9)
        np.testing.assert_allclose(surrogate.sobol().total, [[1, 0], [0, 0]], atol=1e-12)
    assert surrogate.error_estimate[1] == 0
