"""Samples, quantiles and probabilities, against closed forms."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.surrogate.probability import UnresolvedWarning

LAW = stats.norm(3, 5)


@pytest.fixture(scope="module")
def linear():
    return am.build(lambda alpha, z: z.sum(axis=1), [stats.norm(1, 3), stats.norm(0, 4), 2], max_evaluations=20)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """Loaded from its file, so that it has no distribution object."""
    variables = {"strength": stats.weibull_min(1.2), "die": stats.rv_discrete(values=([0.1, 0.7], [0.25, 0.75]))}
    path = tmp_path_factory.mktemp("pair") / "saved"
    am.build(lambda alpha, z: z, variables, max_evaluations=20, outputs=["s", "d"]).save(path)
    return am.load(path)


def test_draws_follow_the_inputs_and_samples_are_predictions_at_them(pair):
    z = pair.draw(20_000, seed=3)
    assert stats.kstest(z[:, 0], stats.weibull_min(1.2).cdf).pvalue > 0.01
    assert set(z[:, 1]) == {0.1, 0.7}
    assert np.mean(z[:, 1] == 0.1) == pytest.approx(0.25, abs=0.01)
    assert abs(np.corrcoef(z.T)[0, 1]) < 0.03
    np.testing.assert_allclose(pair.sample(20_000, seed=3), z, atol=1e-9)
    np.testing.assert_allclose(pair.sample(5, seed=3, outputs=["d"]), z[:5, 1:], atol=1e-9)
    assert not np.array_equal(pair.draw(5, seed=4), z[:5])
    assert pair.input_quantile("die", [0.24, 0.26]).tolist() == [0.1, 0.7]


def test_quantiles_and_their_shapes(linear, pair):
    levels = [1e-3, 0.05, 0.5, 0.95]
    np.testing.assert_allclose(linear.quantile(levels), LAW.ppf(levels), atol=0.05)
    assert (np.shape(linear.quantile(0.5)), linear.sample(1e3).shape) == ((), (1000,))
    np.testing.assert_allclose(pair.quantile([0.2, 0.5]), [[0.2865, 0.1], [0.7368, 0.7]], atol=1e-3)
    assert pair.quantile(0.5).shape == (2,)
    assert pair.quantile(1e-4, outputs=["s"]) == pytest.approx([stats.weibull_min(1.2).ppf(1e-4)], rel=0.03)


@pytest.mark.parametrize(
    ("limits", "truth"),
    [
        ({"above": 3}, 0.5),
        ({"above": LAW.isf(1e-4)}, 1e-4),
        ({"below": LAW.ppf(0.01)}, 0.01),
        ({"below": LAW.ppf(0.99)}, 0.99),
        ({"above": LAW.ppf(0.1), "below": LAW.ppf(0.4)}, 0.3),
        ({"above": LAW.isf(0.02), "below": LAW.ppf(0.01)}, 0.03),
    ],
)
def test_an_exact_surrogate_has_a_tight_interval_around_the_truth(linear, limits, truth):
    p = linear.probability(**limits)
    assert p.low < truth < p.high
    assert p.low < float(p) < p.high < p.low + (0.2 if truth < 1e-3 else 0.1) * min(truth, 1 - truth)
    assert (p.resolved, p.note) == (True, "")


def test_an_output_by_name_and_a_given_number_of_samples(pair):
    p = pair.probability("d", below=0.5, n=1000)
    assert (p.value, p.samples) == (pytest.approx(0.25, abs=0.002), 1000)
    exact = stats.binomtest(round(1000 * p.value), 1000).proportion_ci(0.99)
    assert (p.low, p.high) == pytest.approx(exact)


def test_far_tails(linear):
    np.testing.assert_allclose(linear.quantile([1e-9, 0.5, 1 - 1e-7]), LAW.ppf([1e-9, 0.5, 1 - 1e-7]), atol=0.03)
    assert linear.probability(am.Limit(above=LAW.isf(1e-9))).value == pytest.approx(1e-9, rel=0.03)


def test_what_no_sample_reaches_is_only_bounded(linear):
    with pytest.warns(UnresolvedWarning, match="passes this limit nowhere"):
        p = linear.probability(above=100, n=10_000)
    assert (p.value, p.low, p.resolved, p.beta) == (0, 0, False, np.inf)
    assert 0 < p.high < 1e-11


def test_a_poor_surrogate_says_that_it_cannot_resolve_a_tail():
    surrogate = am.build(lambda alpha, z: np.abs(z).max(axis=1), [stats.norm()] * 2, max_evaluations=30)
    with pytest.warns(UnresolvedWarning, match="error is too large"):
        p = surrogate.probability(above=stats.norm.isf(1e-4 / 4))
    assert p.low <= 1e-4 <= p.high


def jump(z):
    return 10 + np.exp(z[:, 0]) + 2 * z[:, 1] * z[:, 2] + np.sin(3 * z[:, 1]) + 5 * (z.sum(axis=1) > 2.4)


def pole(z):
    y = 1 / (1.05 - (z[:, 0] + z[:, 1]) / 2) + z[:, 2]
    return np.where(y > 5, np.nan, y)


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:The probability that")
@pytest.mark.parametrize(
    ("function", "law", "above", "truth", "cause"),
    [
        (jump, stats.uniform(), 16, 0.036, ""),
        (lambda z: np.maximum(z @ [0.8, 0.48, 0.36] - 2.8, 0) ** 1.5, stats.norm(), 0.1, 1.3e-3, "the same value"),
        (lambda z: 1.0 * (z.min(axis=1) > 0.9), stats.uniform(), 0.5, 1e-3, "the same value"),
        (lambda z: np.minimum(1.2 + z @ [0.6, 0.5, 0.2], 2), stats.uniform(), 2.005, 0, "level off"),
        (lambda z: 2 * np.tanh(2 + z @ [1.5, 1, 0]), stats.norm(), 2.005, 0, ""),
        (pole, stats.uniform(), 8.8, 0.0098, "the model fails"),
    ],
    ids=["jump", "overflow", "constant", "ceiling", "saturation", "failed runs"],
)
def test_the_interval_holds_where_the_fit_is_poor(function, law, above, truth, cause):
    surrogate = am.build(lambda alpha, z: function(z), [law] * 3, max_evaluations=60, on_failure="skip")
    p = surrogate.probability(above=above)
    assert p.low <= truth <= p.high
    assert cause in p.note


def test_a_noisy_model_gives_useful_intervals_that_hold_the_truth():
    random = np.random.default_rng(0)
    z = random.normal(size=(400, 2))
    surrogate = am.fit({(): (z, z @ [3, 4] + 3 + 0.1 * random.normal(size=400))}, [stats.norm()] * 2)
    for level in (1e-2, 1e-4):
        p = surrogate.probability(above=LAW.isf(level), n=2**20)
        assert level / 2 < p.low < level < p.high < 2 * level


def test_an_output_that_equals_a_limit_is_not_above_it():
    dice = am.build(lambda alpha, z: z.sum(axis=1) / 10, [stats.randint(1, 7)] * 2, max_evaluations=100)
    for p in (dice.probability(above=0.7), dice.probability(below=0.7)):
        assert 15 / 36 - 0.005 < p.low < 15 / 36 < p.high < 15 / 36 + 0.005


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_failing_region_is_mentioned():
    def model(alpha, z):
        return np.where(z[:, 0] > 0.8, np.nan, z.sum(axis=1))

    surrogate = am.build(model, [stats.uniform()] * 2, max_evaluations=40, on_failure="skip")
    assert "The model fails for about" in repr(surrogate.probability(above=1))


def test_a_file_of_version_1_still_gives_draws():
    z = am.load(Path(__file__).parents[1] / "data/surrogates/version1.surrogate").draw(5000)
    for column, law in zip(z.T, [stats.uniform(0, 1), stats.lognorm(0.2), stats.norm(1, 2)], strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 0.01


def test_many_outputs_need_little_memory():
    slopes = np.linspace(1, 2, 2000)
    surrogate = am.build(lambda alpha, z: z * slopes, [stats.uniform()], max_evaluations=3)
    surrogate.sample(1)
    tracemalloc.start()
    try:
        found = surrogate.quantile([0.1, 0.9])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_allclose(found, np.outer([0.1, 0.9], slopes), atol=1e-3)
    assert peak < 150e6  # all the samples would take 260 MB


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.probability("s"), "give a limit"),
        (lambda s: s.probability(above=1), "name the output"),
        (lambda s: s.probability("t", above=1), "no output 't'; the outputs are 's', 'd'"),
        (lambda s: s.probability("s", above=np.nan), "not NaN"),
        (lambda s: s.probability("s", below="1"), "must be a number"),
        (lambda s: s.probability("s", above=1, below=1), "both 1"),
        (lambda s: s.quantile([0.5, 95]), "between 0 and 1"),
        (lambda s: s.quantile(0), "between 0 and 1"),
        (lambda s: s.quantile(1), "between 0 and 1"),
        (lambda s: s.quantile(1e-9, n=1000), "too few"),
        (lambda s: s.quantile(1e-15), "1e-12 or more"),
        (lambda s: s.probability(am.Limit("s", above=1), below=2), "not both"),
        (lambda s: s.sample(0), "n must be from 1"),
        (lambda s: s.sample(10**10), "n must be from 1"),
        (lambda s: s.sample(5, outputs=[]), "one output or more"),
        (lambda s: s.draw(2.5), "whole number"),
        (lambda s: s.input_quantile("x", 0.5), "no input 'x'"),
    ],
)
def test_bad_calls_name_their_cause(pair, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(pair)
