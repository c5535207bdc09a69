"""The inputs as the regression sees them, against their laws."""

import numpy as np
import pytest
from scipy import stats

from adaptive_misc.regression.failures import always_fails, failing_region
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.stage import Memory
from adaptive_misc.variables.distributions import read_marginals


def space_of(*laws):
    return Space(read_marginals({f"x{number}": law for number, law in enumerate(laws)}))


SQUARE = space_of(stats.uniform(), stats.uniform())


def test_points_reach_a_bound_but_stop_short_in_a_tail():
    space = space_of(stats.expon(), stats.weibull_max(1), stats.uniform(2, 3))
    tail = -np.log(2e-6)
    ends = space.place(np.repeat([[0.0], [1.0]], 3, axis=1))
    np.testing.assert_allclose(ends, [[0, -tail, 2], [tail, 0, 5]], rtol=0.02, atol=1e-7)
    z = np.array([[1e-9, -1e-9, 2], [1.1 * tail, -1, 3], [1, -1.1 * tail, 3], [0.9 * tail, -0.9 * tail, 5]])
    assert space.is_central(z).tolist() == [True, False, False, True]
    assert space.has_tails and not SQUARE.has_tails and not space_of(stats.poisson(3)).has_tails


def test_weights_undo_the_draw_toward_the_ends():
    z, weights = SQUARE.weighted(4096, seed=0)
    assert np.mean(z[:, 0] < 0.01) > 0.03
    np.testing.assert_allclose(weights @ np.column_stack([z, z**4]), [0.5, 0.5, 0.2, 0.2], atol=2e-3)
    assert weights @ (z[:, 0] < 0.01) == pytest.approx(0.01, rel=0.1)


def test_scaled_points_have_unit_variance():
    space = space_of(stats.uniform(5, 100), stats.norm(0, 1e-3))
    np.testing.assert_allclose(space.scaled(space.place(space.uniform(4096, 0))).std(axis=0), 1, rtol=0.01)


def test_only_discrete_inputs_have_a_list_of_all_points():
    assert space_of(stats.randint(0, 2), stats.randint(4, 6)).all_points.tolist() == [[0, 4], [0, 5], [1, 4], [1, 5]]
    assert space_of(stats.randint(0, 2), stats.uniform()).all_points.shape == (0, 2)


def test_points_on_a_line_through_an_earlier_one_are_not_scattered():
    z = np.array([[0.5, 0.5], [0.1, 0.5], [0.3, 0.7], [0.3, 0.2], [0.9, 0.8]])
    assert SQUARE.is_scattered(z).tolist() == [False, False, True, False, True]
    assert SQUARE.is_scattered(z[[2, 4]]).all()


def failing_beyond(edge, z):
    return z, np.where(z[:, :1] > edge, np.nan, 1.0)


def test_a_failing_region_is_found_along_the_input_that_decides_it():
    space = space_of(*[stats.uniform()] * 6)
    z = space.uniform(256, seed=7)
    region = failing_region(space, {(): failing_beyond(0.75, z)}, Memory())
    assert region.share == pytest.approx(0.25, abs=0.015)
    far = np.abs((other := space.uniform(256, seed=8))[:, 0] - 0.75) > 0.1
    np.testing.assert_array_equal(region.is_promising(other[far]), other[far, 0] < 0.75)


def test_the_finest_model_says_whether_a_point_fails():
    z = SQUARE.uniform(128, seed=7)
    runs = {(0,): failing_beyond(0.25, z), (1,): failing_beyond(0.75, z), (2,): failing_beyond(-1, z)}
    assert failing_region(SQUARE, runs, Memory()).share == pytest.approx(0.25, abs=0.03)


def test_a_model_that_always_fails_marks_no_region():
    z = SQUARE.uniform(16, seed=7)
    runs = {(0,): failing_beyond(2, z), (1,): failing_beyond(-1, z)}
    assert [always_fails(y) for _, y in runs.values()] == [False, True]
    assert failing_region(SQUARE, runs, Memory()) is None
