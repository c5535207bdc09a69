"""The whole reproduction on two cores, with empty caches, in plain DOLFINx solves of model (6,6,6)."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from plain_dolfinx import seconds_per_solve
from sections import table, write_section
from threadpoolctl import threadpool_limits

from adaptive_misc.cli import init


def cold_run(*arguments: str) -> tuple[float, float]:
    """Wall seconds, and the peak MB of the largest process."""
    with tempfile.TemporaryDirectory() as folder:
        init(Path(folder))
        caches = dict.fromkeys(("XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR"), f"{folder}/cache")
        start = time.perf_counter()
        command = [sys.executable, "-m", "snakemake", "--cores", "2", "--quiet", "all", *arguments]
        process = subprocess.Popen(command, cwd=folder, env=os.environ | caches)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("the workflow failed")
        return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    # First, since a child's peak memory starts at its parent's.
    runs = {"Whole paper (must: 100 solves, 2 GB)": cold_run(), "Smoke": cold_run("--configfile", "config/smoke.yaml")}
    with threadpool_limits(1):
        unit = seconds_per_solve()
    rows = [[name, f"{seconds:.0f}", f"{seconds / unit:.0f}", f"{peak:,.0f}"] for name, (seconds, peak) in runs.items()]
    write_section("reproduction", table(["Run", "Wall seconds", "Plain solves", "Largest job, MB"], rows))


if __name__ == "__main__":
    main()
