import shutil

from adaptive_misc.paper.page import page
from adaptive_misc.pipeline.sheets import read_csv, write_csv
from adaptive_misc.resources import project_root


def test_the_page_shows_unconverged_flows_untested_claims_and_the_recorded_runs(tmp_path):
    folder = shutil.copytree(project_root() / "results/published", tmp_path / "results")
    claims = read_csv(folder / "claims.csv")
    claims.loc[claims["id"].str.startswith("N"), ["ours", "verdict"]] = "not tested: it needs more", ""
    write_csv(claims, folder / "claims.csv")
    files = {
        "shortfalls": '{"alpha": [2, 0], "orders": 2.3, "aim": 6}\n' * 7,
        "levels": "output,largest_difference_percent\nmass,0.09413\n",
        "dominant": "same_as_paper\nyes\nno\nyes\n",
        "config": "",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    paths = {name: str(folder / name) for name in files}
    page(
        str(project_root() / "workflow"),
        claims=str(folder / "claims.csv"),
        provenance=str(folder / "provenance.json"),
        html=str(folder / "index.html"),
        **paths,
    )
    html = (folder / "index.html").read_text()
    assert "at alpha = (2, 0): its residual fell by 2.3 orders, not 6" in html and "7 of which fell short" in html
    assert 'These settings cannot test <a href="#N1">' in html and html.count(">not tested</td>") == 11
    assert "2 of the paper's 3 dominant inputs" in html and "<td>0.094</td>" in html
