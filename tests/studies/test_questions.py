"""Joined limits, correlations, design values and measurements, for y = a + 2 b and w = a - b with normal inputs."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import adaptive_misc as am
from adaptive_misc.studies.flags import flags
from adaptive_misc.studies.results import Results
from adaptive_misc.studies.simulator import load_correlation
from adaptive_misc.studies.summary import summarise

MODEL = """\
import numpy as np

def model(alpha, z):
    with open("calls.txt", "a") as calls:
        print(*z.tolist(), sep="\\n", file=calls)
    return np.column_stack([z[:, 0] + 2 * z[:, 1] - z[:, 2:].sum(axis=1), z[:, 0] - z[:, 1]])
"""
STUDY = """
model: {function: "model.py:model"}
variables: {a: &normal {distribution: normal, mean: 0, std: 1}, b: *normal}
outputs: [y, w]
budget: {max_evaluations: 24}
densities: {samples: 4000}
"""
WITH_T = "variables: {a: &n {distribution: normal, mean: 0, std: 1}, b: *n, t: {lower: 0, upper: 12}}\n"
N = stats.norm()


@pytest.fixture
def study(steps):
    Path("model.py").write_text(MODEL)
    return lambda changes="{}": steps(yaml.safe_load(STUDY) | yaml.safe_load(changes))


def results_of(study):
    surrogate = am.load(study.build().surrogate)
    return Results("s", study.study, surrogate, study.validate() if study.study.validation else None)


def calls():
    return len(Path("calls.txt").read_text().splitlines())


def links_hold(study, page):
    return all((study.folder / link).exists() for link in re.findall(r'(?:href|src)="(?!#|data:)([^"]*)"', page))


def test_runs_are_aimed_at_joined_limits_and_the_page_shows_them(study):
    limits = "limits: {y: {above: 10}, either: {any: [y, {all: [{w: {above: 6}}, {output: w, below: 99}]}]}}"
    aimed = study(f"{limits}\ngoal: either").build()
    page, table = aimed.page(), pd.read_csv(aimed.folder / "limits.csv")
    assert am.load(aimed.surrogate).goal == "the probability that y > 10 or (w > 6 and w < 99)"
    assert list(table)[:9] == ["output", "above", "below", "probability", "low", "high", "resolved", "note", "event"]
    alone = N.sf(10 / 5**0.5)
    assert table["probability"].tolist() == pytest.approx([alone, alone + N.sf(6 / 2**0.5)], rel=0.06)
    assert pd.read_csv(aimed.folder / "limit-history.csv")["high"].iloc[-1] == table["high"][1]
    point = pd.read_csv(aimed.folder / "design-points.csv").head(2).set_index("input")
    np.testing.assert_allclose(point.loc[["a", "b"], ["value", "importance"]], [[2, 0.2], [4, 0.8]], atol=0.05)
    assert all(f'src="{stem}.png"' in page for stem in ("limit-history", "limit-1", "limit-2"))
    assert links_hold(aimed, page)


@pytest.mark.parametrize(
    "given", ["[[b, a, 5e-1]]", "{a: {b: 0.5}}", "[[1, 0.5], [0.5, 1]]", "pairs.csv", "matrix.csv"]
)
def test_each_way_to_write_a_correlation(study, given):
    Path("pairs.csv").write_text("first;second;correlation\na;b;0,5\n")
    Path("matrix.csv").write_text(",b,a\nb,1,\na,0.5,1\n")
    pairs = load_correlation(study(f"correlation: {given}").problem)
    assert {(*sorted(pair), value) for pair, value in pairs.items()} == {("a", "b", 0.5)}


def test_a_correlation_reaches_the_build_the_validation_and_a_fit(study, steps):
    correlated = study("{correlation: [[a, b, 0.8]], validation: {samples: 200}}")
    results = results_of(correlated)
    assert results.moments["variance"].tolist() == pytest.approx([8.2, 0.4], rel=0.01)
    assert np.corrcoef(np.load(results.validation)["points"].T)[0, 1] == pytest.approx(0.8, abs=0.07)
    assert results.leading(["y"]).startswith("b 96%")  # the main index: 2.8^2 / 8.2
    Path("old.csv").write_text((correlated.folder / "runs.csv").read_text())
    keys = {"runs": "old.csv", "variables": correlated.study.variables, "correlation": [["a", "b", 0.5]]}
    assert am.load(steps(keys, "fit").build().surrogate).variance == pytest.approx([7, 1], rel=0.01)


def test_other_questions_make_no_new_run_until_the_budget_is_raised(study):
    validation = "validation: {samples: 10}\n"
    assert results_of(study(validation)).built.reused == 0
    made = calls()
    for change in (
        "variables: {a: {distribution: normal, mean: 1, std: 0.5}, b: {lower: -1, upper: 1}}",
        "correlation: [[a, b, 0.5]]",
        "limits: {y: {above: 7}}\ngoal: y",
        "measurements: {values: {y: 1}, noise: 0.5}\ngoal: measurements",
    ):
        results = results_of(study(validation + change))
        assert (calls(), results.built.reused) == (made, made - 10), change
        assert any("validation runs were drawn under other" in flag for flag in flags(results)) == (change[0] in "vc")
        assert not any("too low" in flag for flag in flags(results))
    assert f"({made - 10} from the store)" in summarise(results, [], "")
    results_of(study("validation: {samples: 12}\ncorrelation: [[a, b, 0.5]]\nbudget: {max_evaluations: 30}"))
    assert calls() == 42
    study("validation: {samples: 3, seed: 5}").validate()
    assert calls() == 45


def test_an_asynchronous_study_reaches_the_build(study, monkeypatch):
    from adaptive_misc.pipeline.steps import runs

    seen = []
    monkeypatch.setattr(runs, "build", lambda *given, **keys: seen.append(keys) or am.build(*given, **keys))
    assert results_of(study("asynchronous: true")).moments["variance"].tolist() == pytest.approx([5, 2])
    assert seen[0]["asynchronous"]


def test_a_design_value_is_solved_for_and_takes_no_share_of_the_variance(study):
    results = results_of(study(WITH_T + "limits: {y: {above: 0}}\nsolve_for: {input: t, probability: 1e-4}"))
    exact = 5**0.5 * N.isf(1e-4)
    assert results.design.interval[0] < exact < results.design.interval[1] < 1.02 * exact
    assert results.moments.loc[0, ["mean", "variance"]].tolist() == pytest.approx([-exact, 5], rel=0.01)
    assert not results.sobol.loc[results.sobol["inputs"] == "t", "total"].any()
    assert results.limits["probability"][0] == pytest.approx(1e-4, rel=0.05)
    assert f"at t = {results.design.value:.5g}, between" in summarise(results, [], "")


def test_a_design_value_that_does_not_exist_is_not_reported_as_one(study):
    results = results_of(study(WITH_T + "limits: {y: {above: -9}}\nsolve_for: {input: t, probability: 1e-4}"))
    assert re.match(r"The value of t: Not solved: no value of t from 0 to 12 .* for t = 12\b", flags(results)[0])
    assert results.tables()["solved"]["value"].isna().all()


def test_measurements_made_at_one_design_value_move_the_one_that_is_found(study):
    Path("measured.csv").write_text("output,value,noise\ny,1,1\n")
    keys = "limits: {y: {above: 0}}\nsolve_for: {input: t, probability: 0.01}\n"
    both = study(WITH_T + keys + "measurements: {file: measured.csv, at: {t: 2}}").build()
    page = both.page()
    # a + 2 b was measured as 3, with a noise of 1 against a prior variance of 5.
    value, table = 2.5 + (5 / 6) ** 0.5 * N.isf(0.01), lambda stem: pd.read_csv(both.folder / f"{stem}.csv")
    assert table("solved")["value"][0] == pytest.approx(value, rel=0.01)
    assert table("calibrated-inputs")["posterior_mean"].tolist() == pytest.approx([0.5, 1], abs=0.02)
    assert [table(stem)["variance"][0] for stem in ("moments-before", "moments")] == pytest.approx([5, 5 / 6], rel=0.02)
    assert table("limits-before")["probability"][0] == pytest.approx(N.sf(value / 5**0.5), rel=0.06)
    assert am.load(both.folder / "reported.surrogate").mean[0] == pytest.approx(2.5 - value, rel=0.02)
    assert all(f'src="{stem}.png"' in page for stem in ("design-value", "posterior", "fit-1"))
    assert links_hold(both, page)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("limits: {f: {any: [y]}}", "no limit 'y' is given before"),
        ("limits: {f: {any: []}}", "at least 1 item"),
        ("limits: {f: {any: [{yy: {above: 1}}]}}", "no output 'yy'; did you mean 'y'"),
        ("limits: {f: {any: [{above: 1}]}}", "which output"),
        ("limits: {f: {any: [{y: {above: 1}}], above: 2}}", "of its own"),
        ("{limits: {y: [{above: 1}, {below: 0}]}, goal: y}", "2 limits are called 'y'"),
        ("{limits: {y: {above: 1}}, goal: w}", "there are 'y'"),
        ("goal: {y: {above: 1}}", "the name of an entry under limits"),
        ("goal: measurements", "has none"),
        ("{limits: {y: {above: 1}}, goal: y, method: collocation}", "off the grid"),
        ("{correlation: [[a, b, 0.5]], indicator: moments}", "takes no correlation"),
        ("correlation: 0.5", "expected pairs"),
        ("correlation: [[a, c, 0.5]]", "names 'c'"),
        ("correlation: [[a, b]]", "two names and a number"),
        ("correlation: [[a, b, yes]]", "must be a number"),
        ("correlation: [[a, b, 0.5], [a, b, 0.4]]", "given twice"),
        ("correlation: [[1, 0.5], [0.4, 1]]", "not symmetric"),
        ("correlation: [[4, 0.5], [0.5, 4]]", "covariance"),
        ("correlation: [[1]]", "a row and a column for each input"),
        ("solve_for: {input: a, probability: 0.1}", "needs the name of a limit"),
        ("{limits: {y: {above: 1}}, solve_for: {input: a, probability: 0.1}}", "give 'a' a range"),
        (
            WITH_T + "limits: {y: {above: 1}}\nsolve_for: {input: t, probability: 0.1, between: [1, 13]}",
            "13 is outside",
        ),
        ("{limits: {y: {above: 1}}, goal: y, solve_for: {input: a, probability: 0.1}}", "whole range"),
        ("{limits: {y: {above: 1}}, measurements: m.csv, solve_for: {input: a, probability: 0.1}}", "which value 'a'"),
        ("measurements: {values: {y: 1}}", "standard deviation"),
        ("measurements: {values: {v: 1}, noise: 1}", "no such output"),
        ("measurements: missing.csv", "missing.csv"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_mistake_is_named_before_any_run(study, changes, message):
    with pytest.raises(ValueError, match=message):
        study(changes)
