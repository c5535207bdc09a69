"""The step that records what made a set of results."""

import json
import platform
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import yaml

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


def software() -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {"commit": _commit(), "versions": versions}


def record(settings: dict[str, Any], runs: str, config: str, provenance: str, backend: str | None = None) -> None:
    """Write the config as it was used, and the commit, versions, assembler and nozzle backend."""
    with np.load(runs) as saved:
        facts = software() | {"assembler": str(saved["assembler"]), "nozzle_backend": backend or "none"}
    Path(config).write_text(yaml.safe_dump(settings, sort_keys=False, allow_unicode=True), encoding="utf-8")
    Path(provenance).write_text(json.dumps(facts, indent=2) + "\n", encoding="utf-8")
