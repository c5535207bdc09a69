"""The defaults on models that are noisy, rough or fragile: more runs help, and nothing wrong is silent."""

import zlib
from functools import cache

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am

UNIT = {"a": stats.uniform(), "b": stats.uniform()}
POINTS = np.random.default_rng(0).uniform(size=(4000, 2))


def smooth(alpha, z):
    return np.exp(z[:, 0] + z[:, 1] / 2)


def kinked(alpha, z):
    return np.abs(z[:, 0] - z[:, 1])


def noise(z, salt=b""):
    return np.array([np.random.default_rng(zlib.crc32(point.tobytes() + salt)).normal() for point in z])


def noisy(alpha, z):
    return smooth((), z) + 0.01 * noise(z)


def errors(surrogate, truth, points=POINTS):
    """After each step."""
    exact = truth((), points)
    return surrogate.errors_by_step(points, exact)[1] / exact.std(axis=0)


def at(surrogate, runs):
    return np.searchsorted([step.evaluations for step in surrogate.history], runs)


@cache
def built(model, runs):
    return am.build(model, UNIT, max_evaluations=runs)


def test_a_smooth_model_stays_on_the_grid():
    auto, grid = built(smooth, 60), am.build(smooth, UNIT, max_evaluations=60, method="collocation")
    assert (auto.method, auto.noise, auto.warnings, auto.failing_share) == ("collocation", 0, (), 0)
    np.testing.assert_allclose(auto(POINTS), grid(POINTS), rtol=1e-8)


def test_noise_is_averaged_out_and_reported():
    surrogate = built(noisy, 1000)
    found = errors(surrogate, smooth)
    assert 2 * found[-1] < min(0.006, found[at(surrogate, 30)]) and found[at(surrogate, 30)] < 0.03
    assert (surrogate.method, surrogate.warnings) == ("regression", ())
    assert (surrogate.noise, surrogate.error_estimate) == pytest.approx((0.01, 0.01), rel=0.1)


def test_few_printed_digits():
    surrogate = built(lambda alpha, z: smooth((), z).round(3), 400)
    assert errors(surrogate, smooth)[-1] < 2e-4
    assert surrogate.noise == pytest.approx(0.001 / 12**0.5, rel=0.25)


def test_a_kink_and_its_honest_estimate():
    surrogate = built(kinked, 200)
    found = errors(surrogate, kinked)
    assert found[-1] < 0.045
    assert (found[at(surrogate, [60, 120, 200])] < found[at(surrogate, [20, 40, 66])]).all()
    assert 0.6 < surrogate.error_estimate / (found[-1] * kinked((), POINTS).std()) < 1.8


@pytest.mark.parametrize("runs", [20, 100])
def test_a_pole_in_a_tail(runs):
    def stress(alpha, z):
        return z[:, 1] / z[:, 0] ** 3

    points = np.random.default_rng(1).normal([1, 3], [0.15, 0.3], (4000, 2))
    surrogate = am.build(stress, [stats.norm(1, 0.15), stats.norm(3, 0.3)], max_evaluations=runs)
    assert errors(surrogate, stress, points)[-1] < 0.004


def test_a_model_that_vanishes_on_the_grids_axes():
    def product(alpha, z):
        return np.abs(2 * z - 1).prod(axis=1)

    surrogate = am.build(product, [stats.uniform()] * 4, max_evaluations=110)
    assert errors(surrogate, product, np.random.default_rng(2).uniform(size=(4000, 4)))[-1] < 0.5


def test_a_sum_of_cubics():
    weights = 1 / np.arange(1, 31)
    surrogate = am.build(lambda alpha, z: z**3 @ weights, [stats.uniform(-1, 2)] * 30, max_evaluations=200)
    np.testing.assert_allclose(surrogate.sobol().main, weights**2 / np.sum(weights**2), atol=1e-7)
    assert surrogate.variance == pytest.approx(np.sum(weights**2) / 7, rel=1e-6)


@pytest.mark.parametrize(
    ("fails", "share"),
    [(lambda z: (z > 0.85).all(axis=1), 0.0225), (lambda z: np.hypot(*(z - 0.5).T) < 0.2, 0.04 * np.pi)],
    ids=["corner", "centre"],
)
def test_a_failing_region_costs_nothing_elsewhere(fails, share):
    def wave(alpha, z):
        return np.sin(3 * z[:, 0] + z[:, 1])

    with pytest.warns(RuntimeWarning, match="of the inputs fail, and the statistics extrapolate"):
        surrogate = am.build(
            lambda alpha, z: np.where(fails(z), np.nan, wave((), z)), UNIT, max_evaluations=120, on_failure="skip"
        )
    assert errors(surrogate, wave, POINTS[~fails(POINTS)])[-1] < 1e-5
    assert surrogate.failing_share == pytest.approx(share, rel=0.5)
    assert len(surrogate.failures) < 30


def test_a_build_whose_first_runs_all_fail_looks_elsewhere():
    asked = []

    def model(alpha, z):
        asked.extend(map(tuple, z))
        return np.where(z.sum(axis=1, keepdims=True) > 0.9, np.nan, z**2)

    with pytest.warns(RuntimeWarning, match="of the inputs fail"):
        surrogate = am.build(model, UNIT, max_evaluations=60, on_failure="skip")
    assert surrogate([0.3, 0.2]) == pytest.approx([0.09, 0.04], abs=1e-5)
    assert surrogate.failing_share == pytest.approx(1 - 0.9**2 / 2, abs=0.07)
    assert (surrogate.evaluations, len(set(asked)), surrogate.failures[0].point) == (60, 60, [0.5, 0.5])
    assert len(surrogate.failures) < 30


def test_a_model_that_always_fails_cannot_be_skipped():
    with pytest.raises(am.ModelError, match="all 24 runs so far have failed"):
        am.build(lambda alpha, z: z[:, 0] * np.nan, UNIT, max_evaluations=50, on_failure="skip")


@pytest.mark.parametrize(
    ("other", "word"),
    [
        (lambda z: (1.1 * z[:, 0] + z[:, 1]) - z[:, 1] - 1.1 * z[:, 0], "constant to round-off"),
        (lambda z: 192.53 * (np.sin(z.sum(axis=1)) ** 2 + np.cos(z.sum(axis=1)) ** 2), "constant to round-off"),
        (lambda z: 5 + noise(z), "only noise"),
    ],
    ids=["balance", "constant", "noise"],
)
def test_an_output_with_nothing_in_it_does_not_steer(other, word):
    with pytest.warns(RuntimeWarning, match=f"'y2': {word}"):
        surrogate = am.build(lambda alpha, z: np.column_stack([smooth((), z), other(z)]), UNIT, tol=1e-9)
    assert (surrogate.stop_reason, surrogate.method) == ("tol", "collocation")
    assert surrogate.evaluations < 1.8 * am.build(smooth, UNIT, tol=1e-9).evaluations
    np.testing.assert_allclose(surrogate(POINTS)[:, 0], smooth((), POINTS), rtol=1e-7)
    assert not surrogate.sobol().total[:, 1].any()


def both(alpha, z):
    return np.column_stack([kinked((), z), smooth((), z)])


def test_each_output_gets_its_own_engine():
    surrogate = built(both, 200)
    assert (surrogate.methods, surrogate.method) == (("regression", "collocation"), "collocation and regression")
    assert (errors(surrogate, both)[-1] < [0.06, 1e-10]).all()
    np.testing.assert_allclose(surrogate.sobol().main[:, 0], 0.1, atol=0.01)
    np.testing.assert_allclose(surrogate.mean, [1 / 3, 2 * (np.e - 1) * (np.e**0.5 - 1)], rtol=5e-3)


def test_a_tol_below_the_noise_ends_soon_and_says_why():
    with pytest.warns(RuntimeWarning, match="tol=1e-05 was not reached: it is below the noise of output 'y'"):
        surrogate = am.build(noisy, UNIT, tol=1e-5)
    assert surrogate.stop_reason == "noise"
    assert surrogate.evaluations < 150


@pytest.mark.parametrize(("model", "truth", "tol"), [(noisy, smooth, 0.03), (kinked, kinked, 0.05)])
def test_a_tol_that_can_be_reached_is(model, truth, tol):
    surrogate = am.build(model, UNIT, tol=tol)
    assert surrogate.stop_reason == "tol"
    assert tol / 12 < errors(surrogate, truth)[-1] < 1.5 * tol


def asked_by(model, **settings):
    refinement, steps = am.Refinement(UNIT, **settings), []
    while requests := refinement.ask():
        steps.append([(alpha, *point) for alpha, z in requests.items() for point in z])
        refinement.tell({alpha: model(alpha, z) for alpha, z in requests.items()})
        if settings.get("batch"):
            refinement.surrogate()  # looking must change nothing
    return steps, refinement


@pytest.mark.parametrize("method", ["auto", "regression"])
def test_a_larger_budget_reuses_the_runs_of_a_smaller_one(method):
    small, large = (
        [run for step in asked_by(kinked, max_evaluations=n, method=method)[0] for run in step] for n in (41, 70)
    )
    assert (len(small), len(set(large))) == (41, 70)
    assert small == large[:41]


def test_steps_fill_the_batch_and_do_not_depend_on_looking():
    steps, refinement = asked_by(kinked, max_evaluations=64, method="regression", batch=16.0)
    assert list(map(len, steps)) == [16] * 4
    assert refinement.surrogate().mean == am.build(kinked, UNIT, max_evaluations=64, method="regression", batch=16).mean


def test_a_build_resumes_from_its_store(tmp_path):
    def model(alpha, z):
        with (tmp_path / "calls").open("a") as calls:
            calls.write("x" * len(z))
        return kinked((), z)

    for runs in (40, 60):
        am.build(model, UNIT, max_evaluations=runs, store=tmp_path / "runs.db", model_id="kink")
        assert len((tmp_path / "calls").read_text()) == runs


def test_history_and_the_file_hold_both_engines(tmp_path):
    surrogate = built(both, 200)
    surrogate.save(tmp_path / "both")
    loaded, step = am.load(tmp_path / "both"), int(at(surrogate, 80)) + 1
    assert loaded(POINTS).tolist() == surrogate(POINTS).tolist()
    assert str(loaded) == str(surrogate)
    earlier = loaded.after_step(step)
    assert earlier.evaluations == surrogate.history[step - 1].evaluations
    assert errors(earlier, both)[-1] == pytest.approx(errors(surrogate, both)[step - 1])
    assert np.std(earlier(POINTS) - both((), POINTS), axis=0)[0] == pytest.approx(earlier.error_estimate[0], rel=0.6)
    assert loaded.after_step(1).method == "collocation"


def test_a_pair_of_unlike_models_beats_co_kriging():
    """Currin's function and the cheap one of Xiong, Qian and Wu. SMT's co-kriging has 0.035 at this work."""

    def currin(alpha, z):
        a, b = z.T
        ratio = np.polyval([2300, 1900, 2092, 60], a) / np.polyval([100, 500, 4, 20], a)
        return (1 - np.exp(-0.5 / np.maximum(b, 1e-8))) * ratio

    def pair(alpha, z):
        corners = [[0.05, 0.05], [0.05, -0.05], [-0.05, 0.05], [-0.05, -0.05]]
        return currin((), z) if alpha[0] else np.mean([currin((), z + each) for each in corners], axis=0)

    surrogate = am.build(pair, UNIT, [range(2)], lambda alpha: 0.1 + 0.9 * alpha[0], max_work=30)
    assert errors(surrogate, currin)[-1] < 0.035 / 1.4


@pytest.mark.parametrize("seed", range(4))
def test_neither_engine_repeats_a_run_of_the_other(seed):
    weights, asked = np.random.default_rng(seed).uniform(0.5, 2, 2), []

    def model(alpha, z):
        asked.extend((alpha, *point) for point in z.tolist())
        return np.sin(z @ weights) + z[:, 0] / alpha[0]

    surrogate = am.build(model, UNIT, [[1, 2, 4]], lambda alpha: alpha[0], max_work=200)
    assert len(set(asked)) == len(asked) == surrogate.evaluations


def test_regression_spends_on_the_levels_that_pay():
    def levelled(alpha, z):
        return kinked((), z) + 0.3 * 4.0 ** -alpha[0] * z[:, 0]

    surrogate = am.build(levelled, UNIT, [range(2)], lambda alpha: 10.0 ** (alpha[0] - 1), max_work=30)
    assert errors(surrogate, lambda alpha, z: levelled((1,), z))[-1] < errors(built(kinked, 30), kinked)[-1] / 2
    assert surrogate.runs[0,] > 3 * surrogate.runs[1,]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "kriging"}, "'auto', 'collocation', 'regression'"),
        ({"method": "regression", "indicator": "moments"}, "not a regression"),
        ({"batch": 1_000_001}, "batch is past the limit"),
        ({"callback": 3}, "callback must be"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        am.build(smooth, UNIT, max_evaluations=10, **settings)


@pytest.mark.parametrize("settings", [{"indicator": "moments"}, {"look_ahead": False}, {"method": "collocation"}])
@pytest.mark.filterwarnings("ignore:the surrogate of")
def test_the_papers_algorithm_and_collocation_never_switch(settings):
    assert am.build(noisy, UNIT, max_evaluations=100, batch=2.0, **settings).method == "collocation"


def test_a_build_too_large_for_quick_fits_still_ends_with_the_better_engine(monkeypatch):
    def cubics(alpha, z):
        return z**3 @ (1 / np.arange(1, 25))

    monkeypatch.setattr("adaptive_misc.building.proposers.accuracy.QUICK", 24 * 140**2)
    surrogate = am.build(cubics, [stats.uniform(-1, 2)] * 24, max_evaluations=1400)
    z = surrogate.draw(500)
    assert np.abs(surrogate(z) - cubics((), z)).max() < 1e-4


def test_an_output_that_only_a_coarse_model_moves_is_not_certain_to_be_constant():
    z = POINTS[:20]
    runs = {(0,): (z, np.sin(9 * z[:, 0])), (1,): (z, np.zeros(20))}
    with pytest.warns(RuntimeWarning) as caught:
        surrogate = am.fit(runs, UNIT, [[0, 1]])
        unseen = surrogate.probability(above=1e-3)
    assert any("constant to round-off" in str(each.message) for each in caught)
    assert unseen.high >= 1 - 0.025 ** (1 / 20)
