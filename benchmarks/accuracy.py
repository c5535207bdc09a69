"""What the grid achieves with each option: work on advection-diffusion, Sobol indices, and the error estimate."""

import itertools
from functools import cache, partial
from statistics import geometric_mean

import numpy as np
from sections import table, write_section
from smooth_problems import PROBLEMS, SOBOL_TRUTH
from threadpoolctl import threadpool_limits

import adaptive_misc as am
from adaptive_misc.models import AdvectionDiffusion

ERRORS = (1e-2, 5e-3, 3e-3, 2e-3)
PAPER = {"indicator": "moments", "kappa": 1.0}
SETTINGS = {
    "The paper's algorithm": PAPER,
    "`look_ahead=False`": {"look_ahead": False},
    '`growth="doubling"`': {"growth": "doubling"},
    '`growth="pairs"`': {"growth": "pairs"},
    '`rule="leja"`': {"rule": "leja"},
    "`explore=0`": {"explore": 0.0},
    "`extrapolate=False`": {"extrapolate": False},
    "**Defaults**": {},
}
BUDGETS = (125, 250, 500, 1000, 2000)
build = partial(am.build, method="collocation")


def work_to_reach(variant: str) -> dict[str, list[float]]:
    """For each setting, the work at which the paper's error measure first reaches each of ERRORS."""
    problem = AdvectionDiffusion(variant)
    points = np.random.default_rng(1).uniform(-(3**0.5), 3**0.5, (1000, 10))
    truth = problem((6, 6, 6), points)
    run = cache(lambda alpha, point: problem(alpha, [point])[0])

    def model(alpha, z):
        return np.array([run(alpha, tuple(point)) for point in z])

    found = {}
    for label, settings in SETTINGS.items():
        surrogate = build(model, problem.variables, [range(1, 6)] * 3, problem.cost, max_work=6, **settings)
        errors = surrogate.errors_by_step(points, truth)[0] / np.ptp(truth)
        steps = list(zip(surrogate.history, errors, strict=True))
        found[label] = [next((step.work for step, error in steps if error <= goal), np.nan) for goal in ERRORS]
    return found


def work_table() -> str:
    printed, author_code = work_to_reach("printed"), work_to_reach("author_code")

    def saving(works: dict[str, list[float]], label: str) -> str:
        ratios = np.divide(works["The paper's algorithm"], works[label])
        return "not reached" if np.isnan(ratios).any() else f"{geometric_mean(ratios):.2f}"

    rows = [
        [label, *(f"{work:.3g}" for work in printed[label]), saving(printed, label), saving(author_code, label)]
        for label in SETTINGS
    ]
    return table(["Setting", *(f"Work to {error:g}" for error in ERRORS), "Saving", "On `author_code`"], rows)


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
        estimates.append([name])
        for (label, settings), budget in itertools.product(SETTINGS.items(), BUDGETS):
            options = settings | ({"kappa": 0.5} if settings is PAPER else {})
            surrogate = build(model, variables, max_evaluations=budget, **options)
            error = np.sqrt(np.mean((surrogate(points) - truth) ** 2))
            errors[label][name, budget] = max(error, round_off)
            if not settings:
                exact = max(error, surrogate.error_estimate) < round_off
                estimates[-1].append("exact" if exact else f"{surrogate.error_estimate / error:.2g}")
    rows = []
    for label, found in errors.items():
        ratios = {case: found[case] / errors["**Defaults**"][case] for case in found}
        ends = (min(ratios, key=ratios.get), max(ratios, key=ratios.get))
        cells = [f"{ratios[name, budget]:.2g} ({name}; {budget:,} runs)" for name, budget in ends]
        rows += (
            [[label, f"{np.median(list(ratios.values())):.2g}", *cells]]
            if SETTINGS[label].keys() - {"extrapolate"}
            else []
        )
    return (
        table(["Problem", *(f"{budget:,} runs" for budget in BUDGETS)], estimates),
        table(["Setting", "Median", "Where it does best", "Where it does worst"], rows),
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        write_section("sobol", sobol_table())
        for section, text in zip(("estimate", "settings"), smooth_tables(), strict=True):
            write_section(section, text)
        write_section("work", work_table())
