"""The grid as an engine: which outputs steer it, and what it says of runs off the grid."""

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.collocation.default.engine import GridEngine
from adaptive_misc.collocation.default.options import SearchOptions
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.levels import Costs, Levels

VARIABLES = [stats.uniform(0, 1)] * 2
POINTS = np.random.default_rng(0).uniform(size=(200, 2))


def smooth(z):
    return np.exp(z[:, 0] + z[:, 1] / 2)


def drive(model, runs, mask=None):
    levels = Levels([])
    options = SearchOptions(None, runs, None, "surplus", 0.5, "auto", "auto", True, 0.02, 1)
    engine, count = GridEngine(read_marginals(VARIABLES), levels, Costs(None, levels), options), 0
    while count < runs:
        points = engine.propose(count, count)[()]
        count += len(points)
        engine.accept({(): model(points)}, count, count)
        if mask is not None:
            engine.steer(np.array(mask))
    return engine


def test_an_output_that_does_not_steer_costs_the_others_nothing():
    def model(z):
        return np.column_stack([smooth(z), np.sin(1e5 * z[:, 0] * z[:, 1] + 1e4 * z[:, 0])])

    steered, unsteered = (drive(model, 50, mask).residuals((), POINTS, model(POINTS)) for mask in ([1, 0], None))
    assert np.abs(steered[:, 0]).max() < np.abs(unsteered[:, 0]).max() / 30


@pytest.mark.parametrize("value", [192.53, -192.53])
def test_an_output_that_is_constant_to_round_off_does_not_steer(value):
    def model(alpha, z):
        angle = z.sum(axis=1)
        return np.column_stack([smooth(z), value * (np.sin(angle) ** 2 + np.cos(angle) ** 2)])

    with pytest.warns(RuntimeWarning, match="constant to round-off"):
        both = am.build(model, VARIABLES, tol=1e-10)
    assert both.evaluations == am.build(lambda alpha, z: smooth(z), VARIABLES, tol=1e-10).evaluations


def test_probes_come_with_their_signed_residuals():
    engine = drive(lambda z: smooth(z)[:, None], 30)
    positions, points, values, residuals = engine.probes()
    assert set(positions) == {engine.origin}
    np.testing.assert_array_equal(values[:, 0], smooth(points))
    np.testing.assert_allclose(residuals, values - engine.result().expansion(points), atol=1e-14)
    assert np.abs(residuals).min() > 1e-12
