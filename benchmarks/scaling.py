"""Time and memory of large builds of the common problem, each in a process of its own."""

import multiprocessing
import resource
import time
import warnings

import common_problem as problem
import numpy as np
from scipy import stats
from sections import table, write_section
from threadpoolctl import threadpool_limits

import adaptive_misc as am

CASES = ((40, 20_000), (40, 200_000), (500, 20_000))
ROUNDS = 3


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def measure(d: int, evaluations: int) -> tuple[float, float, float, float]:
    """CPU seconds, peak MB, the MB added to those of the imports, and the error."""
    with threadpool_limits(1):
        am.build(
            problem.model, [stats.uniform(-1, 2)] * 3, problem.LEVELS, problem.cost, max_evaluations=50
        )  # loads the loops
        before, start = peak_megabytes(), time.process_time()
        variables = [stats.uniform(-1, 2)] * d
        surrogate = am.build(problem.model, variables, problem.LEVELS, problem.cost, max_evaluations=evaluations)
        surrogate.sobol()
        seconds, peak = time.process_time() - start, peak_megabytes()
    z, truth = problem.validation(d)
    return seconds, peak, peak - before, problem.error(surrogate(z), truth)


def over_collocation(evaluations: int) -> float:
    """The time of the defaults over that of the grid alone, on a smooth model that converges slowly."""
    weights, seconds = np.arange(1, 41) ** -1.5, []

    def model(alpha, z):
        return (1 + sum(4.0 ** -(level + 1) * np.cos(j + z[:, j]) for j, level in enumerate(alpha))) / (4 + z @ weights)

    for method in ("collocation", "auto") * ROUNDS:
        start = time.process_time()
        am.build(
            model, [stats.uniform(-1, 2)] * 40, problem.LEVELS, problem.cost, max_evaluations=evaluations, method=method
        )
        seconds.append(time.process_time() - start)
    return float(np.median(seconds[1::2]) / np.median(seconds[::2]))


def main() -> None:
    warnings.simplefilter("ignore")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rounds = [[pool.apply(measure, case) for case in CASES] for _ in range(ROUNDS)]  # as a machine's speed drifts
    results = np.median(rounds, axis=0)
    rows = [
        [str(d), f"{evaluations:,}", f"{seconds:.2f}", f"{peak:,.0f}", f"{added:,.0f}", f"{error:.1e}"]
        for (d, evaluations), (seconds, peak, added, error) in zip(CASES, results, strict=True)
    ]
    ratios = [f"**{large / small:.1f}**" for small, large in zip(results[0][:3], results[1][:3], strict=True)]
    rows.insert(2, ["40", "Ratio", *ratios, ""])
    header = ["d", "Evaluations", "CPU seconds", "Peak MB", "MB beyond the imports", "Error"]
    with threadpool_limits(1):
        small, large = map(over_collocation, (20_000, 200_000))
    remark = (
        f"On 1/(4 + Σ zᵢ/i^1.5) in 40 inputs with levels, the defaults take {small:.1f} and {large:.1f} times as long "
        'as `method="collocation"` at those two sizes.'
    )
    write_section("scaling", f"{table(header, rows)}\n\n{remark}")


if __name__ == "__main__":
    main()
