"""The whole reproduction on two cores, in plain DOLFINx solves of model (6,6,6)."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sections import table, write_section
from threadpoolctl import threadpool_limits

from adaptive_misc.cli import init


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


def main() -> None:
    with tempfile.TemporaryDirectory() as whole, tempfile.TemporaryDirectory() as smoke:
        init(Path(whole))
        init(Path(smoke))
        runs = {"Whole paper, empty caches": run(whole)}
        runs["The same command, nothing to do"] = sorted(run(whole) for _ in range(3))[1]
        runs["Smoke, empty caches"] = run(smoke, "--configfile", "config/smoke.yaml")
    from plain_dolfinx import seconds_per_solve  # only now, since a child's peak memory starts at its parent's

    with threadpool_limits(1):
        unit = seconds_per_solve()
    rows = [
        [name, f"{wall:.1f}", f"{cpu:.1f}", f"{wall / unit:.2g}", f"{peak:,.0f}"]
        for name, (wall, cpu, peak) in runs.items()
    ]
    header = ["Run", "Wall seconds", "CPU seconds", f"Plain solves of {unit:.1f} s", "Largest process, MB"]
    write_section("reproduction", table(header, rows))


if __name__ == "__main__":
    main()
