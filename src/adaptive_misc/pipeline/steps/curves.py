"""The step from surrogates and validation runs to error curves."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from adaptive_misc import Surrogate, analysis, load
from adaptive_misc.aliases import Array
from adaptive_misc.pipeline.sheets import write_csv


def read_validation(path: str) -> tuple[Array, Array]:
    """The points (n, d) and values (n, q) of the validation runs. The row of a run that failed is NaN."""
    with np.load(path) as runs:
        return runs["points"], runs["values"][0]


def error_curves(surrogates: Mapping[str, Surrogate], validation: str | None) -> pd.DataFrame:
    """A row for every output and step of each named build."""
    points = truth = None
    if validation:
        all_points, values = read_validation(validation)
        if (succeeded := np.isfinite(values).all(axis=1)).any():
            points, truth = all_points[succeeded], values[succeeded]
    tables = {build: analysis.convergence(surrogate, points, truth) for build, surrogate in surrogates.items()}
    return pd.concat(tables, names=["build", None]).reset_index("build").reset_index(drop=True)


def tabulate(
    builds: Sequence[str],
    surrogates: Sequence[str],
    validation: str,
    curves: str,
    plotted: str | None = None,
    marks: dict[str, str] | None = None,
) -> None:
    """Write every step to `curves`, and as many as a figure can show to `plotted`. `marks` are more columns."""
    table = error_curves(dict(zip(builds, map(load, surrogates), strict=True)), validation).assign(**marks or {})
    write_csv(table, curves)
    if plotted:
        write_csv(analysis.thinned(table).drop(columns=["estimate", "rms_error"]), plotted)
