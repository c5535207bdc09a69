import re
import shutil

import pandas as pd
import pytest

from adaptive_misc.paper.page import page
from adaptive_misc.pipeline.sheets import read_csv, write_csv
from adaptive_misc.resources import project_root


@pytest.fixture
def folder(tmp_path):
    folder = shutil.copytree(project_root() / "results/published", tmp_path / "results")
    (folder / "config.yaml").touch()
    (folder / "levels").write_text("output,largest_difference_percent\nmass,0.09413\n")
    (folder / "dominant").write_text("same_as_paper\nyes\nno\nyes\n")
    return folder


def made(folder, shortfalls=None):
    page(
        str(project_root() / "workflow"),
        ["method", "advection_diffusion", "nozzle"],
        "printed",
        shortfalls,
        *(str(folder / name) for name in ("claims.csv", "savings.csv")),
        [str(project_root() / f"docs/{name}.md") for name in ("findings", "errata")],
        *(str(folder / name) for name in ("config.yaml", "provenance.json", "index.html")),
        check=[str(folder / "levels"), str(folder / "dominant")],
    )
    return (folder / "index.html").read_text("utf-8")


def test_the_page_shows_unconverged_flows_untested_claims_and_the_recorded_runs(folder):
    claims = read_csv(folder / "claims.csv")
    claims.loc[claims["id"].isin(["N1", "N3"]), ["ours", "verdict"]] = "not tested: it needs more", ""
    write_csv(claims, folder / "claims.csv")
    (folder / "shortfalls").write_text('{"alpha": [2, 0], "orders": 2.3, "aim": 6}\n' * 7)
    html = made(folder, str(folder / "shortfalls"))
    assert "at alpha = (2, 0): its residual fell by 2.3 orders, not 6" in html and "7 of which fell short" in html
    assert 'These settings cannot test <a href="#N1">' in html and html.count(">not tested</span>") == 2
    assert "2 of the paper's 3 dominant inputs" in html and "<td>0.094</td>" in html


def test_the_page_explains_each_claim_that_is_not_reproduced_and_has_the_symbols(folder):
    html, verdicts = made(folder), read_csv(folder / "claims.csv")["verdict"]
    assert html.count(">why</a>") == (verdicts != "reproduced").sum()
    assert set(re.findall(r'href="#([^"]*)"', html)) <= set(re.findall(r'id="([^"]*)"', html))
    assert '<h2 id="errata">' in html and "<td><var>P<sub>i</sub></var></td>" in html
    assert "changed settings" not in html and 'id="settings"' not in html


def test_other_settings_come_before_all_else(folder):
    row = {"id": "setting", "claim": "a.terms", "paper": "10", "ours": "3", "basis": "paper model"}
    write_csv(pd.concat([pd.DataFrame([row]), read_csv(folder / "claims.csv")]), folder / "claims.csv")
    html = made(folder)
    assert html.index("<code>a.terms</code></td><td>3</td><td>10</td>") < html.index("Jakeman")
    assert "Paper model, with changed settings: " in html and "Embedded nozzle: " in html
    assert "about the published run, with the default settings, and not about this one" in html
