import numpy as np
import pytest

from adaptive_misc.collocation.default.levels.slopes import confirmed_slope, explaining_slope


@pytest.mark.parametrize(
    ("y", "slope"),
    [
        ([0.5], 0.0),
        ([0.5, 0.5], 0.5),
        ([0.5, 0.6], 0.5),
        ([0.5, 0.7], 0.0),
        ([0.5, 0.5, 0.5, 0.5, 900.0], 0.5),
        ([0.5, -3.0, 4.0, 9.0, 900.0], 0.0),
    ],
)
def test_a_slope_needs_samples_that_agree_and_ignores_an_outlier(y, slope):
    x = np.full(len(y), 2.0)
    assert confirmed_slope(x, 2 * np.array(y), x, len(y)) == slope


@pytest.mark.parametrize(("scatter", "is_found"), [(0.55, True), (0.65, False)])
def test_a_slope_must_explain_most_of_the_squares(scatter, is_found):
    x, y = np.full(20, 2.0), 3 * (1 + scatter * (-1.0) ** np.arange(20))
    assert explaining_slope(x, y, 20) == pytest.approx(1.5 * is_found)
