"""The steps `publish` and `verify`: a committed copy of a full run, and a run's comparison with it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from adaptive_misc.paper.catalog import ITEMS, read_caption
from adaptive_misc.paper.claims.tally import readable_savings, tallies
from adaptive_misc.pipeline.sheets import read_csv

NUMBERS = ["claims.csv", "savings.csv", *(f"{item.stem}.csv" for item in ITEMS if item.has_numbers)]
PICTURES = [f"{item.stem}.png" for item in ITEMS if item.kind == "figure"]
MULTIF_CHECK = [f"multif_check/{name}" for name in ("multif_check.png", "multif_check.csv", "dominant_inputs.csv")]

RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-9  # only for quantities that are already relative, and can be round-off alone
RELATIVE_QUANTITIES = ("error", "sobol_index", "total")
TIMINGS = ("our_seconds", "our_flow_seconds")


def publish(results: str, published: str, workflow: str) -> None:
    for name in [*NUMBERS, *PICTURES, *MULTIF_CHECK, "provenance.json"]:
        Path(published, name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(Path(results, name), Path(published, name))
    Path(published, "README.md").write_text(_gallery(Path(published), workflow), encoding="utf-8")


def _markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.fillna("").astype(str).to_numpy()]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows)


def _gallery(folder: Path, workflow: str) -> str:
    facts, claims = json.loads((folder / "provenance.json").read_text()), read_csv(f"{folder}/claims.csv")
    parts = [
        "# Published results",
        f"A full run with the default config, assembled by {facts['assembler']}; [provenance.json](provenance.json) "
        "has the commit and versions. `snakemake --cores 2 verify` compares your own run with these files. "
        f"Nozzle results come from the {facts['nozzle_backend']}, which is not the paper's MULTI-F. "
        "[docs/findings.md](../../docs/findings.md) explains each claim that differs or is marginal. "
        "A range in brackets is over all validation samples.",
    ]
    for tally in tallies(claims):
        parts.append(f"## {tally.title}: {tally.counts}")
        parts.append(_markdown(tally.rows[["id", "claim", "criterion", "ours", "verdict"]]))
    parts += ["## The work that AMISC saves", read_caption(workflow, "savings")]
    parts.append(_markdown(readable_savings(read_csv(f"{folder}/savings.csv"))))
    for item in ITEMS:
        parts.append(f"## {item.kind.title()} {item.number}. {item.title}")
        parts += [f"![{item.title}]({item.stem}.png)"] if item.kind == "figure" else []
        parts.append(item.caption(workflow) + (f" [Numbers]({item.stem}.csv)." if item.has_numbers else ""))
    picture, levels, dominant = MULTIF_CHECK
    parts += [
        "## The embedded nozzle against recorded runs of MULTI-F",
        f"![The embedded nozzle against MULTI-F]({picture})",
        f"{read_caption(workflow, 'multif_check')} [Numbers]({levels}). The dominant inputs, from a fit to the runs:",
        _markdown(read_csv(f"{folder}/{dominant}")),
    ]
    return "\n\n".join(parts) + "\n"


def differences(ours: pd.DataFrame, theirs: pd.DataFrame) -> list[str]:
    """For each column that differs, its first such row. Rows are lines of the file, the header being 1."""
    if list(ours.columns) != list(theirs.columns):
        return [f"has the columns {list(ours.columns)}, not {list(theirs.columns)}"]
    if len(ours) != len(theirs):
        return [f"has {len(ours)} rows, not {len(theirs)}"]
    found = []
    for column in theirs.columns.difference(TIMINGS, sort=False):
        mine, published = ours[column], theirs[column]
        if pd.api.types.is_numeric_dtype(published):
            atol = ABSOLUTE_TOLERANCE if column in RELATIVE_QUANTITIES else 1e-12 * published.abs().median()
            close = np.isclose(pd.to_numeric(mine, errors="coerce"), published, RELATIVE_TOLERANCE, np.nan_to_num(atol))
        else:
            close = (mine == published).to_numpy()
        wrong = np.flatnonzero(~(close | (mine.isna() & published.isna())))
        if len(wrong):
            more = f" (and {len(wrong) - 1} more rows)" if len(wrong) > 1 else ""
            found.append(
                f"row {wrong[0] + 2}, {column}: {mine.iloc[wrong[0]]}, but published {published.iloc[wrong[0]]}{more}"
            )
    return found


def verify(results: str, published: str) -> None:
    problems = [
        f"{Path(folder, name)}: missing"
        for folder, names in ((results, [*NUMBERS, *PICTURES]), (published, NUMBERS))
        for name in names
        if not Path(folder, name).is_file()
    ]
    for name in [] if problems else NUMBERS:
        found = differences(read_csv(f"{results}/{name}"), read_csv(f"{published}/{name}"))
        problems += [f"{results}/{name}: {each}" for each in found]
    if problems:
        raise ValueError("\n- ".join([f"The results differ from those in {published}:", *problems]))
    print(f"All {len(NUMBERS)} files of numbers agree with the published ones, to {RELATIVE_TOLERANCE:g}.")
