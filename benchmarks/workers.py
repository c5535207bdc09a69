"""How busy twelve workers stay on runs of uneven length, with and without `asynchronous`."""

import time
import warnings
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import stats
from sections import table, write_section
from threadpoolctl import threadpool_limits

import adaptive_misc as am
from adaptive_misc.evaluation import local_pool

WORKERS, RUNS = 12, 360
VARIABLES = [stats.uniform(-1, 2)] * 6
WEIGHTS = 1 / np.arange(1, 7)


def seconds(alpha, point):
    """Log-normal with the median 1.5 s and sigma 0.7. Each coarser level is five times quicker."""
    random = np.random.default_rng(zlib.crc32(np.array(point).tobytes()))
    return 1.5 * random.lognormal(0, 0.7) * (5.0 ** (alpha[0] - 1) if alpha else 1)


def smooth(alpha, z):
    time.sleep(seconds(alpha, z[0]))
    return 1 / (4 + z @ WEIGHTS) + (0.02 * np.cos(z[:, 0]) / 4 ** alpha[0] if alpha else 0)


def kinked(alpha, z):
    return smooth(alpha, z) + 0.1 * np.abs(z[:, 0] - z[:, 1])


def busy(model, pool, **options) -> str:
    """The runs' time over that of the workers, from the call of `build` to its return."""
    last, start = [], time.perf_counter()
    with pool(WORKERS) as executor:
        am.build(model, VARIABLES, max_evaluations=RUNS, executor=executor, callback=last.append, **options)
    elapsed = time.perf_counter() - start
    total = sum(seconds(alpha, point) for alpha, (z, _) in last[-1].all_runs().items() for point in z)
    return f"{total / WORKERS / elapsed:.0%}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    levels = {"levels": [range(3)], "cost": lambda alpha: 5.0 ** alpha[0]}
    cases = {
        "Smooth, threads": (smooth, ThreadPoolExecutor, {}),
        "Kinked, threads": (kinked, ThreadPoolExecutor, {}),
        "Kinked, `local_pool`": (kinked, local_pool, {}),
        "Smooth with three levels, threads": (smooth, ThreadPoolExecutor, levels),
    }
    with threadpool_limits(1):
        am.build(lambda alpha, z: np.abs(z @ WEIGHTS), VARIABLES, **levels, max_evaluations=30)  # loads the loops
        rows = []
        for name, (model, pool, options) in cases.items():
            stepwise = busy(model, pool, batch=WORKERS, **options) if not rows else ""
            rows.append([name, busy(model, pool, asynchronous=True, **options), stepwise])
            print(rows[-1], flush=True)
    write_section("workers", table(["Model and executor", "`asynchronous=True`", f"`batch={WORKERS}`"], rows))
