"""One model's runs, parted into those that a fit reproduces and those that it sets aside and names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.regression import suspects
from adaptive_misc.regression.level_fit import LevelFit, fit_whole
from adaptive_misc.regression.prior.candidates import Candidate
from adaptive_misc.regression.sample import Sample, repeats, sample_of
from adaptive_misc.regression.space import Space
from adaptive_misc.surrogate.errors.neighbours import Neighbours

BETTER = 4.0  # times: what setting a few runs aside must gain, or they are only the hardest part of a rough model
WIDEST = 3.0  # times the range of the other values: the most that a run which is set aside adds to the error


@dataclass(frozen=True)
class Screened:
    """The runs that succeeded: `rows` (n,) of the table, at z (n, d) with the values y (n, q)."""

    space: Space
    rows: IntArray
    z: Array
    y: Array
    point: IntArray  # (n,): the same for repeats
    is_aside: BoolArray
    is_glitch: BoolArray  # whether a run beside it has shown that the model has no such value there

    @classmethod
    def of(cls, space: Space, rows: IntArray, z: Array, y: Array) -> "Screened":
        point = repeats(space, z)
        is_glitch = suspects.contradicted(y, point)
        return cls(space, rows, z, y, point, suspects.absurd(y) | is_glitch, is_glitch)

    @cached_property
    def _kept_point(self) -> IntArray:
        return np.unique(self.point[~self.is_aside], return_inverse=True)[1]

    @cached_property
    def sample(self) -> Sample:
        return sample_of(self.space, self.z[~self.is_aside], self.y[~self.is_aside], self._kept_point)

    @property
    def is_unchecked(self) -> BoolArray:
        """Which runs (n,) were set aside with no other run beside them."""
        return self.is_aside & (np.bincount(self.point)[self.point] == 1) & self.space.is_likely(self.z)

    def fitted(self, past: Sequence[Candidate], *, is_only_model: bool) -> tuple["Screened", LevelFit]:
        """These runs, with any more set aside that the others cannot account for; and their fit."""
        runs, fit = self, fit_whole(self.space, self.sample, past, is_only_model=is_only_model)
        for find in (Screened._far, Screened._surprising):
            is_odd = find(runs, fit)
            if not is_odd.any() or np.count_nonzero(~is_odd) < self.space.enough_runs:
                continue
            is_aside = runs.is_aside.copy()
            is_aside[~runs.is_aside] = is_odd[runs._kept_point]
            fewer = replace(runs, is_aside=is_aside)
            other = fit_whole(self.space, fewer.sample, (), is_only_model=is_only_model)
            if ((BETTER * other.error < fit.error) & other.is_informative & (np.ptp(fewer.sample.y, axis=0) > 0)).any():
                runs, fit = fewer, other
        return runs, fit

    def _far(self, fit: LevelFit) -> BoolArray:
        """Points in a far tail, if one is missed by more than the others spread: it may lie beside a pole."""
        is_far, y = ~self.space.is_likely(self.sample.z) & (not self.space.wider), self.sample.y
        return is_far & (is_far.all() or (np.abs(fit.residuals[is_far]) > y[~is_far].std(axis=0)).any())

    def _surprising(self, fit: LevelFit) -> BoolArray:
        return suspects.surprising(self.sample.y, fit.residuals) & (self.sample.counts == 1)

    def residuals(self, fit: LevelFit) -> Array:
        """Shape (n, q); NaN for a run that was set aside."""
        found = np.full(self.y.shape, np.nan)
        found[~self.is_aside] = self.y[~self.is_aside] - (self.sample.y - fit.residuals)[self._kept_point]
        return found

    def widened(self, fit: LevelFit) -> LevelFit:
        """A run that was set aside may still be right, and then the fit is wrong wherever that run is the nearest."""
        if not (is_open := self.is_aside & ~self.is_glitch & self.space.is_likely(self.z)).any():
            return fit
        others = self.sample.y
        misses = np.minimum(np.abs(self.y - np.median(others, axis=0)), WIDEST * np.ptp(others, axis=0))
        return fit.widened(self.space, Neighbours(self.z, self.space.scales, (misses * is_open[:, None]) ** 2))
