"""The step that solves the embedded nozzle's flow on one mesh, once for all runs."""

import logging
import time
from pathlib import Path

from adaptive_misc.models.nozzle.flow import solve_flow
from adaptive_misc.models.nozzle.geometry import load_geometry


def solve(level: int, geometry: str, flow: str, seconds: str) -> None:
    start = time.process_time()
    solution = solve_flow(load_geometry(geometry), level)
    Path(seconds).write_text(f"{time.process_time() - start}\n")
    solution.save(flow)
    logging.getLogger(__name__).info("The residual fell by %.1f orders", solution.orders)
