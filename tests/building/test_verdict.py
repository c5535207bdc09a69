"""Which engine stands for an output, on errors and residuals that are given."""

from types import SimpleNamespace

import numpy as np
import pytest

from adaptive_misc.building.auto.doubt import Convergence
from adaptive_misc.building.auto.verdict import GridState, Trial, _advantage, judge

ONE = np.ones(1)


def grid_of(error, residuals=None, is_blind=False):
    return GridState(error * ONE, error * ONE, error * ONE, ONE, np.array([is_blind]), residuals or {})


def fit_of(error, noise=0.0, residuals=None, squeeze=0.0):
    error, noise, residuals = error * ONE, noise * ONE, residuals or {(): None}
    stage = SimpleNamespace(relative_error=error, error=error, noise=noise, family=SimpleNamespace(squeeze=squeeze))
    stages = dict.fromkeys(residuals, stage)
    ladder = SimpleNamespace(
        stages=stages, differences=stages, residuals=residuals, scale=ONE, witness=stage, is_informative=ONE > 0
    )
    return SimpleNamespace(
        outputs=np.array([0]), ladder=ladder, error=error, noise=noise, deviation=ONE, is_complete=True
    )


def verdict_of(grid, fit, trial=Trial.OVER, has_gaps=False):
    return judge(grid, [fit], 1, trial, has_gaps=has_gaps, is_pair=False)


@pytest.mark.parametrize(
    ("error", "noise", "wins"),
    [(0.09, 0, True), (0.11, 0, False), (0.16, 0.12, True), (0.16, 0.1, False), (0.17, 0.17, False)],
)
def test_the_smaller_error_wins_but_a_fit_that_smooths_noise_may_have_the_larger(error, noise, wins):
    verdict = verdict_of(grid_of(0.1), fit_of(error, noise))
    assert verdict.uses_fit == wins and verdict.is_noisy == (wins and noise > 0)
    assert verdict.relative_error == pytest.approx(error if wins else 0.1)


@pytest.mark.parametrize(
    ("grid", "fit", "trial", "share"),
    [
        (grid_of(0.1), fit_of(0.06), Trial.OVER, 0),
        (grid_of(0.1), fit_of(0.04), Trial.OVER, 1),
        (grid_of(0.2), fit_of(0.3), Trial.OVER, 1),
        (grid_of(0.2, is_blind=True), fit_of(0.3), Trial.OVER, 0.5),
        (grid_of(0.2, is_blind=True), fit_of(0.3, squeeze=0.7), Trial.OVER, 1),
        (grid_of(0.04), fit_of(9e-4), Trial.OVER, 0),
        (grid_of(0.06), fit_of(9e-4), Trial.OVER, 0.5),
        (grid_of(0.04), fit_of(9e-4, noise=8e-4), Trial.OVER, 1),
        (grid_of(0.04), fit_of(2e-3), Trial.OVER, 1),
        (grid_of(0.5), fit_of(0.04), Trial.OPEN, 0),
        (grid_of(0.5), fit_of(0.06), Trial.OPEN, 0.5),
        (grid_of(0.5), fit_of(0.16), Trial.OPEN, 1),
        (grid_of(0.5), fit_of(0.16), Trial.BEGUN, 0),
        (grid_of(0.7), fit_of(0.16), Trial.BEGUN, 0.5),
    ],
)
def test_runs_leave_the_grid_as_it_falls_behind_on_a_model_that_is_not_smooth(grid, fit, trial, share):
    assert verdict_of(grid, fit, trial).scattered_share == share


def test_after_failed_runs_a_grid_that_is_behind_is_not_waited_for():
    shares = [verdict_of(grid_of(0.1), fit_of(each), Trial.BEGUN, True).scattered_share[0] for each in (0.06, 0.04)]
    assert shares == [0, 1]


def residuals(size, counts):
    return {(level,): np.full((count, 1), size) for level, count in counts.items()}


@pytest.mark.parametrize(("counts", "power"), [({0: 1}, 1 / 2), ({0: 1, 1: 1}, 1 / 3), ({0: 9, 1: 9}, 1 / 2)])
def test_residuals_count_as_much_as_the_estimates_once_there_are_a_few(counts, power):
    grid, fit = grid_of(0.2, residuals(64.0, counts)), fit_of(0.1, residuals=residuals(1.0, counts))
    assert _advantage(grid, fit) == pytest.approx(2 ** (1 - power) * 64**power)
    fit.is_complete = False
    assert _advantage(grid, fit) == pytest.approx(2)


def test_residuals_of_the_finest_model_come_first():
    grid = grid_of(0.1, residuals(100.0, {0: 9}) | residuals(4.0, {1: 3}))
    assert _advantage(grid, fit_of(0.1, residuals=residuals(1.0, {0: 9, 1: 3}))) == pytest.approx(2)


def test_the_rate_is_the_power_of_the_runs_since_they_were_so_many_times_fewer():
    watch = Convergence()
    assert watch.rate(10, 0.8 * ONE, span=2, remember=True) == np.inf
    assert watch.rate(20, 0.4 * ONE, span=2, remember=True) == pytest.approx(1)
    assert watch.rate(40, 0.05 * ONE, span=2) == pytest.approx(3)
    assert watch.rate(40, 0.05 * ONE, span=3) == pytest.approx(2)
    assert watch.rate(80, 0.1 * ONE, span=2) == pytest.approx(1)
