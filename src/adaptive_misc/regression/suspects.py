"""Runs whose values look like a fault of the solver or of its driver, and not like the model."""

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray

ABSURD = 1e6  # times the range of the other values
SURPRISING = 6.0  # times the typical residual: a normal one is so large once in 500 million runs
MOST = 0.1  # of the runs; more are a feature of the model


def absurd(y: Array) -> BoolArray:
    """Runs (n,) with a value in y (n, q) that a vast gap parts from those of most runs, as 1e30 from a diverged run."""
    if len(y) < 8:
        return np.zeros(len(y), dtype=bool)
    distances = np.abs(y / 2 - np.median(y, axis=0) / 2)
    ordered = np.sort(distances, axis=0)[2 * len(y) // 3 :]
    is_gap = (ordered[1:] / ABSURD > ordered[:-1]) & (ordered[0] > ordered[:-1] / 1e3)
    # A plateau with a little round-off is no measure of the values that rise from it.
    is_plateau = ordered[0] < np.maximum(1e-9 * np.abs(np.median(y, axis=0)), 1e-6)
    is_gap &= ~is_plateau | (ordered[1:] > 1e15) & (ordered[0] > 0)
    return np.asarray((distances >= np.where(is_gap, ordered[1:], np.inf).min(axis=0)).any(axis=1))


def contradicted(y: Array, point: IntArray) -> BoolArray:
    """Runs (n,) that differ from a repeat by more than the values y (n, q) do over all inputs. The odd one is taken."""
    found, (low, middle, high) = np.zeros(len(y), dtype=bool), np.quantile(y, [0.1, 0.5, 0.9], axis=0)
    oddness = np.abs(y - middle) / (high - low + 1e-9 * np.ptp(y, axis=0) + 1e-300)
    for number in np.flatnonzero(np.bincount(point) > 1):
        rows = np.flatnonzero(point == number)
        found[rows] = (oddness[rows] > oddness[rows].min(axis=0) + 1.0).any(axis=1)
    return found


def surprising(y: Array, residuals: Array) -> BoolArray:
    """The few runs (n,) that the others miss by far more than usual, and by more than the values y (n, q) spread."""
    sizes, (low, middle, high) = np.abs(residuals), np.quantile(y, [0.16, 0.5, 0.84], axis=0)
    typical = np.median(sizes, axis=0) / 0.6745  # as the standard deviation of normal ones
    found = (sizes > np.maximum(SURPRISING * typical, high - low)) & (np.abs(y - middle) > sizes / 2) & (high > low)
    return np.asarray(found.any(axis=1) & (found.any(axis=1).mean() <= MOST))


def marks(y: Array) -> dict[int, float]:
    """By output, a value that several of the runs y (n, q) share exactly, and that stands apart from all others."""
    found = {}
    for output, column in enumerate(y.T):
        values, counts = np.unique(column, return_counts=True)
        for end, others in ((0, values[1:]), (-1, values[:-1])):
            if counts[end] >= 3 and len(others) >= 8 and np.abs(others - values[end]).min() > np.ptp(others):
                found[output] = float(values[end])
    return found
