import numpy as np
import pytest
from scipy import stats

from adaptive_misc.evaluation.storage.matching import NearbyPoints, Tolerance, agree

EPS = np.finfo(float).eps


@pytest.mark.parametrize(
    ("first", "same", "others"),
    [
        (1.0, 1 + 20 * EPS, [1 + 100 * EPS, 1, "1.0"]),
        ([1.0, "a"], [1 + EPS, "a"], [[1.0], [1.0, "b"], 1.0]),
        ({"a": 1.0, "b": 2}, {"b": 2, "a": 1 + EPS}, [{"a": 1.0}, {"a": 1.0, "b": 3}, [1.0, 2]]),
        (
            {"deciles": ["-10", "1e-17", "10"]},
            {"deciles": ["-10.00000001", "5e-13", "10"]},
            [{"deciles": ["-10.0000001", "1e-17", "10"]}, {"deciles": ["-10", "1e-11", "10"]}],
        ),
    ],
)
def test_only_round_off_is_forgiven(first, same, others):
    assert agree(first, same)
    assert not any(agree(first, other) for other in others)


@pytest.mark.parametrize(
    ("law", "at", "least", "most"),
    [
        (stats.norm(0, 5), 0.0, 2e-13, 2e-12),
        (stats.norm(0, 5), -500.0, 5e-11, 6e-11),
        (stats.uniform(1e6, 1), 1e6, 1e-8, 2e-8),
        (stats.uniform(1, 1e-12), 1.0, 3e-17, 3e-16),
        (stats.lognorm(5), 1e-20, 5e-32, 2e-31),
        (stats.gamma(0.6), 1e-20, 5e-32, 2e-31),
        (stats.gamma(0.3), 1e-20, 5e-32, 2e-31),
        (stats.weibull_max(0.2), -1e-20, 5e-32, 2e-31),
        (stats.uniform(0, 1), 0.0, 3e-14, 3e-13),
        (2.5, 2.5, 3e-14, 4e-14),
        (3, 3.0, 0, 0),
    ],
)
def test_the_tolerance_is_round_off_on_the_inputs_own_scale(law, at, least, most):
    assert least <= Tolerance([law]).at(np.array([at]))[0] <= most


@pytest.mark.parametrize("offset", [0.0, 1e6])
def test_a_moved_point_has_its_own_row_as_the_only_candidate(offset):
    scales = np.array([1e-9, 1.0, 1e9])
    tolerance = Tolerance([*(stats.norm(offset * scale, scale) for scale in scales), 0.0, 4.5])
    grid = (np.indices((4, 4, 4)).reshape(3, -1).T - 2 + offset) * scales
    points = np.column_stack([grid, np.zeros(64), np.full(64, 4.5)])
    rows = [(100 + number, point.tobytes()) for number, point in enumerate(points)]
    index = NearbyPoints(tolerance, [rows[:10], rows[10:]])
    for number, point in enumerate(points):
        for sign in (-1, 0, 1):
            allowed = tolerance.at(point)
            assert index.candidates(point + sign * allowed, allowed) == [100 + number]
    assert NearbyPoints(tolerance, []).candidates(points[0], allowed) == []
