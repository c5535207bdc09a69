import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

from adaptive_misc.models.nozzle.multif.shortfalls import read_shortfalls
from adaptive_misc.models.nozzle.problem import DOMINANT_INPUTS

MAKE_STAND_IN = Path(__file__).parents[1] / "models/nozzle/multif/make_stand_in.py"


def test_a_small_run_on_multif_keeps_its_runs_and_says_what_it_cannot_show(project, tmp_path):
    environment = os.environ | json.loads(subprocess.check_output([sys.executable, MAKE_STAND_IN, tmp_path / "MULTIF"]))
    table = pd.read_csv(project.folder / "config/nozzle/variables.csv")
    table[table["name"].isin(DOMINANT_INPUTS.values())].to_csv(project.folder / "four.csv", index=False)
    multif = {"root": str(tmp_path / "MULTIF"), "python": sys.executable, "workers": 2, "min_orders": 2}
    small = {"finest": [2, 0], "max_work": 2, "validation": {"samples": 3, "pool": 1}, "densities": {"samples": 1000}}
    settings = {"nozzle": {"backend": "multif", "variables": "four.csv", "multif": multif} | small}
    (project.folder / "multif.json").write_text(json.dumps(settings))
    said = project.snakemake("results/claims/nozzle.csv", "--configfile", "multif.json", env=environment)

    assert set(pd.read_csv(project.folder / "results/figures/13-nozzle-cost-profile.csv")["backend"]) == {"MULTI-F"}
    assert (project.folder / "stores/multif.amisc.sqlite").exists()
    assert "did not converge at alpha = (2, 0)" in said
    [record] = project.folder.glob("stores/multif.shortfalls.*")
    assert [(each.alpha, each.orders) for each in read_shortfalls(record)] == [((2, 0), 2.3)]
    claims = pd.read_csv(project.folder / "results/claims/nozzle.csv")
    claims = claims[(claims["id"] != "setting") & (claims["basis"] == "MULTI-F")]
    assert len(claims) and claims["verdict"].isna().all() and claims["ours"].str.startswith("not tested: it").all()
