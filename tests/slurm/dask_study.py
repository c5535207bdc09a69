"""The CalculiX example on two Slurm jobs, of which one is cancelled and one killed in mid-run. See run_dask.sh."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import yaml
from dask_jobqueue import SLURMCluster
from distributed import Client

import adaptive_misc as am

FOLDER = Path(sys.argv[1])
STARTS = FOLDER / "starts.txt"


def start_study(name, **settings):
    config = yaml.safe_load(Path("examples/calculix/config.yaml").read_text())
    (study,) = config["studies"].values()
    if settings:  # each run notes its job, and lasts long enough to be interrupted
        note = ["sh", "-c", f"test ! -e {Path.cwd()}/examples && echo $SLURM_JOB_ID >> {STARTS} && sleep 0.5"]
        study["model"]["command"] = [note, study["model"]["command"]]
    config["studies"] = {name: study | {"batch": 4} | settings}
    Path(f"{name}.yaml").write_text(yaml.dump(config, sort_keys=False))
    return subprocess.Popen(
        ["snakemake", "--cores", "1", "--quiet=all", f"study_{name}", "--configfile", f"{name}.yaml"]
    )


def job_of_run(number, study):
    while len(jobs := STARTS.read_text().split()) < number:
        assert study.poll() is None, "the study ended early"
        time.sleep(0.02)
    return jobs[-1]


def main():
    STARTS.touch()
    with (
        SLURMCluster(
            cores=1,
            processes=1,
            memory="2GB",
            walltime="01:00:00",
            worker_extra_args=["--lifetime", "50m", "--lifetime-stagger", "1m", "--host", "127.0.0.1"],
            python=str(FOLDER / "python-elsewhere"),
            log_directory=str(FOLDER / "workers"),
            scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        cluster.adapt(minimum_jobs=2, maximum_jobs=2)
        client.wait_for_workers(2, timeout=120)
        study = start_study("remote", dask=cluster.scheduler_address)
        subprocess.run(["scancel", job_of_run(4, study)], check=True)
        subprocess.run(["scancel", "--full", "--signal=KILL", job_of_run(12, study)], check=True)
        assert study.wait(600) == 0
    assert start_study("local").wait() == 0
    remote, local = (am.load(next(Path("results/studies", name).glob("*.surrogate"))) for name in ("remote", "local"))
    np.testing.assert_array_equal([remote.mean, remote.variance], [local.mean, local.variance])
    assert not remote.failures
    jobs = STARTS.read_text().split()
    print(f"{len(jobs)} runs were started in {len(set(jobs))} jobs, and the surrogate is that of a local build")


if __name__ == "__main__":
    main()
