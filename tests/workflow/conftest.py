import re
import subprocess
import sys

import pytest

from adaptive_misc.cli import init


class Project:
    """A folder as a user has it after `adaptive-misc init`."""

    def __init__(self, folder):
        self.folder = folder
        init(folder)

    def snakemake(self, *arguments, succeeds=True, launcher=(), **options):
        command = [*launcher, sys.executable, "-m", "snakemake", "--cores", "2", "--nocolor", *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, **options)
        output = done.stdout + done.stderr
        assert (done.returncode == 0) == succeeds, output[-5000:]
        return output

    def planned_rules(self, *arguments, **options):
        return set(re.findall(r"^(?:local)?rule (\w+):", self.snakemake(*arguments, "-n", **options), re.MULTILINE))


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "with space")


@pytest.fixture(scope="module")
def shared_project(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("shared") / "with space")
