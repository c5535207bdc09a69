"""How often a result is sure and wrong, on random simulators; and how often the error at a point covers the truth.

Seeds below 2000 were in view while the method was developed. `python benchmarks/honesty.py 3000` takes others.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from random_simulators import trial
from scipy import stats
from sections import table, write_section
from threadpoolctl import threadpool_limits

import adaptive_misc as am

CASES = 120
SHAPES = {
    "Smooth": lambda s, z, c: np.exp(0.3 * s) * np.cos(0.5 * z[:, 1] + c),
    "Ridge": lambda s, z, c: np.tanh(s - c),
    "Kinked": lambda s, z, c: np.abs(s - c) + z[:, -1],
    "Three levels": lambda s, z, c: np.sin(0.6 * s + c),
}


def random_table(first: int) -> str:
    cases = pd.DataFrame(map(trial, range(first, first + CASES)))
    print(cases[cases["sure and wrong"] | cases["needless alarm"]].to_string(), file=sys.stderr)
    low, middle, high = (cases.estimate / cases.error)[cases.error > 1e-5].quantile([0.05, 0.5, 0.95])
    rows = [
        ["Sure and wrong", f"**{cases['sure and wrong'].sum()} of {CASES}**"],
        ["Needless alarms", f"{cases['needless alarm'].sum()} of {CASES}"],
        ["Probabilities that are resolved", f"{cases.resolved.mean() / 2:.0%}"],
        ["The estimate over the true error: median, and the middle 90 %", f"{middle:.2g} ({low:.2g} to {high:.2g})"],
    ]
    return table(["Measure", "Result"], rows)


def coverage(name: str, d: int, random: np.random.Generator) -> list[float]:
    """The share of points within two standard deviations: of the inputs' law, and four standard deviations out."""
    weights, shift = random.uniform(0.3, 1, d) / np.arange(1, d + 1) ** 0.7, random.uniform()

    def model(alpha, z):
        coarseness = np.cos(z[:, 0]) / 4 ** (alpha[0] + 1) if alpha else 0
        return SHAPES[name](z @ weights / np.linalg.norm(weights), z, shift) + coarseness

    budget = {"max_evaluations": 40 + 12 * d}
    if has_levels := "levels" in name:
        budget = {"levels": [range(3)], "cost": lambda alpha: 4.0 ** alpha[0], "max_work": 150 + 40 * d}
    surrogate, found = am.build(model, [stats.norm()] * d, **budget), []
    z = surrogate.draw(1500)
    for points in (z, 4 * z / np.linalg.norm(z, axis=1, keepdims=True)):
        mean, std = surrogate.predict(points, return_std=True)
        found.append(np.mean(np.abs(mean - model((2,) * has_levels, points)) < 2 * std))
    return found


def coverage_table(seed: int) -> str:
    random = np.random.default_rng(seed)
    worst = {name: np.min([coverage(name, d, random) for d in (2, 3, 5, 8)], axis=0) for name in SHAPES}
    rows = [[name, *(f"{share:.0%}" for share in shares)] for name, shares in worst.items()]
    return table(["Model", "Random points", "Four standard deviations out"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    with threadpool_limits(1):
        write_section("coverage", coverage_table(first))
        write_section("honesty", random_table(first))
