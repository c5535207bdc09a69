"""The step that records what made a set of results."""

import json
import platform
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import numpy as np

from adaptive_misc.resources import project_root

PACKAGES = (
    *("adaptive-misc", "snakemake", "numpy", "scipy", "pandas", "matplotlib"),
    *("numba", "scikit-fem", "dolfinx-solver-real", "fenics-dolfinx"),
)


def _commit() -> str:
    """Of the package's source: its checkout, or the git URL that it was installed from."""
    root = project_root()
    with suppress(OSError, subprocess.CalledProcessError):
        if (root / ".git").exists():

            def git(*arguments: str) -> str:
                return subprocess.run(["git", *arguments], cwd=root, capture_output=True, text=True, check=True).stdout

            changed = git("status", "--porcelain", "--", "src", "workflow", "config")
            return git("rev-parse", "HEAD").strip() + (", with uncommitted changes" if changed else "")
    with suppress(metadata.PackageNotFoundError, KeyError):
        origin = json.loads(metadata.distribution("adaptive-misc").read_text("direct_url.json") or "{}")
        return origin["vcs_info"]["commit_id"]
    return "not known: installed without git"


def software() -> dict[str, str | dict[str, str]]:
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {"commit": _commit(), "versions": versions}


def record(settings: str, facts: dict[str, str], runs: str, config: str, provenance: str) -> None:
    """Write the config as it was used; and the commit, the versions, the assembler of `runs`, and `facts`."""
    with np.load(runs) as saved:
        known = software() | {"assembler": str(saved["assembler"])} | facts
    Path(config).write_text(settings, encoding="utf-8")
    Path(provenance).write_text(json.dumps(known, indent=2) + "\n", encoding="utf-8")
