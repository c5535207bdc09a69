"""The level report against solvers whose orders and errors are known."""

import itertools

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am

VARIABLES = [stats.uniform(0.5, 1), stats.uniform(1, 1)]
POINTS = np.random.default_rng(0).uniform([0.5, 1], [1.5, 2], (200, 2))


def exact(z):
    return z[:, 1] * np.exp(-z[:, 0])


def stepper(order):
    """y' = -k y up to t = 1, in alpha[0] steps of a Runge-Kutta method of that order."""

    def model(alpha, z):
        terms = itertools.accumulate(range(1, order + 1), lambda term, k: -term * z[:, 0] / alpha[0] / k, initial=1.0)
        return z[:, 1] * sum(terms) ** alpha[0]

    return model


def rms(values):
    return np.sqrt(np.mean(values**2))


def fitted(model, levels, **options):
    runs = {alpha: (POINTS[:12], model(alpha, POINTS[:12])) for alpha in itertools.product(*levels)}
    return am.fit(runs, VARIABLES, levels, **options).level_report


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("options", [{"method": "collocation"}, {"indicator": "moments"}])
def test_orders_and_the_finest_error_with_uneven_steps(order, options):
    model, steps = stepper(order), [4, 6, 12, 20, 64]
    surrogate = am.build(model, VARIABLES, [steps], lambda alpha: alpha[0], max_work=3000, **options)
    (setting,) = surrogate.level_report.settings
    assert setting.order[0] == pytest.approx(order, rel=0.06)
    assert setting.finest_error[0] == pytest.approx(rms(model((64,), POINTS) - exact(POINTS)), rel=0.4)
    assert [each.runs for each in setting.levels] == [surrogate.runs.get((count,), 0) for count in steps]
    assert sum(each.work for each in setting.levels) == surrogate.work
    assert setting.levels[1].change[0] == pytest.approx(rms(model((6,), POINTS) - model((4,), POINTS)), rel=0.4)


def test_step_sizes_and_named_levels_for_two_settings_and_two_outputs():
    halvings = {"coarse": 1, "medium": 0.5, "fine": 0.25}

    def model(alpha, z):
        errors = 0.1 * alpha[0] ** 1.5 + 0.2 * halvings[alpha[1]] ** 3
        return np.column_stack([exact(z) + errors, z[:, 0] - halvings[alpha[1]]])

    report = fitted(model, [[0.3, 0.2, 0.05], list(halvings)])
    assert report.settings[0].order == (pytest.approx(1.5, rel=1e-4), None)
    assert report.settings[1].order == pytest.approx((3, 1), rel=1e-4)
    assert "agree" in report.settings[0].notes[1]
    assert report.finest_error == pytest.approx((0.1 * 0.05**1.5 + 0.2 / 64, 0.25), rel=1e-3)


def test_the_error_of_a_finest_level_that_was_never_run():
    model = stepper(2)
    runs = {(count,): (POINTS[:12], model((count,), POINTS[:12])) for count in (8, 16, 32)}
    with pytest.warns(RuntimeWarning, match="no runs finer"):
        report = am.fit(runs, VARIABLES, [[8, 16, 32, 100]]).level_report
    assert report.finest_error[0] == pytest.approx(rms(model((100,), POINTS[:12]) - exact(POINTS[:12])), rel=0.2)


def test_it_says_when_the_runs_show_no_order():
    def erratic(alpha, z):
        return exact(z) + 0.01 * np.sin(40 * alpha[0] * z[:, 0]) / alpha[0]

    for levels, model, words in (([4, 8], stepper(2), "three"), ([4, 8, 16], erratic, "no regular")):
        report = fitted(model, [levels])
        assert report.settings[0].order == report.finest_error == (None,)
        assert words in report.settings[0].notes[0]
    given = fitted(stepper(2), [[16, 32]], extrapolate=[2])
    assert given.finest_error[0] == pytest.approx(rms(stepper(2)((32,), POINTS[:12]) - exact(POINTS[:12])), rel=0.1)


def test_it_is_saved_printed_and_escaped(tmp_path):
    def model(alpha, z):
        return exact(z) + 0.1 * np.sin(300 * z[:, 0] * z[:, 1]) * (alpha == ("<b>",))

    costs = {("<b>",): 1, ("fine",): 4}
    with pytest.warns(RuntimeWarning, match="dropped"):
        surrogate = am.build(model, VARIABLES, [["<b>", "fine"]], costs.get, max_work=300, method="collocation")
    surrogate.save(tmp_path / "s")
    report = am.load(tmp_path / "s").level_report
    assert report == surrogate.level_report
    assert [each.dropped for each in report.settings[0].levels] == [surrogate.retired[0].reason, None]
    assert surrogate.retired[0].reason in str(report)
    assert "&lt;b&gt;" in report._repr_html_()
    assert am.build(lambda alpha, z: exact(z), VARIABLES, max_evaluations=5).level_report is None


@pytest.mark.parametrize(("earlier", "is_settled"), [(1.0, False), (2.0, True), (4.0, False)])
def test_an_order_that_differs_from_the_one_before_is_not_settled(earlier, is_settled):
    errors = np.cumsum([0, 2.0**earlier, 1, 0.25])
    report = fitted(lambda alpha, z: exact(z) + 0.01 * errors[int(np.log2(alpha[0])) - 2], [[4, 8, 16, 32]])
    assert report.settings[0].order[0] == pytest.approx(2)
    assert ("not settled" not in report.settings[0].notes[0]) == is_settled
    assert str(report).endswith(f"\nsetting 1: {report.settings[0].step}")
