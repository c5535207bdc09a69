"""Claims M1 to M3, about the method's small examples."""

from dataclasses import dataclass

import pandas as pd

from adaptive_misc.collocation.combination import point_count
from adaptive_misc.paper.claims.verdicts import Claim, Finding, judged, listed
from adaptive_misc.pipeline.sheets import read_csv, write_csv

PAPER_SPARSE = "1.3e+01, 6.1e+01, 2.2e+02, 8.4e+02, 3.3e+03"
PAPER_TENSOR = "2.5e+01, 3.1e+03, 9.8e+06, 9.5e+13, 9.1e+27"


@dataclass(frozen=True)
class Results:
    growth: pd.DataFrame  # Table 2
    example: pd.DataFrame  # Figure 6
    parts: pd.DataFrame  # Figure 7

    @property
    def used(self) -> pd.DataFrame:
        return self.parts[self.parts["coefficient"] != 0]


def point_counts(results: Results) -> Finding:
    sparse, tensor = (listed(list(results.growth[column]), ".1e") for column in ("sparse_grid", "tensor_grid"))
    return Finding(f"sparse {sparse}; tensor {tensor}", (sparse, tensor) == (PAPER_SPARSE, PAPER_TENSOR))


def sample_counts(results: Results) -> Finding:
    finest = results.used.groupby("alpha")["beta"].max()
    counts = [point_count((level,) for level in range(top + 1)) for top in finest]
    return Finding(listed(counts) + " samples", counts == [5, 3, 1])


def beats_its_parts(results: Results) -> Finding:
    misc, used = (results.example["misc"] - results.example["f"]).abs().max(), results.used
    best = (used["interpolant"] - used["f"]).abs().groupby([used["alpha"], used["beta"]]).max().min()
    return Finding(f"largest error {misc:.3g}; of its best part {best:.3g}", misc < best)


CLAIMS = (
    Claim(
        "M1",
        "Point counts of Table 2",
        f"sparse {PAPER_SPARSE}; tensor {PAPER_TENSOR}",
        "equal to two digits, rows swapped back",
        point_counts,
    ),
    Claim("M2", "The MISC example uses 5, 3 and 1 samples", "5, 3, 1 samples", "equal", sample_counts),
    Claim("M3", "It beats each interpolant that it is made of", "more accurate", "smaller max error", beats_its_parts),
)


def judge(verdicts: bool, growth: str, example: str, parts: str, csv: str) -> None:
    results = Results(read_csv(growth), read_csv(example), read_csv(parts))
    write_csv(judged(CLAIMS, results, "paper model", verdicts), csv)
