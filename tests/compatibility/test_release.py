"""What a user wrote and stored with the release d1af9a2 gives the same results today, and repeats no run.

multif.tar.gz is that release's stand-in for MULTI-F. It is frozen, since its files are part of the model's identity.
"""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

RELEASE = Path(__file__).with_name("d1af9a2")
RELEASED = json.loads((RELEASE / "report.json").read_text())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    for name in ("program.py", "runs.db", "integral.surrogate"):
        shutil.copy(RELEASE / name, folder)
    with tarfile.open(RELEASE / "multif.tar.gz") as archive:
        archive.extractall(folder / "MULTIF", filter="data")
    solvers = folder / "MULTIF" / "bin"
    env = os.environ | {"SU2_RUN": str(solvers), "PATH": f"{solvers}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run([sys.executable, "program.py", "MULTIF"], cwd=folder, env=env, check=True)
    return folder


@pytest.fixture
def report(folder):
    return json.loads((folder / "report.json").read_text())


@pytest.mark.parametrize("model", RELEASED["calls"])
def test_no_stored_run_is_repeated(report, model):
    if model.startswith("function") and "model_id" not in model and sys.version_info[:2] != (3, 12):
        pytest.skip("that release knew a plain function by its bytecode, and these runs were stored under Python 3.12")
    assert RELEASED["calls"][model] > 0
    assert report["calls"][model] == 0


@pytest.mark.skipif(sys.version_info[:2] != (3, 12), reason="the plain functions' runs were stored under Python 3.12")
def test_each_call_is_at_a_point_that_was_not_stored(folder, report):
    def points(store):
        with closing(sqlite3.connect(f"{store.as_uri()}?immutable=1", uri=True)) as db:
            rows = db.execute("SELECT label, alpha, point FROM runs JOIN models ON model = id")
            return {(label, alpha, *np.frombuffer(point).round(10)) for label, alpha, point in rows}

    assert sum(report["calls"].values()) == len(points(folder / "runs.db") - points(RELEASE / "runs.db"))


@pytest.mark.parametrize("name", RELEASED["values"])
def test_results_are_the_released_ones(report, name):
    # The defaults may now fit the same runs by regression, which moves a result by up to its error.
    rtol = 5e-3 if "default" in name else 1e-8
    np.testing.assert_allclose(report["values"][name], RELEASED["values"][name], rtol=rtol, atol=1e-12)


def test_the_saved_surrogate_and_a_server_keep_their_descriptions(report):
    assert (report["saved"], report["server"]) == (RELEASED["saved"], RELEASED["server"])
