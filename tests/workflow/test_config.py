import re
from pathlib import Path

import pytest
import yaml

from adaptive_misc.paper.nozzle.runs import check
from adaptive_misc.paper.settings import load_config
from adaptive_misc.pipeline.config.fields import Running, Search, Section
from adaptive_misc.pipeline.config.reading import read_yaml
from adaptive_misc.resources import PACKAGE
from adaptive_misc.studies import simulator

ROOT = Path(__file__).parents[2]
STUDY = {
    "model": {"function": f"{ROOT}/examples/function/model.py:oscillator"},
    "variables": {"x": {"lower": 0, "upper": 1}},
    "outputs": ["y"],
    "budget": {"tol": "1e-3"},
}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"nozle": {}}, "nozle: unknown key; did you mean 'nozzle'"),
        ({"nozzle": {"validation": {"sample": 3}}}, "nozzle.validation.sample: unknown key; did you mean 'samples'"),
        ({"advection_diffusion": {"variant": "author"}}, "variant = 'author'.*did you mean 'author_code'"),
        ({"advection_diffusion": {"kappa": 2}}, "advection_diffusion.kappa = 2"),
        ({"advection_diffusion": {"truth": 5}}, "truth must be above"),
        ({"nozzle": {"max_work": True}}, "nozzle.max_work = True: expected a number"),
        ({"nozzle": {"backend": "multif"}}, "needs multif.root"),
        ({"nozzle": {"backend": "multif", "multif": {"root": "nowhere"}}}, "nowhere"),
        ({"results": "results/published"}, "publish alone"),
        ({"studies": {"a/b": STUDY}}, "only letters, digits"),
        ({"studies": {"s": STUDY | {"budget": {"max_runs": 1}}}}, "studies.s.budget.max_runs: unknown key"),
        ({"studies": {"s": STUDY | {"model": {"command": "./solve -x"}}}}, "no shell is used"),
        ({"studies": {"s": STUDY | {"model": {"function": "missing.py:f"}}}}, r"studies.s: .*missing\.py"),
        ({"studies": {"s": STUDY | {"levels": {"n": [1, 2]}, "cost": {"n": [1]}}}}, "as many factors"),
        ({"studies": {"s": STUDY | {"variables": {"x": {"lower": 2, "upper": 1}}}}}, "studies.s: variable 'x'"),
    ],
)
def test_a_bad_config_names_the_key(overrides, message, monkeypatch):
    monkeypatch.chdir(ROOT)
    with pytest.raises(ValueError, match=message):
        config = load_config(overrides)
        check(config.nozzle)
        simulator.check("s", config.studies["s"], "results/studies/s")


def test_numbers_may_arrive_as_strings():
    loaded = load_config({"nozzle": {"max_work": "1e2"}, "studies": {"s": STUDY | {"levels": {"t": ["1e-3", "8"]}}}})
    assert (loaded.nozzle.max_work, loaded.studies["s"].levels) == (100, {"t": [0.001, 8]})


def test_a_repeated_key_is_refused(tmp_path):
    (tmp_path / "twice.yaml").write_text("nozzle:\n  kappa: 1\n  kappa: 0\n")
    with pytest.raises(ValueError, match="line 3: the key 'kappa' is repeated"):
        read_yaml(tmp_path / "twice.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "mine.yaml").write_bytes("# für später\r\nresults: größe\r\n".encode(encoding))
    assert load_config({"settings": tmp_path / "mine.yaml"}).results == "größe"


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_configfile_in_another_encoding_names_the_way_that_works(project, encoding):
    (project.folder / "mine.yaml").write_bytes("# für später\r\nverdicts: false\r\n".encode(encoding))
    output = project.snakemake("--configfile", "mine.yaml", succeeds=False)
    assert "--config settings=mine.yaml" in output
    assert "Traceback" not in output


def test_a_study_given_with_no_target_is_made_in_any_directory(project, tmp_path):
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump({"studies": {"s": STUDY}}))
    rules = project.planned_rules("--directory", tmp_path / "other", "--configfile", tmp_path / "mine.yaml")
    assert rules == {"build_study", "page_of_study", "default"}


def test_the_link_for_conda_jobs_follows_the_package(project):
    link = project.folder / ".snakemake/package/adaptive_misc"
    link.parent.mkdir(parents=True)
    link.symlink_to(project.folder / "uninstalled")
    project.snakemake("--sdm", "conda", "--list-rules")
    assert link.resolve() == PACKAGE


def test_every_key_is_explained():
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", (ROOT / "config/README.md").read_text()))))
    sections = [
        each for each in Section.__subclasses__() if each not in (Running, Search) and "Backend" not in each.__name__
    ]
    for section in sections:  # grows as it is read
        sections += section.__subclasses__()
    assert {key for each in sections for key in each.model_fields} - words == set()


def test_a_mistyped_key_stops_the_run_before_any_job(project):
    assert "did you mean 'kappa'" in project.snakemake("--config", "nozzle={kapa: 1}", succeeds=False)
    assert not (project.folder / "results").exists()


def test_one_figure_needs_only_its_own_jobs(project):
    steps = {"build", "validation", "curves", "plotted_curves", "convergence"}
    assert project.planned_rules("figure_9") == {"figure_9"} | {f"advection_{step}" for step in steps}


def test_the_slurm_profile_names_only_rules_that_exist(project):
    profile = read_yaml(ROOT / "profiles/slurm/config.yaml")
    assert {*profile["groups"], *profile["set-resources"]} <= set(project.snakemake("--list-rules").split())
