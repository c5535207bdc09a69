"""1,000 samples of model (6,6,6) on the fast solver, set-up included, against the plain DOLFINx loop."""

import time

import numpy as np
from plain_dolfinx import timed_solves
from sections import table, write_section
from threadpoolctl import threadpool_limits

from adaptive_misc.models import AdvectionDiffusion

SAMPLES = 1000


def main() -> None:
    points = np.random.default_rng(1).uniform(-(3**0.5), 3**0.5, (SAMPLES, 10))
    plain_values, plain = timed_solves(points[:4])
    start = time.process_time()
    values = AdvectionDiffusion(assembler="dolfinx")((6, 6, 6), points)
    fast = (time.process_time() - start) / SAMPLES
    rows = [
        ["Plain DOLFINx loop, one sample, set-up not counted", f"{plain:.2f} s"],
        [f"`fast`, one of {SAMPLES:,} samples, set-up included", f"{fast * 1e3:.1f} ms"],
        ["Ratio", f"**{plain / fast:.0f}**"],
        ["Largest relative difference in the QoI", f"{np.abs(values[:4] / plain_values - 1).max():.0e}"],
    ]
    write_section("fast-solver", table(["Measure", "Result"], rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
