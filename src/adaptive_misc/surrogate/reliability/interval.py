"""A probability from a surrogate's samples, with an interval for the model's."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from adaptive_misc.aliases import Array

MISS = 0.005  # the chance that sampling puts the truth beyond one end of an interval
NEGLIGIBLE = 3e-6  # no samples are added to an interval that is narrower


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

    def count(self, values: Array, slack: Array) -> int:
        """How many of the sorted values (n,) are in the event, with each limit relaxed by its `slack` (2,)."""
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


def bias_of(error: float, noise: float, residuals: Array) -> float:
    """The part of an RMS error that does not average out. `residuals` (n,) are those at held-out runs.

    What a fit takes for noise may be a kink. True noise shows in residuals with tails no heavier than a normal's.
    """
    share = 0.4
    if residuals.any() and np.sqrt(np.mean(residuals**2)) < 1.31 * np.abs(residuals).mean():  # 1.25 if normal
        share = min(share, 15 / len(residuals))
    return math.sqrt(max(error**2 - (1 - share) * noise**2, 0.0))


def quantile_errors(error: float, bias: float, deviation: float, scores: Array, distances: Array) -> Array:
    """How far the model's quantiles (k,) may be from the surrogate's, which has this RMS error and deviation.

    The quantiles lie `scores` (k,) normal deviations into a tail, and `distances` (k,) from the median. A tail has
    few runs, and extrapolation loses a share of the correct digits that grows with its reach. The constants
    are empirical; benchmarks/probabilities.py measures the coverage.
    """
    span = np.maximum(np.maximum(distances, scores * deviation), bias)
    lost = np.minimum(0.075 * scores, 0.5)
    scatter = scores * (math.hypot(deviation, error) - deviation)  # what the surrogate leaves out widens the law
    return (1.3 + 0.4 * scores) * bias ** (1 - lost) * span**lost + scatter


def _slacks(values: Array, limit: float | None, error: float, bias: float) -> Array:
    """By how much (3,) to move a limit: down, up, and either way for round-off."""
    from scipy.special import ndtri

    if limit is None:
        return np.zeros(3)
    n, below, deviation = len(values), int(np.searchsorted(values, limit)), float(values.std())
    is_upper, half = 2 * below > n, max(n // 2, 1)
    counts = np.geomspace(np.clip(min(below, n - below), 1, half), half, 400).round().astype(int)
    quantiles = values[n - counts] if is_upper else values[counts - 1]
    scores = np.abs(ndtri(counts / (n + 1)))
    errors = quantile_errors(error, bias, deviation, scores, np.abs(quantiles - values[n // 2]))
    # Toward the median, as far as a quantile may be from the limit and still be at it in truth.
    inward = max(np.minimum(errors, (limit - quantiles) * (1 if is_upper else -1)).max(), errors[-1])
    tie = 1e-13 * abs(values[n // 2]) + 1e-10 * deviation
    return np.array([inward, errors[0], tie] if is_upper else [errors[0], inward, tie])


def estimate(values: Array, event: Event, error: float, bias: float) -> tuple[Probability, bool]:
    """From sorted samples (n,) of a surrogate with this RMS error and bias. Also whether more samples would help."""
    down, up, tie = np.array([_slacks(values, limit, error, bias) for limit in (event.above, event.below)]).T
    slacks = np.array([[-up[0], -down[1]], [0, 0], [down[0], up[1]]])
    # An output of discrete inputs may equal a limit, and is then neither above nor below it.
    least, count, most = (event.count(values, slack - tie) for slack in slacks)
    n, value = len(values), count / len(values)
    low, high = _exact_interval(least, most, n)
    sampling, rarer = float(np.diff(_exact_interval(count, count, n))[0]), min(value, 1 - value)
    ends = (low, high) if value < 0.5 else (1 - high, 1 - low)
    resolved = rarer / 2 <= ends[0] and ends[1] <= 2 * rarer
    note = ""
    if not resolved and 2 * sampling < high - low:
        note = "Not resolved: near this limit the surrogate's error is too large. Build it with more runs."
    elif not resolved:
        note = f"Not resolved: too few of {n:,} samples are beyond the limit, so only the bounds count."
    wants_more = 4 * sampling > high - low and sampling > max(0.1 * rarer, NEGLIGIBLE)
    return Probability(value, low, high, n, resolved, note), wants_more
