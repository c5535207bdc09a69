"""The verdicts counted by basis. They are never added up, as the embedded nozzle is not the paper's."""

from typing import NamedTuple

import pandas as pd

from adaptive_misc.paper.claims.verdicts import NOT_TESTED, PAPERS_TEXT, SETTING, VERDICTS, number


class Tally(NamedTuple):
    basis: str
    rows: pd.DataFrame
    is_changed: bool  # whether settings that it rests on are not the paper's

    def ids(self, verdict: str) -> list[str]:
        untested = self.rows["ours"].str.startswith(NOT_TESTED)
        return list(self.rows.loc[untested if verdict == NOT_TESTED else self.rows["verdict"] == verdict, "id"])

    @property
    def judged(self) -> int:
        return int(self.rows["verdict"].isin(VERDICTS).sum())

    @property
    def title(self) -> str:
        name = self.basis[0].upper() + self.basis[1:]
        return f"{name}, with changed settings" if self.is_changed else name

    @property
    def counts(self) -> str:
        reproduced, marginal, differing = (len(self.ids(verdict)) for verdict in VERDICTS)
        return f"{reproduced} of {self.judged} claims reproduced, {marginal} marginal, {differing} different"


def tallies(claims: pd.DataFrame) -> list[Tally]:
    """The paper's own text comes last, after the models."""
    is_setting = claims["id"] == SETTING
    changed = set(claims.loc[is_setting, "basis"])
    found = [
        Tally(str(basis), rows, basis in changed) for basis, rows in claims[~is_setting].groupby("basis", sort=False)
    ]
    return sorted(found, key=lambda tally: tally.basis == PAPERS_TEXT)


def readable_savings(savings: pd.DataFrame) -> pd.DataFrame:
    """savings.csv, with each range in one cell."""
    ranges = {
        "Errors": ["from_error", "to_error"],
        "Its work over AMISC's": ["least_ratio", "largest_ratio"],
        "On any validation sample": ["least_on_any_sample", "largest_on_any_sample"],
    }
    cells = {name: savings[ends].map(number).agg(" to ".join, axis=1) for name, ends in ranges.items()}
    return pd.DataFrame({"Rival": savings["against"], **cells})
