import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

MAKE_STAND_IN = Path(__file__).parents[1] / "models/nozzle/multif/make_stand_in.py"


def test_the_workflow_drives_multif_and_keeps_its_runs(project, tmp_path):
    environment = os.environ | json.loads(subprocess.check_output([sys.executable, MAKE_STAND_IN, tmp_path / "MULTIF"]))
    multif = {"root": str(tmp_path / "MULTIF"), "python": sys.executable, "workers": 2}
    settings = {"nozzle": {"backend": "multif", "finest": [1, 1], "max_work": 1, "multif": multif}}
    (project.folder / "multif.json").write_text(json.dumps(settings))
    project.snakemake("figure_13", "table_1", "--configfile", "multif.json", env=environment)
    profile = pd.read_csv(project.folder / "results/figures/13-nozzle-cost-profile.csv")
    assert (set(profile["backend"]), profile["runs"].sum()) == ({"MULTI-F"}, 83)
    assert (project.folder / "stores/multif.amisc.sqlite").exists()
