"""What an estimate of the error may conclude from residuals."""

import numpy as np
import pytest

from adaptive_misc.regression.estimate import believed, inflation, mean_square


def estimate(residuals, modelled, scattered=None, ratio=1.0):
    residuals = np.array(residuals, dtype=float)[:, None]
    scattered = np.arange(len(residuals)) < (len(residuals) if scattered is None else scattered)
    return mean_square(residuals, np.full_like(residuals, ratio), np.array([modelled]), scattered)[0]


@pytest.mark.parametrize("count", [2, 5, 50])
def test_residuals_that_are_as_the_prior_expects_are_the_error(count):
    assert estimate([3.0] * count, 9.0) == pytest.approx(9.0)


def test_tiny_residuals_leave_half_of_what_the_prior_expects():
    assert estimate([1e-6] * 50, 4.0) == pytest.approx(2.0)


def test_a_kink_on_the_grid_counts_less_the_more_runs_off_it_miss_it():
    few, many = (estimate([0.0] * count + [2.0] * count, 0.0, count) for count in (8, 56))
    assert (few, many) == pytest.approx((2 / 4, 2 / 10))


@pytest.mark.parametrize(("count", "share"), [(4, 1.0), (7, 0.5), (8, 0.25), (40, 0.01)])
def test_a_confident_prior_cannot_talk_away_a_handful_of_residuals(count, share):
    assert estimate([2.0] * count, 0.0, ratio=1e-12) == pytest.approx(4 * share)


def test_inflation_vanishes_with_many_runs_and_no_tuning():
    assert inflation(1.0, np.ones(10_000, bool)) == pytest.approx(1.001)
    assert inflation(2.0, np.zeros(5, bool)) == 9


@pytest.mark.parametrize(("sufficiency", "error"), [(0.0, 10.0), (0.5, 0.1), (1.0, 1e-3), (7.0, 1e-3)])
def test_too_few_runs_earn_only_their_share_of_the_digits(sufficiency, error):
    assert believed(np.array([1e-3, 20.0]), np.full(2, 10.0), sufficiency) == pytest.approx([error, 20.0])
