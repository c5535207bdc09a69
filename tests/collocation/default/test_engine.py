"""The grid as an engine: which outputs steer it, and what it says of runs off the grid."""

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am

VARIABLES = [stats.uniform(0, 1)] * 2
POINTS = np.random.default_rng(0).uniform(size=(200, 2))


def smooth(z):
    return np.exp(z[:, 0] + z[:, 1] / 2)


@pytest.mark.parametrize("value", [192.53, -192.53])
def test_an_output_that_is_constant_to_round_off_does_not_steer(value):
    def model(alpha, z):
        angle = z.sum(axis=1)
        return np.column_stack([smooth(z), value * (np.sin(angle) ** 2 + np.cos(angle) ** 2)])

    with pytest.warns(RuntimeWarning, match="constant to round-off"):
        both = am.build(model, VARIABLES, tol=1e-10)
    assert both.evaluations == am.build(lambda alpha, z: smooth(z), VARIABLES, tol=1e-10).evaluations


def test_validation_points_keep_step_with_the_grid_and_come_with_their_predictions():
    surrogate = am.build(lambda alpha, z: np.abs(smooth(z) - 2), VARIABLES, max_evaluations=110, method="collocation")
    z = stats.qmc.Sobol(2, seed=0).random(8)[:6]
    np.testing.assert_allclose(surrogate.validation, [np.abs(smooth(z) - 2), surrogate(z)], atol=1e-12)
