"""The paper's experiment, against an independent implementation's record of it."""

import json
from pathlib import Path

import pandas as pd
import pytest

import adaptive_misc as am
from adaptive_misc.analysis import at_evaluations
from adaptive_misc.models import AdvectionDiffusion

ROOT = Path(__file__).parents[3]
REFERENCE = json.loads((ROOT / "tests/data/convergence.json").read_text())


@pytest.mark.parametrize("variant", ["printed", "author_code"])
def test_the_build_takes_the_recorded_steps(variant):
    model, expected = AdvectionDiffusion(variant), REFERENCE[variant]
    surrogate = am.build(
        model, model.variables, [range(1, 6)] * 3, model.cost, indicator="moments", kappa=1, max_evaluations=2000
    )
    first_steps = [step.evaluations for step in surrogate.history[:40]]
    assert first_steps == expected["amisc_1_to_5_evaluations_after_each_of_first_40_steps"]
    for evaluations in (500, 2000):
        snapshot, recorded = at_evaluations(surrogate, evaluations), expected[f"amisc_1_to_5_at_{evaluations}"]
        assert {",".join(map(str, alpha)): runs for alpha, runs in snapshot.runs.items()} == recorded["runs"]
        assert snapshot.work == pytest.approx(recorded["work"], rel=1e-5)


def test_the_published_figure_9_is_within_5_percent_of_the_record():
    table, expected = pd.read_csv(ROOT / "results/published/figures/09-adv-diff-convergence.csv"), REFERENCE["printed"]
    builds = {"single-5": "single_fidelity", "mlc-5": "mlc_1_to_5", "amisc-5": "amisc_1_to_5"}
    for build, name in builds.items():
        curve = table[table["build"] == build]
        for error, work in expected["work_to_first_reach_error"][name].items():
            assert curve.loc[curve["error"] <= float(error), "work"].min() == pytest.approx(work, rel=0.05)
    marks = {f"model-{k}": error for k, error in expected["error_of_model_kkk"].items()}
    marks |= {"point-1": expected["amisc_1_to_5_at_500"]["error"], "point-2": expected["amisc_1_to_5_at_2000"]["error"]}
    assert {mark: table.set_index("build").loc[mark, "error"] for mark in marks} == pytest.approx(marks, rel=0.05)
