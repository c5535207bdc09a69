"""docs/tutorial.md, followed in a folder that has a clone's workflow and examples."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"(?:Save this as `(\S+)`:\n\n)?^```(\w+).*?\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def without_numbers(line):
    return re.sub(r"\s+", " ", re.sub(r"\d[\d.e+-]*|/\S*/", "#", re.sub(r" ± \d+%", "", line))).strip()


def probabilities(text):
    return [float(each) for each in re.findall(r"^(?:P\(.*\) =|surrogate:|formula:) ([\d.e-]+)", text, re.MULTILINE)]


@pytest.mark.parametrize("page", ["tutorial", "studies"])
def test_the_study_that_is_shown_is_the_example(page):
    assert (ROOT / "examples/calculix/config.yaml").read_text() in (ROOT / f"docs/{page}.md").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_the_tutorial_gives_what_it_shows(project):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = (project.folder / "examples/calculix/pipe.inp").read_text()
    for name, language, text in BLOCKS:
        if name:
            (project.folder / name).write_text(text)
        elif language == "text":
            shown = {without_numbers(line) for line in text.splitlines()} - {"..."}
            assert shown <= set(map(without_numbers, printed.splitlines()))
            assert probabilities(printed) == pytest.approx(probabilities(text), rel=0.1)
        elif language == "sh":
            command = text.removeprefix("./run ").split()
            done = subprocess.run(command, cwd=project.folder, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr[-3000:]
            printed = done.stdout
    surrogate, formula = probabilities(printed)
    assert surrogate == pytest.approx(formula, rel=0.15)  # the study's tol, and the finest mesh's error
    assert 'class="note"' not in (project.folder / "results/studies/calculix/index.html").read_text()
