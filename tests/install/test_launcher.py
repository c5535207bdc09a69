"""`./run`, with stand-ins for the installers that record how they were called. CI runs it with the real ones."""

import hashlib
import io
import json
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
INSTALLER = """#!/bin/sh
echo "${0##*/} $*" >> "$HOME/calls"
[ -z "$BROKEN" ] || { echo "no such channel"; exit 1; }
case $1 in create)
    while [ "$1" != --prefix ]; do shift; done
    mkdir -p "$2/bin"
    printf '#!/bin/sh\\nprintf "%%s|" "$@"; exit 7' > "$2/bin/tool"
    printf '#!/bin/sh\\necho "$*" > "$HOME/pip"' > "$2/bin/python"
    chmod +x "$2/bin/tool" "$2/bin/python"
esac
"""


class Machine:
    """A home folder with a clone in it, and a PATH that has no installer yet."""

    def __init__(self, home):
        self.home, self.clone, self.bin = home, home / "my clone", home / "bin"
        self.clone.mkdir()
        self.bin.mkdir()
        for name in ("run", "environment.yml", "pyproject.toml"):
            shutil.copy(ROOT / name, self.clone)
        for name in ("bash", "cat", "chmod", "cksum", "cut", "dirname", "mkdir", "rm", "tail"):
            (self.bin / name).symlink_to(shutil.which(name))

    def install(self, *names):
        for name in names:
            (self.bin / name).write_text(INSTALLER)
            (self.bin / name).chmod(0o755)

    def run(self, *command, **variables):
        environment = {"HOME": str(self.home), "PATH": str(self.bin)} | variables
        return subprocess.run([self.clone / "run", *command], env=environment, capture_output=True, text=True)

    @property
    def calls(self):
        return (self.home / "calls").read_text().splitlines()


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize("present", [["micromamba", "mamba", "conda"], ["mamba", "conda"], ["conda"]])
def test_the_first_conda_installer_makes_the_environment_and_the_command_runs_as_typed(machine, present):
    machine.install(*present, "uv")
    done = machine.run("tool", "--config", "a={b: 1}", "")
    assert (done.returncode, done.stdout) == (7, "--config|a={b: 1}||")
    assert f"({present[0]}), with conda-forge's DOLFINx" in done.stderr
    (call,) = machine.calls
    assert call.startswith(f"{present[0]} create --yes --override-channels --channel conda-forge --prefix")
    *packages, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert call.endswith(" ".join(packages))
    assert (machine.home / "pip").read_text() == f"-m pip install {' '.join(from_pip['pip'])}\n"


@pytest.mark.skipif(not shutil.which("micromamba"), reason="needs micromamba")
def test_the_users_own_channels_do_not_count(machine):
    """The real micromamba, with a conda-forge on disk whose python does nothing."""
    channel, packages = machine.home / "mirror/conda-forge/noarch", {}
    channel.mkdir(parents=True)
    for name in ("python", "pip"):
        index = {"name": name, "version": "3.12", "build": "0", "build_number": 0, "depends": []}
        contents = {f"bin/{name}": "#!/bin/sh\n", "info/files": f"bin/{name}\n", "info/index.json": json.dumps(index)}
        with tarfile.open(package := channel / f"{name}-3.12-0.tar.bz2", "w:bz2") as archive:
            for path, text in contents.items():
                entry = tarfile.TarInfo(path)
                entry.size, entry.mode = len(text), 0o755
                archive.addfile(entry, io.BytesIO(text.encode()))
        packages[package.name] = index | {"sha256": hashlib.sha256(package.read_bytes()).hexdigest()}
    (channel / "repodata.json").write_text(json.dumps({"packages": packages}))
    settings = {"channels": [(machine.home / "absent").as_uri()], "channel_alias": (machine.home / "mirror").as_uri()}
    (machine.home / ".condarc").write_text(yaml.dump(settings))
    (machine.clone / "environment.yml").write_text("dependencies:\n  - python ==3.12\n  - pip:\n      - -e .\n")
    (machine.bin / "micromamba").symlink_to(shutil.which("micromamba"))
    done = machine.run("python")
    assert done.returncode == 0, done.stderr


def test_the_environment_is_made_again_only_after_a_change_or_a_failure(machine):
    machine.install("micromamba")
    failed = machine.run("tool", BROKEN="1")
    assert failed.returncode == 1 and "ADAPTIVE_MISC_INSTALLER=uv" in failed.stderr
    assert "no such channel" in failed.stderr
    assert [machine.run("tool").returncode for _ in range(2)] == [7, 7]
    assert len(machine.calls) == 2
    (machine.clone / "environment.yml").write_text("changed")
    machine.run("tool")
    assert len(machine.calls) == 3


@pytest.mark.parametrize(("present", "variables"), [([], {}), (["conda"], {"ADAPTIVE_MISC_INSTALLER": "uv"})])
def test_uv_runs_the_command_without_conda_or_when_asked_for(machine, present, variables):
    machine.install(*present, "uv")
    assert "the uv environment" in machine.run("pytest", "-n", "2", **variables).stderr
    assert machine.calls[-1] == f"uv run --locked --project {machine.clone} -- pytest -n 2"


def test_it_says_what_is_wrong(machine):
    assert "give a command" in machine.run().stderr
    assert "not pixi" in machine.run("tool", ADAPTIVE_MISC_INSTALLER="pixi").stderr
    assert "mamba is not on PATH" in machine.run("tool", ADAPTIVE_MISC_INSTALLER="mamba").stderr
    assert "Install uv, micromamba, mamba or conda" in machine.run("tool").stderr
