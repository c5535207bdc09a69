"""Outputs that vary only by round-off, such as a conserved quantity or the residual of a balance."""

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.surrogate.runs import Runs

ROUND_OFF = 64 * np.finfo(float).eps
BITS = 12  # a difference of nearly equal numbers keeps few of its 53; any other result of arithmetic keeps all
SMALL = 1e-6  # above this, a number of few bits may be a count or a round fraction


def is_constant(runs: Runs) -> BoolArray:
    """Which outputs (q,) have no model that moves them by more than round-off."""
    values = [runs.y[good] for rows in runs.rows.values() if len(good := rows[~runs.failed[rows]])]
    flat = np.all([np.ptp(y, axis=0) <= ROUND_OFF * np.abs(y).max(axis=0) for y in values], axis=0)
    return (flat & (max(map(len, values)) > 1)) | is_residue(runs)


def is_fitted_by_constant(runs: Runs, error: Array) -> BoolArray:
    """Which outputs (q,) have one value in the finest model that was run, and a fit without `error` (q,)."""
    y = runs.of_finest()[1]
    return (np.maximum(np.ptp(y, axis=0), error) <= ROUND_OFF * np.abs(y).max(axis=0)) & (len(y) > 2)


def is_residue(runs: Runs) -> BoolArray:
    """Which outputs (q,) are what is left when equal numbers are subtracted, and not always zero."""
    y = runs.y[~runs.failed][-5000:]
    has_many_bits = np.ldexp(np.frexp(y)[0], BITS) % 1 != 0
    return (np.abs(y).max(axis=0) < SMALL) & (10 * has_many_bits.sum(axis=0) < np.count_nonzero(y, axis=0))
