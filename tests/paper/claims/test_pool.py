"""The validation samples of a pool, against errors computed point by point."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.paper.claims import pool, savings
from adaptive_misc.paper.claims.curves import Curve
from adaptive_misc.pipeline.steps.runs import Simulator, run_at_random

SIZE = 40


def model(alpha, z):
    return np.column_stack([np.exp(z[:, 0] * z[:, 1]), np.sin(3 * z[:, 1])]) + z[:, :1] ** 2 / 4 ** alpha[0]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pool")
    simulator = Simulator(model, dict.fromkeys("xy", stats.uniform()), ["a", "b"], lambda alpha: 1.0)
    am.build(
        model, simulator.variables, [[1, 2]], simulator.cost, outputs=["a", "b"], indicator="moments", max_work=40
    ).save(folder / "build")
    for level in (2, 3):
        run_at_random(simulator, [(level,)], SIZE, 7, str(folder / f"{level}.npz"))
    run_at_random(simulator, [(2,), (3,)], 2 * SIZE, 7, str(folder / "rest.npz"), skip=SIZE)
    return folder


def samples(folder, rest):
    pool.tabulate(["build"], [folder / "build"], [folder / "2.npz", folder / "3.npz"], rest, folder / "errors.npz")
    return pool.read_samples(folder / "errors.npz")


def test_each_sample_has_the_errors_of_its_own_points(files):
    found, surrogate = samples(files, [files / "rest.npz"]), am.load(files / "build")
    blocks = np.random.default_rng(7).uniform(size=(3 * pool.BLOCKS, SIZE // pool.BLOCKS, 2))
    choices = pool._choices(len(blocks), 3)
    assert len(found) == len({frozenset(each) for each in choices}) == pool.SAMPLES
    assert {len(set(each)) for each in choices} == {pool.BLOCKS} and list(choices[0]) == list(range(pool.BLOCKS))
    for number in (0, 2, 50):
        z = blocks[choices[number]].reshape(SIZE, 2)
        truth = model((3,), z)
        for name, step, values in (("build", 2, surrogate.after_step(3)(z)), ("model-2", 0, model((2,), z))):
            expected = np.abs(values - truth).max(axis=0) / np.ptp(truth, axis=0)
            np.testing.assert_allclose([found[number][name, output].error[step] for output in "ab"], expected)


def test_without_further_runs_there_is_only_the_figures_sample(files):
    [only] = samples(files, [])
    np.testing.assert_array_equal(only["build", "a"].error, samples(files, [files / "rest.npz"])[0]["build", "a"].error)


def test_the_savings_span_every_error_until_the_builds_level_off(monkeypatch, tmp_path):
    def sample(scale):
        builds = {
            "amisc-5": ([1, 2, 4, 1000], [1, 0.5, 0.105, 0.1]),
            "single-5": ([100, 400, 500], [1, 0.3, 0.1]),
            "single-4": ([10, 40], [1, 0.3]),
            "mlc-5": ([0.5 * scale, 8 * scale], [0.4, 0.1]),
            "model-5": ([0], [0.1]),
        }
        return {(name, "qoi"): Curve(np.array(w), np.array(w), np.array(e)) for name, (w, e) in builds.items()}

    monkeypatch.setattr(savings, "read_samples", lambda _: [sample(1), sample(2)])
    savings.tabulate([4, 5], "", tmp_path / "savings.csv")
    expected = [[1, 0.11, 100, 200, 100, 200], [1, 0.11, 10, 125, 10, 125], [1, 0.11, 0.125, 2, 0.125, 4]]
    np.testing.assert_allclose(pd.read_csv(tmp_path / "savings.csv", index_col="against"), expected)
