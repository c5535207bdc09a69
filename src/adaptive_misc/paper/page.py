"""The step that writes results/index.html, or the page of one problem."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from adaptive_misc.models.nozzle.multif.shortfalls import read_shortfalls
from adaptive_misc.paper import markup
from adaptive_misc.paper.catalog import ITEMS, read_caption
from adaptive_misc.paper.claims import advection, method, nozzle
from adaptive_misc.paper.claims.tally import readable_savings, tallies
from adaptive_misc.paper.claims.verdicts import SETTING
from adaptive_misc.pipeline.pages import write_page
from adaptive_misc.pipeline.sheets import read_csv


def _rules(workflow: str) -> dict[str, dict[str, str | int]]:
    """Each rule's file, line and text, so that the page can show it wherever it is opened."""
    rules: dict[str, dict[str, str | int]] = {}
    for file in sorted(Path(workflow, "rules").glob("*.smk")):
        text = file.read_text(encoding="utf-8")
        for match in re.finditer(r"^(?:rule|use rule \w+ as) (\w+)(?: with)?:\n(?:[ \t].*\n)+", text, re.MULTILINE):
            line = text.count("\n", 0, match.start()) + 1
            rules[match[1]] = {"file": f"workflow/rules/{file.name}", "line": line, "text": match[0]}
    return rules


def _table(path: Path) -> pd.DataFrame:
    table = read_csv(str(path)).drop(columns="backend", errors="ignore")
    if "symbol" in table:
        table["symbol"] = pd.Series([markup.from_symbol(each) for each in table["symbol"].fillna("")], dtype=object)
    return table


def _check(workflow: str, levels: str, dominant: str) -> dict[str, pd.DataFrame | str]:
    return {
        "levels": read_csv(levels).round({"largest_difference_percent": 3}),
        "dominant": read_csv(dominant),
        "figure_caption": read_caption(workflow, "multif_check"),
        "table_caption": read_caption(workflow, "multif_check_table"),
    }


def page(
    workflow: str,
    problems: Sequence[str],
    variant: str,
    shortfalls: str | None,
    claims: str,
    savings: str,
    manual: Sequence[str],
    config: str,
    provenance: str,
    html: str,
    check: Sequence[str] = (),
) -> None:
    """`shortfalls` is MULTI-F's record of unconverged flows. `check` has the two tables of `multif_check`."""
    folder, rows = Path(html).parent, read_csv(claims)
    items = [item for item in ITEMS if item.problem in problems]
    texts = {Path(path).stem: Path(path).read_text(encoding="utf-8") for path in manual}
    write_page(
        html,
        workflow,
        "index.html",
        problems=problems,
        variant=variant,
        changes=rows[rows["id"] == SETTING],
        tallies=tallies(rows),
        claims_file=Path(claims).relative_to(folder).as_posix(),
        evidence={id: each.evidence for module in (method, advection, nozzle) for id, each in module.CLAIMS.items()},
        explained={
            id: markup.anchor("findings", heading)
            for heading in re.findall(r"^### (.*)", texts["findings"], re.MULTILINE)
            for id in re.findall(r"\b[MAN]\d+\b", heading)
        },
        savings=readable_savings(read_csv(savings)),
        savings_caption=read_caption(workflow, "savings"),
        manual={name: markup.from_markdown(text, name, texts) for name, text in texts.items()},
        items=items,
        captions={item.target: item.caption(workflow) for item in items},
        tables={item.target: _table(folder / f"{item.stem}.csv") for item in items if item.kind == "table"},
        shortfalls=read_shortfalls(shortfalls) if shortfalls else [],
        check=_check(workflow, *check) if check else None,
        rules=_rules(workflow),
        provenance=json.loads(Path(provenance).read_text(encoding="utf-8")),
        config=Path(config).read_text(encoding="utf-8"),
        config_file=Path(config).relative_to(folder).as_posix(),
    )
