"""Reading work and error off convergence curves."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Array


@dataclass(frozen=True)
class Curve:
    """One build's error in one output on one validation sample. Each array has an entry for each step."""

    evaluations: Array
    work: Array
    error: Array

    @cached_property
    def best(self) -> Array:
        """The least error so far."""
        return np.minimum.accumulate(self.error)

    def work_to_reach(self, errors: ArrayLike) -> Array:
        """The work at which the curve first reaches each of the errors; NaN if it never does."""
        return np.append(self.work, np.nan)[np.searchsorted(-self.best, -np.asarray(errors))]

    def error_at(self, work: ArrayLike) -> Array:
        """The error after the last step within each amount of work; NaN outside the curve."""
        errors = np.append(self.error, np.nan)[np.searchsorted(self.work, work, "right") - 1]
        return np.where(np.asarray(work) <= self.work[-1], errors, np.nan)

    def error_after(self, evaluations: int) -> float:
        """The error after the first step that reaches so many evaluations; NaN if none does."""
        return float(np.append(self.error, np.nan)[np.searchsorted(self.evaluations, evaluations)])


# All curves on one validation sample, by build and output.
type Sample = Mapping[tuple[str, str], Curve]


def saving(rival: Curve, amisc: Curve, errors: ArrayLike) -> Array:
    """The rival's work over AMISC's, to first reach each of the errors."""
    return rival.work_to_reach(errors) / amisc.work_to_reach(errors)


def errors_between(largest: float, least: float, *curves: Curve) -> Array:
    """Both ends, and each error between them at which the work of one of the curves jumps.

    A ratio of their work takes no other values in that range than those at these errors.
    """
    jumps = np.concatenate([curve.best for curve in curves])
    return np.unique([least, largest, *jumps[(least < jumps) & (jumps < largest)]])


def shared_errors(*curves: Curve) -> tuple[float, float]:
    """The largest error of a first step, and the least that all the curves reach."""
    return max(curve.error[0] for curve in curves), max(curve.best[-1] for curve in curves)
