"""Heat flow through a pin fin with an insulated tip, by finite volumes.

Usage: python fin.py INPUT.json. It knows nothing of adaptive-misc, as your own solver would not.
"""

import json
import math
import sys
from pathlib import Path

LENGTH = 0.08  # m


def solve(
    conductivity: float, film_coefficient: float, diameter: float, base_excess: float, cells: int
) -> tuple[float, float]:
    """The heat flow into the fin, and how much warmer than the air its tip is."""
    width = LENGTH / cells
    along = conductivity * math.pi * diameter**2 / 4 / width
    to_air = film_coefficient * math.pi * diameter * width
    # From the tip to the base, for a tip 1 K above the air. The problem is linear, so it is scaled after.
    excess, flow = 1.0, 0.0
    for _ in range(cells):
        excess += flow / along
        flow += to_air * excess
    scale = base_excess / (excess + flow / (2 * along))
    return scale * flow, scale


if __name__ == "__main__":
    heat_flow, tip_excess = solve(**json.loads(Path(sys.argv[1]).read_text()))
    print(f"heat_flow = {heat_flow} W")
    print(f"tip_excess = {tip_excess} K")
