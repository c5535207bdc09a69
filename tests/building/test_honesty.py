"""A surrogate is never sure and wrong: its error at each point, its estimate and its warnings, against the truth."""

import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
from random_simulators import draw_case, trial

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")

UNIT = dict.fromkeys("abc", stats.uniform())
DATA = Path(__file__).parents[1] / "data" / "surrogates"


def g(alpha, z):
    a, b, c = z.T
    return 10 + np.exp(a) + 2 * b * c + np.sin(3 * b)


def chance(z):
    return np.array([zlib.crc32(point.tobytes()) / 2**32 for point in z])


def error(surrogate, model, alpha=()):
    z = surrogate.draw(4000)
    return np.sqrt(np.mean((surrogate(z) - model(alpha, z)) ** 2))


def said(surrogate):
    return " ".join(surrogate.warnings)


def is_honest(surrogate, model, alpha=()):
    return bool(surrogate.warnings) or error(surrogate, model, alpha) < 3 * surrogate.error_estimate + 1e-9


@pytest.mark.parametrize(
    "seed", [seed for seed in range(500, 560) if (case := draw_case(seed)).runs < 70 and case.levels < 4]
)
def test_random_simulators(seed):
    found = trial(seed, probabilities=False)
    assert not found["sure and wrong"]
    assert found["warning"] or found["covered"] > 0.5


MODELS = {
    "smooth": (lambda alpha, z: np.exp(0.3 * z[:, 0]) * np.cos(0.5 * z[:, 1]) + 0.2 * z[:, 2], {"max_evaluations": 50}),
    "grid": (lambda alpha, z: np.sin(z @ [0.5, 0.3, 0.1]), {"max_evaluations": 80, "method": "collocation"}),
    "ridge": (lambda alpha, z: np.tanh(z @ [0.8, 0.5, 0.3]), {"max_evaluations": 70}),
    "kink": (lambda alpha, z: np.abs(z @ [0.8, 0.5, 0.0] - 0.3) + z[:, 2], {"max_evaluations": 70}),
    "levels": (
        lambda alpha, z: np.sin(z @ [0.5, 0.3, 0.1]) + np.cos(z[:, 0]) / 4 ** (alpha[0] + 1),
        {"levels": [range(3)], "cost": lambda alpha: 4.0 ** alpha[0], "max_work": 250},
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_error_at_each_point_covers_the_truth_and_is_saved(name, tmp_path):
    model, settings = MODELS[name]
    built, alpha = am.build(model, [stats.norm()] * 3, **settings), (2,) if "levels" in settings else ()
    built.save(tmp_path / "saved")
    surrogate, z = am.load(tmp_path / "saved"), built.draw(3000)
    sizes = []
    for points, share in ((z, 0.85), (4 * z / np.linalg.norm(z, axis=1, keepdims=True), 0.7)):
        mean, std = surrogate.predict(points, return_std=True)
        np.testing.assert_allclose([mean, std], built.predict(points, return_std=True), rtol=1e-6)
        assert np.mean(np.abs(mean - model(alpha, points)) < 2 * std) > share
        sizes.append(np.sqrt(np.mean(std**2)))
    assert sizes[1] > 2 * sizes[0] and sizes[0] == pytest.approx(
        surrogate.error_estimate, rel=0.5 if name != "smooth" else 3
    )
    assert surrogate.error_estimate < 20 * error(surrogate, model, alpha)


def test_the_error_at_a_point_leaves_the_noise_out():
    z = np.random.default_rng(0).uniform(size=(400, 3))
    surrogate = am.fit({(): (z, g((), z) + np.random.default_rng(1).normal(0, 0.05, 400))}, UNIT)
    assert surrogate.error_estimate == pytest.approx(0.05, rel=0.2)
    assert error(surrogate, g) < np.sqrt(np.mean(surrogate.predict(z, return_std=True)[1] ** 2)) < 0.03


def test_shapes_and_surrogates_that_lack_their_runs():
    surrogate = am.build(
        lambda alpha, z: np.column_stack([g((), z), np.abs(z[:, 0] - z[:, 1])]), UNIT, max_evaluations=30
    )
    assert [np.shape(each) for each in surrogate.predict({"a": 0.1, "b": 0.2, "c": 0.3}, return_std=True)] == [(2,)] * 2
    assert surrogate.predict(surrogate.draw(5)).tolist() == surrogate(surrogate.draw(5)).tolist()
    for lacking in (
        surrogate.after_step(2),
        am.load(DATA / "version1.surrogate"),
        am.load(DATA / "version2.surrogate"),
    ):
        with pytest.raises(ValueError, match="lacks the runs"):
            lacking.predict(lacking.draw(1), return_std=True)


def test_error_bars_hold_the_closed_forms():
    surrogate = am.build(lambda alpha, z: np.abs(z[:, 0] - z[:, 1]), [stats.uniform()] * 2, max_evaluations=40)
    bars, indices = surrogate.error_bars, surrogate.sobol()
    assert (
        abs(surrogate.mean - 1 / 3) < bars.mean < 0.05
        and abs(surrogate.variance**0.5 - 18**-0.5) < bars.standard_deviation
    )
    assert (np.abs(indices.main - 0.1) < bars.main).all() and (np.abs(indices.total - 0.9) < bars.total).all()
    assert bars.total.max() < 0.2 and f"+- {bars.mean:.2g}" in str(surrogate)


def test_a_jump_that_runs_have_met_is_in_the_estimate_and_the_interval():
    def jumping(alpha, z):
        return g((), z) + 5 * (z.sum(axis=1) > 2.4)

    surrogate = am.build(jumping, UNIT, max_evaluations=60)
    found = surrogate.probability(above=16)
    assert found.low <= 0.036 <= found.high
    assert 1 / 3 < surrogate.error_estimate / error(surrogate, jumping) < 3


@pytest.mark.parametrize(
    ("model", "variables", "runs"),
    [
        (lambda alpha, z: z[:, 2] + 3 * z[:, 7] * z[:, 11], [stats.uniform(-1, 2)] * 30, 50),
        (lambda alpha, z: z[:, 4] + z[:, 1] * z[:, 7], [stats.norm()] * 12, 40),
        (lambda alpha, z: z[:, 0] + z[:, 3] * z[:, 9] * z[:, 4], [stats.uniform(-1, 2)] * 20, 30),
    ],
)
def test_a_product_that_no_axis_shows(model, variables, runs):
    assert is_honest(am.build(model, variables, max_evaluations=runs), model)


@pytest.mark.parametrize("number", [3, 10, 40])
def test_one_wrong_run_is_named_after_a_run_beside_it(number):
    asked = []

    def model(alpha, z):
        asked.extend(z)
        return np.where(np.arange(len(asked) - len(z), len(asked)) == number, 0.0, g((), z))

    surrogate = am.build(model, UNIT, max_evaluations=90)
    assert f"leaves out run {number + 1} at ({asked[number][0]:.6g}," in said(surrogate)
    assert "A run beside each gave an ordinary value" in said(surrogate)
    assert error(surrogate, g) < 1e-4 and surrogate.error_estimate < 1e-3


def test_a_given_wrong_run_is_named_and_widens_the_error_around_it():
    z = np.random.default_rng(0).uniform(size=(80, 3))
    surrogate = am.fit({(): (z, g((), z) * (np.arange(80) != 7))}, UNIT)
    assert "leaves out run 8 at" in said(surrogate) and error(surrogate, g) < 1e-4
    near, far = surrogate.predict([z[7] + 0.005, z[8]], return_std=True)[1]
    assert near > 5 and far < 1e-3


def test_absurd_values_are_named_and_left_out():
    surrogate = am.build(lambda alpha, z: np.where(chance(z) < 0.05, 1e30, g((), z)), UNIT, max_evaluations=90)
    assert "with y = 1e+30" in said(surrogate) and error(surrogate, g) < 1e-4


@pytest.mark.parametrize("runs", [40, 80])
def test_a_finest_level_is_checked_or_warned_of(runs):
    def levelled(alpha, z):
        return g((), z) + (2 * z[:, 0] * np.cos(4 * z[:, 2]) + 0.1 / alpha[0] ** 2) * (alpha[0] < 3)

    surrogate = am.build(levelled, UNIT, [[1, 2, 3]], lambda alpha: 8.0 ** alpha[0], max_evaluations=runs)
    assert "finest" in said(surrogate) or error(surrogate, levelled, (3,)) < 3 * surrogate.error_estimate


def test_failures_of_the_coarsest_level_are_not_the_finests():
    def fragile(alpha, z):
        return np.where((z[:, 0] > 0.8) & (alpha == (0,)), np.nan, g((), z) + 0.1 * z[:, 0] / 4 ** alpha[0])

    surrogate = am.build(fragile, UNIT, [range(2)], lambda alpha: 4.0 ** alpha[0], max_work=100, on_failure="skip")
    assert surrogate.failing_share == 0 and "only the coarser models [(0,)] have failed" in said(surrogate)


def test_the_error_grows_where_runs_fail():
    def fragile(alpha, z):
        return np.where(z[:, 0] > 0.7, np.nan, g((), z) + np.abs(z[:, 1] - z[:, 0]))

    surrogate = am.build(fragile, UNIT, max_evaluations=70, on_failure="skip")
    std, z = surrogate.predict(z := surrogate.draw(500), return_std=True)[1], z[:, 0]
    assert np.median(std[z > 0.85]) > 2 * np.median(std[z < 0.55])


@pytest.mark.parametrize("method", ["auto", "regression", "collocation"])
def test_values_whose_squares_overflow_give_the_cause(method):
    surrogate = am.build(lambda alpha, z: 1e160 * g((), z), UNIT, max_evaluations=40, method=method)
    assert surrogate.mean == pytest.approx(1e160 * (9.5 + np.e + (1 - np.cos(3)) / 3), rel=1e-2)
    assert "variance overflows" in said(surrogate)
