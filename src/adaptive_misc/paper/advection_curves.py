"""The numbers that Figure 9 plots."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from adaptive_misc import analysis
from adaptive_misc.pipeline.sheets import read_csv, write_csv


def plotted(
    marked_build: str, snapshots: Sequence[int], curves: str, models: Sequence[str], validation: str, csv: str
) -> None:
    """The thinned curves, a row for each of the marked build's snapshots, and one for each model's own error."""
    table = read_csv(curves)
    marked = table[table["build"] == marked_build]
    if marked["evaluations"].max() < max(snapshots):
        raise ValueError(
            f"{marked_build} ended at {marked['evaluations'].max()} evaluations, before the snapshot at "
            f"{max(snapshots)}: raise advection_diffusion.max_work.amisc or lower advection_diffusion.snapshots"
        )
    points = [
        marked[marked["evaluations"] >= count].head(1).assign(build=f"point-{number}")
        for number, count in enumerate(snapshots, 1)
    ]
    rows = pd.concat([analysis.thinned(table), *points, _own_errors(models, validation)])
    write_csv(rows[["build", "step", "evaluations", "work", "error"]], csv)


def _own_errors(models: Sequence[str], validation: str) -> pd.DataFrame:
    """The error of each model (k,k,k) itself, at which the builds up to it must level off."""
    with np.load(validation) as runs:
        truth = runs["values"][0]
    rows = []
    for path in models:
        with np.load(path) as runs:
            rows.append((f"model-{runs['alphas'][0, 0]}", np.abs(runs["values"][0] - truth).max() / np.ptp(truth)))
    return pd.DataFrame(rows, columns=["build", "error"])
