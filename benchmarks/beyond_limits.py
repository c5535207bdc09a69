"""Copy the failure probabilities that `snakemake beyond` has found into docs/benchmarks.md."""

import argparse

import pandas as pd
from sections import table, write_section

METHODS = {"aimed": "Aimed runs", "paper": "The paper's algorithm", "sampling": "Sampling"}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("summary", nargs="?", default="results/beyond/limits-summary.csv")
    rows = [
        [
            row.problem if row.method == "aimed" else "",
            METHODS[row.method],
            f"{row.probability:.3g}" + f" ({row.low:.3g} to {row.high:.3g})" * pd.notna(row.low),
            f"{row.work:,.1f}".removesuffix(".0"),
            f"{row.work_to_10_percent:.1f}".replace("nan", ""),
        ]
        for row in pd.read_csv(parser.parse_args().summary).itertuples()
    ]
    write_section("beyond-limits", table(["Problem", "Method", "Probability", "Work", "Within 10 % from"], rows))
