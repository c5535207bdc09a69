"""Builds take the steps that were recorded. Other tests say that results are right; these, that none moves unseen.

After a change to the search that is meant, record again:

    python tests/building/test_recorded.py
"""

import itertools
import json
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am

RECORD = Path(__file__).parents[1] / "data" / "builds.json"
UNIT, NORMAL = stats.uniform(), stats.norm(1, 0.15)


def noise(z, alpha=()):
    """The same wherever a point differs only by round-off."""
    return np.array([zlib.crc32(repr((point.round(6).tolist(), alpha)).encode()) / 2**31 - 1 for point in z])


def wave(z):
    return np.sin(2 * z[:, 0] + z[:, 1]) + z[:, -1] ** 2 / (1 + z[:, 0])


def kink(z):
    return np.abs(z[:, 0] - 0.8 * z[:, 1] - 0.13) + 0.3 * z[:, -1]


def converging(function):
    def model(alpha, z):
        # No two settings tie and no difference vanishes exactly, since round-off would then choose the step.
        h = (2.9 + np.arange(len(alpha))) ** -np.array(alpha, dtype=float)
        errors = (step * np.cos(z[:, axis] + 0.4 * z.sum(axis=1) + axis + step) for axis, step in enumerate(h))
        return function(z) + 0.4 * sum(errors) + 0.05 * h.prod() * np.exp(z.prod(axis=1))

    return model


def levels(*counts):
    return {"levels": [range(n) if n else itertools.count() for n in counts], "cost": lambda alpha: 3.0 ** sum(alpha)}


def misleading(alpha, z):
    return wave(z) + 0.1 * np.sin(30 * z[:, 0] * z[:, 1] + alpha[0]) * (alpha[0] < 2)


def other_physics(alpha, z):
    return wave(z) + 0.003 * noise(z) if alpha[0] else 0.4 * wave(z) - z[:, 1] + 0.05 * np.sin(5 * z[:, 0])


GRID, FIT = {"method": "collocation"}, {"method": "regression"}
BUILDS = {
    "smooth": (lambda a, z: wave(z), [UNIT] * 3, {"tol": 1e-4}),
    "blind spot": (lambda a, z: wave(z) + 20 * (z[:, 1:] - 0.5).prod(axis=1), [UNIT] * 4, GRID | {"tol": 1e-3}),
    "two outputs": (lambda a, z: np.c_[wave(z), np.exp(z[:, 1])], [UNIT, NORMAL], GRID | {"max_work": 60, "batch": 3}),
    "grid levels": (converging(wave), [UNIT] * 3, GRID | levels(4, 3) | {"max_work": 1500}),
    "grid endless": (converging(wave), [UNIT] * 2, GRID | levels(0) | {"tol": 1e-4}),
    "grid misled": (misleading, [UNIT] * 2, GRID | levels(3) | {"max_work": 400}),
    "grid factor": (other_physics, [UNIT] * 2, GRID | levels(2) | {"max_work": 90}),
    "grid noisy": (
        lambda a, z: wave(z) + 0.01 * noise(z, a) * (not a[0]),
        [UNIT] * 3,
        GRID | levels(5) | {"max_work": 380},
    ),
    "kink": (lambda a, z: kink(z), [UNIT] * 3, {"max_evaluations": 70}),
    "kink to tol": (lambda a, z: kink(z), [UNIT] * 2, {"tol": 0.08}),
    "noise": (lambda a, z: wave(z) + 0.03 * noise(z), [UNIT] * 2, {"tol": 1e-4}),
    "product": (lambda a, z: z[:, 1] / z[:, 0] ** 3 * (1 + 0.05 * noise(z)), [NORMAL] * 2, {"max_evaluations": 40}),
    "vanishing": (lambda a, z: np.abs(2 * z - 1).prod(axis=1), [UNIT] * 3, {"max_evaluations": 45}),
    "beside noise": (lambda a, z: np.c_[wave(z), noise(z)], [UNIT] * 2, {"max_evaluations": 30}),
    "curve": (
        lambda a, z: np.abs(z[:, :1] - np.linspace(0.1, 0.9, 9)) + z[:, 1:] + 0.02 * noise(z)[:, None],
        [UNIT] * 2,
        FIT | {"max_evaluations": 28},
    ),
    "failing": (
        lambda a, z: np.where(z.sum(axis=1) > 1.4, np.nan, kink(z)),
        [UNIT] * 2,
        {"max_evaluations": 45, "on_failure": "skip"},
    ),
    "fit levels": (converging(kink), [UNIT] * 2, FIT | levels(4, 4) | {"max_work": 200}),
    "auto levels": (converging(kink), [UNIT] * 2, levels(3) | {"max_work": 180}),
    "auto factor": (other_physics, [UNIT] * 2, levels(2) | {"max_work": 50}),
}


def observed(name):
    """What must be the same, and what must be close."""
    model, variables, settings = BUILDS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        surrogate = am.build(model, variables, **settings)
    steps = [step.evaluations for step in surrogate.history]
    same = [steps, str(surrogate.runs), surrogate.methods, surrogate.stop_reason, str(surrogate.retired)]
    close = [
        *(np.ravel(step.error_estimate).max() for step in surrogate.history),
        *np.ravel([surrogate.mean, surrogate.variance, surrogate.noise]),
        surrogate.failing_share,
    ]
    return json.loads(json.dumps(same)), [float(f"{each:.6g}") for each in close]


@pytest.mark.parametrize("name", BUILDS)
def test_a_build_goes_as_recorded(name):
    (same, close), (recorded_same, recorded_close) = observed(name), json.loads(RECORD.read_text())[name]
    assert same == recorded_same
    # Another processor's round-off can tip one estimate of the grid, or move a fit's later points.
    is_fitted = any("regression" in method for method in same[2]) or "method" not in BUILDS[name][2]
    is_near = np.isclose(close, recorded_close, rtol=3e-3, atol=1e-7)
    assert is_near.mean() > 0.5 if is_fitted else (~is_near).sum() <= 1
    assert (~np.isclose(close, recorded_close, rtol=0.3, atol=1e-4)).sum() <= 1


if __name__ == "__main__":
    RECORD.write_text("{\n" + ",\n".join(f'"{name}": {json.dumps(observed(name))}' for name in BUILDS) + "\n}\n")
