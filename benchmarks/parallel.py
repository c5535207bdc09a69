"""The speed-up from 16 workers on a model that sleeps, and what the run store adds to a run.

python benchmarks/parallel.py [--batch 64] [--measure-one-worker]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import stats
from sections import table, write_section

import adaptive_misc as am
from adaptive_misc.evaluation import local_pool

SLEEP = 0.2
RUNS = 2000
WORKERS = 16
VARIABLES = {f"z{k}": stats.uniform(-1, 2) for k in range(10)}


def quick_model(alpha, z):
    return 1 / (2 + z @ (0.5 / np.arange(1, z.shape[1] + 1)))


def sleeping_model(alpha, z):
    time.sleep(SLEEP * len(z))
    return quick_model(alpha, z)


def timed_build(model, workers, batch, with_store, method="collocation"):
    """The seconds that a build takes, with the start and end of its pool, and its surrogate."""
    with tempfile.TemporaryDirectory(dir=".") as folder:
        store = Path(folder) / "runs.db" if with_store else None
        start = time.perf_counter()
        with local_pool(workers) as pool:
            options = {"method": method, "batch": batch, "executor": pool, "store": store}
            surrogate = am.build(model, VARIABLES, max_evaluations=RUNS, **options)
        return time.perf_counter() - start, surrogate


def store_row(batch):
    seconds = {}
    for with_store in (False, True):
        builds = [timed_build(quick_model, 1, batch, with_store) for _ in range(5)]
        seconds[with_store] = np.median([elapsed / surrogate.evaluations for elapsed, surrogate in builds])
    return ["What the store adds to a run", f"{1e3 * (seconds[True] - seconds[False]):.2f} ms"]


def speed_up_rows(batch, measure_one_worker):
    parallel, surrogate = timed_build(sleeping_model, WORKERS, batch, with_store=True)
    runs = surrogate.evaluations
    if measure_one_worker:
        label, serial = "One worker", timed_build(sleeping_model, 1, batch, with_store=True)[0]
    else:
        label, serial = "One worker, not run: the sum of the sleeps", runs * SLEEP
    with_fits = timed_build(sleeping_model, WORKERS, batch, with_store=True, method="auto")[0]
    return [
        [f"{WORKERS} workers, `batch={batch}`: {runs:,} runs of {SLEEP} s", f"{parallel:.1f} s"],
        [label, f"{serial:.1f} s"],
        ["Speed-up", f"**{serial / parallel:.1f}**"],
        ['Speed-up with `method="auto"`', f"{serial / with_fits:.1f}"],
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--batch", type=int, default=64)
    parser.add_argument("--measure-one-worker", action="store_true", help="takes seven minutes more")
    options = parser.parse_args()
    rows = [*speed_up_rows(options.batch, options.measure_one_worker), store_row(options.batch)]
    write_section("parallel", table(["Measure", "Result"], rows))
