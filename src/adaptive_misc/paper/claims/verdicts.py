"""What a claim is, and how findings become rows of claims.csv."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from adaptive_misc.pipeline.sheets import read_csv, write_csv

COLUMNS = ["id", "claim", "paper", "ours", "criterion", "verdict", "basis"]


class Finding(NamedTuple):
    ours: str
    holds: bool | None  # None where the config leaves out what the claim is about


class Claim(NamedTuple):
    id: str
    claim: str
    paper: str
    criterion: str
    judge: Callable[[Any], Finding]


def judged(claims: Sequence[Claim], results: object, basis: str, verdicts: bool = True) -> pd.DataFrame:
    rows = []
    for claim in claims:
        ours, holds = claim.judge(results)
        verdict = "" if holds is None or not verdicts else "reproduced" if holds else "differs"
        rows.append((claim.id, claim.claim, claim.paper, ours, claim.criterion, verdict, basis))
    return pd.DataFrame(rows, columns=COLUMNS)


def join(parts: Sequence[str], csv: str) -> None:
    write_csv(pd.concat(map(read_csv, parts)), csv)


def listed(values: Sequence[float], form: str = ".3g") -> str:
    return ", ".join("not reached" if pd.isna(value) else format(value, form) for value in values)
