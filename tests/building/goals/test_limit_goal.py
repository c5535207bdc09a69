"""Builds that aim their runs at a limit, against closed forms."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import adaptive_misc as am
from adaptive_misc import analysis, plots

N = stats.norm()
LIMIT, TRUTH = am.Limit(above=np.exp(1.2)), N.sf(4)
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:The probability that")


def curved(alpha, z):
    return np.exp(0.3 * z.sum(axis=1) / z.shape[1] ** 0.5)


def holds(p, truth, within):
    return p.low <= truth <= p.high and max(p.high - p.value, p.value - p.low) <= within * p.value


@pytest.fixture(scope="module")
def either():
    limit = am.Limit("stress", above=1e8 * np.exp(0.45)) | am.Limit("gap", below=-4.5)
    model = lambda alpha, z: np.column_stack([1e8 * z[:, 0], z[:, 1], z[:, 2]])  # noqa: E731
    variables = {"load": stats.lognorm(0.1), "idle": stats.randint(1, 4), "play": N}
    outputs = ["stress", "other", "gap"]
    return am.build(model, variables, outputs=outputs, goal=limit, tol=0.1, max_evaluations=60), limit


def test_tol_ends_a_build_for_two_limits_and_the_file_keeps_the_fit(either, tmp_path):
    surrogate, limit = either
    p = surrogate.probability(limit)
    assert holds(p, 2 * N.sf(4.5), 0.1)
    assert (surrogate.stop_reason, surrogate.goal) == ("tol", f"the probability that {limit}")
    assert surrogate.evaluations < 40
    surrogate.save(tmp_path / "saved")
    assert am.load(tmp_path / "saved").probability(limit) == p


def test_tables_and_plots(either):
    surrogate, limit = either
    history, plane = analysis.probability_history(surrogate), analysis.limit_plane(surrogate, limit)
    row = analysis.probabilities(surrogate, [limit]).iloc[0]
    assert history.iloc[-1].tolist() == [surrogate.evaluations, surrogate.work, row.probability, row.low, row.high]
    assert (row.limit, row.output) == (str(limit), None)
    is_past = (plane["load"] > np.exp(0.45)) | (plane["play"] < -4.5)
    is_run, is_grid = plane["kind"].str.contains("run"), plane["kind"] == "grid"
    assert (plane["kind"] == "run past the limit")[is_run].equals(is_past[is_run])
    assert np.mean((plane["margin"] < 0)[is_grid] == is_past[is_grid]) > 0.98
    left, middle, right = Figure().subplots(1, 3)
    assert plots.plot_density(surrogate, "gap", limit=limit, ax=left).lines[-1].get_xdata() == [-4.5, -4.5]
    assert (
        sum(len(line.get_xdata()) for line in plots.plot_limit(surrogate, limit, ax=middle).lines) == is_run.sum() + 1
    )
    assert plots.plot_probability_history(surrogate, ax=right).lines[0].get_ydata()[-1] == row.probability
    assert analysis.finest_model_range(surrogate, limit) is None


def test_a_region_that_the_bulk_gives_no_sign_of_is_found():
    def model(alpha, z):
        return np.minimum(4.5 - z[:, 0], 5 * (3.5 + z[:, 1]))

    p = am.build(model, [N] * 2, goal=am.Limit(below=0), max_evaluations=45).probability(below=0)
    assert p.low < N.sf(3.5) + N.sf(4.5) < p.high
    assert p.value == pytest.approx(N.sf(3.5) + N.sf(4.5), rel=0.15)


def test_levels_save_work_and_tell_the_finest_models_error():
    def model(alpha, z):
        return curved(alpha, z) * (1 + 2 / alpha[0] ** 2)

    limit = am.Limit(above=np.exp(1.2) * (1 + 2 / 16**2))
    options = {"goal": limit, "tol": 0.1, "cost": lambda alpha: (alpha[0] / 16) ** 3, "max_evaluations": 99}
    surrogate = am.build(model, [N] * 2, levels=[[4, 8, 16]], **options)
    assert holds(surrogate.probability(limit), TRUTH, 0.1)
    assert surrogate.runs[(16,)] >= 3
    assert surrogate.work < 7  # the finest alone takes 20
    assert surrogate.level_report.finest_error[0] == pytest.approx(np.exp(1.2) * 2 / 16**2, rel=0.1)
    plain = am.build(model, [N] * 2, levels=[[4, 8, 16]], cost=options["cost"], max_evaluations=150)
    shift = plain.level_report.finest_error[0] / (1 + 2 / 16**2)
    expected = N.sf(np.log(1.5 + np.array([shift, -shift])) / 0.3)
    assert analysis.finest_model_range(plain, am.Limit(above=1.5 * (1 + 2 / 16**2))) == pytest.approx(expected, 0.01)


def test_coarse_levels_that_agree_and_are_wrong_do_not_mislead():
    def model(alpha, z):
        return curved(alpha, z) + (alpha[0] < 3) * 0.5 * z[:, 0] * np.cos(z[:, 1])

    surrogate = am.build(model, [N] * 2, levels=[[1, 2, 3]], cost=lambda a: 8.0 ** a[0], goal=LIMIT, max_evaluations=40)
    p = surrogate.probability(LIMIT)
    assert p.low < TRUTH < p.high


def test_an_overflow_is_found_and_placed():
    def model(alpha, z):
        return np.maximum(z @ [0.8, 0.48, 0.36] - 2.8, 0) ** 1.5

    surrogate = am.build(model, [N] * 3, goal=am.Limit(above=0.1), max_evaluations=60)
    p, truth = surrogate.probability(above=0.1), N.sf(2.8 + 0.1 ** (2 / 3))
    assert p.low < truth < p.high
    assert p.value == pytest.approx(truth, rel=0.1)
    assert surrogate.sample(1000).min() == 0


def test_runs_that_fail_at_the_limit_count_both_ways():
    def model(alpha, z):
        return np.where(z.sum(axis=1) > 3.5 * 2**0.5, np.nan, curved(alpha, z))

    surrogate = am.build(model, [N] * 2, goal=LIMIT, tol=0.1, max_evaluations=40, on_failure="skip")
    p = surrogate.probability(LIMIT)
    assert (p.low, p.resolved, surrogate.stop_reason) == (0, False, "max_evaluations")
    assert N.sf(3.5) < p.high < 10 * N.sf(3.5)
    assert p.note.startswith("Not resolved: the model fails")


def test_with_fewer_runs_than_inputs_the_interval_holds():
    p = am.build(curved, [N] * 40, goal=LIMIT, max_evaluations=24, batch=12).probability(LIMIT)
    assert p.low <= TRUTH <= p.high


def test_a_limit_that_cannot_be_met_ends_with_a_bound():
    limit = am.Limit(above=2.5)
    surrogate = am.build(lambda alpha, z: z.sum(axis=1), [stats.uniform()] * 2, goal=limit, tol=0.1)
    p = surrogate.probability(limit)
    assert (p.value, p.design_point, surrogate.stop_reason) == (0, {}, "tol")
    assert 0 < p.high < 1e-11


def test_batches_are_full_and_a_smaller_budget_asks_for_the_first_of_the_same_points():
    def points(budget):
        calls = []
        am.build(
            lambda alpha, z: calls.append(z) or curved(alpha, z), [N] * 2, goal=LIMIT, max_evaluations=budget, batch=5
        )
        return np.vstack(calls), len(calls)

    (few, _), (many, steps) = points(13), points(25)
    np.testing.assert_array_equal(few, many[:13])
    assert (len(np.unique(many, axis=0)), steps) == (25, 5)


@pytest.mark.parametrize(
    ("goal", "message"), [(am.Limit("x", above=1), "no output 'x'"), (am.Limit(above=np.inf), "finite")]
)
def test_a_goal_that_makes_no_sense_is_refused(goal, message):
    with pytest.raises(ValueError, match=message):
        am.build(curved, [N] * 2, goal=goal, max_evaluations=20)
