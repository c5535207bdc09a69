"""What a claim is, and how findings become rows of claims.csv."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from adaptive_misc.paper.claims.curves import Sample
from adaptive_misc.paper.departures import Departure
from adaptive_misc.pipeline.sheets import read_csv, write_csv

COLUMNS = ["id", "claim", "paper", "ours", "criterion", "verdict", "basis"]
VERDICTS = ("reproduced", "marginal", "differs")
NOT_TESTED = "not tested"
SETTING = "setting"  # in the column `id`, for a row that is no claim
PAPER_MODEL, PAPERS_TEXT = "paper model", "paper's text"

# One reading of the paper's loose words for all claims: "about" is within this factor, and "much" beyond it.
NEAR = 1.5
ROUND_OFF = 1e-12
MIN_VALIDATION_SAMPLES = 20  # fewer are expected to span under 90 % of the range by which errors are divided

# What the settings lack for a claim, as the object of "it needs"; None if they have it.
type Need[Results] = Callable[[Results], str | None]


class Finding(NamedTuple):
    """`text` has a pair of braces for each of the `values`, if there are any."""

    holds: bool | np.bool_
    text: str
    values: ArrayLike = ()


type Judge[Results] = Callable[[Results], Finding | list[Finding]]


class Sampled(Protocol):
    @property
    def samples(self) -> Sequence[Sample]: ...


def on_each_sample(judge: Callable[[Sample], Finding]) -> Judge[Sampled]:
    return lambda results: [judge(sample) for sample in results.samples]


def number(value: float) -> str:
    """Three digits. Those of round-off differ between machines, and are left out."""
    if np.isnan(value):
        return "not reached"
    if 0 < abs(value) < ROUND_OFF:
        return f"under {ROUND_OFF:g}"
    if 0 < abs(value) < 1e-3:
        return f"{value:.2e}".replace("e-0", "e-")
    return f"{float(f'{value:.3g}'):,.10g}"


def _with_range(values: Sequence[float]) -> str:
    """The first sample's value, and the range over all."""
    reached = [value for value in values if not np.isnan(value)] or [np.nan]
    low, high = number(min(reached)), number(max(reached))
    notes = [f"{low} to {high}"] if low != high else []
    notes += ["not always reached"] if len(reached) < len(values) and not np.isnan(reached[0]) else []
    return number(values[0]) + (f" ({', '.join(notes)})" if notes else "")


def _summary(findings: list[Finding]) -> tuple[str, str]:
    """Our value and the verdict, from a finding for each validation sample."""
    held, values = sum(bool(each.holds) for each in findings), np.array([np.ravel(each.values) for each in findings])
    ours = findings[0].text.format(*map(_with_range, values.T.tolist())) if values.size else findings[0].text
    if len(findings) > 1:
        ours += f"; holds on {held} of {len(findings)} samples"
    return ours, "reproduced" if held == len(findings) else "marginal" if held else "differs"


class Claim[Results](NamedTuple):
    """`needs` must be met for any verdict. `needs_to_differ` is about settings that can only hide a success."""

    id: str
    claim: str
    paper: str
    criterion: str
    evidence: str | None  # the target of the figure or table that shows it
    judge: Judge[Results]
    needs: Sequence[Need[Results]]
    needs_to_differ: Sequence[Need[Results]]
    basis: str | None  # if it is not the model that ran

    def outcome(self, results: Results) -> tuple[str, str]:
        """Our value and the verdict; or why there are none, and an empty verdict."""
        lacking = [what for need in self.needs if (what := need(results))]
        if not lacking:
            found = self.judge(results)
            ours, verdict = _summary(found if isinstance(found, list) else [found])
            if verdict == "reproduced" or not (lacking := [w for need in self.needs_to_differ if (w := need(results))]):
                return ours, verdict
        return f"{NOT_TESTED}: it needs {'; '.join(lacking)}", ""


class Claims[Results](dict[str, Claim[Results]]):
    """The claims about one problem, by id."""

    def add(
        self,
        id: str,
        claim: str,
        paper: str,
        criterion: str,
        evidence: str | None = None,
        needs: Sequence[Need[Results]] = (),
        needs_to_differ: Sequence[Need[Results]] = (),
        basis: str | None = None,
    ) -> Callable[[Judge[Results]], Judge[Results]]:
        """A decorator for the function that judges the claim."""

        def register(judge: Judge[Results]) -> Judge[Results]:
            self[id] = Claim(id, claim, paper, criterion, evidence, judge, needs, needs_to_differ, basis)
            return judge

        return register

    def judged(self, results: Results, basis: str, verdicts: bool, changes: Sequence[Departure] = ()) -> pd.DataFrame:
        """A row for each setting that is not the paper's, then one for each claim."""
        rows = [(SETTING, f"{each.section}.{each.key}", each.paper, each.ours, "", "", basis) for each in changes]
        for id, each in sorted(self.items(), key=lambda item: int(item[0][1:])):
            ours, verdict = each.outcome(results)
            rows.append(
                (id, each.claim, each.paper, ours, each.criterion, verdict if verdicts else "", each.basis or basis)
            )
        return pd.DataFrame(rows, columns=COLUMNS)


def at_least(needed: float, found: float, key: str) -> str | None:
    """What is lacking if the config's `key` is too small."""
    return f"{key} of at least {needed:,.10g}, not {found:,.10g}" if found < needed else None


def is_near(value: float, target: float) -> bool:
    return bool(target / NEAR <= value <= target * NEAR)


def levels_of(profile: pd.DataFrame) -> pd.DataFrame:
    """A column for each solver setting, from the names of a cost profile's models."""
    return profile["model"].str.strip("()").str.split(",", expand=True).astype(int)


def join(parts: Sequence[str], csv: str) -> None:
    table = pd.concat(map(read_csv, parts), ignore_index=True)
    write_csv(table.sort_values("id", key=lambda ids: ids != SETTING, kind="stable"), csv)
