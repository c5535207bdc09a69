"""The whole reproduction on two cores, in plain DOLFINx solves of model (6,6,6)."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from peer_environment import HERE, ONE_THREAD
from sections import table, write_section

from adaptive_misc.cli import init

ROUNDS = 3  # since a machine's speed drifts
RUNS = ("Whole paper, empty caches", "The same command, nothing to do", "Smoke, empty caches")


def run(folder: str, *arguments: str) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds, and the peak MB of the largest process. All caches are inside the folder."""
    caches = dict.fromkeys(("XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR"), f"{folder}/cache")
    start = time.perf_counter()
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--quiet", "all", *arguments]
    process = subprocess.Popen(command, cwd=folder, env=os.environ | caches)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the workflow failed")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def plain_seconds() -> float:
    """In a process of its own, since a child's peak memory starts at its parent's."""
    code = "from plain_dolfinx import seconds_per_solve; print(seconds_per_solve())"
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=HERE, env=os.environ | ONE_THREAD))


def one_round() -> list[tuple[float, ...]]:
    """For each of RUNS: what `run` gives, and the wall time in plain solves."""
    with tempfile.TemporaryDirectory() as whole, tempfile.TemporaryDirectory() as smoke:
        init(Path(whole))
        init(Path(smoke))
        before, runs = plain_seconds(), [run(whole), run(whole)]
        unit = (before + plain_seconds()) / 2
        runs.append(run(smoke, "--configfile", "config/smoke.yaml"))
    return [(*each, each[0] / unit) for each in runs]


def main() -> None:
    rounds = np.array([one_round() for _ in range(ROUNDS)])
    rows = [
        [name, f"{wall:.1f}", f"{cpu:.1f}", f"{solves:.2g} ({min(each):.2g} to {max(each):.2g})", f"{peak:,.0f}"]
        for name, (wall, cpu, peak, solves), each in zip(RUNS, np.median(rounds, axis=0), rounds.T[-1], strict=True)
    ]
    header = ["Run", "Wall seconds", "CPU seconds", "Plain solves", "Largest process, MB"]
    write_section("reproduction", table(header, rows))


if __name__ == "__main__":
    main()
