import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress

import psutil
import pytest
from scipy import stats


@pytest.fixture
def variables():
    return {"a": stats.uniform(0, 1), "b": stats.uniform(0, 1)}


@pytest.fixture
def wait_until():
    def wait_until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, "the awaited state never came"
            time.sleep(0.02)

    return wait_until


@pytest.fixture
def family(monkeypatch):
    """Lists the living processes that this test started, directly or not, by a mark in their environment."""
    mark = uuid.uuid4().hex
    monkeypatch.setenv("TEST_FAMILY", mark)
    born = time.time() - 5

    def family(containing=""):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if (
                    process.pid != os.getpid()
                    and process.create_time() >= born
                    and process.environ().get("TEST_FAMILY") == mark
                    and containing in " ".join(process.cmdline())
                ):
                    found.append(process)
        return found

    yield family
    for process in family():
        # The trackers belong to this process's loky, and later tests need them.
        with suppress(psutil.Error):
            if "resource_tracker" not in " ".join(process.cmdline()):
                process.kill()


@pytest.fixture
def start_python(tmp_path, family):
    """Starts Python in the test's folder, with its standard error in a file there."""
    started = []
    # A shell starts background jobs with Ctrl-C ignored, and their children would inherit that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)

    def start_python(*arguments):
        with (tmp_path / "stderr.txt").open("ab") as log:
            started.append(subprocess.Popen([sys.executable, *map(str, arguments)], cwd=tmp_path, stderr=log))
        return started[-1]

    yield start_python
    signal.signal(signal.SIGINT, inherited)
    for process in started:
        process.kill()
        process.wait()
