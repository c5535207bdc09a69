"""The fit over several models, and the runs that it asks of each, on errors that are known in closed form."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from adaptive_misc.regression.engine import RegressionEngine
from adaptive_misc.regression.fit import _mixed_forecasts, groups_of
from adaptive_misc.regression.multifidelity import _common_share, ordered
from adaptive_misc.regression.space import Space
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.levels import Costs, Levels

Z = np.random.default_rng(0).uniform(size=(40, 2))
POINTS = np.random.default_rng(1).uniform(size=(200, 2))
OUTPUT = np.array([0])


def engine_of(*axes, order=math.nan):
    levels = Levels(axes)
    costs = Costs(lambda alpha: 4.0 ** sum(alpha), levels)
    return RegressionEngine(Space(read_marginals([stats.uniform()] * 2)), levels, costs, [order] * len(axes))


def model(level, z, ratio=0.25):
    """Its error has the RMS ratio**level / sqrt(3)."""
    return 1 + np.sin(2 * np.pi * z[:, :1]) + ratio**level * z[:, 1:]


def ladder(used, ratio=0.25):
    """Fewer runs of the finer models than would fit them alone."""
    return {(k,): (z := Z[: 10 if k else None], model(k, z, ratio)) for k in range(used)}


def table(runs):
    return Runs.joined([Runs.asked({position: z}).with_values(y) for position, (z, y) in runs.items()])


def fitted(engine, runs):
    return engine.fit(table(runs), OUTPUT, is_final=True)[0]


def distance(fit, truth):
    return np.sqrt(np.mean((fit.result.expansion(POINTS) - truth) ** 2))


@pytest.mark.parametrize(("used", "order"), [(3, math.nan), (3, 2.0), (2, 2.0)])
def test_a_regular_error_is_carried_on_to_the_finest_level(used, order):
    fit = fitted(engine_of(range(6), order=order), ladder(used))
    not_run = (0.25 ** (used - 1) - 0.25**5) / np.sqrt(3)
    assert distance(fit, model(5, POINTS)) < 0.01 * not_run
    assert fit.error == pytest.approx(0.4 * not_run, rel=0.01)
    assert max(fit.gains, key=lambda each: fit.gains[each][0]) == (used,) and not fit.is_complete
    assert fit.gains[used,] == pytest.approx(fit.error**2 / (6 + 0.25 ** (2 * used - 2)) * 12, rel=0.01)


@pytest.mark.parametrize(("ratio", "order"), [(-0.25, math.nan), (-0.25, 2.0), (0.25, None)])
def test_an_error_that_alternates_or_may_not_be_used_is_only_reported(ratio, order):
    fit = fitted(engine_of(range(6), order=order), ladder(3, ratio))
    last = abs(ratio - ratio**2) / np.sqrt(3)
    assert distance(fit, model(2, POINTS, ratio)) < 1e-3
    assert fit.error == pytest.approx(last * (1 - 0.25**3) / 3, rel=0.01)


def test_a_setting_that_was_never_varied_is_doubted():
    fit = fitted(engine_of(range(2)), {(0,): (Z, model(0, Z))})
    assert fit.error == pytest.approx(0.3 * np.sqrt(7 / 12), rel=0.01)
    assert fit.deviation == pytest.approx(np.sqrt(1.09 * 7 / 12), rel=0.01)


def test_the_finest_level_completes_a_fit():
    fit = fitted(engine_of(range(2)), ladder(2))
    assert fit.is_complete and distance(fit, model(1, POINTS)) < 1e-3 and fit.error < 1e-3


def test_a_model_that_owes_nothing_to_the_coarsest_does_not_erase_another_setting():
    def unlike(position, z):
        return (model(0, z) if position[1] else np.sin(40 * z[:, :1] * z[:, 1:])) + position[0] * z[:, :1]

    runs = {position: (Z, unlike(position, Z)) for position in [(0, 0), (1, 0), (0, 1)]}
    assert set(fitted(engine_of(range(2), range(2)), runs).models.differences) == set(runs)


def test_two_settings_refined_at_once_are_forecast_by_the_product_of_their_effects():
    sizes = {(0, 0): np.array([2.0, 0.1]), (1, 0): np.array([0.5, 0.5]), (0, 1): np.array([0.2, 0.2])}
    assert _mixed_forecasts(sizes) == {(1, 1): pytest.approx([0.05, 0.2])}
    assert not _mixed_forecasts(sizes | {(1, 1): np.ones(2)})


def test_models_are_added_only_above_the_one_that_they_share():
    assert ordered({(1, 0): 3, (0, 1): 9, (0, 0): 1}) == [(0, 0), (0, 1), (1, 0)]
    assert ordered({(1, 0): 3, (0, 1): 9, (1, 1): 1}) == [(0, 1), (1, 1)]


def test_outputs_that_vary_alike_share_a_fit():
    y = np.column_stack([Z[:, 0], Z[:, 1], 5 - Z[:, 0], 1e6 * Z[:, 1], 1e3 + Z[:, 0], -Z[:, 1], Z @ [1, 0.1]])
    assert [each.tolist() for each in groups_of(table({(): (Z, y)}), np.arange(7))] == [[0, 2, 4, 6], [1, 3, 5]]
    assert len(groups_of(table({(): (Z, y)}), np.arange(6))) == 6


def test_detail_that_two_models_share_is_told_from_a_trend():
    detail = np.repeat(POINTS[:40, :1], 3, axis=1)
    assert _common_share(detail, detail * [0.3, -1, 2] + 7 + 9 * Z[:, :1], Z) == pytest.approx([0.3, 0, 1])


def proposed(engine, runs, growth=1.0):
    new = engine.propose(table(runs), table(runs).select(slice(0)), [fitted(engine, runs)], 1, growth)
    return {position: new.of(position)[0] for position in new.rows}


def test_a_step_grows_the_work_by_its_share():
    assert len(proposed(engine_of(), {(): (Z, np.abs(Z[:, :1] - Z[:, 1:]))}, growth=0.25)[()]) == 10


def test_an_affordable_finest_model_gets_half_of_the_work_at_points_of_a_coarser_one():
    points = proposed(engine_of(range(3)), {(0,): (Z, model(0, Z))})
    work = {level: len(z) * 4**level for (level,), z in points.items()}
    assert work[2] >= (len(Z) + sum(work.values())) / 2 > work[2] - 16
    assert set(map(tuple, points[2,])) <= set(map(tuple, Z))


def test_a_finest_model_that_is_too_dear_or_always_fails_gets_no_run():
    runs = {(0,): (Z, model(0, Z))}
    assert (3,) not in proposed(engine_of(range(4)), runs)
    assert (2,) not in proposed(engine_of(range(3)), runs | {(2,): (Z[:4], np.full((4, 1), np.nan))})


def test_there_is_no_finest_model_if_any_setting_is_endless():
    assert Levels([range(2), range(3)]).finest == (1, 2)
    assert Levels([range(2), itertools.count()]).finest is None
