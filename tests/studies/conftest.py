from pathlib import Path

import pytest

from adaptive_misc.paper.settings import load_config
from adaptive_misc.pipeline.jobs import describe
from adaptive_misc.resources import project_root
from adaptive_misc.studies import report, runs, simulator, validation
from adaptive_misc.studies.settings import Problem

WORKFLOW = str(project_root() / "workflow")


class Steps:
    """A study's steps as its rules call them, in this process and in the current folder."""

    def __init__(self, keys, name="s"):
        self.name, self.study = name, load_config({"studies": {name: keys}}).studies[name]
        self.problem, self.stem, self.folder = self.study.part(Problem), f"stores/{name}", Path("results", name)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.surrogate = str(self.folder / "model.surrogate")
        simulator.check(name, self.study, str(self.folder))

    def build(self):
        study, page = self.study, describe("studies.report:write", name=self.name, study=self.study, workflow=WORKFLOW)
        runs.build(
            self.problem,
            study.search,
            study.aim,
            self.stem,
            page,
            study.runs,
            self.surrogate,
            f"{self.folder}/runs.csv",
            1,
        )
        return self

    def try_once(self):
        runs.try_once(self.problem, self.stem, f"{self.folder}/try")

    def validate(self):
        path = f"{self.folder}/validation.npz"
        validation.validate(self.problem, self.study.validation, self.stem, path, 1)
        return path

    def page(self):
        validation = self.validate() if self.study.validation else None
        report.write(self.name, self.study, WORKFLOW, self.surrogate, f"{self.folder}/index.html", validation)
        return (self.folder / "index.html").read_text()


@pytest.fixture
def steps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Steps
