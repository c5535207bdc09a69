"""Tables of numbers from the advection-diffusion model's runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from adaptive_misc import analysis
from adaptive_misc.models.advection_diffusion import AdvectionDiffusion
from adaptive_misc.models.advection_diffusion.problem import Problem
from adaptive_misc.pipeline.sheets import read_csv, write_csv


def grid_errors(grid: str, reference: str, csv: str) -> None:
    """The error in the sample mean of every model of the grid: the numbers of Figure 2."""
    with np.load(reference) as runs:
        exact = runs["values"].mean()
    with np.load(grid) as runs:
        table = pd.DataFrame(runs["alphas"].astype(int), columns=["alpha1", "alpha2", "alpha3"])
        table["mean"] = runs["values"].mean(axis=(1, 2))
    work = list(map(AdvectionDiffusion().cost, zip(table["alpha1"], table["alpha2"], table["alpha3"], strict=True)))
    write_csv(table.assign(work=work, error=(table["mean"] / exact - 1).abs()), csv)


def energies(variant: str, correlation_length: float, csv: str) -> None:
    """The squared coefficients of the expansion, far past where they could add to its energy."""
    energy = Problem(variant, correlation_length=correlation_length).amplitudes(1000) ** 2
    table = pd.DataFrame({"term": np.arange(len(energy)) + 1, "energy": energy})
    write_csv(table[energy > 1e-40], csv)


def plotted(
    marked_build: str, snapshots: Sequence[int], curves: str, models: Sequence[str], validation: str, csv: str
) -> None:
    """The numbers of Figure 9: the thinned curves, the marked build's snapshots, and each model's own error."""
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
