"""Orders of convergence: a setting's error is about a multiple of h^p, for the step size h of each level."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.compiled import compiled

LOWEST, HIGHEST = 0.05, 24.0  # orders that can be observed


def step_sizes(values: Sequence[object]) -> Array:
    """Each level's h (n,), over the first one's.

    Positive numbers that fall are taken for step sizes, and those that rise for counts of steps. Names, and
    whole numbers that rise by one, are taken for levels that each halve h.
    """
    numbers = np.array([float(each) if isinstance(each, Real) else math.nan for each in values])
    steps = np.diff(numbers)
    if (numbers > 0).all() and np.isfinite(numbers).all() and not (np.abs(steps) == 1).all():
        if (steps < 0).all():
            return numbers / numbers[0]
        if (steps > 0).all():
            return numbers[0] / numbers
    return 0.5 ** np.arange(len(values))


@compiled
def ratio_of(order: float, coarse: float, middle: float, fine: float) -> float:
    """The change from the middle to the fine step size, over that from the coarse to the middle one."""
    return (1 - (fine / middle) ** order) / ((coarse / middle) ** order - 1)


@compiled
def order_of(ratio: float, coarse: float, middle: float, fine: float) -> float:
    """The inverse of `ratio_of`, or NaN if no order gives that ratio."""
    low, high = LOWEST, HIGHEST
    if not ratio_of(high, coarse, middle, fine) < ratio < ratio_of(low, coarse, middle, fine):
        return math.nan
    for _ in range(24):
        if ratio_of((low + high) / 2, coarse, middle, fine) > ratio:
            low = (low + high) / 2
        else:
            high = (low + high) / 2
    return (low + high) / 2
