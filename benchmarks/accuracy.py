"""What the grid achieves with each option: its error, its Sobol indices, and the error estimate."""

import itertools
from functools import partial

import numpy as np
from sections import table, write_section
from smooth_problems import PROBLEMS, SOBOL_TRUTH
from threadpoolctl import threadpool_limits

import adaptive_misc as am

SETTINGS = {
    "The paper's algorithm": {"indicator": "moments"},
    "`look_ahead=False`": {"look_ahead": False},
    '`growth="doubling"`': {"growth": "doubling"},
    '`growth="pairs"`': {"growth": "pairs"},
    '`rule="leja"`': {"rule": "leja"},
    "`explore=0`": {"explore": 0.0},
    "**Defaults**": {},
}
BUDGETS = (125, 250, 500, 1000, 2000)
build = partial(am.build, method="collocation")


def sobol_table() -> str:
    rows = []
    for name, truth in SOBOL_TRUTH.items():
        main, total = truth()
        rows.append([name])
        for settings in ({}, {"indicator": "moments"}):
            indices = build(*PROBLEMS[name], max_evaluations=2000, **settings).sobol()
            rows[-1].append(f"{max(np.abs(indices.main - main).max(), np.abs(indices.total - total).max()):.0e}")
    return table(["Problem", "Defaults", "The paper's algorithm"], rows)


def _validation(name: str) -> tuple[np.ndarray, np.ndarray]:
    model, variables = PROBLEMS[name]
    random = np.random.default_rng(0)
    points = np.column_stack([each.rvs(20_000, random_state=random) for each in variables])
    return points, model((), points)


def smooth_tables() -> tuple[str, str]:
    """The estimate over the true error; and each setting's error over the defaults'."""
    estimates, errors = [], {label: {} for label in SETTINGS}
    for name, (model, variables) in PROBLEMS.items():
        points, truth = _validation(name)
        round_off = 1e-12 * truth.std()
        for (label, settings), budget in itertools.product(SETTINGS.items(), BUDGETS):
            surrogate = build(model, variables, max_evaluations=budget, **settings)
            error = np.sqrt(np.mean((surrogate(points) - truth) ** 2))
            errors[label][name, budget] = max(error, round_off)
            if not settings and error > round_off:
                estimates.append(surrogate.error_estimate / error)
    rows = []
    for label, found in errors.items():
        ratios = {case: found[case] / errors["**Defaults**"][case] for case in found}
        rows += [[label, f"{np.median(list(ratios.values())):.2g}"]] * bool(SETTINGS[label])
    return (
        f"The grid's error estimate is from {min(estimates):.2g} to {max(estimates):.2g} times its true error.",
        table(["Setting", "Median"], rows),
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        write_section("sobol", sobol_table())
        for section, text in zip(("estimate", "settings"), smooth_tables(), strict=True):
            write_section(section, text)
