"""Makes a stand-in installation of MULTI-F: `python make_stand_in.py FOLDER [master|develop]`.

Use it with `python=sys.executable`, and with FOLDER/bin both as SU2_RUN and on PATH. The script prints
these two variables as JSON.
"""

import csv
import json
import os
import shutil
import sys
from collections import Counter
from pathlib import Path

HERE = Path(__file__).resolve().parent
GEOMETRY = {
    "WALL": 16,
    "THERMAL_LAYER": 6,
    "AIR_GAP_THICKNESS": 1,
    "LOAD_LAYER_INSIDE": 6,
    "LOAD_LAYER_MIDDLE": 6,
    "LOAD_LAYER_OUTSIDE": 6,
    "STRINGERS_THICKNESS_VALUES": 6,
    "BAFFLES": 9,
}


def make_stand_in(root, branch="develop"):
    """Write the installation, and return the environment variables that it needs."""
    root = Path(root).resolve()
    for folder in ("example", "multif", "bin"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    shutil.copy(HERE / "stand_in_run_model.py", root / "runModel.py")
    (root / "BRANCH").write_text(branch)
    (root / "multif" / "__init__.py").write_text("")
    for solver in ("SU2_CFD", "aeros", "mpirun"):
        (root / "bin" / solver).write_text("#!/bin/sh\nexit 1\n")
        (root / "bin" / solver).chmod(0o755)

    with (HERE.parents[3] / "config" / "nozzle" / "variables.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    counts = GEOMETRY | Counter(row["multif_name"].partition("[")[0] for row in rows)
    exterior = ",ELLIPTICAL_NO_EDGE" if branch == "develop" else ""
    config = [
        "% A stand-in. OUTPUT_NAME= in a comment sets nothing.",
        "FIDELITY_LEVELS_TAGS= (low,high)",
        f"DEF_low= (NONIDEALNOZZLE,1e-8,AEROTHERMOSTRUCTURAL,LINEAR,0.5{exterior})",
        f"DEF_high= (RANS,2D,FINE,AEROTHERMOSTRUCTURAL,LINEAR,0.5{exterior})",
        "MISSION= 0",
        "INPUT_DV_FORMAT = DAKOTA",
        "OUTPUT_FUNCTIONS= (VOLUME)",
        "OUTPUT_NAME= example.out",
        "OUTPUT_FORMAT= PLAIN",
        f"DV_LIST= ({', '.join(f'{name}, {count}' for name, count in counts.items())})",
        "INPUT_DV_NAME= general.in",
    ]
    (root / "example" / "general.cfg").write_text("\n".join(config) + "\n")
    values = [str(k / 100) for k in range(1, 57)] + [row["nominal"] for row in rows]
    (root / "example" / "general.in").write_text("\n".join(values) + "\n")
    return {"SU2_RUN": str(root / "bin"), "PATH": f"{root / 'bin'}{os.pathsep}{os.environ['PATH']}"}


if __name__ == "__main__":
    print(json.dumps(make_stand_in(*sys.argv[1:])))
