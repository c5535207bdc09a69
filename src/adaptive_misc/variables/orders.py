"""Orders of convergence: a setting's error is about a multiple of h^p, for the step size h of each level."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from adaptive_misc.aliases import Array, Level
from adaptive_misc.compiled import compiled

LOWEST, HIGHEST = 0.05, 24.0  # orders that can be observed
SLOWEST = 0.4  # slower convergence is not carried on: that would multiply every error
ALIGNED = 0.85  # the cosine between two successive changes, if one is a multiple of the other


HALVING, VALUE, COUNT = "each level is taken to halve h", "h is the level's value", "h is 1 over the level's value"


def step_rule(values: Sequence[Level]) -> str:
    """Positive numbers that fall are step sizes, and those that rise are counts of steps, unless they go by one."""
    numbers = [each for each in values if isinstance(each, int | float) and 0 < each < math.inf]
    steps = [after - before for before, after in pairwise(numbers)]
    if len(numbers) < len(values) or all(abs(step) == 1 for step in steps):
        return HALVING
    return VALUE if max(steps) < 0 else COUNT if min(steps) > 0 else HALVING


def step_sizes(values: Sequence[Level]) -> Array:
    """Each level's h (n,), in any unit."""
    if (rule := step_rule(values)) == HALVING:
        return 0.5 ** np.arange(len(values), dtype=np.float64)
    numbers: Array = np.array(values, dtype=float)
    return numbers if rule == VALUE else np.reciprocal(numbers)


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


def observed_order(changes: Array, h: Array) -> tuple[float, float]:
    """The order that two successive `changes` (2, n) over the step sizes h (3,) show, and their cosine."""
    first, second = changes
    unit = max(np.abs(first).max(), np.abs(second).max(), 1e-300)
    before, after = (float(np.linalg.norm(each / unit)) + 1e-100 for each in (first, second))
    return order_of(after / before, *h), float((first / unit) @ (second / unit)) / (before * after)
