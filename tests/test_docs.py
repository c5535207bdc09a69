"""The manual says what is so.

Each page's Python examples run in order, in an empty folder. A block marked `notest` needs more than that.
"""

import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from adaptive_misc.cli import init

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for pattern in ("README.md", "docs/*.md", "*/README.md", "results/published/README.md")
    for path in sorted(ROOT.glob(pattern))
    if not path.parent.name.startswith(".") or path.parent == ROOT
}
EXAMPLES = {name: re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL) for name, text in PAGES.items()}


@pytest.mark.parametrize("page", [name for name, blocks in EXAMPLES.items() if blocks])
def test_examples_run(page, tmp_path):
    (tmp_path / "example.py").write_text("\n".join(EXAMPLES[page]), "utf-8")
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_source_files_that_pages_name_exist():
    folders = ("src", "tests", "benchmarks", "tools", "packaging", "examples", "workflow")
    files = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*.*")]
    named = {
        name for text in PAGES.values() for name in re.findall(r"[` ](\w[\w/]*/[a-z]\w*\.(?:py|sh|smk))[` ]", text)
    }
    assert named
    assert not {name for name in named if not any(file.endswith(f"/{name}") for file in files)}


def test_the_contents_and_the_sites_navigation_list_every_page_alike():
    _, _, *sections = yaml.safe_load((ROOT / "mkdocs.yml").read_text("utf-8"))["nav"]
    navigation = {title: pages for section in sections for title, pages in section.items()}
    contents = {
        part.partition("\n")[0]: [
            {title: os.path.normpath(f"docs/{target}")} for title, target in re.findall(r"\[(.*?)\]\((.*?)\)", part)
        ]
        for part in PAGES["docs/index.md"].split("\n## ")[1:]
    }
    assert contents == navigation
    listed = {path for pages in navigation.values() for page in pages for path in page.values()}
    assert listed == PAGES.keys() - {"README.md", "docs/index.md"}


def test_the_api_reference_is_current():
    current = runpy.run_path(str(ROOT / "tools/api_reference.py"))["page"]()
    is_current = PAGES["docs/api.md"] == current
    assert is_current, "run: python tools/api_reference.py"


def test_the_citation_has_the_packages_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_the_readmes_study_prints_what_it_shows(tmp_path):
    config, command, shown = re.search(
        r"```yaml\n(.*?)```\s*```sh\n./run (.*?)```\s*```text\n(.*?)```", PAGES["README.md"], re.DOTALL
    ).groups()
    assert yaml.safe_load(config) == yaml.safe_load((ROOT / command.split()[-1]).read_text("utf-8"))
    init(tmp_path)
    done = subprocess.run([sys.executable, "-m", *command.split()], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]

    def words(text):
        return re.sub(r"\d[\d.e+-]*", "#", text).split()

    def probability(text):
        return float(re.search(r"^P\(.*\) = (\S+),", text, re.MULTILINE)[1])

    printed = (tmp_path / "results/studies/calculix/summary.txt").read_text("utf-8")
    assert words(printed) == words(shown)
    assert probability(printed) == pytest.approx(probability(shown), rel=0.01)
