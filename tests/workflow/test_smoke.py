"""The paper's whole graph of jobs, on coarse levels."""

import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

from adaptive_misc.paper.catalog import ITEMS
from adaptive_misc.resources import PACKAGE

SMOKE = ("--configfile", "config/smoke.yaml")
REPORTING = {"claims", "page", "default", "provenance"}


@pytest.fixture(scope="module")
def smoke(shared_project):
    shared_project.snakemake(*SMOKE)
    shared_project.results = shared_project.folder / "results/smoke"
    return shared_project


def test_all_figures_and_tables_are_made_and_linked_from_the_page(smoke):
    assert len(list(smoke.results.glob("figures/*.pdf"))) == 16
    assert len(list(smoke.results.glob("tables/*.tex"))) == 7
    page = (smoke.results / "index.html").read_text()
    links = set(re.findall(r'(?:href|src)="(?!#|data:)([^"]*)"', page))
    assert links >= {f"{item.stem}.{ending}" for item in ITEMS for ending in item.endings}
    assert all((smoke.results / link).stat().st_size for link in links)
    assert set(re.findall(r'href="#([^"]*)"', page)) <= set(re.findall(r'id="([^"]*)"', page))
    assert [path.name for path in smoke.results.parent.iterdir()] == ["smoke"]


def test_a_smoke_run_gives_no_verdicts(smoke):
    claims = pd.read_csv(smoke.results / "claims.csv")
    assert list(claims) == ["id", "claim", "paper", "ours", "criterion", "verdict", "basis"]
    assert (claims["verdict"].count(), claims["ours"].count()) == (0, len(claims))


def test_other_settings_are_named_at_the_top(smoke):
    claims = pd.read_csv(smoke.results / "claims.csv")
    assert claims["id"].eq("setting").is_monotonic_decreasing
    assert list(claims.iloc[0, :4]) == ["setting", "advection_diffusion.truth", "6", "3"]
    assert "<code>nozzle.max_work</code></td><td>50</td><td>3400</td>" in (smoke.results / "index.html").read_text()
    assert (
        "Not the paper's settings: truth: 3; grid.finest: 2" in (smoke.results / "logs/work_vs_error.log").read_text()
    )


def test_the_advection_diffusion_problem_has_a_page_of_its_own(smoke):
    smoke.snakemake("advection_diffusion", *SMOKE)
    page = (smoke.results / "advection-diffusion.html").read_text()
    assert 'id="A9"' in page and 'id="figure_9"' in page and 'id="figure_12"' not in page
    assert all((smoke.results / link).is_file() for link in re.findall(r'(?:href|src)="(?!#|data:)([^"]*)"', page))


def test_forcing_a_figure_or_table_makes_it_again(smoke):
    assert "Nothing to be done" in smoke.snakemake("figure_09", *SMOKE)
    rules = smoke.planned_rules("-f", "figure_9", "figure_02", "table_4", *SMOKE)
    assert rules >= {"advection_convergence", "work_vs_error", "nozzle_inputs"}
    assert not rules & {"advection_build", "advection_validation", "advection_grid"}


def test_nozzle_numbers_name_their_backend(smoke):
    for path in smoke.results.glob("figures/1[2-5]*.csv"):
        assert set(pd.read_csv(path)["backend"]) == {"embedded nozzle"}


def test_a_second_call_has_nothing_to_do(smoke):
    assert "Nothing to be done" in smoke.snakemake(*SMOKE)


def test_a_changed_setting_reruns_only_what_depends_on_it(smoke):
    rules = smoke.planned_rules(*SMOKE, "--config", "nozzle={densities: {seed: 5}}")
    assert rules - REPORTING == {"nozzle_samples", "nozzle_densities", "nozzle_claims"}


def test_changed_code_reruns_only_what_depends_on_it(smoke, tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "src/adaptive_misc")
    for name in ("config", "workflow"):
        (tmp_path / name).symlink_to(smoke.folder / name)
    (tmp_path / "docs").symlink_to(PACKAGE.parents[1] / "docs")
    for module, addition in {"plots/sobol_bars.py": "CHANGED = 1", "errors.py": "# a comment"}.items():
        (copy / module).write_text((copy / module).read_text() + addition)
    rules = smoke.planned_rules(*SMOKE, env=os.environ | {"PYTHONPATH": str(copy.parent)})
    rules -= {"multif_check_numbers", "multif_check"}  # their input files are the package's own, and have moved with it
    assert rules - REPORTING == {"nozzle_sobol", "nozzle_densities", "nozzle_convergence", "nozzle_claims"}


def test_one_core_gives_the_same_numbers(smoke):
    smoke.snakemake("figure_11", "figure_13", *SMOKE, "--config", "results=one-core", "--cores", "1")
    for path in [*smoke.folder.glob("one-core/surrogates/*"), *smoke.folder.glob("one-core/figures/*")]:
        assert path.read_bytes() == (smoke.results / path.parent.name / path.name).read_bytes()


def test_snakemakes_own_report_has_the_captions(smoke):
    smoke.snakemake("--report", "report.html", *SMOKE)
    assert "The nozzle, drawn from the geometry file" in (smoke.folder / "report.html").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no LaTeX")
def test_the_tables_compile(smoke, tmp_path):
    for table in smoke.results.glob("tables/*.tex"):
        subprocess.run(["pdflatex", "-halt-on-error", "-interaction=batchmode", table], cwd=tmp_path, check=True)
    assert len(list(tmp_path.glob("*.pdf"))) == 7


def test_a_smoke_run_cannot_be_published(smoke):
    assert "publish takes only a full run" in smoke.snakemake("publish", *SMOKE, succeeds=False)


def test_beyond_is_a_target_of_its_own(smoke):
    assert not (smoke.results / "beyond").exists()
    smoke.snakemake("beyond", *SMOKE)
    limits = pd.read_csv(smoke.results / "beyond/limits-summary.csv")
    assert limits["method"].tolist() == ["aimed", "paper", "sampling"] * 2
    assert "not MULTI-F" in limits["problem"].iloc[-1]
    table = pd.read_csv(smoke.results / "beyond/beyond.csv")
    assert set(table["build"]) == {"paper", "no-extrapolation", "default", "open-ended"}
    assert table[["alpha1", "alpha2", "alpha3"]].max(axis=None) > 2  # the finest level of the fixed builds
