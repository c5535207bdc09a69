"""Designs that an engineer already has are fitted as well as they allow, and say what they cannot tell."""

import itertools

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

UNIT = dict.fromkeys("abc", stats.uniform())
POINTS = np.random.default_rng(0).uniform(size=(2000, 4))
Z = np.random.default_rng(1).uniform(size=(60, 3))


def plane(z):
    return z[:, :3] @ [1.0, 2.0, 3.0]


def fitted(z, function, variables=UNIT, **settings):
    return am.fit({(): (z, function(z))}, variables, **settings)


def error(surrogate, function):
    z = surrogate.draw(2000)
    return np.sqrt(np.mean((surrogate(z) - function(z)) ** 2))


def said(surrogate):
    return " ".join(surrogate.warnings)


def grid(values, d):
    return np.array(list(itertools.product(values, repeat=d)), dtype=float)


@pytest.mark.parametrize("count", [4, 5, 8, 11])
def test_a_parameter_sweep(count):
    surrogate = fitted(grid(np.linspace(-10, 10, count), 2), lambda z: (z**2).sum(axis=1), [stats.uniform(-10, 20)] * 2)
    assert (surrogate.mean, surrogate.variance) == pytest.approx((200 / 3, 16000 / 9), rel=1e-6)
    assert count < 5 or not surrogate.warnings


def _central_composite():
    return 0.5 + np.concatenate([grid([-0.25, 0.25], 4), np.eye(4) / 2, -np.eye(4) / 2, np.zeros((3, 4))])


def _box_behnken():
    return grid([0, 0.5, 1], 4)[np.isin((grid([0, 0.5, 1], 4) == 0.5).sum(axis=1), [2, 4])]


def _morris():
    random, runs = np.random.default_rng(2), []
    for _ in range(10):
        runs.append(random.integers(4, size=4))
        runs += [
            runs[-1] ^ (2 * np.isin(np.arange(4), order[: k + 1]))
            for order in [random.permutation(4)]
            for k in range(4)
        ]
    return np.array(runs) / 3


def _saltelli():
    first, second = np.random.default_rng(3).uniform(size=(2, 8, 4))
    return np.concatenate([first, second, *(np.where(np.arange(4) == j, second, first) for j in range(4))])


DESIGNS = {
    "full factorial": grid([0, 0.5, 1], 4),
    "central composite": _central_composite(),
    "Box-Behnken": _box_behnken(),
    "Morris": _morris(),
    "Saltelli": _saltelli(),
    "rounded and repeated": np.tile(POINTS[:22].round(1), (2, 1)),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("law", [stats.uniform(2, 3), stats.lognorm(0.3)])
def test_a_quadratic_is_exact_from_any_design_that_determines_it(design, law):
    random = np.random.default_rng(4)
    linear, square = random.normal(size=4), random.normal(size=(4, 4))

    def quadratic(z):
        return 7 + z @ linear + np.sum(z @ square * z, axis=1)

    surrogate = fitted(law.ppf(0.02 + 0.96 * DESIGNS[design]), quadratic, [law] * 4)
    assert error(surrogate, quadratic) < 1e-5 * surrogate.variance**0.5


def test_one_at_a_time_gives_the_plane_and_no_word_on_interactions():
    z = np.concatenate([np.where(np.arange(3) == j, np.linspace(0, 1, 11)[:, None], 0.5) for j in range(3)])
    surrogate = fitted(z, plane)
    assert error(surrogate, plane) < 1e-6
    assert "no run tests the interactions of 'a' with 'b', 'a' with 'c', 'b' with 'c'" in said(surrogate)
    on_axis, corner = surrogate.predict([[0.9, 0.5, 0.5], [0.9, 0.9, 0.9]], return_std=True)[1]
    assert on_axis < 1e-5 < 0.1 < corner


def test_a_fractional_factorial_names_its_aliases_and_its_two_values():
    z = grid([-1, 1], 3)
    surrogate = fitted((np.column_stack([z, z.prod(axis=1)]) + 1) / 2, plane, dict.fromkeys("abcd", stats.uniform()))
    assert error(surrogate, plane) < 1e-6
    assert "no run tests the interactions" in said(surrogate) and "only 2 values" in said(surrogate)


def test_few_values_do_not_hide_what_lies_between_them():
    def kink(z):
        return np.abs(z[:, 0] - 0.45) + 0.3 * z[:, 1]

    surrogate = fitted(np.random.default_rng(5).choice([0.05, 0.35, 0.65, 0.95], (60, 3)), kink)
    assert 0.4 < surrogate.error_estimate / error(surrogate, kink) < 4


def test_repeats_in_single_precision_change_nothing():
    def kink(z):
        return np.abs(z[:, 0] - z[:, 1]) + z[:, 2]

    once, twice = (fitted(z, kink) for z in (Z[:20], np.concatenate([Z[:20], Z[:20].astype(np.float32)])))
    assert error(twice, kink) == pytest.approx(error(once, kink), rel=0.02)
    assert twice.error_estimate == pytest.approx(once.error_estimate, rel=0.05)


def test_replicates_show_the_noise_of_one_run():
    noise = np.random.default_rng(6).normal(0, 0.1, 300)
    surrogate = fitted(np.repeat(Z[:30], 10, axis=0), lambda z: plane(z) + noise)
    assert surrogate.noise == pytest.approx(0.1, rel=0.15) and error(surrogate, plane) < 0.04


def test_an_input_that_never_varies_is_named_and_covered():
    surrogate = fitted(np.where([True, True, False], Z, 0.2), plane)
    assert "the runs never vary 'c'" in said(surrogate)
    assert surrogate.error_estimate > error(surrogate, plane) > 1.2
    at_value, away = surrogate.predict([[0.3, 0.3, 0.2], [0.3, 0.3, 0.9]], return_std=True)[1]
    assert at_value < 1e-5 and away > 2


def test_tied_inputs_are_named():
    surrogate = fitted(np.column_stack([Z[:, :2], (1 - Z[:, 1]).round(4)]), plane)
    assert "'b', 'c' are tied to each other" in said(surrogate)
    assert surrogate.error_estimate > error(surrogate, plane) / 3


def test_tails_that_no_run_reaches_are_named():
    surrogate = fitted(
        2 * Z - 1, lambda z: np.sin(plane(z) / 3), {"a": stats.norm(0, 3)} | dict.fromkeys("bc", stats.uniform(-1, 2))
    )
    assert "no run reaches the tails of 'a':" in said(surrogate)


def test_a_drivers_mark_for_failed_runs_is_named():
    y = np.column_stack([1350 + 40 * plane(Z), 200 + 20 * Z[:, 0]])
    y[::4] = -1
    text = said(am.fit({(): (Z, y)}, UNIT))
    assert "15 runs are suspect: they have exactly -1 in outputs 'y1', 'y2'" in text and "give NaN" in text


@pytest.mark.parametrize("law", [stats.uniform(), stats.beta(2, 3)])
def test_runs_from_wider_bounds_are_used(law):
    def wave(z):
        return np.sin(z[:, 0] + z[:, 1]) + z[:, 2] ** 2

    surrogate = fitted(3 * Z - 1, wave, [law] * 3)
    z = law.rvs((200_000, 3), random_state=0)
    assert (surrogate.mean, surrogate.variance) == pytest.approx((wave(z).mean(), wave(z).var()), rel=0.01)
    assert error(surrogate, wave) < 3 * surrogate.error_estimate < 0.01


def test_runs_far_out_in_the_tails_are_used():
    def wavy(z):
        return z[:, 0] + np.sin(z[:, 1])

    surrogate, z = fitted(14 * Z[:, :2] - 7, wavy, [stats.norm()] * 2), np.array([[5.5, -6.0], [0.0, 6.0]])
    np.testing.assert_allclose(surrogate(z), wavy(z), atol=0.01)
    assert (surrogate.variance, surrogate.warnings) == (pytest.approx(1 + (1 - np.exp(-2)) / 2, rel=1e-3), ())
