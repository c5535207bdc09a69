"""A probability from a surrogate's samples, with an interval for the model's."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from adaptive_misc.aliases import Array

MISS = 0.005  # the chance that sampling puts the truth beyond one end of an interval

# Where a share p of the inputs lies beyond a limit, the surrogate is taken to be off by up to
# MARGIN / (2 p) ** GROWTH times its RMS error.
MARGIN, GROWTH = 1.0, 0.4


@dataclass(frozen=True)
class Probability:
    """`value` is the surrogate's. From `low` to `high` covers sampling and the surrogate's estimated error.

    `resolved` is false if that leaves more than a factor of two either way. `note` then says why.
    """

    value: float
    low: float
    high: float
    samples: int
    resolved: bool
    note: str

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"{self.value:.4g} ({self.low:.4g} to {self.high:.4g}){'. ' if self.note else ''}{self.note}"


@dataclass(frozen=True)
class Event:
    above: float | None
    below: float | None

    def __post_init__(self) -> None:
        if self.above is None and self.below is None:
            raise TypeError("give a limit: above=, below= or both")
        for limit in (self.above, self.below):
            if limit is not None and (isinstance(limit, bool) or not isinstance(limit, Real)):
                raise TypeError(f"a limit must be a number, not {limit!r}")
            if limit is not None and math.isnan(limit):
                raise ValueError("a limit must be a number, not NaN")
        if self.above == self.below:
            raise ValueError(f"above and below are both {self.above}")

    def count(self, values: Array, slack: tuple[float, float] = (0.0, 0.0)) -> int:
        """How many of the sorted values (n,) are in the event, with each limit relaxed by its slack."""
        n = len(values)
        over = n if self.above is None else n - int(np.searchsorted(values, self.above - slack[0], "right"))
        under = n if self.below is None else int(np.searchsorted(values, self.below + slack[1], "left"))
        is_outside = self.above is not None and self.below is not None and self.above > self.below
        return min(over + under, n) if is_outside else max(over + under - n, 0)


def _exact_interval(least: int, most: int, n: int) -> tuple[float, float]:
    """Clopper and Pearson's, for a count that is known only within a range."""
    from scipy.special import betaincinv

    low = betaincinv(least, n - least + 1, MISS) if least else 0.0
    return float(low), float(betaincinv(most + 1, n - most, 1 - MISS)) if most < n else 1.0


def _slacks(values: Array, limit: float | None, error: float) -> tuple[float, float]:
    """How far below and above a limit the surrogate may be where the model is at it."""
    if limit is None:
        return 0.0, 0.0
    n, below = len(values), int(np.searchsorted(values, limit))
    is_upper = 2 * below > n
    tail = n - below if is_upper else below
    # Toward the bulk, each sample is as uncertain as its own depth in the tail makes it.
    counts = np.unique(np.geomspace(max(tail, 1), max(n // 2, 1), 400).astype(int))
    slacks = MARGIN * error * (n / 2 / counts) ** GROWTH
    distances = limit - values[n - counts] if is_upper else values[counts - 1] - limit
    inward = float(np.minimum(slacks, np.maximum(distances, 0.0)).max())
    return (inward, float(slacks[0])) if is_upper else (float(slacks[0]), inward)


def estimate(values: Array, event: Event, error: float) -> tuple[Probability, bool]:
    """From sorted samples (n,) of a surrogate with this RMS error. Also whether more samples would help."""
    n, count = len(values), event.count(values)
    first, second = _slacks(values, event.above, error), _slacks(values, event.below, error)
    least, most = event.count(values, (-first[1], -second[0])), event.count(values, (first[0], second[1]))
    low, high = _exact_interval(least, most, n)
    sampling = float(np.diff(_exact_interval(count, count, n))[0])
    value = count / n
    resolved = value / 2 <= low and high <= 2 * value and (1 - value) / 2 <= 1 - high and 1 - low <= 2 * (1 - value)
    note = ""
    if not resolved and 2 * sampling < high - low:
        note = "Not resolved: near this limit the surrogate's error is too large. Build it with more runs"
    elif not resolved:
        note = f"Not resolved: too few of {n:,} samples are beyond the limit, so only the bounds count"
    wants_more = 4 * sampling > high - low and sampling > 0.05 * min(value, 1 - value)
    return Probability(value, low, high, n, resolved, note), wants_more
