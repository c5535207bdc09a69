"""The step from surrogates and validation runs to error curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from adaptive_misc import analysis, load
from adaptive_misc.pipeline.sheets import write_csv


def tabulate(
    builds: Sequence[str],
    surrogates: Sequence[str],
    curves: str,
    plotted: str | None = None,
    validation: str | None = None,
    backend: str | None = None,
) -> None:
    """Write every step of every build to `curves`, and as many as a figure can show to `plotted`."""
    points = truth = None
    if validation:
        with np.load(validation) as runs:
            succeeded = np.isfinite(runs["values"][0]).all(axis=1)
            if succeeded.any():
                points, truth = runs["points"][succeeded], runs["values"][0][succeeded]
    tables = [analysis.convergence(load(path), points, truth) for path in surrogates]
    table = pd.concat(tables, keys=builds, names=["build", None]).reset_index("build").reset_index(drop=True)
    if backend:
        table["backend"] = backend
    write_csv(table, curves)
    if plotted:
        write_csv(analysis.thinned(table).drop(columns=["estimate", "rms_error"]), plotted)
