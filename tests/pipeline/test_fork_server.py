"""A job that is forked from the server behaves as one with a process of its own."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from adaptive_misc.pipeline.warm import ADDRESS_VARIABLE

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the server runs on Linux alone")

STEPS = """\
import os, signal, sys, time
from pathlib import Path

def report(count: int, threads: int):
    signal.signal(signal.SIGTERM, lambda *_: print("terminated", flush=True))
    print(repr(count), repr(threads), os.environ["GREETING"], os.getppid())

def refuse():
    raise ValueError("no such mesh")

def crash():
    os.kill(os.getpid(), signal.SIGKILL)

def wait():
    try:
        Path("waiting").touch()
        time.sleep(60)
    finally:
        Path("unwound").touch()
"""
OWNER = f"""\
import os, sys
from adaptive_misc.pipeline import fork_server
fork_server.start()
print(os.environ[{ADDRESS_VARIABLE!r}], flush=True)
sys.stdin.read()
"""


class Server:
    def __init__(self, folder):
        (folder / "steps.py").write_text(STEPS)
        self.folder = folder
        self.env = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.owner = subprocess.Popen([sys.executable, "-c", OWNER], cwd=folder, env=self.env, text=True, **pipes)
        self.address = self.owner.stdout.readline().strip()
        [self.process] = psutil.Process(self.owner.pid).children()

    def job(self, name, process="warm", **settings):
        step = json.dumps({"function": f"steps:{name}", "settings": settings})
        return subprocess.Popen(
            [sys.executable, "-m", "adaptive_misc.pipeline", step, "{}", "3", "job.log", process],
            cwd=self.folder,
            env=self.env | {ADDRESS_VARIABLE: self.address, "GREETING": "hello"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def wait_for(self, name):
        for _ in range(2000):
            if (self.folder / name).exists():
                return (self.folder / name).unlink()
            time.sleep(0.02)
        pytest.fail(f"{name} never came")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("jobs"))
    yield server
    server.owner.communicate()


@pytest.mark.parametrize("process", ["warm", "fresh"])
def test_a_step_gets_typed_settings_and_its_jobs_environment(server, process):
    job = server.job("report", process, count="7")
    parent = server.process.pid if process == "warm" else os.getpid()
    assert (job.communicate()[0], job.returncode) == (f"7 3 hello {parent}\n", 0)


@pytest.mark.parametrize(("step", "cause"), [("refuse", "Error: no such mesh"), ("crash", "killed"), ("typo", "typo")])
def test_a_failure_reaches_snakemake(server, step, cause):
    job = server.job(step)
    assert cause in job.communicate()[0]
    assert job.returncode == 1


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_fork_ends_with_its_job(server, number):
    job = server.job("wait")
    server.wait_for("waiting")
    job.send_signal(number)
    server.wait_for("unwound")
    job.communicate()
    assert job.returncode != 0


def test_the_server_ends_with_its_owner_and_jobs_then_run_by_themselves(server):
    server.owner.stdin.close()
    server.owner.stdin = None
    server.owner.wait()
    assert not server.process.is_running()
    assert not os.path.exists(server.address)  # noqa: PTH110
    assert server.job("report", count=1).communicate()[0] == f"1 3 hello {os.getpid()}\n"
