import inspect
import json
from pathlib import Path

import pytest
import yaml

from adaptive_misc.evaluation import CommandModel, UMBridgeModel
from adaptive_misc.paper.settings import load_config
from adaptive_misc.pipeline.jobs import describe
from adaptive_misc.studies.settings import Study, StudyModel

STUDY = (
    "{model: {command: [echo, '{x}']}, variables: {x: {lower: 0, upper: 1}}, outputs: [stress], budget: {tol: 1e-3}}"
)


def keys(changes):
    return {key: value for key, value in (yaml.safe_load(STUDY) | yaml.safe_load(changes)).items() if value != "gone"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("budget: gone", "budget is missing"),
        ("outputs: gone", "outputs is missing"),
        (f"outputs: {list(range(2001))}", r"11, \.\.\.\]: a study takes at most 2,000 outputs"),
        ("model: gone", "model is missing"),
        ("{model: gone, runs: old.csv}", "nothing is run, so remove budget"),
        ("correlations: [[1]]", "did you mean 'correlation'"),
        ("method: regresion", "did you mean 'regression'"),
        ("extrapolate: true", "expected auto, false"),
        ("extrapolate: [2]", "each of the 0 settings"),
        ("limits: {stress: 3e8}", "on which side"),
        ("limits: {stress: {abve: 1}}", "did you mean 'above'"),
        ("limits: {stress: {}}", "give above, below or both"),
        ("limits: {strss: {above: 1}}", "no output 'strss'; did you mean 'stress'"),
        ("model: {command: [echo, {x}]}", "placeholder in quotes"),
        ("model: {command: [[echo], echo]}", "a list of its own"),
        ("model: {command: [echo, no]}", "as False; put it in quotes"),
        ("model: {command: [echo], template_files: [a]}", "did you mean 'templates'"),
        ("model: {function: 'm.py:f', marks: ['@', '@']}", "marks does not apply"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named(steps, changes, message):
    with pytest.raises(ValueError, match=message):
        steps(keys(changes))


@pytest.mark.parametrize(
    "limits",
    [
        "{stress: [{above: 3e8}, {below: 0}]}",
        "[{output: stress, above: 3e8}, {output: stress, below: 0}]",
        "{yields: {output: stress, above: 3e8}, stress: {below: 0}}",
    ],
)
def test_limits_may_be_listed_or_named(limits):
    study = Study(**keys(f"limits: {limits}"))
    assert [(each.output, each.above, each.below) for each in study.limits] == [
        ("stress", 3e8, None),
        ("stress", None, 0),
    ]


@pytest.mark.parametrize("extrapolate", ["auto", "false", "[1.5]", "[null]"])
def test_a_study_reaches_its_job_unchanged(extrapolate):
    changes = (
        f"{{levels: {{h: [1e-1, fine]}}, extrapolate: {extrapolate}, model: {{command: [[a, 1], [b]], files: mesh}}, "
        "limits: {stress: {above: 1}, all: [stress, {any: {stress: {below: 2}}}]}, goal: all, measurements: m.csv}"
    )
    study = load_config({"studies": {"s": keys(changes)}}).studies["s"]
    assert Study(**study.model_dump(mode="json", exclude_unset=True)) == study
    assert study.search.extrapolate == yaml.safe_load(extrapolate)


def test_two_sides_mean_between_or_outside_as_they_do_for_the_surrogate():
    study = Study(**keys("limits: {x: [{above: 1, below: 2}, {above: 2, below: 1}, {below: 0}]}"))
    assert [limit.event for limit in study.limits] == ["P(1 < x < 2)", "P(x < 1 or x > 2)", "P(x < 0)"]


def test_an_infinite_bound_reaches_its_job():
    study = Study(**keys("variables: {x: {distribution: truncnorm, a: 0, b: .inf}}"))
    assert (
        json.loads(describe("studies.runs:build", problem=study))["settings"]["problem"]["variables"] == study.variables
    )


def test_a_tilde_is_the_home_folder(monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    study = keys("{runs: ~/old.csv, variables: ~/v.csv}")
    config = load_config(
        {"results": "~/r", "stores": "~/s", "nozzle": {"geometry": "~/g.json"}, "studies": {"s": study}}
    )
    paths = [
        config.results,
        config.stores,
        config.nozzle.geometry,
        config.studies["s"].variables,
        *config.studies["s"].runs,
    ]
    assert {str(Path(path).parent) for path in paths} == {"/home/me"}


def test_yaml_takes_every_keyword_of_the_adapters():
    keywords = {name for kind in (CommandModel, UMBridgeModel) for name in inspect.signature(kind).parameters}
    assert keywords - set(StudyModel.model_fields) == {"inputs", "outputs", "levels", "workdir", "url"}


def test_a_function_has_a_time_limit_only_if_one_is_given():
    given = [{"function": "m.py:f"}, {"function": "m.py:f", "timeout": 5}, {"command": ["true"]}]
    assert [StudyModel(**keys).options["timeout"] for keys in given] == [None, 5, 86400]
