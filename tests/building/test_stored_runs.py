"""A build takes its model's stored runs before it makes any, whatever they were made for."""

import os
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.regression.engine import RegressionEngine

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

UNIT = dict.fromkeys("abc", stats.uniform())
POINTS = np.random.default_rng(0).uniform(size=(1000, 3))
LEVELS = {"levels": [range(3)], "cost": lambda alpha: 4.0 ** alpha[0]}


def smooth(alpha, z):
    a, b, c = z.T
    return np.exp(a) + np.sin(3 * b * c + a) + (0.3 * np.cos(a + b) / 4 ** alpha[0] if alpha else 0)


def kinked(alpha, z):
    return smooth(alpha, z) + np.abs(z[:, 0] + z[:, 1] - 1)


class Counted:
    """A model that counts its finished runs, by model and point to ten digits. `fault(number)` may raise."""

    fingerprint = "counted"

    def __init__(self, function, fault=lambda number: None, timeout=None):
        self.function, self.fault, self.timeout = function, fault, timeout
        self.calls, self.finished = 0, Counter()

    def __call__(self, alpha, z):
        self.calls += 1
        self.fault(self.calls)
        self.finished.update((alpha, *point) for point in z.round(10).tolist())
        return self.function(alpha, z)


def raising(error, when):
    def fault(number):
        if when(number):
            raise error

    return fault


@pytest.fixture
def build(tmp_path):
    def built(model, variables=UNIT, **settings):
        before = model.calls
        return am.build(model, variables, store=tmp_path / "runs.db", **settings), model.calls - before

    return built


def error(surrogate, truth):
    return np.sqrt(np.mean((surrogate(POINTS) - truth) ** 2))


def test_only_the_run_that_failed_is_made_again(build):
    model = Counted(kinked, raising(OSError("no licence"), lambda number: number == 10))
    first, again = (build(model, max_evaluations=60, on_failure="skip") for _ in range(2))
    assert (len(first[0].failures), first[1], first[0].reused) == (1, 60, 0)
    assert (again[0].failures, again[1], again[0].evaluations) == ((), 1, 60)


@pytest.mark.parametrize("change", [{}, {"batch": 8}, {"method": "regression"}, {"explore": 0.2, "growth": "pairs"}])
def test_other_settings_make_no_run_and_the_result_says_so(build, change):
    model = Counted(kinked)
    first, (again, calls) = build(model, max_evaluations=50)[0], build(model, max_evaluations=50, **change)
    assert (calls, again.reused, again.method) == (0, 50, "regression")
    assert again(POINTS).tolist() == first(POINTS).tolist()
    assert "50 runs (50 from the store)" in str(again)


@pytest.mark.parametrize("method", ["auto", "collocation"])
def test_a_grid_is_rebuilt_from_the_nodes_of_another_batch(build, method):
    model, settings = (
        Counted(smooth),
        {"levels": [range(6)], "cost": LEVELS["cost"], "max_work": 6000, "method": method},
    )
    first, (again, calls) = build(model, batch=16, **settings)[0], build(model, **settings)
    assert calls <= (0 if method == "auto" else 0.1 * first.evaluations)
    assert error(again, smooth((5,), POINTS)) < 1.5 * error(first, smooth((5,), POINTS))


@pytest.mark.parametrize(
    ("function", "settings", "limit", "small", "large"),
    [
        (kinked, {}, "max_evaluations", 37, 60),
        (smooth, {"levels": [range(6)], "cost": LEVELS["cost"]}, "max_work", 700, 3000),
        (kinked, LEVELS, "max_work", 90, 150),
    ],
)
def test_a_smaller_budget_gives_the_smaller_build(build, function, settings, limit, small, large):
    model = Counted(function)
    build(model, **settings, **{limit: large})
    (taken, calls), fresh = (
        build(model, **settings, **{limit: small}),
        am.build(function, UNIT, **settings, **{limit: small}),
    )
    assert (calls, taken.runs) == (0, fresh.runs)
    np.testing.assert_allclose(taken(POINTS), fresh(POINTS), rtol=1e-9)


@pytest.mark.parametrize(("function", "tol"), [(smooth, 1e-9), (kinked, 0.05)])
def test_a_tol_that_was_met_is_met_again_without_a_run(build, function, tol):
    model = Counted(function)
    first, (again, calls) = build(model, tol=tol)[0], build(model, tol=tol)
    assert (calls, again.stop_reason, again.mean) == (0, "tol", pytest.approx(first.mean, rel=1e-12))


def test_runs_of_another_law_are_used_with_a_word(build):
    model = Counted(lambda alpha, z: z[:, 0] ** 2 + np.sin(z[:, 1]))
    build(model, {"load": stats.norm(100, 25), "t": stats.uniform()}, max_evaluations=40)
    other, calls = build(model, {"load": stats.norm(100, 26), "t": stats.uniform()}, max_evaluations=40)
    assert (calls, other.mean) == (0, pytest.approx(100**2 + 26**2 + 1 - np.cos(1), rel=1e-5))
    assert "40 stored runs were made under other distributions" in other.warnings[-1]


def test_runs_at_another_fixed_value_or_level_are_not_taken(build):
    model = Counted(smooth)
    build(model, UNIT | {"c": 0.5}, max_evaluations=12)
    assert build(model, UNIT | {"c": 0.6}, max_evaluations=12)[1] == 12
    assert build(model, UNIT | {"c": 0.6}, max_evaluations=12, **LEVELS)[1] == 12


def test_the_papers_algorithm_takes_only_its_nodes(build):
    model, settings = Counted(smooth), {"max_evaluations": 30, "indicator": "moments"}
    build(model, max_evaluations=40)
    (paper, calls), fresh = build(model, **settings), am.build(smooth, UNIT, **settings)
    assert (paper.mean, paper.evaluations) == (fresh.mean, fresh.evaluations)
    assert 0 < paper.reused == paper.evaluations - calls


def test_a_run_that_timed_out_waits_for_a_longer_limit(build):
    def slow(alpha, z):
        if z[0, 0] > 0.8:
            raise am.ModelError("too slow") from TimeoutError()
        return smooth(alpha, z)

    first = build(Counted(slow, timeout=5.0), max_evaluations=30, on_failure="skip")[0]
    same, calls = build(Counted(slow, timeout=5.0), max_evaluations=30, on_failure="skip")
    assert (calls, len(same.failures)) == (0, len(first.failures))
    longer, calls = build(Counted(smooth, timeout=50.0), max_evaluations=30, on_failure="skip")
    assert (calls, longer.failures) == (len(first.failures), ()) and calls


def test_a_large_regression_goes_on_before_it_fits(build, monkeypatch):
    model = Counted(kinked)
    z = np.random.default_rng(1).uniform(size=(300, 3))
    monkeypatch.setattr(RegressionEngine, "fit", None)
    assert len(am.Refinement(UNIT, runs={(): (z, model((), z))}, max_evaluations=400).ask()[()]) == 15


def test_given_runs_of_a_stopped_build_with_levels_are_nodes_again():
    settings, stopped = {"levels": [range(6)], "cost": LEVELS["cost"]}, []
    am.build(smooth, UNIT, max_work=4000, callback=stopped.append, **settings)
    printed = {alpha: (np.nextafter(z, 0.5), y) for alpha, (z, y) in stopped[0].all_runs().items()}
    resumed, whole = (am.build(smooth, UNIT, max_work=8000, runs=runs, **settings) for runs in (printed, None))
    assert error(resumed, smooth((5,), POINTS)) < 1.2 * error(whole, smooth((5,), POINTS))


def test_another_processor_makes_no_run(tmp_path):
    program = (
        "import numpy as np, adaptive_misc as am; from scipy import stats; calls = []\n"
        "def model(alpha, z): calls.append(1); return abs(z[:, 0] - z[:, 1]) + z[:, 1] / 2 ** alpha[0]\n"
        "am.build(model, [stats.norm(), stats.gamma(3)], [range(3)], lambda a: 3 ** a[0], max_evaluations=40, "
        "store='runs.db', model_id='kink'); print(len(calls))"
    )
    environments = os.environ, os.environ | {"OPENBLAS_CORETYPE": "Nehalem"}
    calls = [
        subprocess.check_output([sys.executable, "-W", "ignore", "-c", program], cwd=tmp_path, env=each)
        for each in environments
    ]
    assert list(map(int, calls)) == [40, 0]


@pytest.mark.parametrize("seed", range(8))
def test_however_a_build_is_stopped_and_changed_no_finished_run_is_made_twice(build, seed):
    random = np.random.default_rng(seed)
    function, settings = (
        (smooth, kinked)[seed % 2],
        ({}, LEVELS)[seed // 2 % 2] | {"max_evaluations": 36, "on_failure": "skip"},
    )
    model = Counted(function)
    for is_last in (False, False, True):
        stop, failing = model.calls + random.integers(1, 20), model.calls + random.integers(2, 30, size=2)

        def fault(number, stop=stop, failing=failing, is_last=is_last):
            if not is_last and number == stop:
                raise KeyboardInterrupt
            if not is_last and number in failing:
                raise ArithmeticError

        model.fault = fault
        variables = {name: stats.uniform(0, 1 + 2e-16 * random.integers(4)) for name in "abc"}
        with suppress(KeyboardInterrupt):
            build(model, variables, batch=int(random.integers(1, 9)), asynchronous=bool(random.integers(2)), **settings)
    assert (max(model.finished.values()), len(model.finished)) == (1, 36)


@pytest.mark.parametrize(
    ("function", "settings"), [(kinked, {}), (smooth, LEVELS), (smooth, {"method": "collocation"})]
)
def test_an_asynchronous_build_goes_on_past_a_slow_run_and_resumes_without_one(build, function, settings):
    def fault(number):  # the eighth run ends only when many have ended after it
        deadline = time.monotonic() + 60
        while number == 8 and len(model.finished) < 25:
            assert time.monotonic() < deadline
            time.sleep(0.005)

    model = Counted(function, fault)
    with ThreadPoolExecutor(4) as pool:
        first, again = (
            build(model, max_evaluations=60, executor=pool, asynchronous=True, **settings) for _ in range(2)
        )
    assert (first[0].evaluations, max(model.finished.values())) == (60, 1)
    assert again[1] <= (0 if "method" not in settings else 3)
    assert error(first[0], function((2,) if "levels" in settings else (), POINTS)) < 0.15


def test_an_asynchronous_build_ends_on_its_tol():
    with ThreadPoolExecutor(3) as pool:
        surrogate = am.build(smooth, UNIT, tol=1e-4, executor=pool, asynchronous=True)
    assert surrogate.stop_reason == "tol" and error(surrogate, smooth((), POINTS)) < 3e-4


def test_the_papers_algorithm_is_not_asynchronous():
    with pytest.raises(ValueError, match="cannot be asynchronous"):
        am.build(smooth, UNIT, max_evaluations=9, indicator="moments", asynchronous=True)


def test_a_function_that_stalls_is_ended_and_not_waited_for_again(tmp_path):
    def stalling(alpha, z):
        time.sleep(1000 * (z[0, 0] == 1 and z[0, 1] == 0.5))
        return z[:, 0] + z[:, 1]

    settings = {"max_evaluations": 4, "timeout": 3, "on_failure": "skip", "store": tmp_path / "runs.db"}
    first, again = (am.build(stalling, [stats.uniform()] * 2, **settings) for _ in range(2))
    assert [each.point for each in first.failures] == [[1, 0.5]] and "time limit" in again.failures[0].cause
    assert again.reused == 4
