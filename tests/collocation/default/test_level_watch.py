"""Levels that do not help are dropped and leave no error behind; those that help are kept."""

import itertools
import zlib

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am

pytestmark = pytest.mark.filterwarnings("ignore:level .* was dropped")

VARIABLES = [stats.uniform(0, 1)] * 2
POINTS = np.random.default_rng(0).uniform(size=(500, 2))


def clean(z):
    return np.exp(z[:, 0] + z[:, 1] / 2)


def noise(key, z):
    return np.array([zlib.crc32(point.tobytes() + repr(key).encode()) / 2**31 - 1 for point in z])


def build(model, levels, cost, **options):
    return am.build(model, VARIABLES, levels, cost, method="collocation", **options)


def errors(surrogate, truth):
    """The work and the RMS error of the last output after each step."""
    error = surrogate.errors_by_step(POINTS, truth)[1]
    return np.array([step.work for step in surrogate.history]), error.reshape(len(error), -1)[:, -1]


JUNK = {
    "waves": lambda alpha, z: 0.1 * np.sin(30 * z[:, 0] * z[:, 1] + alpha[0]),
    "the same waves": lambda alpha, z: 0.05 * np.sin(25 * z[:, 0] * z[:, 1] + 1),
    "noise": lambda alpha, z: 0.01 * noise(alpha, z),
    "the same faint noise": lambda alpha, z: 1e-4 * noise((), z),
    "a jump": lambda alpha, z: 0.05 * (z @ [1, 0.6] > 0.7 + 0.05 * alpha[0]),
    "smooth but wrong": lambda alpha, z: np.sin(z @ [3, -2]),
}


@pytest.mark.parametrize("junk", JUNK)
@pytest.mark.parametrize("levels", [[range(4)], [range(2), range(3)]])
def test_junk_costs_less_than_half_of_the_work(junk, levels):
    finest = tuple(axis[-1] for axis in levels)

    def model(alpha, z):
        return clean(z) + JUNK[junk](alpha, z) * (alpha != finest)

    surrogate = build(model, levels, lambda alpha: 4.0 ** (sum(alpha) - 3), max_work=90)
    ours = errors(surrogate, clean(POINTS))
    alone = errors(build(lambda alpha, z: clean(z), [], None, max_evaluations=60), clean(POINTS))
    for work in (20, 30, 45, 60, 90):
        assert ours[1][np.searchsorted(ours[0], work)] < 1.5 * alone[1][np.searchsorted(alone[0], work / 2)]
    assert len(surrogate.retired) == 3
    assert 0.03 < surrogate.error_estimate / ours[1][-1] < 30


def test_junk_in_one_output_is_enough():
    def model(alpha, z):
        return np.column_stack([clean(z) * (1 + 4.0 ** -alpha[0]), 1e6 * clean(z) + 1e3 * noise(0, z) * (alpha < (2,))])

    surrogate = build(model, [range(3)], lambda alpha: 4.0 ** (alpha[0] - 2), max_work=90)
    np.testing.assert_allclose(surrogate(POINTS), model((2,), POINTS), rtol=1e-8)


@pytest.mark.parametrize("junk", ["the same waves", "the same faint noise", "a jump"])
def test_one_bad_level_goes_and_the_good_ones_stay(junk):
    def model(alpha, z):
        return clean(z) * (1 + 0.1 * 4.0 ** -alpha[0] * np.cos(z[:, 0])) + JUNK[junk](alpha, z) * (alpha == (0,))

    surrogate = build(model, [itertools.count()], lambda alpha: 4.0 ** alpha[0], max_work=2000)
    assert [(each.level, each.reason) for each in surrogate.retired] == [(0, "its detail is mostly error")]
    assert surrogate.work_by_model[0,] < 250
    assert errors(surrogate, clean(POINTS))[1][-1] < 1e-5


def test_what_a_dropped_level_found_stays_until_it_is_replaced():
    def model(alpha, z):
        return clean(z) + 1e-6 * noise(0, z) * (alpha == (0,))

    surrogate = build(model, [itertools.count()], lambda alpha: 20.0 ** (alpha[0] - 1), max_work=135)
    error = errors(surrogate, clean(POINTS))[1]
    assert error[surrogate.retired[0].step - 1 :].max() < 2e-4
    assert error[-1] < 1e-7  # a tenth of the noise


def test_the_finest_model_is_probed_once_that_is_affordable_and_enters_the_estimate():
    def model(alpha, z):  # it differs only off the axes, where no surplus looks
        return clean(z) + 3 * ((z[:, 0] - 0.5) * (z[:, 1] - 0.5)) ** 2 * (alpha == (3,))

    early, late = (build(model, [range(4)], lambda a: 8.0 ** (a[0] - 3), max_work=work) for work in (1, 7))
    assert early.error_estimate < 1e-6
    assert 0.1 < late.error_estimate / errors(late, model((3,), POINTS))[1][-1] < 10


@pytest.mark.parametrize("options", [{}, {"batch": 6}, {"growth": "doubling"}])
def test_no_run_is_made_twice_even_where_runs_fail(options):
    refinement = am.Refinement(
        VARIABLES, [range(3)], lambda a: 3.0 ** a[0], max_work=900, method="collocation", **options
    )
    runs = []
    while requests := refinement.ask():
        values = {alpha: clean(z) + 0.01 * noise(0, z) * (alpha != (2,)) for alpha, z in requests.items()}
        failures = []
        for alpha, z in requests.items():
            runs += [(alpha, *point) for point in z.tolist()]
            failures += [am.ModelError("corner", alpha, point) for point in z.tolist() if point == [1.0, 0.0]]
        refinement.tell(values, failures=failures)
    assert len(set(runs)) == len(runs)
    assert refinement.failures
    assert refinement.surrogate().work_by_model[2,] > refinement.work / 2
