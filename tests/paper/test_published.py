import re
import shutil
from pathlib import Path

import pytest

from adaptive_misc.paper.claims.tally import readable_savings, tallies
from adaptive_misc.paper.published import verify
from adaptive_misc.pipeline.sheets import read_csv, write_csv

ROOT = Path(__file__).parents[2]
PUBLISHED = ROOT / "results/published"


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(PUBLISHED, tmp_path / "run")


def scale(path, column, row, factor):
    table = read_csv(path)
    table.loc[row, column] *= factor
    write_csv(table, path)


def test_timings_and_round_off_may_differ(run, capsys):
    scale(run / "tables/01-nozzle-cost.csv", "our_seconds", 3, 5.0)
    scale(run / "figures/09-adv-diff-convergence.csv", "error", 3, 1 + 1e-9)
    verify(run, PUBLISHED)
    assert "agree" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("figures/09-adv-diff-convergence.csv", "error"),
        ("figures/13-nozzle-cost-profile.csv", "runs"),
        ("tables/01-nozzle-cost.csv", "paper_seconds"),
    ],
)
def test_one_changed_number_is_named(run, name, column):
    scale(run / name, column, 3, 2 if column == "runs" else 1.0001)
    with pytest.raises(ValueError, match=f"{name}: row 5, {column}"):
        verify(run, PUBLISHED)


def test_a_changed_verdict_and_a_missing_figure_are_named(run):
    (run / "claims.csv").write_text((run / "claims.csv").read_text().replace(",reproduced,", ",differs,", 1))
    with pytest.raises(ValueError, match=r"claims\.csv: row 2, verdict"):
        verify(run, PUBLISHED)
    (run / "figures/16-wall-layers.png").unlink()
    with pytest.raises(ValueError, match=r"16-wall-layers\.png: missing"):
        verify(run, PUBLISHED)


def test_the_published_results_are_small():
    assert sum(path.stat().st_size for path in PUBLISHED.rglob("*")) < 5e6


def test_the_findings_explain_exactly_the_claims_that_are_not_reproduced():
    claims = read_csv(PUBLISHED / "claims.csv")
    headings = re.findall(r"^### (.*):", (ROOT / "docs/findings.md").read_text("utf-8"), re.MULTILINE)
    explained = re.findall(r"[MAN]\d+", " ".join(headings))
    assert sorted(explained) == sorted(claims.loc[claims["verdict"] != "reproduced", "id"])


def test_the_readme_has_the_published_counts_and_ranges():
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    for tally in tallies(read_csv(PUBLISHED / "claims.csv")):
        counts = " | ".join(str(len(tally.ids(verdict))) for verdict in ("reproduced", "marginal", "differs"))
        assert re.search(rf"\| [^|]*{tally.basis.split()[-1]}[^|]* \| {re.escape(counts)} \|", readme), tally.basis
    savings = readable_savings(read_csv(PUBLISHED / "savings.csv"))
    places = [readme.index(text) for text in [savings["Errors"][0], *savings["Its work over AMISC's"]]]
    assert places == sorted(places)
