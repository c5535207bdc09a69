"""One input as a function of its normal score u, the standard normal variable with the same probability below it."""

import numpy as np

from adaptive_misc.aliases import Array

PER_UNIT = 256  # tabulated scores; a line between two misses a tail's probability by under 1e-4 of itself
END = 12
GRID = np.arange(-END * PER_UNIT, END * PER_UNIT + 1) / PER_UNIT
TABULATED = 7  # a table of probabilities is close to 1e-12, and near 1 its floats hold little more
FURTHEST = 8.0  # the score of a bound, which would be infinite
CLOSE = 0.1  # between entries so close in their scores, an input is nearer to linear in the score than in p


class Scores:
    """From `Marginal.quantiles` (2, k)."""

    def __init__(self, quantiles: Array) -> None:
        from scipy.special import ndtri

        p, z = quantiles
        self.is_discrete = len(z) % 2 == 0 and np.array_equal(z[::2], z[1::2])
        if self.is_discrete:
            self._values, self._steps = z[::2], ndtri(p[1:-1:2])
            self._inverse = z[::2], ndtri((p[::2] + p[1::2]) / 2)
            return
        self._values = _tabulated(p, z)
        self._steps = np.append(np.diff(self._values), 0.0)
        within = np.abs(GRID) <= FURTHEST
        values, group = np.unique(self._values[within], return_inverse=True)
        self._inverse = values, np.bincount(group, GRID[within]) / np.bincount(group)

    def value(self, u: Array) -> Array:
        """The input at scores u, in their shape. A discrete input gets exactly its own values."""
        if self.is_discrete:
            return self._values[np.searchsorted(self._steps, u)]
        place = (np.clip(u, -END, END) + END) * PER_UNIT
        below = place.astype(np.intp)
        return self._values[below] + (place - below) * self._steps[below]

    def score(self, z: Array) -> Array:
        """The inverse, within `FURTHEST`. A discrete value has the score of the middle of its probability."""
        return np.clip(np.interp(z, *self._inverse), -FURTHEST, FURTHEST)


def _tabulated(p: Array, z: Array) -> Array:
    """The input at each score of `GRID`."""
    from scipy.special import ndtr, ndtri

    scores = ndtri(np.clip(p, 1e-300, 1 - 1e-16))
    above = np.clip(np.searchsorted(scores, GRID), 1, len(p) - 1)
    is_close = scores[above] - scores[above - 1] < CLOSE
    values = np.where(is_close, np.interp(GRID, scores, z), np.interp(ndtr(GRID), p, z))
    values = -_continued(-_continued(values)[::-1])[::-1]
    return np.maximum.accumulate(np.clip(values, z[0], z[-1]))


def _continued(values: Array) -> Array:
    """With the upper tail beyond `TABULATED` extrapolated.

    The logarithm of the slope is constant for a normal input and linear in u for a log-normal one. It grows as
    log u for an exponential or Weibull tail, and as u^2 for a power law.
    """
    last, stride = (END + TABULATED) * PER_UNIT, PER_UNIT // 2
    ends = np.arange(last - 2 * PER_UNIT, last + 1, 8)
    rises = values[ends] - values[ends - stride]
    if rises.min() <= 1e-12 * np.abs(values[ends]).max():  # it has reached its bound
        return values
    fits = []
    for power in (1, 2):
        u = np.concatenate([GRID[ends], GRID[last + 1 :]])
        terms = np.column_stack([np.ones_like(u), np.log(u), u**power])
        found = terms @ np.linalg.lstsq(terms[: len(ends)], np.log(rises))[0]
        fits.append((np.ptp(found[: len(ends)] - np.log(rises)), found[len(ends) :]))
    continued = values.copy()
    steps = np.exp(min(fits, key=lambda fit: fit[0])[1]).reshape(-1, stride)
    continued[last + 1 :] = (values[last + 1 - stride : last + 1] + np.cumsum(steps, axis=0)).ravel()
    return continued
