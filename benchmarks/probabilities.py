"""How often a probability's interval holds the truth, and how wide it is, on models whose laws are known.

python benchmarks/probabilities.py [SEED]
"""

import sys
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from sections import table, write_section

import adaptive_misc as am

LEVELS = (1e-1, 1e-2, 1e-3, 1e-4)
NORMAL, UNIFORM = stats.norm(), stats.uniform()


class Problem(NamedTuple):
    kind: str
    variables: list
    function: Callable[[np.ndarray], np.ndarray]
    quantile: Callable[[float], float]  # of the function's values
    noise: float = 0.0


def weighted(z: np.ndarray) -> np.ndarray:
    """A standard normal, if the inputs are."""
    weights = 1 / np.arange(1, z.shape[1] + 1)
    return z @ weights / np.linalg.norm(weights)


def noisy(problem: Problem, noise: float) -> Problem:
    return problem._replace(kind="noisy", noise=noise)


def summed(d: int) -> Callable[[float], float]:
    """The quantiles of a sum of d uniform inputs."""
    grid = np.linspace(0, d, 4001)
    cdf = stats.irwinhall(d).cdf(grid)
    return lambda p: np.interp(p, cdf, grid)


EXPONENTIAL = Problem("smooth", [NORMAL] * 4, lambda z: np.exp(weighted(z) / 2), stats.lognorm(0.5).ppf)
POWER_LAW = Problem(
    "smooth", [stats.lognorm(0.1)] * 3, lambda z: z[:, 0] / z[:, 1] / z[:, 2] ** 3, stats.lognorm(0.1 * 11**0.5).ppf
)
SATURATING = Problem("smooth", [NORMAL] * 2, lambda z: np.tanh(weighted(z) / 2), lambda p: np.tanh(NORMAL.ppf(p) / 2))
CORNER = Problem("smooth", [UNIFORM] * 3, lambda z: 1 / (1 + z.sum(axis=1)), lambda p: 1 / (1 + summed(3)(1 - p)))
LINEAR = Problem("smooth", [NORMAL] * 8, weighted, NORMAL.ppf)
PROBLEMS = {
    "exponential": EXPONENTIAL,
    "power law": POWER_LAW,
    "saturating": SATURATING,
    "corner": CORNER,
    "pole": Problem(
        "smooth", [stats.norm(1, 0.15)], lambda z: z[:, 0] ** -3.0, lambda p: stats.norm(1, 0.15).isf(p) ** -3
    ),
    "noisy exponential": noisy(EXPONENTIAL, 0.01),
    "noisy power law": noisy(POWER_LAW, 0.003),
    "noisy saturating": noisy(SATURATING, 0.02),
    "noisy corner": noisy(CORNER, 0.002),
    "noisy linear": noisy(LINEAR, 0.05),
    "rounded": Problem("noisy", [UNIFORM] * 4, lambda z: np.round(z.sum(axis=1), 3), summed(4)),
    "distance": Problem("rough", [NORMAL] * 3, lambda z: np.linalg.norm(z, axis=1), stats.chi(3).ppf),
    "kink": Problem("rough", [UNIFORM] * 2, lambda z: np.abs(z[:, 0] - z[:, 1]), stats.triang(0).ppf),
    "largest": Problem("rough", [NORMAL] * 3, lambda z: z.max(axis=1), lambda p: NORMAL.ppf(p ** (1 / 3))),
    "weakest link": Problem(
        "rough", [stats.weibull_min(4)] * 2, lambda z: z.min(axis=1), stats.weibull_min(4, scale=2**-0.25).ppf
    ),
    "yielding": Problem(
        "rough",
        [NORMAL] * 2,
        lambda z: np.maximum(weighted(z), 3 * weighted(z) - 2),
        lambda p: max(NORMAL.ppf(p), 3 * NORMAL.ppf(p) - 2),
    ),
}


def build(problem: Problem, runs: int, seed: int) -> am.Surrogate:
    random = np.random.default_rng(seed)

    def model(alpha, z):
        return problem.function(z) + problem.noise * random.normal(size=len(z))

    return am.build(model, problem.variables, max_evaluations=runs)


def main(seed: int = 1) -> None:
    warnings.simplefilter("ignore")
    rows = []
    for problem in PROBLEMS.values():
        for runs in (60, 240):
            surrogate = build(problem, runs, seed)
            for level in LEVELS:
                for limit in ({"above": problem.quantile(1 - level)}, {"below": problem.quantile(level)}):
                    p = surrogate.probability(**limit, seed=seed)
                    rows.append((problem.kind, level, p.low <= level <= p.high, p.resolved, p.high / level))
    cells = []
    for key in dict.fromkeys(row[:2] for row in rows):
        covered, resolved, ratio = map(np.array, zip(*(row[2:] for row in rows if row[:2] == key), strict=True))
        counts = len(covered), covered.sum(), resolved.sum(), (resolved & ~covered).sum()
        cells.append([key[0].capitalize(), f"{key[1]:g}", *map(str, counts), f"{np.median(ratio):.2f}"])
    header = ["Models", "Probability", "Cases", "Covered", "Resolved", "Resolved and missed"]
    write_section("probabilities", table([*header, "Upper end over the truth, median"], cells))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
