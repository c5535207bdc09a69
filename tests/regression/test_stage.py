"""The fit of one model's runs, and where it runs that model next."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from adaptive_misc.regression import design
from adaptive_misc.regression.prior.candidates import rms
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.stage import Memory, _better, _tempered, fit_stage
from adaptive_misc.variables.distributions import read_marginals

SPACE = Space(read_marginals([stats.uniform()] * 2))
Z = np.random.default_rng(0).uniform(size=(60, 2))
NONE = np.empty((0, 2))


def kink(z):
    return np.abs(z[:, :1] - 0.8 * z[:, 1:])


def fitted(z, y, is_whole=False):
    return fit_stage(SPACE, SPACE.families, z, y, np.empty((len(z), 1, 0)), Memory(), "only", is_whole=is_whole)


@pytest.fixture(scope="module")
def of_left_half():
    z = Z * [0.5, 1]
    return z, fitted(z, np.sin(6 * z[:, :1] + 5 * z[:, 1:]) + kink(z))


@pytest.mark.parametrize("y", [np.array([[1.0], [2.0]]), np.full((20, 1), 1.5)])
def test_two_runs_or_equal_values_give_a_constant(y):
    stage = fitted(Z[: len(y)], y)
    assert (stage.series.coefficients.tolist(), stage.posterior) == ([[1.5]], None)
    assert stage.error == pytest.approx(np.sqrt(1.5) * np.ptp(y))


@pytest.mark.parametrize("unit", [2.0**-20, 2.0**20])
def test_a_fit_does_not_depend_on_the_unit(unit):
    plain, scaled = fitted(Z, kink(Z)), fitted(Z, unit * kink(Z))
    assert len(scaled.series.degrees) == pytest.approx(len(plain.series.degrees), rel=0.1)
    assert scaled.series.deviation / unit == pytest.approx(plain.series.deviation, rel=1e-3)
    assert scaled.error / unit == pytest.approx(plain.error, rel=0.05)


def test_the_next_points_go_where_no_run_is(of_left_half):
    z, stage = of_left_half
    chosen = design.chosen_points(SPACE, stage, 5, z, NONE, None)
    assert chosen.shape == (5, 2) and (chosen[:, 0] > 0.5).all()


def test_points_of_another_model_are_taken_if_they_give_enough_choice(of_left_half):
    z, stage = of_left_half
    enough, few = (design.chosen_points(SPACE, stage, 4, z, Z[:count], None) for count in (6, 5))
    assert not design.is_new(enough, Z).any() and design.is_new(few, Z).all()


def test_a_large_step_is_filled_with_evenly_spread_points(of_left_half, monkeypatch):
    z, stage = of_left_half
    monkeypatch.setattr(design, "MOST_CHOSEN", 3)
    np.testing.assert_array_equal(design.chosen_points(SPACE, stage, 7, z, NONE, None)[3:], SPACE.uniform(4, seed=0))


def test_spread_points_go_on_after_those_that_are_known():
    first = design.spread_points(SPACE, 9, NONE, None)
    np.testing.assert_array_equal(design.spread_points(SPACE, 4, first[:5], None), first[5:])


def test_farthest_points_fill_the_widest_gaps():
    line = np.column_stack([np.linspace(0.1, 0.9, 9), np.full(9, 0.5)])
    assert design.farthest_points(SPACE, line, 2, line[:1])[:, 0] == pytest.approx([0.9, 0.5])
    assert design.farthest_points(SPACE, NONE, 2, line).shape == (0, 2)


def test_a_poor_fit_varies_no_more_than_the_runs_leave_room_for():
    y = kink(Z)
    stage = fitted(Z, y)
    wild = replace(stage, series=stage.series * 50.0, error=2 * y.std(axis=0))
    tempered = _tempered(SPACE, wild, y, np.ones(len(y), bool))
    assert 0 < tempered.series.deviation[0] < 0.6 * y.std()


def test_an_earlier_fit_stays_with_an_error_that_the_runs_since_bear_out():
    y, stage = kink(Z), fitted(Z[:45], kink(Z[:45]))
    since = rms(y[45:] - stage.series(stage.family.features(Z[45:])))
    earlier, later = replace(stage, error=since / 2), replace(stage, error=3 * since, residuals=y)
    assert _better(Z[:45], earlier, later, Z, y).error == pytest.approx(since * np.sqrt(0.75 / 4 + 0.25))
    assert _better(Z[1:46], earlier, later, Z, y) is later


@pytest.mark.parametrize("unit", [2.0**-30, 2.0**30])
def test_the_error_of_a_fitted_logarithm_does_not_depend_on_the_unit(unit):
    y = np.exp(6 * Z[:, :1] - 4 * Z[:, 1:] + 2 * kink(Z))
    plain, scaled = fitted(Z, y, is_whole=True), fitted(Z, unit * y, is_whole=True)
    assert scaled.error / unit == pytest.approx(plain.error, rel=0.05)
