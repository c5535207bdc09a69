"""The files that say what to install agree with each other."""

import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT, EXTRAS = PYPROJECT["project"], PYPROJECT["project"]["optional-dependencies"]
CONDA_FILES = ["environment.yml", "envs/jobs.yaml", ".ci/tools.yml"]
PYPI_NAMES = {"matplotlib-base": "matplotlib"}


def pins(file):
    """Each package's one version, from conda's list and from pip's."""
    listed = yaml.safe_load((ROOT / file).read_text())["dependencies"]
    lines = [line for entry in listed for line in ([entry] if isinstance(entry, str) else entry["pip"])]
    found = {line: re.fullmatch(r"([\w-]+)(?:\[\w+\])? ?==(\d[\w.]*)", line) for line in lines if line != "-e ."}
    assert all(found.values()), f"{file} must pin exact versions"
    return {PYPI_NAMES.get(match[1], match[1]): match[2] for match in found.values()}


def unmet(lines, pinned):
    needs = map(Requirement, [*lines, f"python{PROJECT['requires-python']}"])
    return {need.name for need in needs if need.name not in pinned or pinned[need.name] not in need.specifier}


@pytest.mark.parametrize("file", CONDA_FILES)
def test_a_conda_file_has_exact_versions_from_conda_forge_alone(file):
    text = (ROOT / file).read_text()
    assert yaml.safe_load(text)["channels"] == ["conda-forge"]
    assert pins(file) and "://" not in text and "::" not in text


def test_environment_yml_has_all_that_the_workflow_and_the_tests_need():
    tests = [line for line in PYPROJECT["dependency-groups"]["test"] if not line.startswith(PROJECT["name"])]
    needs = [*PROJECT["dependencies"], *EXTRAS["dask"], *EXTRAS["slurm"], *EXTRAS["umbridge"], *tests]
    assert not unmet([*needs, "fenics-dolfinx==0.11.*"], pins("environment.yml"))
    assert "- -e .\n" in (ROOT / "environment.yml").read_text()


def test_jobs_get_the_same_versions_and_all_but_snakemake():
    jobs = pins("envs/jobs.yaml")
    assert jobs.items() <= pins("environment.yml").items()
    assert unmet([*PROJECT["dependencies"], *EXTRAS["dask"], "requests", "fenics-dolfinx"], jobs) == {"snakemake"}


def test_the_third_party_wheel_comes_only_when_asked_for():
    groups = [line for lines in PYPROJECT["dependency-groups"].values() for line in lines]
    assert "dolfinx" not in str([PROJECT["dependencies"], groups])
    assert [Requirement(line).name for line in EXTRAS["dolfinx"]] == ["dolfinx-solver-real"]


def test_the_lock_file_names_only_pypi():
    assert set(re.findall(r"\w+://([^/\"]*)", (ROOT / "uv.lock").read_text())) == {"pypi.org", "files.pythonhosted.org"}


def test_the_library_needs_only_what_the_light_install_names(tmp_path):
    named = re.search(r"^pip install (.*)  # the library's needs$", (ROOT / "docs/reproducing.md").read_text(), re.M)
    left_out = {Requirement(line).name for line in PROJECT["dependencies"]} - set(named[1].split())
    modules = [
        module
        for module, packages in metadata.packages_distributions().items()
        if left_out & set(map(canonicalize_name, packages))
    ]
    assert {"snakemake", "matplotlib", "pandas"} <= set(modules)
    script = Path(__file__).with_name("use_library.py")
    program = f"import runpy, sys; sys.modules.update(dict.fromkeys({modules})); runpy.run_path({str(script)!r})"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


def test_the_default_profile_is_read_by_a_snakemake_without_the_package(tmp_path):
    (tmp_path / "Snakefile").write_text("rule nothing:\n    input: []\n")
    program = "import sys; sys.modules['adaptive_misc'] = None; from snakemake.cli import main; main()"
    arguments = ["--workflow-profile", ROOT / "profiles/default", "--list-rules"]
    assert subprocess.check_output([sys.executable, "-c", program, *arguments], cwd=tmp_path).split() == [b"nothing"]
