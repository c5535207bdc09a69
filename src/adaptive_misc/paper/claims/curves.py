"""Reading work and error off convergence curves: tables with those two columns, one row for each step."""

import numpy as np
import pandas as pd

from adaptive_misc.aliases import Array


def work_to_reach(curve: pd.DataFrame, errors: Array | list[float]) -> Array:
    """The work (n,) at which the curve first reaches each of the errors (n,); NaN if it never does."""
    best = np.minimum.accumulate(curve["error"].to_numpy())
    return np.append(curve["work"].to_numpy(), np.nan)[np.searchsorted(-best, -np.asarray(errors))]


def error_at(curve: pd.DataFrame, work: Array) -> Array:
    """The error (n,) after the last step within each amount of work (n,); NaN outside the curve."""
    errors = np.append(curve["error"].to_numpy(), np.nan)[np.searchsorted(curve["work"], work, "right") - 1]
    return np.where(work <= curve["work"].max(), errors, np.nan)
