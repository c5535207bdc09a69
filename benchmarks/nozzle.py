"""The embedded nozzle's cost, in plain DOLFINx solves of the advection-diffusion model (6, 6, 6).

    python benchmarks/nozzle.py

Times are CPU times on one thread, all from this run.
"""

from time import process_time

import numpy as np
from plain_dolfinx import seconds_per_solve
from sections import table, write_section
from threadpoolctl import threadpool_limits

from adaptive_misc.models import Nozzle

SAMPLES = 500


def flow_seconds(model: Nozzle, level: int) -> float:
    start = process_time()
    model.flow(level)
    return process_time() - start


def sample_seconds(model: Nozzle, alpha: tuple[int, int], points: np.ndarray) -> tuple[float, float]:
    """Seconds of the first call, which assembles the matrices, and per sample after it, one to a call."""
    start = process_time()
    model(alpha, points[:1])
    ready = process_time()
    for point in points:
        model(alpha, point[None])
    return ready - start, (process_time() - ready) / len(points)


def main() -> None:
    unit = seconds_per_solve()
    model, rng = Nozzle(), np.random.default_rng(0)
    points = np.column_stack([each.rvs(SAMPLES, random_state=rng) for each in model.variables.values()])
    flows = [flow_seconds(model, level) for level in range(3)]
    first_call, finest = sample_seconds(model, (2, 4), points)
    rows = {
        "Plain DOLFINx solve of (6, 6, 6)": unit,
        **{f"Flow solve, alpha1 = {level}": seconds for level, seconds in enumerate(flows)},
        "First call at (2, 4)": first_call,
        "One sample at (2, 4)": finest,
        "One sample at (0, 0)": sample_seconds(model, (0, 0), points)[1],
    }
    cells = [[name, f"{seconds:.3g}", f"{seconds / unit:.3g}"] for name, seconds in rows.items()]
    write_section("nozzle", table(["What", "CPU seconds", "Plain solves"], cells))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
