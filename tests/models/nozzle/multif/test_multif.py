import csv
import json
import pickle
import runpy
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.runner import Runner
from adaptive_misc.models import MultiF
from adaptive_misc.models.nozzle.multif.shortfalls import read_shortfalls
from adaptive_misc.models.nozzle.problem import DEFAULT_VARIABLES

make_stand_in = runpy.run_path(str(Path(__file__).with_name("make_stand_in.py")))["make_stand_in"]


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(branch="develop", **settings):
        root = tmp_path / "MULTI F"
        for name, value in make_stand_in(root, branch).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("STAND_IN_RECORD", str(tmp_path / "record"))
        return MultiF(root, sys.executable, workdir=tmp_path / "runs", **settings)

    return install


@pytest.fixture
def received(tmp_path):
    return lambda: [json.loads(line) for line in (tmp_path / "record").read_text().splitlines()]


def sample(model, n=1):
    bounds = np.array([variable.support() for variable in model.variables.values()])
    return np.random.default_rng(0).uniform(bounds[:, 0], bounds[:, 1], (n, len(bounds)))


@pytest.mark.parametrize("branch", ["develop", "master"])
@pytest.mark.filterwarnings("ignore:MULTI-F's flow did not converge")
def test_levels_inputs_and_cores_reach_multif(install, received, tmp_path, branch):
    model = install(branch, cores=3)
    z = sample(model, 2)
    values = model((1, 3), z)
    model((2, 0), z[:1])

    assert [(run["mesh"], run["s"], run["cores"]) for run in received()] == [(1, 0.6, 3)] * 2 + [(2, 0.01, 3)]
    inputs = received()[1]["inputs"]
    with DEFAULT_VARIABLES.open() as file:
        for row, value in zip(csv.DictReader(file), z[1], strict=True):
            key, _, index = row["multif_name"].rstrip("]").partition("[")
            assert inputs[key][int(index or 0)] == value
    assert inputs["WALL"] == [k / 100 for k in range(1, 17)]
    # Mass, thrust and the two ratios have sizes that tell the columns apart.
    assert ((values > [200, 1e4, 0.55, 0.2]) & (values < [300, 3e4, 1.1, 0.55])).all()
    assert not list((tmp_path / "runs").iterdir())


@pytest.mark.parametrize(
    ("branch", "failure", "message"),
    [
        ("develop", "bad input", "no results: ## ERROR : wrong number"),
        ("master", "bad level", "no results: ## ERROR : the fidelity level"),
        ("develop", "traceback", "code 1.*aeros not found"),
        ("develop", "cut off", "code 1"),
        ("develop", "name missing", "no value for THRUST"),
        ("develop", "never computed", "MASS as -1: it was never computed"),
        ("develop", "structure file missing", "as -2: a result file of AERO-S"),
        ("master", "structure file missing", "as 0: a result file of AERO-S"),
        ("develop", "no wall data", "BOUNDARY.txt"),
        ("develop", "nan", "THRUST is not a finite number"),
        ("develop", "not converged", "2.5 orders, not 6"),
        ("master", "not converged, says the log", "3.25 orders, not 6"),
        ("develop", "no residual", "no SU2_RESIDUAL, so min_orders cannot be checked"),
        ("develop", "hang", "time limit"),
    ],
)
def test_each_failure_is_caught_and_keeps_its_folder(install, monkeypatch, branch, failure, message):
    model = install(branch, timeout=0.3 if failure == "hang" else 60, min_orders=6)
    monkeypatch.setenv("STAND_IN_FAILURE", failure)
    z = sample(model)
    with pytest.raises(ModelError, match=message) as caught:
        model((0, 1), z)
    assert (caught.value.alpha, caught.value.point) == ((0, 1), z[0].tolist())
    assert {"run.cfg", "run.in", "run.log"} <= {f.name for f in Path(caught.value.log).parent.iterdir()}


def warnings_of(*calls):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for model, alpha in calls:
            assert np.isfinite(model(alpha, sample(model, 2))).all()
    return [str(each.message) for each in caught]


def test_an_unconverged_flow_warns_once_for_each_level_and_is_recorded(install, tmp_path):
    record = tmp_path / "new" / "shortfalls"
    model = install(shortfalls=record)
    worker = pickle.loads(pickle.dumps(model))
    first, second = warnings_of((model, (1, 0)), (model, (2, 0)), (worker, (2, 0)), (worker, (2, 1)), (model, (2, 1)))
    assert "alpha = (2, 0): its residual fell by 2.3 orders, not 6" in first and "alpha = (2, 1)" in second
    record.write_text(record.read_text() + '{"alpha": [2')
    assert read_shortfalls(record) == [((2, 0), 4, 2.3, 6), ((2, 1), 4, 2.3, 6)]
    assert len(warnings_of((install(min_orders=2), (2, 0)))) == 1


def test_the_aim_is_the_installations_and_silence_is_a_shortfall(install, monkeypatch):
    model = install()
    with (model.root / "example/general.cfg").open("a") as config:
        config.write("SU2_CONVERGENCE_ORDER= 2\n")
    assert not warnings_of((model, (2, 0)))
    monkeypatch.setenv("STAND_IN_FAILURE", "no residual")
    assert "does not say how far" in warnings_of((model, (0, 0)))[0]


def test_in_a_slurm_job_each_srun_takes_only_its_own_cores(install, monkeypatch, tmp_path):
    model = install(cores=3)
    (model.root / "bin/srun").write_text(f'#!/bin/sh\necho "$1 $2 $SLURM_EXACT $SLURM_MEM_PER_NODE" > {tmp_path}/step')
    (model.root / "bin/srun").chmod(0o755)
    monkeypatch.setenv("SLURM_JOBID", "1")
    model((0, 0), sample(model))
    assert (tmp_path / "step").read_text() == "-n 3 1 0\n"


def test_check_lists_all_that_is_missing(tmp_path, monkeypatch):
    monkeypatch.delenv("SU2_RUN", raising=False)
    monkeypatch.delenv("SLURM_JOBID", raising=False)
    monkeypatch.delenv("SLURM_NTASKS", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ValueError, match="cannot run") as caught:
        MultiF(tmp_path, cores=2).check()
    for part in ("runModel.py", "general.cfg", "general.in", "SU2_RUN", "aeros", "mpirun", "python2"):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("multif/__init__.py", "import _unbuilt", "extensions built.*_unbuilt"),
        ("example/general.in", "1\n2\n", "96 bare numbers"),
        ("example/general.cfg", "MISSION= 0", "no DV_LIST"),
    ],
)
def test_a_broken_installation_is_refused_before_any_run(install, tmp_path, file, text, message):
    model = install()
    (model.root / file).write_text(text)
    with pytest.raises(ValueError, match=message):
        model((0, 0), sample(model))
    assert not (tmp_path / "runs").exists()


def test_own_table_sets_inputs_by_name_and_leaves_the_rest(install, received, tmp_path):
    table = tmp_path / "own.csv"
    table.write_text("name,lower,upper,multif_name\natmosphere_pressure,1,2,\nthroat,0,1,WALL[12]\n")
    install(variables=table)((0, 0), [[1.5, 0.25]])
    inputs = received()[0]["inputs"]
    assert (inputs["ATM_PRES"], inputs["WALL"][12], inputs["CMC_DENSITY"]) == ([1.5], 0.25, [2410])

    table.write_text("name,lower,upper\ncolour,1,2\n")
    with pytest.raises(ValueError, match="row 2: 'colour' is none of"):
        install(variables=table)


def test_bad_arguments(install):
    model = install()
    with pytest.raises(ValueError, match="NaN"):
        model((0, 0), sample(model) * np.nan)
    with pytest.raises(ValueError, match="alpha"):
        model((3, 0), sample(model))
    with pytest.raises(ValueError, match=r"\(n, 40\)"):
        model((0, 0), [[1.0]])
    for levels in [(), (0.1, 0.2), (0, 0.2, 0.1, 0.6, 0.8), (0, 0.2, 0.4, 0.6, 2)]:
        with pytest.raises(ValueError, match="structural_levels"):
            install(structural_levels=levels)


def test_store_follows_what_decides_the_values(install, received, tmp_path):
    def runs_after(model):
        with Runner(model, model.variables, store=tmp_path / "runs.db") as runner:
            runner.run({(0, 0): sample(model)})
        return len(received())

    assert runs_after(install()) == 1
    assert runs_after(pickle.loads(pickle.dumps(install(cores=2, timeout=99)))) == 1
    assert runs_after(install(structural_levels=(0.05, 0.2, 0.4, 0.6, 0.8))) == 2
    patched = install()
    (patched.root / "multif" / "thrust.py").write_text("FACTOR = 2")
    assert runs_after(patched) == 3
