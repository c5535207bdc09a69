"""Tables of numbers from the advection-diffusion model's runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from adaptive_misc.models.advection_diffusion import AdvectionDiffusion
from adaptive_misc.models.advection_diffusion.problem import Problem
from adaptive_misc.pipeline.sheets import write_csv


def grid_errors(grid: Sequence[str], reference: str, csv: str) -> None:
    """The error in the sample mean of every model of the grid: the numbers of Figure 2."""
    with np.load(reference) as runs:
        exact = runs["values"].mean()
    tables = []
    for path in grid:
        with np.load(path) as runs:
            table = pd.DataFrame(runs["alphas"].astype(int), columns=["alpha1", "alpha2", "alpha3"])
            tables.append(table.assign(mean=runs["values"].mean(axis=(1, 2))))
    table = pd.concat(tables)
    work = list(map(AdvectionDiffusion().cost, zip(table["alpha1"], table["alpha2"], table["alpha3"], strict=True)))
    write_csv(table.assign(work=work, error=(table["mean"] / exact - 1).abs()), csv)


def energies(variant: str, correlation_length: float, csv: str) -> None:
    """The squared coefficients of the expansion, far past where they could add to its energy."""
    energy = Problem(variant, correlation_length=correlation_length).amplitudes(1000) ** 2
    table = pd.DataFrame({"term": np.arange(len(energy)) + 1, "energy": energy})
    write_csv(table[energy > 1e-40], csv)
