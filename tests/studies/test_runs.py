"""A study's runs: made, written out, taken in again, and kept while it goes on."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import adaptive_misc as am
from adaptive_misc.studies import progress

FUNCTION = """\
import numpy as np

def model(alpha, z):
    with open("calls.txt", "a") as calls:
        print(*z.tolist(), sep="\\n", file=calls)
    return np.exp(z[:, 0] + z[:, 1] / 2) * (1 + (alpha[0] ** -2.0 if alpha else 0))
"""
PROGRAM = """\
import sys
a = float(sys.argv[1])
with open(sys.argv[2] + "/calls.txt", "a") as calls:
    print(a, file=calls)
print("square =", a * a, "\\ncube =", a**3)
"""
UNIT = {"lower": 0, "upper": 1}
STUDY = {
    "model": {"function": "model.py:model"},
    "variables": {"a": UNIT, "b": UNIT},
    "outputs": ["y"],
    "budget": {"max_evaluations": 30},
}
MEAN = (np.e - 1) * 2 * (np.sqrt(np.e) - 1)


@pytest.fixture(autouse=True)
def models(steps):
    Path("model.py").write_text(FUNCTION)
    Path("program.py").write_text(PROGRAM)


def calls():
    return Path("calls.txt").read_text().splitlines()


def command_study(**model):
    command = [sys.executable, "-S", "program.py", "{a}", str(Path.cwd())]
    keys = {"model": {"command": command} | model, "variables": {"a": UNIT}, "outputs": ["square", "cube"]}
    return keys | {"budget": {"max_evaluations": 7}}


def test_the_runs_file_is_fitted_with_no_model(steps):
    levels = {"levels": {"cells": [4, 8]}, "cost": {"cells": [1, 2]}}
    built = steps(STUDY | levels).build()
    table = pd.read_csv(shutil.copy(built.folder / "runs.csv", "old.csv"))
    assert len(table) == len(calls())
    np.testing.assert_allclose(table["y"], np.exp(table["a"] + table["b"] / 2) * (1 + table["cells"] ** -2.0))
    fitted = steps({"runs": "old.csv", "variables": STUDY["variables"], "extrapolate": False} | levels, "fit").build()
    assert am.load(fitted.surrogate).mean == pytest.approx(MEAN * (1 + 1 / 64), rel=2e-3)
    assert len(pd.read_csv(fitted.folder / "runs.csv")) == len(table) == len(calls())


def test_a_build_goes_on_from_several_files_of_runs(steps):
    points = np.random.default_rng(0).random((24, 2))
    table = pd.DataFrame({"b": points[:, 1], "a": points[:, 0], "y": np.exp(points @ [1, 0.5])})
    table[:12].to_csv("first.csv", index=False)
    table[12:].to_csv("second.csv", index=False, sep=";", decimal=",")
    study = steps(STUDY | {"runs": ["first.csv", "second.csv"]}).build()
    written = pd.read_csv(study.folder / "runs.csv")
    assert len(written) == len(calls()) + 24
    assert np.isclose(written["a"].to_numpy()[:, None], points[:, 0]).any(axis=0).all()
    assert am.load(study.surrogate).mean == pytest.approx(MEAN, rel=1e-4)


def test_a_studys_own_runs_file_is_not_taken_since_the_build_would_delete_it(steps):
    with pytest.raises(ValueError, match="copy it first"):
        steps(STUDY | {"runs": "results/s/runs.csv"})


def test_fixed_and_discrete_inputs_reach_the_model_and_the_validation(steps):
    study = steps(
        STUDY | {"variables": {"a": {"values": [0, 1], "weights": [3, 1]}, "b": 2}, "validation": {"samples": 9}}
    )
    surrogate = am.load(study.build().surrogate)
    study.validate()
    assert surrogate.mean == pytest.approx(np.e * (0.75 + 0.25 * np.e))
    assert set(calls()) == {"[0.0, 2.0]", "[1.0, 2.0]"}


def test_removing_an_output_repeats_no_run(steps):
    steps(command_study()).build()
    before = calls()
    study = steps(command_study() | {"outputs": ["cube"]}).build()
    assert calls() == before
    assert am.load(study.surrogate).mean == pytest.approx(1 / 4)


def test_a_script_edited_during_a_build_stops_it_also_with_a_version(steps):
    Path("program.py").write_text(PROGRAM + 'print("# edited", file=open(sys.argv[0], "a"))\n')
    with pytest.raises(ValueError, match="changed during the build"):
        steps(command_study(version="2")).build()


def test_a_build_keeps_its_state_so_far_until_it_ends(steps, monkeypatch):
    failing = FUNCTION.replace(
        "    return",
        '    assert len(open("calls.txt").readlines()) < 12 or __import__("os").path.exists("mended")\n    return',
    )
    Path("model.py").write_text(failing)
    study = steps(STUDY)
    with pytest.raises(am.ModelError):
        study.build()
    so_far = study.folder / progress.FOLDER
    assert 3 < am.load(so_far / "model.surrogate").evaluations == len(pd.read_csv(so_far / "runs.csv")) < 12
    assert "has not ended" in (so_far / "index.html").read_text()

    Path("mended").touch()
    seen = []
    monkeypatch.setattr(progress, "FIRST_AFTER", 0)
    monkeypatch.setattr(progress.StateSoFar, "save", lambda state: seen.append(state.refinement.evaluations))
    study.build()
    assert seen[0] < seen[-1] == 30
    assert not so_far.exists()


def test_a_trial_of_a_function_prints_its_values(steps, capsys):
    steps(STUDY | {"levels": {"cells": [1, 8]}}).try_once()
    shown = capsys.readouterr().out
    assert "a = 0.5, b = 0.5, cells = 1" in shown
    assert f"y = {2 * np.exp(0.75):.8f}"[:-1] in shown
