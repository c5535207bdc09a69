"""Extrapolation along levels: exact where the error is a power of h, off where the runs deny it."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import adaptive_misc as am
from adaptive_misc.collocation.default.levels.slopes import confirmed_slope, explaining_slope
from adaptive_misc.variables.orders import order_of, ratio_of, step_sizes

VARIABLES = [stats.uniform(-1, 2)] * 3
POINTS = np.random.default_rng(2).uniform(-1, 1, (500, 3))


def limit(z):
    return np.exp(z @ [0.6, 0.3, 0.1])


def with_error(error):
    return lambda alpha, z: limit(z) + error(alpha[0]) * np.cos(1 + z @ [0.5, -0.7, 0.3])


def build(model, levels, cost, work, **options):
    return am.build(model, VARIABLES, levels, cost, max_work=work, method="collocation", **options)


def error(surrogate, truth):
    return np.sqrt(np.mean((surrogate(POINTS) - truth) ** 2))


@pytest.mark.parametrize("order", [1, 1.5, 2, 4])
@pytest.mark.parametrize("steps", [[2, 3, 8, 12, 4000], [0.5, 0.2, 0.1, 0.03, 1e-4]])
def test_uneven_steps_reach_a_finest_level_that_is_never_run(order, steps):
    def size(level):
        return min(level, 1 / level)

    model = with_error(lambda level: size(level) ** order)
    on, off = (build(model, [steps], lambda a: size(a[0]) ** -2, 8000, extrapolate=each) for each in ("auto", False))
    truth = model((steps[-1],), POINTS)
    assert (steps[-1],) not in on.runs
    assert error(on, truth) < error(off, truth) / 5


def test_the_second_term_of_the_error_is_removed_too():
    def model(alpha, z):
        return limit(z) + np.cos(z @ [0.5, -0.7, 0.3]) / alpha[0] + np.sin(1 + z.sum(axis=1)) / alpha[0] ** 2

    steps = [4, 8, 16, 32, 64, 128]
    on, off = (build(model, [steps], lambda a: a[0] ** 2, 4e5, extrapolate=each) for each in ("auto", False))
    assert error(on, model((128,), POINTS)) < error(off, model((128,), POINTS)) / 8


def test_endless_levels_are_carried_to_the_limit():
    surrogate = build(with_error(lambda level: 2.0**-level), [itertools.count()], lambda a: 8.0 ** a[0], 3000)
    assert max(surrogate.runs) < (5,)
    assert error(surrogate, limit(POINTS)) < 2e-4  # level 4 is 0.03 off


def test_a_given_order_serves_from_two_levels_and_yields_to_the_runs():
    model = with_error(lambda level: 4.0**-level)
    truth, costs = model((3,), POINTS), [1, 2, 1e5, 1e6]
    errors = [error(build(model, [range(4)], lambda a: costs[a[0]], 600, extrapolate=[p]), truth) for p in (2, None)]
    assert errors[0] < 3e-4 < 0.05 < errors[1]
    wrong = build(model, [range(6)], lambda a: 10.0 ** a[0], 3000, extrapolate=[1])
    assert error(wrong, model((5,), POINTS)) < 3e-4


def test_changes_that_are_no_multiples_of_each_other_are_not_carried_on():
    def model(alpha, z):
        return limit(z) + 0.1 * 0.7 ** alpha[0] * [z[:, 0] + 1, z[:, 1] ** 2, z[:, 2] - z[:, 0], 0 * z[:, 0]][alpha[0]]

    costs = [1, 2, 4, 1e9]
    assert error(build(model, [range(4)], lambda a: costs[a[0]], 3000), model((2,), POINTS)) < 1e-6


@pytest.mark.parametrize("factor", [0.5, -3, 1000])
def test_the_factor_of_a_cheap_model_is_learnt(factor):
    def model(alpha, z):
        return limit(z) if alpha == ("costly",) else factor * (limit(z) + 0.3 * z[:, 0] - 7)

    surrogate = build(model, [["cheap", "costly"]], {("cheap",): 0.02, ("costly",): 1}.get, 25)
    assert error(surrogate, limit(POINTS)) < error(build(lambda a, z: limit(z), [], None, 25), limit(POINTS)) / 10


def test_the_papers_algorithm_never_extrapolates():
    model, costs = with_error(lambda level: 4.0**-level), lambda a: 10.0 ** a[0]
    surrogate = am.build(model, VARIABLES, [range(9)], costs, max_work=3000, indicator="moments")
    assert surrogate(np.zeros(3)) == pytest.approx(model(max(surrogate.runs), np.zeros((1, 3)))[0], abs=1e-13)


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"extrapolate": "yes"}, ValueError, "must be"),
        ({"extrapolate": 2}, TypeError, "list"),
        ({"extrapolate": [2, 2]}, ValueError, "2 orders"),
        ({"extrapolate": ["2"]}, TypeError, "number or None"),
        ({"extrapolate": [0]}, ValueError, "above 0"),
        ({"extrapolate": [np.nan]}, ValueError, "above 0"),
        ({"extrapolate": [2], "indicator": "moments"}, ValueError, "paper's algorithm"),
    ],
)
def test_bad_orders_are_refused_before_any_run(options, kind, words):
    with pytest.raises(kind, match=words):
        am.Refinement(VARIABLES, [range(3)], lambda alpha: 1.0, **options)


@given(order=st.floats(0.2, 8), first=st.floats(1.1, 5), second=st.floats(1.1, 5))
def test_an_order_follows_from_the_ratio_of_changes(order, first, second):
    sizes = np.array([first, 1, 1 / second])
    changes = np.diff(sizes**order)
    assert ratio_of(order, *sizes) == pytest.approx(changes[1] / changes[0])
    assert order_of(changes[1] / changes[0], *sizes) == pytest.approx(order, abs=1e-5)
    assert np.isnan(order_of(-0.2, *sizes))


def test_step_sizes_from_the_levels_values():
    for values in ([0, 1, 2], [3, 4, 5], ["a", "b", "c"], [1, 2, 4], [0.4, 0.2, 0.1], [5, 9, 2]):
        sizes = step_sizes(values)
        np.testing.assert_allclose(sizes / sizes[0], [1, 0.5, 0.25])
    np.testing.assert_allclose(step_sizes([10, 20, 30]), [1 / 10, 1 / 20, 1 / 30])


def test_a_slope_needs_support_and_shrugs_off_outliers():
    x = np.array([1.0, 0.1, -0.02, 0.004, 0.001])
    y = 3 * x + [5, 0, 0, 0, 0]
    assert confirmed_slope(x, y, y, 5) == pytest.approx(3)
    assert confirmed_slope(x, y, y, 1) == confirmed_slope(x, y, y, 2) == 0
    scattered = x * [1, -2, 9, -0.1, 0.2]
    assert confirmed_slope(x, scattered, scattered, 5) == 0
    assert explaining_slope(x, 2 * x + 0.01, 5) == pytest.approx(2, abs=0.02)
    assert explaining_slope(x, x[::-1].copy(), 5) == 0
