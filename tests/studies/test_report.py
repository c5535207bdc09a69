"""What a study's page and summary say."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import adaptive_misc as am
from adaptive_misc.studies.flags import flags
from adaptive_misc.studies.results import Results
from adaptive_misc.studies.summary import summarise

UNIT = {"lower": 0, "upper": 1}


@pytest.fixture
def built(steps):
    def build(formula, **keys):
        Path("model.py").write_text(f"from numpy import *\n\ndef f(alpha, z):\n    a, b = z.T\n    return {formula}\n")
        study = {"model": {"function": "model.py:f"}, "variables": {"a": UNIT, "b": UNIT}, "outputs": ["y"]}
        return steps(study | {"budget": {"max_evaluations": 25}} | keys).build()

    return build


def results_of(study):
    validation = study.validate() if study.study.validation else None
    return Results("s", study.study, am.load(study.surrogate), validation)


def test_the_summary_has_the_moments_the_leading_inputs_and_the_limits(built):
    results = results_of(built("3 * a + b", limits={"y": {"above": 3.5}}, validation={"samples": 200}))
    text = summarise(results, ["Mind the gap."], "there.html")
    assert re.search(r"\ny +2 ± \S+ +0\.9129 ± \S+ +\S+ +a 90%, b 10%\n", text)
    probability, low, high = map(float, re.search(r"P\(y > 3.5\) = (\S+), between (\S+) and (\S+)", text).groups())
    assert low < 1 / 24 < high
    assert probability == pytest.approx(1 / 24, rel=0.02)
    assert text.endswith("Warning: Mind the gap.\n\nPage: there.html\n")
    assert flags(results) == []


def test_a_poor_surrogate_is_flagged_above_all_numbers(built):
    page = built("sin(90 * a * b + 40 * a)", validation={"samples": 40}).page()
    assert re.search("is poor|only noise", page).start() < page.index("<table")


def test_a_quantile_that_no_run_has_reached_is_flagged(steps):
    a = np.linspace(0.6, 1, 12)
    pd.DataFrame({"a": a, "mass": a - 0.5}).to_csv("runs.csv", index=False)
    found = flags(results_of(steps({"runs": "runs.csv", "variables": {"a": UNIT}}).build()))
    assert [
        flag
        for flag in found
        if re.match(r"The 1% quantile of 'mass' .*: -0\.49\d* is below .* 0\.1\. .*a sign that no run had", flag)
    ]
    assert not [flag for flag in found if "99%" in flag]


def test_validation_runs_that_belie_the_estimate_are_flagged(built):
    results = results_of(built("3 * a + b", validation={"samples": 20}))
    with np.load(results.validation) as runs:
        np.savez(results.validation, points=runs["points"], values=runs["values"] + 0.01)
    assert re.match(r"The error estimate of 'y' is too low: .* which show 0.01\.", flags(results)[0])


def test_error_bars_hold_the_true_statistics(built):
    results = results_of(built("abs(a - 0.3) + b"))
    moments, share = results.moments.iloc[0], results.sobol.set_index("inputs").loc["b"]
    variance = 0.37 / 3 - 0.29**2 + 1 / 12
    assert 0 < abs(moments["mean"] - 0.79) < moments["mean_error"] < 0.05
    assert abs(moments["standard_deviation"] - variance**0.5) < moments["standard_deviation_error"]
    assert abs(share["total"] - 1 / 12 / variance) < share["total_error"] < 0.2
    assert f"b {share['total']:.0%} ± {share['total_error']:.0%}" in summarise(results, [], "")


def test_a_probability_that_cannot_be_resolved_is_flagged(built):
    found = flags(results_of(built("abs(a - b)", limits={"y": {"above": 0.999}})))
    assert [flag for flag in found if flag.startswith("P(y > 0.999): ")]


def test_hundreds_of_outputs_make_a_page_that_can_be_read(built):
    study = built("a[:, None] + b[:, None] * linspace(0, 2, 200)", outputs=[f"y{k}" for k in range(200)])
    page = study.page()
    assert len(page) < 100_000
    assert all(max(imread(path).shape) < 2500 for path in study.folder.glob("*.png"))
    assert all((study.folder / link).exists() for link in re.findall(r'(?:href|src)="(?!#|data:)([^"]*)"', page))
    band = pd.read_csv(study.folder / "curve-1.csv")
    np.testing.assert_allclose(band["quantile_0.5"], 0.5 + np.linspace(0, 1, 200), atol=5e-3)
    assert list(pd.read_csv(study.folder / "quantiles.csv"))[-1] == "quantile_0.99"
