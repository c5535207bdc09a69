import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import adaptive_misc as am

VARIABLES = {"a": stats.uniform(0, 1), "b": stats.uniform(2, 2)}
POINTS = np.array([[0.1, 2.5], [0.9, 3.7], [0.4, 3.0]])
HIERARCHY = {"levels": [[1, 2, 4]], "cost": lambda alpha: alpha[0]}


def model(alpha, z):
    return np.exp(z[:, 0] / z[:, 1]) + (1 / alpha[0] if alpha else 0) * z[:, 0]


def test_importing_loads_no_heavy_package():
    code = "import sys, adaptive_misc; print({'dolfinx', 'snakemake', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("indicator", ["surplus", "moments"])
def test_build_is_a_loop_on_ask_and_tell_that_repeats_no_run(indicator):
    refinement, asked = am.Refinement(VARIABLES, **HIERARCHY, max_work=150, indicator=indicator), []
    while requests := refinement.ask():
        asked += [(alpha, *point) for alpha, z in requests.items() for point in z]
        refinement.tell({alpha: model(alpha, z) for alpha, z in requests.items()})
    built = am.build(model, VARIABLES, **HIERARCHY, max_work=150, indicator=indicator)
    assert refinement.surrogate()(POINTS).tolist() == built(POINTS).tolist()
    assert len(set(asked)) == len(asked) == built.evaluations
    assert built.work == sum(alpha[0] for alpha, *_ in asked)
    assert built.history[-2].work < 150 <= built.work


def test_a_refused_tell_changes_nothing():
    refinement = am.Refinement(VARIABLES)
    (z,) = refinement.ask().values()
    with pytest.raises(am.ModelError):
        refinement.tell({(): np.full(len(z), np.nan)})
    with pytest.raises(ValueError, match="asked for the models"):
        refinement.tell({(1,): model((), z)})
    assert refinement.ask()[()].tolist() == z.tolist()
    refinement.tell({(): model((), z)})
    np.testing.assert_allclose(refinement.surrogate()(z), model((), z))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_value_that_is_not_finite_names_alpha_and_the_point(bad):
    def failing(alpha, z):
        return np.where((z[:, 1] == 4) & (alpha == (2,)), bad, model(alpha, z) * z[:, 1])

    with pytest.raises(am.ModelError, match=r"alpha = \(2,\), point = \[0.5, 4.0\]"):
        am.build(failing, VARIABLES, **HIERARCHY, max_work=500)


@pytest.mark.parametrize("values", [lambda z: z[1:, 0], lambda z: z[:, :, None], lambda z: None])
def test_a_wrong_shape_names_alpha_and_a_point(values):
    with pytest.raises(am.ModelError, match=r"alpha = \(1,\), point = \[0.5, 3.0\]"):
        am.build(lambda alpha, z: values(z), VARIABLES, **HIERARCHY, max_work=50)


@pytest.mark.parametrize("shape", [(), (1,), (3,)])
def test_shapes_follow_the_models(shape):
    surrogate = am.build(
        lambda alpha, z: np.multiply.outer(model((), z), np.ones(shape)), VARIABLES, max_evaluations=20
    )
    indices = surrogate.sobol()
    assert surrogate(POINTS).shape == (3, *shape)
    assert surrogate(POINTS[:0]).shape == (0, *shape)
    assert indices.main.shape == indices.total.shape == (2, *shape)
    statistics = (surrogate.mean, surrogate.variance, surrogate.error_estimate, indices.interactions["a", "b"])
    assert {np.shape(each) for each in statistics} == {shape}


def test_a_data_frames_columns_are_matched_by_name():
    surrogate = am.build(model, VARIABLES, max_evaluations=20)
    assert surrogate(pd.DataFrame(POINTS[:, ::-1], columns=["b", "a"])).tolist() == surrogate(POINTS).tolist()


def test_earlier_steps_are_the_surrogates_of_smaller_budgets():
    large, small = (am.build(model, VARIABLES, **HIERARCHY, max_work=work, indicator="moments") for work in (200, 60))
    steps, truth = len(small.history), model((4,), POINTS)
    np.testing.assert_allclose(large.after_step(steps)(POINTS), small(POINTS), rtol=1e-14)
    largest, _ = large.errors_by_step(POINTS, truth)
    assert largest[steps - 1] == pytest.approx(np.abs(small(POINTS) - truth).max())


def test_the_papers_algorithm_stops_on_its_tolerance():
    loose, tight = (am.build(model, VARIABLES, tol=tol, indicator="moments") for tol in (1e-3, 1e-10))
    assert loose.stop_reason == tight.stop_reason == "tol"
    assert loose.evaluations < tight.evaluations
    np.testing.assert_allclose(tight(POINTS), model((), POINTS), rtol=1e-6)


@pytest.mark.parametrize("indicator", ["surplus", "moments"])
def test_a_batch_makes_fewer_and_larger_steps(indicator):
    one, many = (am.build(model, VARIABLES, max_evaluations=100, batch=k, indicator=indicator) for k in (1, 8))
    assert len(many.history) < 0.7 * len(one.history)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_evaluations": None}, "at least one of"),
        ({"max_work": -1}, "max_work must be"),
        ({"max_evaluations": 10**9}, "past the limit"),
        ({"tol": "1e-3"}, "tol must be a number"),
        ({"kappa": 2}, "kappa must be"),
        ({"batch": 1.5}, "whole number"),
        ({"indicator": "variance"}, "'surplus', 'moments'"),
        ({"levels": [1, 2, 3]}, r"levels=\[\[1, 2, 3\]\]"),
        ({"levels": [[1, 1]]}, "repeats the value"),
        ({"levels": [[]]}, "no values"),
        ({"cost": lambda alpha: 0}, "above zero"),
        ({"variables": [stats.uniform()] * 1001}, "1 to 1000 variables"),
        ({"variables": [stats.norm()], "rule": "clenshaw-curtis"}, "needs uniform inputs"),
    ],
)
def test_bad_settings_are_refused_before_any_run(settings, message):
    runs = []
    with pytest.raises((ValueError, TypeError), match=message):
        am.build(lambda alpha, z: runs.append(z), **{"variables": VARIABLES, "max_evaluations": 10} | settings)
    assert not runs
