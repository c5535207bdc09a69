"""What the default search promises: a confirmed tol, an honest estimate, endless levels, and noise left behind."""

import itertools
import zlib
from functools import partial

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am

build = partial(am.build, method="collocation")

VARIABLES = [stats.uniform(-1, 2)] * 4
POINTS = np.random.default_rng(5).uniform(-1, 1, (2000, 4))
WEIGHTS = 0.5 / np.arange(1, 5)


def smooth(alpha, z):
    return np.exp(z @ WEIGHTS)


def converging(alpha, z):
    return smooth((), z) * (1 + sum(4.0 ** -(level + 1) * np.cos(z[:, axis]) for axis, level in enumerate(alpha)))


def doubling(alpha):
    return 2.0 ** sum(alpha)


def noise(alpha, z):
    return np.array([zlib.crc32(point.tobytes() + repr(alpha).encode()) / 2**31 - 1 for point in z])


def rms_error(surrogate, model):
    return np.sqrt(np.mean((surrogate(POINTS) - model((), POINTS)) ** 2))


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-7])
def test_the_error_ends_near_tol(tol):
    surrogate = build(smooth, VARIABLES, tol=tol)
    assert surrogate.stop_reason == "tol"
    assert tol / 30 < rms_error(surrogate, smooth) / np.sqrt(surrogate.variance) < 2 * tol


def test_runs_off_the_grid_refute_an_early_stop():
    def hidden(alpha, z):  # zero wherever an input is at its centre
        return z[:, 0] + z.prod(axis=1)

    assert rms_error(build(hidden, VARIABLES, tol=1e-6, indicator="moments"), hidden) > 0.1
    assert rms_error(build(hidden, VARIABLES, tol=1e-6), hidden) < 1e-12


@pytest.mark.parametrize(
    "model", [smooth, lambda alpha, z: 1 / (2 + z @ WEIGHTS), lambda alpha, z: np.cos(z @ WEIGHTS * 5)]
)
@pytest.mark.parametrize("runs", [40, 150, 600])
def test_the_error_estimate_is_within_a_factor_of_ten(model, runs):
    surrogate = build(model, VARIABLES, max_evaluations=runs)
    assert 0.1 < surrogate.error_estimate / rms_error(surrogate, model) < 10


def test_endless_levels_converge_to_the_limit_at_a_bounded_cost():
    levels = [itertools.count(0)] * 3
    surrogate = build(converging, VARIABLES, levels, doubling, tol=1e-4)
    assert rms_error(surrogate, smooth) < 2e-4 * np.sqrt(surrogate.variance)
    assert surrogate.work < 2.2 * surrogate.history[-2].work  # the confirming runs are the last step
    assert next(levels[0]) == 0


def test_many_levels_beat_the_finest_alone():
    def finest(alpha, z):
        return converging((4, 4), z)

    multi, single = (build(converging, VARIABLES, [axis] * 2, doubling, max_work=10_000) for axis in (range(5), [4]))
    assert rms_error(multi, finest) < rms_error(single, finest) / 20


@pytest.mark.parametrize("height", [1e-1, 1e-2, 1e-3])
def test_a_noisy_coarse_model_is_retired_and_leaves_no_noise_behind(height):
    def noisy(alpha, z):
        return smooth((), z) + height * noise(alpha, z) * (alpha == ("loose",))

    costs = {("loose",): 1.0, ("tight",): 4.0}
    surrogate = build(noisy, VARIABLES, [["loose", "tight"]], costs.get, max_work=4000)
    assert [each.level for each in surrogate.retired] == ["loose"]
    assert surrogate.work_by_model["loose",] < 0.15 * surrogate.work
    assert rms_error(surrogate, smooth) < 1e-9


def test_real_detail_that_stops_decaying_is_not_taken_for_noise():
    def kinked(alpha, z):
        return np.abs(z @ WEIGHTS - 0.1) + converging(alpha, z)

    # Endless, so that only the next level judges: the finest alone does about as well on a kink, and may win.
    assert build(kinked, VARIABLES, [itertools.count()], doubling, max_work=3000).retired == ()


def test_a_tol_below_the_models_noise_ends_with_a_warning():
    with pytest.warns(RuntimeWarning, match="not reached: stalled"):
        surrogate = build(
            lambda alpha, z: smooth((), z) + 1e-3 * noise((), z), VARIABLES, tol=1e-8, method="collocation"
        )
    assert surrogate.error_estimate > 1e-4


def test_measured_costs_steer_the_work():
    def runs_of_the_fine_model(seconds):
        refinement = am.Refinement(VARIABLES, [range(2)], "measured", max_evaluations=300, method="collocation")
        while requests := refinement.ask():
            times = {alpha: np.full(len(z), seconds ** alpha[0]) for alpha, z in requests.items()}
            refinement.tell({alpha: converging(alpha, z) for alpha, z in requests.items()}, times)
        runs = refinement.surrogate().runs
        assert refinement.work == pytest.approx(runs[0,] + seconds * runs[1,])
        return runs[1,]

    assert runs_of_the_fine_model(1000.0) < runs_of_the_fine_model(2.0) / 3


def test_each_output_is_refined_on_its_own_scale():
    surrogate = build(lambda alpha, z: np.exp(z[:, :2]) * [1e-12, 1e12], VARIABLES, max_evaluations=40)
    np.testing.assert_allclose(surrogate(POINTS), np.exp(POINTS[:, :2]) * [1e-12, 1e12], rtol=1e-6)


def test_hundreds_of_variables():
    weights = 1 / np.arange(1, 301) ** 2
    surrogate = build(lambda alpha, z: z @ weights, [VARIABLES[0]] * 300, max_evaluations=700)
    np.testing.assert_allclose(surrogate.sobol().main, weights**2 / np.sum(weights**2), atol=1e-12)


def test_a_blind_spot_is_pursued_through_all_the_steps_to_it():
    def hidden(alpha, z):
        return np.exp(z.sum(axis=1) / 3) + 30 * z[:, :4].prod(axis=1)

    points = np.random.default_rng(0).uniform(-1, 1, (500, 12))
    surrogate = build(hidden, [stats.uniform(-1, 2)] * 12, max_evaluations=600)
    found = surrogate(points) - np.exp(points.sum(axis=1) / 3)
    assert np.polyfit(points[:, :4].prod(axis=1), found, 1)[0] == pytest.approx(30, rel=0.1)


def test_a_tol_is_confirmed_on_the_third_level_as_two_may_agree_by_chance():
    def model(alpha, z):
        return smooth((), z) + 0.3 * z[:, 0] * (alpha[0] >= 2)

    surrogate = build(model, VARIABLES, [range(3)], lambda alpha: 1000.0 ** alpha[0], tol=0.05)
    assert rms_error(surrogate, lambda _, z: model((2,), z)) < 0.1 * np.sqrt(surrogate.variance)


def test_the_papers_search_by_surpluses_ignores_an_outputs_offset():
    def model(offset):
        return lambda alpha, z: np.column_stack([np.exp(z[:, 0]), offset + np.sin(3 * z[:, 1] + z[:, 2] + 1)])

    plain, shifted = (build(model(each), VARIABLES, max_evaluations=80, look_ahead=False) for each in (0, 1000))
    np.testing.assert_allclose(shifted(POINTS) - [0, 1000], plain(POINTS), atol=1e-9)
