"""The paper's experiment, against an independent implementation's record of it."""

import json
from pathlib import Path

import numpy as np
import pytest

import adaptive_misc as am
from adaptive_misc.analysis import at_evaluations, convergence
from adaptive_misc.models import AdvectionDiffusion

REFERENCE = json.loads((Path(__file__).parents[2] / "data/convergence.json").read_text())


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


def test_each_error_is_first_reached_within_5_percent_of_the_recorded_work():
    model, expected = AdvectionDiffusion(), REFERENCE["printed"]
    points = np.random.default_rng(1).uniform(-(3**0.5), 3**0.5, (1000, 10))
    truth = model((6, 6, 6), points)
    assert [truth.min(), truth.max()] == pytest.approx(expected["truth_range"], rel=1e-7)
    coarse_error = np.abs(model((3, 3, 3), points) - truth).max() / np.ptp(truth)
    assert coarse_error == pytest.approx(expected["error_of_model_kkk"]["3"], rel=1e-3)

    for name, axes in {"amisc_1_to_5": 3, "mlc_1_to_5": 1}.items():
        recorded, repeats = expected["work_to_first_reach_error"][name], 3 // axes
        surrogate = am.build(
            lambda alpha, z, repeats=repeats: model(alpha * repeats, z),
            model.variables,
            [range(1, 6)] * axes,
            lambda alpha, repeats=repeats: model.cost(alpha * repeats),
            indicator="moments",
            kappa=1,
            max_work=1.1 * max(recorded.values()),
        )
        curve = convergence(surrogate, points, truth[:, None])
        reached = {error: curve.loc[curve["error"] <= float(error), "work"].min() for error in recorded}
        assert reached == pytest.approx(recorded, rel=0.05)
