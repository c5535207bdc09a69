"""The step that writes results/index.html."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from adaptive_misc.models.nozzle.multif.shortfalls import read_shortfalls
from adaptive_misc.paper.catalog import ITEMS, read_caption
from adaptive_misc.paper.claims.verdicts import NOT_TESTED
from adaptive_misc.pipeline.pages import write_page
from adaptive_misc.pipeline.sheets import read_csv

# The figure or table from which each claim is judged.
EVIDENCE = {
    "table_2": ["M1"],
    "figure_7": ["M2"],
    "figure_6": ["M3"],
    "figure_2": ["A2"],
    "figure_9": ["A3", "A4", "A5", "A6", "A7", "A9"],
    "figure_11": ["A8"],
    "figure_12": ["N1", "N2"],
    "figure_13": ["N3"],
    "figure_15": ["N4", "N5", "N6", "N7", "N8"],
    "figure_14": ["N9", "N10"],
    "table_1": ["N11"],
}


class Tally(NamedTuple):
    basis: str
    judged: int
    reproduced: int
    differing: list[str]
    untested: list[str]
    rows: pd.DataFrame


def tallies(claims: pd.DataFrame) -> list[Tally]:
    """The verdicts of each basis. They are never added up, as the embedded nozzle is not the paper's."""
    found = []
    for basis, rows in claims.groupby("basis", sort=False):
        reproduced, differing = (list(rows.loc[rows["verdict"] == word, "id"]) for word in ("reproduced", "differs"))
        untested = list(rows.loc[rows["ours"].str.startswith(NOT_TESTED), "id"])
        found.append(Tally(str(basis), len(reproduced) + len(differing), len(reproduced), differing, untested, rows))
    return found


def _rules(workflow: str) -> dict[str, dict[str, str | int]]:
    """Each rule's file, line and text, so that the page can show it wherever it is opened."""
    rules: dict[str, dict[str, str | int]] = {}
    for file in sorted(Path(workflow, "rules").glob("*.smk")):
        text = file.read_text(encoding="utf-8")
        for match in re.finditer(r"^(?:rule|use rule \w+ as) (\w+)(?: with)?:\n(?:[ \t].*\n)+", text, re.MULTILINE):
            line = text.count("\n", 0, match.start()) + 1
            rules[match[1]] = {"file": f"workflow/rules/{file.name}", "line": line, "text": match[0]}
    return rules


def page(
    workflow: str,
    shortfalls: str | None,
    claims: str,
    levels: str,
    dominant: str,
    config: str,
    provenance: str,
    html: str,
) -> None:
    """`shortfalls` is MULTI-F's record of unconverged flows. `levels` and `dominant` are those of `multif_check`."""
    folder, rules = Path(html).parent, _rules(workflow)
    write_page(
        html,
        workflow,
        "index.html",
        tallies=tallies(read_csv(claims)),
        evidence={claim: target for target, ids in EVIDENCE.items() for claim in ids},
        items=ITEMS,
        captions={item.target: item.caption(workflow) for item in ITEMS},
        tables={
            item.target: read_csv(f"{folder}/{item.stem}.csv").drop(columns=["symbol", "backend"], errors="ignore")
            for item in ITEMS
            if item.kind == "table"
        },
        shortfalls=read_shortfalls(shortfalls) if shortfalls else [],
        check={
            "levels": read_csv(levels).round({"largest_difference_percent": 3}),
            "dominant": read_csv(dominant),
            "figure_caption": read_caption(workflow, "multif_check"),
            "table_caption": read_caption(workflow, "multif_check_table"),
        },
        rules=rules,
        provenance=json.loads(Path(provenance).read_text(encoding="utf-8")),
        config=Path(config).read_text(encoding="utf-8"),
    )
