"""How an error widens an interval, on samples that are exactly normal."""

import numpy as np
import pytest
from scipy import stats

from adaptive_misc.surrogate.reliability.interval import Event, _exact_interval, bias_of, estimate, quantile_errors

NORMAL = stats.norm.ppf((np.arange(10**6) + 0.5) / 10**6)


@pytest.mark.parametrize(
    ("score", "error", "times"),
    [(0, 0.01, 1.3), (2.33, 0.01, 5.8), (3.72, 0.01, 14.5), (3.72, 1e-6, 190), (3.72, 1, 5.6)],
)
def test_the_factors_that_the_manual_states(score, error, times):
    scores = np.array([score])
    assert quantile_errors(error, error, 1.0, scores, scores) / error == pytest.approx(times, rel=0.01)


@pytest.mark.parametrize(("level", "error"), [(0.5, 0.1), (0.1, 0.03), (0.01, 0.02), (0.01, 0.3), (1e-3, 0.05)])
def test_the_ends_are_where_a_quantile_may_just_reach_the_limit(level, error):
    def off(p):
        scores = np.abs([stats.norm.isf(p)])
        return quantile_errors(error, error / 2, 1.0, scores, scores)[0]

    limit = stats.norm.isf(level)
    found, _ = estimate(7 * NORMAL + 100, Event(7 * limit + 100, None), 7 * error, 3.5 * error)
    mirrored, _ = estimate(NORMAL, Event(None, -limit), error, error / 2)
    assert (found.value, mirrored.low, mirrored.high) == pytest.approx((level, found.low, found.high), rel=0.01)
    counts = 10**6 * stats.norm.sf([limit + off(level), limit - off(min(found.high, 0.5))])
    assert np.array([found.low, found.high]) * 10**6 == pytest.approx(counts + [-2.6, 2.6] * np.sqrt(counts), rel=0.02)


@pytest.mark.parametrize(("level", "error", "resolved"), [(0.01, 0.04, True), (0.01, 0.07, False)])
@pytest.mark.parametrize("is_rare", [True, False])
def test_resolved_means_within_a_factor_of_two_of_the_rarer_side(level, error, resolved, is_rare):
    limit = stats.norm.isf(level)
    found, _ = estimate(NORMAL, Event(limit, None) if is_rare else Event(None, limit), error, error)
    assert (found.resolved, bool(found.note)) == (resolved, not resolved)


@pytest.mark.parametrize(("count", "resolved"), [(20, True), (18, False)])
def test_few_samples_beyond_a_limit_do_not_resolve_it(count, resolved):
    found, _ = estimate(NORMAL, Event(NORMAL[-count - 1], None), 0.0, 0.0)
    assert (found.value, found.resolved, "too few" in found.note) == (count / 10**6, resolved, not resolved)


def test_a_long_tail_is_treated_alike_on_either_side():
    skewed = np.exp(NORMAL)
    upper, lower = (
        estimate(skewed, Event(20, None), 0.1, 0.1)[0],
        estimate(-skewed[::-1], Event(None, -20), 0.1, 0.1)[0],
    )
    assert (lower.low, lower.high) == pytest.approx((upper.low, upper.high), rel=2e-3)


def test_a_limit_beyond_all_samples_may_still_be_reached():
    clipped = np.minimum(NORMAL, 2.0)
    assert estimate(clipped, Event(2.02, None), 0.01, 0.01)[0].high > stats.norm.sf(2)
    assert estimate(clipped, Event(4.0, None), 0.01, 0.01)[0].high < 1e-5


@pytest.mark.parametrize(
    ("limit", "error", "wanted"), [(3.7, 0, True), (3.7, 0.05, False), (2, 0, False), (9, 0, True)]
)
def test_samples_are_added_only_while_they_matter(limit, error, wanted):
    assert estimate(NORMAL, Event(limit, None), error, error)[1] == wanted


def test_only_normal_residuals_let_noise_average_out():
    even = NORMAL[333::666]
    assert bias_of(5, 4, even) == pytest.approx(np.hypot(3, 0.4), rel=1e-3)
    for residuals in (even * np.abs(even) ** 0.3, even[37::75], np.empty(0)):
        assert bias_of(5, 4, residuals) == pytest.approx(np.sqrt(9 + 0.4 * 16))


def test_more_samples_are_wanted_while_they_are_a_quarter_of_the_interval():
    event = Event(NORMAL[-101], None)
    sampling = estimate(NORMAL, event, 0.0, 0.0)[0]
    wanted = set()
    for error in np.geomspace(1e-3, 0.03, 25):
        found, wants_more = estimate(NORMAL, event, error, error)
        assert wants_more == ((sampling.high - sampling.low) / (found.high - found.low) > 1 / 4)
        wanted.add(wants_more)
    assert wanted == {False, True}


@pytest.mark.parametrize("count", [0, 1, 17, 39, 40])
def test_the_interval_of_a_count_is_clopper_and_pearsons(count):
    assert _exact_interval(count, count, 40) == pytest.approx(tuple(stats.binomtest(count, 40).proportion_ci(0.99)))
