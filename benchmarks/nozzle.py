"""The embedded nozzle's cost, in plain DOLFINx solves of the advection-diffusion model (6, 6, 6).

    python benchmarks/nozzle.py

Times are CPU times on one thread, all from this run. The exit code is 1 if a limit is missed.
"""

import sys
from time import process_time

import numpy as np
from plain_dolfinx import seconds_per_solve
from sections import table, write_section
from threadpoolctl import threadpool_limits

from adaptive_misc.models import Nozzle

FLOW_LIMIT = 20
SAMPLE_LIMIT = 1e-3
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


def main() -> int:
    unit = seconds_per_solve()
    model, rng = Nozzle(), np.random.default_rng(0)
    points = np.column_stack([each.rvs(SAMPLES, random_state=rng) for each in model.variables.values()])
    flows = [flow_seconds(model, level) for level in range(3)]
    first_call, finest = sample_seconds(model, (2, 4), points)
    rows = [
        ("Plain DOLFINx solve of (6, 6, 6)", unit, None),
        *((f"Flow solve, alpha1 = {level}", seconds, None) for level, seconds in enumerate(flows)),
        ("The three flow solves", sum(flows), FLOW_LIMIT),
        ("First call at (2, 4)", first_call, None),
        ("One sample at (2, 4)", finest, SAMPLE_LIMIT),
        ("One sample at (0, 0)", sample_seconds(model, (0, 0), points)[1], None),
    ]
    cells = []
    for name, seconds, limit in rows:
        verdict = "" if limit is None else f"{limit:g}, {'met' if seconds / unit <= limit else 'MISSED'}"
        cells.append([name, f"{seconds:.3g}", f"{seconds / unit:.3g}", verdict])
    write_section("nozzle", table(["What", "CPU seconds", "Plain solves", "Limit"], cells))
    return int(any(limit is not None and seconds / unit > limit for _, seconds, limit in rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
