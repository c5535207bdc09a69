"""What a claim is, and how findings become rows of claims.csv."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from adaptive_misc.pipeline.sheets import read_csv, write_csv

COLUMNS = ["id", "claim", "paper", "ours", "criterion", "verdict", "basis"]
NOT_TESTED = "not tested"
MIN_VALIDATION_SAMPLES = 20  # fewer are expected to span under 90 % of the range by which errors are divided

# What the settings lack for a claim, as the object of "it needs"; None if they have it.
type Need[Results] = Callable[[Results], str | None]


class Finding(NamedTuple):
    ours: str
    holds: bool


class Claim[Results](NamedTuple):
    """`needs` must be met for any verdict. `needs_to_differ` is about settings that can only hide a success."""

    id: str
    claim: str
    paper: str
    criterion: str
    judge: Callable[[Results], Finding]
    needs: Sequence[Need[Results]] = ()
    needs_to_differ: Sequence[Need[Results]] = ()

    def outcome(self, results: Results) -> tuple[str, str]:
        """Our value and the verdict; or why there are none, and an empty verdict."""
        lacking = [what for need in self.needs if (what := need(results))]
        if not lacking:
            ours, holds = self.judge(results)
            lacking = [] if holds else [what for need in self.needs_to_differ if (what := need(results))]
            if not lacking:
                return ours, "reproduced" if holds else "differs"
        return f"{NOT_TESTED}: it needs {'; '.join(lacking)}", ""


def at_least(needed: float, found: float, key: str) -> str | None:
    """What is lacking if the config's `key` is too small."""
    return f"{key} of at least {needed:,.10g}, not {found:,.10g}" if found < needed else None


def judged[Results](
    claims: Sequence[Claim[Results]], results: Results, basis: str, verdicts: bool = True
) -> pd.DataFrame:
    rows = []
    for claim in claims:
        ours, verdict = claim.outcome(results)
        rows.append((claim.id, claim.claim, claim.paper, ours, claim.criterion, verdict if verdicts else "", basis))
    return pd.DataFrame(rows, columns=COLUMNS)


def join(parts: Sequence[str], csv: str) -> None:
    write_csv(pd.concat(map(read_csv, parts)), csv)


def listed(values: Sequence[float], form: str = ".3g") -> str:
    return ", ".join("not reached" if pd.isna(value) else format(value, form) for value in values)
