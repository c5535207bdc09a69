"""The inputs as the regression sees them, against their laws."""

import numpy as np
import pytest
from scipy import stats

from adaptive_misc.regression import design, suspects
from adaptive_misc.regression.failures import broken_models, failing_region, failing_share
from adaptive_misc.regression.level_fit import fit_whole
from adaptive_misc.regression.sample import repeats, sample_of
from adaptive_misc.regression.space import Space
from adaptive_misc.surrogate.runs import Runs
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
    assert space.is_likely(z).tolist() == [True, False, False, True]


def test_weights_undo_the_draw_toward_the_ends():
    z, weights = SQUARE.weighted(4096, seed=0)
    assert np.mean(z[:, 0] < 0.01) > 0.03
    np.testing.assert_allclose(weights @ np.column_stack([z, z**4]), [0.5, 0.5, 0.2, 0.2], atol=2e-3)
    assert weights @ (z[:, 0] < 0.01) == pytest.approx(0.01, rel=0.1)


def test_only_discrete_inputs_have_a_list_of_all_points():
    assert space_of(stats.randint(0, 2), stats.randint(4, 6)).all_points.tolist() == [[0, 4], [0, 5], [1, 4], [1, 5]]
    assert space_of(stats.randint(0, 2), stats.uniform()).all_points.shape == (0, 2)


def sample(z, y):
    return sample_of(SQUARE, z, y, repeats(SQUARE, z))


def test_runs_along_a_line_count_for_little_and_repeats_are_merged():
    line = np.column_stack([np.linspace(0, 1, 30), np.full(30, 0.5)])
    z = np.concatenate([line, [[0.2, 0.1], [0.8, 0.9], [0.8, 0.9]]])
    found = sample(z, np.r_[np.zeros(31), 1.0, 3.0][:, None])
    assert found.weights[:30].max() < 0.01 and found.weights[30:].tolist() == pytest.approx([1, 1])
    assert (found.y[-1, 0], found.counts[-1], found.scatter[0]) == (2, 2, 2)


def test_the_next_points_go_where_no_run_is_made_or_under_way():
    z = SQUARE.uniform(32, seed=1) * [0.5, 1]
    posterior = fit_whole(SQUARE, sample(z, np.sin(6 * z[:, :1] + 5 * z[:, 1:])), (), is_only_model=True).posterior
    first = design.chosen_points(SQUARE, posterior, 4, z, z[:0], z[:0], None)
    second = design.chosen_points(SQUARE, posterior, 1, np.concatenate([z, first]), first, z[:0], None)
    assert (first[:, 0] > 0.5).all() and np.linalg.norm(first - second, axis=1).min() > 0.08


def test_spread_points_go_on_after_those_that_are_known():
    first = design.spread_points(SQUARE, 9, np.empty((0, 2)), None)
    np.testing.assert_array_equal(design.spread_points(SQUARE, 4, first[:5], None), first[5:])


def test_farthest_points_fill_the_widest_gaps():
    line = np.column_stack([np.linspace(0.1, 0.9, 9), np.full(9, 0.5)])
    assert design.farthest_points(SQUARE, line, 2, line[:1])[:, 0] == pytest.approx([0.9, 0.5])


def test_a_heavy_tail_or_a_plateau_is_not_suspect():
    heavy = np.random.default_rng(0).lognormal(0, 3, (200, 1))
    plateau = np.maximum(np.random.default_rng(0).normal(size=(200, 1)) - 1, 0)
    assert not any(suspects.absurd(y).any() or suspects.marks(y) for y in (heavy, plateau, plateau + 1e-18 * heavy))
    assert np.flatnonzero(suspects.absurd(np.where(np.arange(200)[:, None] == 7, -1e30, heavy))).tolist() == [7]


def failing_beyond(edges, z):
    runs = Runs.asked({(level,): z for level in range(len(edges))})
    return runs.with_values(np.where(runs.z[:, :1] > np.repeat(edges, len(z))[:, None], np.nan, 1.0))


def test_a_failing_region_is_found_along_the_input_that_decides_it():
    space = space_of(*[stats.uniform()] * 6)
    region = failing_region(space, failing_beyond([0.75], space.uniform(256, seed=7)))
    assert failing_share(space, region) == pytest.approx(0.25, abs=0.015)
    far = np.abs((other := space.uniform(256, seed=8))[:, 0] - 0.75) > 0.1
    np.testing.assert_array_equal(region.chance(other[far]) > 0.5, other[far, 0] > 0.75)


def test_the_finest_model_says_whether_a_point_fails():
    region = failing_region(SQUARE, failing_beyond([0.25, 0.75, -1], SQUARE.uniform(128, seed=7)))
    assert failing_share(SQUARE, region) == pytest.approx(0.25, abs=0.03)


def test_a_model_that_always_fails_marks_no_region():
    runs = failing_beyond([2, -1], SQUARE.uniform(16, seed=7))
    assert broken_models(runs) == [(1,)] and failing_region(SQUARE, runs) is None
