"""What the choice of engine costs: accuracy on smooth problems, and the regression's time and memory."""

import itertools
import resource
import tempfile
import time
import warnings
from contextlib import suppress
from statistics import geometric_mean

import numpy as np
from plain_dolfinx import seconds_per_solve
from scipy import stats
from sections import table, write_section
from smooth_problems import PROBLEMS
from threadpoolctl import threadpool_limits

import adaptive_misc as am

BUDGETS = (125, 250, 500, 1000, 2000)
FLOOR = 1e-12  # of the deviation: smaller errors count as equal
CENTRED = stats.uniform(-1, 2)


def error(surrogate: am.Surrogate, model, variables) -> float:
    random = np.random.default_rng(0)
    points = np.column_stack([each.rvs(10_000, random_state=random) for each in variables])
    truth = model((), points)
    return max(np.sqrt(np.mean((surrogate(points) - truth) ** 2)) / truth.std(), FLOOR)


def smooth_table() -> str:
    ratios = {}
    for (name, (model, variables)), budget in itertools.product(PROBLEMS.items(), BUDGETS):
        builds = [am.build(model, variables, max_evaluations=budget, method=each) for each in ("auto", "collocation")]
        ratios[f"{name}, {budget:,} runs"] = error(builds[0], model, variables) / error(builds[1], model, variables)
    losses = "; ".join(f"{ratio:.2g} times on {case}" for case, ratio in ratios.items() if ratio > 2)
    mean = f"As a geometric mean, the defaults have **{geometric_mean(ratios.values()):.2g}** times its error."
    return mean + f" They lose by more than twofold in these cases: {losses}." * bool(losses)


def rough(alpha, z):
    weights = 1 / np.arange(1, z.shape[1] + 1)
    return np.abs(z @ weights - 0.2) + np.cos(z[:, ::-1] @ weights)


def wavy(alpha, z):
    return np.sin(z @ (1 / np.arange(1, z.shape[1] + 1))) + z[:, 0] * z[:, -1]


def cubics(alpha, z):
    return z**3 @ (1 / np.arange(1, z.shape[1] + 1))


def resumed_rows() -> list[list]:
    """A build, and then the same with a larger budget until it asks for its first run."""

    def model(alpha, z):
        if is_resumed:
            raise KeyboardInterrupt
        return rough(alpha, z)

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for is_resumed, label in enumerate(
            ("A kink in 6 inputs, 1,000 runs", "The same resumed, until its first new run")
        ):
            start = time.process_time()
            with suppress(KeyboardInterrupt):
                am.build(
                    model, [CENTRED] * 6, max_evaluations=1000 + is_resumed, store=f"{folder}/runs.db", model_id="kink"
                )
            rows.append([label, time.process_time() - start, "", ""])
    return rows


def cost_table() -> str:
    random, rows = np.random.default_rng(1), []

    def noisy(alpha, z):
        return wavy(alpha, z) + 0.02 * random.standard_normal(len(z))

    for label, model, clean, inputs, runs in (
        ("A kink in 20 inputs, 360 runs", rough, rough, 20, 360),
        ("A sum of 50 cubics, 3,000 runs", cubics, cubics, 50, 3000),
        ("Noise of 0.02 in 10 inputs, 20,000 runs", noisy, wavy, 10, 20_000),
    ):
        start = time.process_time()
        surrogate = am.build(model, [CENTRED] * inputs, max_evaluations=runs)
        seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        result = f"error {error(surrogate, clean, [CENTRED] * inputs):.1e}"
        if model is cubics:
            shares = 1 / np.arange(1, inputs + 1) ** 2
            result = f"main Sobol indices within {np.abs(surrogate.sobol().main - shares / shares.sum()).max():.0e}"
        rows.append([label, seconds, f"{peak:.0f}", result])
    rows += resumed_rows()
    unit = seconds_per_solve()
    rows = [[label, f"{seconds:.1f}", f"{seconds / unit:.1f}", *rest] for label, seconds, *rest in rows]
    return table(["Build", "CPU seconds", "Plain solves", "Peak MB so far", "Result"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        write_section("regression-cost", cost_table())
        write_section("auto-on-smooth", smooth_table())
