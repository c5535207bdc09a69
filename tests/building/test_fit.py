"""`fit` and `runs=`: runs made elsewhere, of one model or several."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import adaptive_misc as am

UNIT = {"a": stats.uniform(), "b": stats.uniform()}
RANDOM = np.random.default_rng(0)
Z, POINTS = RANDOM.uniform(size=(200, 2)), RANDOM.uniform(size=(2000, 2))
LEVELS = [["coarse", "fine"]]


def wave(z):
    return np.sin(4 * z[:, 0] + 3 * z[:, 1]) + z[:, 0] * z[:, 1]


def error(surrogate, truth=wave):
    return np.sqrt(np.mean((surrogate(POINTS) - truth(POINTS)) ** 2, axis=0)) / truth(POINTS).std(axis=0)


def test_ishigamis_moments_and_indices():
    z = np.random.default_rng(1).uniform(-np.pi, np.pi, (220, 3))
    y = np.sin(z[:, 0]) * (1 + 0.1 * z[:, 2] ** 4) + 7 * np.sin(z[:, 1]) ** 2
    surrogate = am.fit({(): (z, y)}, [stats.uniform(-np.pi, 2 * np.pi)] * 3)
    first, second, joint = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    variance, indices = first + second + joint, surrogate.sobol()
    assert (surrogate.mean, surrogate.variance) == pytest.approx((3.5, variance), rel=1e-4)
    np.testing.assert_allclose(indices.main * variance, [first, second, 0], atol=1e-3)
    assert indices.interactions["z1", "z3"] == pytest.approx(joint / variance, abs=1e-4)
    assert (surrogate.method, surrogate.evaluations, surrogate.warnings) == ("regression", 220, ())


def test_statistics_are_exactly_the_surrogates_own():
    surrogate = am.fit({(): (Z[:80], np.abs(Z[:80, 0] - Z[:80, 1]) - Z[:80, 0])}, UNIT)
    nodes, weights = np.polynomial.legendre.leggauss(120)
    x, weights = (nodes + 1) / 2, weights / 2
    values = surrogate(np.stack(np.meshgrid(x, x, indexing="ij"), axis=-1).reshape(-1, 2)).reshape(120, 120)
    mean = weights @ values @ weights
    variance = weights @ (values - mean) ** 2 @ weights
    assert (surrogate.mean, surrogate.variance) == pytest.approx((mean, variance), rel=1e-9)
    assert surrogate.sobol().main[0] == pytest.approx(weights @ (values @ weights - mean) ** 2 / variance, rel=1e-9)
    np.testing.assert_allclose(surrogate.main_effect("b", x), weights @ values, atol=1e-9)


def test_a_power_law_is_found_from_few_runs():
    laws, powers = [stats.lognorm(0.25)] * 6, np.array([2, -1, 1, 0.5, -2, 1.5])
    z = np.exp(0.25 * np.random.default_rng(2).normal(size=(25, 6)))
    surrogate = am.fit({(): (z, -3e8 * np.prod(z**powers, axis=1))}, laws)
    square = np.sum((0.25 * powers) ** 2)
    assert surrogate.mean == pytest.approx(-3e8 * np.exp(square / 2), rel=1e-4)
    assert surrogate.variance == pytest.approx(9e16 * np.exp(square) * np.expm1(square), rel=1e-3)


@pytest.mark.parametrize("outputs", [2, 30])
def test_each_output_has_its_own_noise_and_scale(outputs):
    scales, noise = np.geomspace(1e-9, 1e9, outputs), np.geomspace(0.002, 0.05, outputs)

    def truth(z):
        return np.sin(np.outer(z[:, 0], np.linspace(2, 4, outputs)) + z[:, 1:]) * scales

    surrogate = am.fit(
        {(): (Z, truth(Z) + noise * scales * np.random.default_rng(3).normal(size=(200, outputs)))}, UNIT
    )
    np.testing.assert_allclose(surrogate.noise, noise * scales, rtol=0.3)
    np.testing.assert_allclose(surrogate.error_estimate, noise * scales, rtol=0.5)
    assert (error(surrogate, truth) * truth(POINTS).std(axis=0) < 0.75 * noise * scales).all()
    left = np.std(surrogate.validation.actual - surrogate.validation.predicted, axis=0)
    np.testing.assert_allclose(left, noise * scales, rtol=0.5)


def test_values_that_are_only_noise_give_a_constant_and_say_so():
    y = 5 + np.random.default_rng(4).normal(size=100)
    with pytest.warns(RuntimeWarning, match="only noise"):
        surrogate = am.fit({(): (Z[:100], y)}, UNIT)
    assert (surrogate.mean, surrogate.variance) == (pytest.approx(y.mean(), abs=0.1), 0)
    assert surrogate.noise == pytest.approx(1, rel=0.2)
    assert not surrogate.sobol().total.any()


def test_a_fit_little_better_than_a_constant_warns():
    with pytest.warns(RuntimeWarning, match="little better than a constant"):
        am.fit({(): (Z, wave(Z) + 0.8 * np.random.default_rng(5).normal(size=200))}, UNIT)


@pytest.mark.parametrize("fine", [Z[:8], Z[-8:]], ids=["nested", "apart"])
def test_a_cheap_models_factor_is_learnt(fine):
    runs = {("coarse",): (Z[:80], wave(Z[:80]) / 3 - Z[:80, 0]), ("fine",): (fine, wave(fine))}
    assert error(am.fit(runs, UNIT, LEVELS)) < 0.01


def test_a_misleading_level_is_dropped_and_leaves_nothing():
    runs = {("coarse",): (Z, wave(Z) + np.sin(40 * Z[:, 0] * Z[:, 1])), ("fine",): (Z[:60], wave(Z[:60]))}
    with pytest.warns(RuntimeWarning, match="level 'coarse' of setting 1 was dropped"):
        surrogate = am.fit(runs, UNIT, LEVELS)
    assert error(surrogate) == pytest.approx(error(am.fit({(): runs["fine",]}, UNIT)), rel=0.01)


def mesh(levels, z):
    return wave(z) + sum(4.0**-level * (1 + z[:, axis]) for axis, level in enumerate(levels))


def test_two_settings_add_their_differences():
    counts = {(0, 0): 80, (1, 0): 12, (0, 1): 12}
    runs = {alpha: (Z[:count], mesh(alpha, Z[:count])) for alpha, count in counts.items()}
    assert error(am.fit(runs, UNIT, [range(2)] * 2), lambda z: mesh((1, 1), z)) < 2e-3


def test_regular_levels_are_carried_on_to_one_that_was_not_run():
    runs = {(level,): (Z[:count], mesh([level], Z[:count])) for level, count in enumerate((80, 20, 10))}
    with pytest.warns(RuntimeWarning, match=r"no runs finer than \(2,\)"):
        carried, plain = (am.fit(runs, UNIT, [range(5)], extrapolate=each) for each in ("auto", False))
    assert error(carried, lambda z: mesh([4], z)) < 2e-3
    missed = error(plain, lambda z: mesh([4], z)) * mesh([4], POINTS).std()
    assert missed > 0.08
    assert plain.error_estimate == pytest.approx(missed, rel=0.2)


@pytest.mark.parametrize(("run", "extrapolate"), [((4, 6, 12), "auto"), ((4, 6), [2])])
def test_uneven_steps_are_carried_on_at_the_observed_or_the_given_order(run, extrapolate):
    def stepped(cells, z):
        return wave(z) + 8 * (1 + z[:, 0]) / cells**2

    runs = {(cells,): (Z[:count], stepped(cells, Z[:count])) for cells, count in zip(run, (80, 20, 12), strict=False)}
    with pytest.warns(RuntimeWarning, match="no runs finer"):
        surrogate = am.fit(runs, UNIT, [[4, 6, 12, 50]], extrapolate=extrapolate)
    assert error(surrogate, lambda z: stepped(50, z)) < 1e-3


def test_tables_are_matched_by_name_and_failed_runs_are_reported():
    values = pd.DataFrame({"lift": np.where(Z[:, 0] > 0.8, np.nan, wave(Z)), "drag": Z[:, 1]})
    with pytest.warns(RuntimeWarning, match="of the inputs fail"):
        surrogate = am.fit({(): (pd.DataFrame(Z[:, ::-1], columns=["b", "a"]), values)}, UNIT, outputs=["drag", "lift"])
    assert surrogate({"b": 0.7, "a": 0.1}) == pytest.approx([0.7, np.sin(2.5) + 0.07], abs=1e-4)
    assert surrogate.failing_share == pytest.approx(0.2, abs=0.03)


def test_copies_of_runs_do_not_flatter_the_estimate():
    once, twice = (am.fit({(): (z, wave(z))}, UNIT) for z in (Z[:20], np.tile(Z[:20], (2, 1))))
    assert twice.error_estimate == once.error_estimate


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ({}, "no run"),
        ((Z, wave(Z)), "must be a dict"),
        ({(): Z}, "must be a pair"),
        ({"fine": (Z, wave(Z))}, "a key is a tuple"),
        ({(): (Z[:, :1], wave(Z))}, r"shape \(n, 2\)"),
        ({(): (Z, wave(Z)[1:])}, "there are 200 points"),
        ({(): (Z * [1, 1000], wave(Z))}, "b is .* outside its range"),
        ({(): (Z - [1.1, 0], wave(Z))}, "a is .* outside its range"),
        ({(): (Z * [np.nan, 1], wave(Z))}, "a is nan"),
        ({(): (Z, np.full(200, np.nan))}, "no run with finite values"),
        ({(): (Z, wave(Z) * 1j)}, "real numbers"),
        ({(): (Z, ["x"] * 200)}, "could not convert"),
    ],
)
def test_unusable_runs_are_refused_with_the_cause(runs, message):
    with pytest.raises((ValueError, TypeError), match=message):
        am.fit(runs, UNIT)


def test_a_level_that_is_not_listed_is_refused():
    with pytest.raises(ValueError, match="'medium' is not among the levels"):
        am.fit({("medium",): (Z, wave(Z))}, UNIT, LEVELS)


def counted(asked):
    def model(alpha, z):
        asked.extend(map(tuple, z))
        return wave(z)

    return model


@pytest.mark.parametrize("method", ["auto", "regression"])
def test_a_build_goes_on_from_given_runs(method):
    asked, runs = [], {(): (Z[:25], wave(Z[:25])[:, None])}
    surrogate = am.build(counted(asked), UNIT, runs=runs, max_evaluations=45, method=method)
    assert (len(asked), surrogate.evaluations, np.shape(surrogate.mean)) == (20, 45, ())
    assert error(surrogate) < error(surrogate.after_step(1)) / 5


def test_given_runs_that_reach_the_limit_say_so():
    with pytest.warns(RuntimeWarning, match="given runs count toward max_evaluations"):
        am.build(None.__eq__, UNIT, runs={(): (Z[:30], wave(Z[:30]))}, max_evaluations=30)


def test_collocation_takes_the_given_runs_that_are_on_its_grid():
    first, asked = [], []
    am.build(counted([]), UNIT, max_evaluations=30, method="collocation", callback=first.append)
    z = np.concatenate([first[0].all_runs()[()][0], Z[:3]])
    with pytest.warns(RuntimeWarning, match="3 given runs were not used"):
        more = am.build(counted(asked), UNIT, runs={(): (z, wave(z))}, max_evaluations=60, method="collocation")
    assert len(asked) == 30
    assert more.mean == am.build(counted([]), UNIT, max_evaluations=60, method="collocation").mean


def test_the_rounded_value_of_a_fixed_negative_input_is_taken():
    z = np.column_stack([Z[:30], np.full(30, np.nextafter(-3.0, 0))])
    assert am.fit({(): (z, Z[:30].sum(axis=1))}, UNIT | {"c": -3.0}).mean == pytest.approx(1, abs=1e-4)


def test_thousands_of_noisy_runs_resolve_interactions_that_are_as_small_as_the_noise():
    def model(z):
        return np.sin(z @ (1 / np.arange(1, 11))) + z[:, 0] * z[:, -1]

    z = 2 * stats.qmc.Sobol(10, seed=0).random(2048) - 1
    y = model(z) + 0.02 * np.random.default_rng(1).standard_normal(len(z))
    surrogate = am.fit({(): (z, y)}, [stats.uniform(-1, 2)] * 10)
    z = surrogate.draw(2000)
    assert np.std(surrogate(z) - model(z)) < 0.014
