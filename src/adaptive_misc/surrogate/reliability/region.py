"""The region in which a prediction passes a limit: its probability, and quantiles far into a tail."""

import math
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.reliability import sampling
from adaptive_misc.surrogate.reliability.design_point import nearest_points
from adaptive_misc.surrogate.reliability.sampling import Mixture
from adaptive_misc.surrogate.reliability.state import LimitState

MISS = 0.005  # the chance that sampling puts the truth beyond one end of an interval
COMMON = 0.05  # a probability for which plain sampling does as well as any
SEARCH_ERROR = 10  # a factor by which one small subset simulation is hardly ever off
PRECISION = 0.01  # the relative standard error at which sampling ends; Sobol points err less than that says
FEWEST_HITS = 20  # effective ones, for a variance that can be trusted
BLOCK = 2**13  # points at a time
MOST_NUMBERS = 2**23  # of the points that are kept
FEWEST_BLOCKS, MOST_BLOCKS = 16, 64  # the first for plain sampling, which has no search to pay for


@dataclass(frozen=True)
class Region:
    """Points u (m, d) in it, and their relative `weights` (m,). `low` and `high` cover the sampling.

    `path` (p, d) holds points on the way there from the bulk of the inputs, and `nearest` (k, d) its design points.
    """

    u: Array
    weights: Array
    probability: float
    low: float
    high: float
    samples: int
    path: Array
    nearest: Array


def binomial_interval(count: float, n: float, miss: float = MISS) -> tuple[float, float]:
    """Clopper and Pearson's."""
    from scipy.special import betaincinv

    low = betaincinv(count, n - count + 1, miss) if count > 0 else 0.0
    return float(low), float(betaincinv(count + 1, n - count, 1 - miss)) if count < n else 1.0


def weighted_interval(weights: Array, n: int) -> tuple[float, float]:
    """For the sum of the weights (m,) of those of n samples that count: Korn and Graubard's (1998) effective size."""
    total = float(weights.sum())
    variance = float(np.sum((weights / total) ** 2)) - 1 / n  # relative
    if total >= 1 or variance <= 0:
        return min(total, 1.0), min(total, 1.0)
    count = (1 - total) / variance
    # Rarer events are Poisson's, whose interval only scales, and the beta function would lose its digits.
    rate = max(total, 1e-6)
    low, high = binomial_interval(count, count / rate)
    return low * total / rate, high * total / rate


class Found(NamedTuple):
    """Points `inside` each part of a region and on the `path` there, and its `nearest` points: (any, d) each.

    `guess` is the probability by subset simulation, and `bound` is above it even where that found nothing.
    """

    inside: Array
    path: Array
    nearest: Array
    guess: float
    bound: float


def search(state: LimitState, u: Array, random: np.random.Generator) -> Found:
    """It starts at the standard normals u (n, d), whose number sets the effort."""
    branches, found, path, guess, bound = state.event.branches(), [], [], 0.0, 0.0
    start = u[: max(len(u) // len(branches), len(u) // 4)]
    for branch in branches:
        for points, g, mass in sampling.subset_levels(state.about(branch).margin, start, random):  # noqa: B007
            path.append(points[:: 1 + len(points) // 64])
            if np.mean(g < 0) >= sampling.KEPT:
                break
        if (g < 0).any():
            found.append(sampling.settle(state.about(branch).margin, points[g < 0], len(start) // 2, 4, random))
        guess = max(guess, mass * np.mean(g < 0))
        bound += max(SEARCH_ERROR * mass * (np.mean(g < 0) + 1 / (sampling.KEPT * len(g))), sampling.RAREST)
    wide = sampling.wide_normals(4 * len(u), u.shape[1], random)
    if len(wide := wide[state.margin(wide) < 0]):
        found.append(sampling.settle(state.margin, wide, len(u) // 8, 24, random))
    inside = np.vstack([u[:0], *found])
    nearest = nearest_points(state, inside, len(u) // 32, random) if len(inside) else inside
    return Found(inside, np.vstack(path), nearest, guess, min(bound, 1.0))


def find_region(state: LimitState, u: Array, n: int | None, random: np.random.Generator) -> Region:
    """From n samples, or as many as `PRECISION` takes. The search starts at the standard normals u (p, d)."""
    d, is_common = u.shape[1], np.mean(state.margin(u) < 0) >= COMMON
    inside, path, nearest, guess, bound = search(state, u, random)
    if not len(inside):
        return Region(inside, np.empty(0), 0.0, 0.0, bound, n or len(u), path, inside)
    mixture = Mixture.standard(d)
    if not is_common:
        first = Mixture.around(inside, nearest)
        mixture = sampling.focus(lambda points: (state.margin(points) < 0).astype(float), first, 2 * len(u), 2, random)
    size = min(BLOCK, 2 ** math.ceil(math.log2(n or BLOCK)))
    points, weights, count, sums = list[Array](), [], 0, np.zeros(2)
    for normals, uniform in sampling.even_normals(d, size, random):
        block = mixture.place(normals, uniform)[: n and n - count]
        count += len(block)
        block = block[state.margin(block) < 0]
        weights.append(own := mixture.weights(block) * state.correction(block))
        points.append(block if count * d <= MOST_NUMBERS or not points else block[:0])
        sums += own.sum(), own @ own
        is_precise = sums[1] < (PRECISION * sums[0]) ** 2 and count >= is_common * FEWEST_BLOCKS * BLOCK
        if count == n or (n is None and (is_precise or count >= MOST_BLOCKS * BLOCK)):
            break
    shares = np.concatenate(weights) / count
    low, high = weighted_interval(shares, count) if len(shares) else binomial_interval(0, count)
    # A mixture that does not fit the region, as for a thin shell, may show too small a variance.
    if not is_common and (sums[0] ** 2 <= FEWEST_HITS * sums[1] or SEARCH_ERROR * high < guess):
        low, high = 0.0, max(high * bool(len(shares)), bound)
    return Region(
        (kept := np.vstack(points)), shares[: len(kept)], float(min(shares.sum(), 1.0)), low, high, count, path, nearest
    )


def far_quantile(state: LimitState, tail: float, u: Array, random: np.random.Generator) -> float:
    """The value that the output of an event of one threshold passes, on that side, with the probability `tail`."""

    def signed(points: Array) -> Array:
        return state.event.sign[0] * state.predictor.mean(state.law.from_normal(points), state.event.columns)[:, 0]

    # The last level that holds the tail with room to spare gives a threshold, and importance sampling the rest.
    nested = takewhile(lambda level: level[2] > 1.5 * tail, sampling.subset_levels(signed, u, random))
    for level in reversed([g.max() for _, g, _ in nested]):
        value = state.event.sign * (level + 1e-9 * state.scale)
        region = find_region(state.about(replace(state.event, value=value)), u, None, random)
        if region.probability >= tail:
            break
    order = np.argsort(values := signed(region.u))
    passed = np.cumsum(region.weights[order]) * region.probability / region.weights.sum()
    place = min(int(np.searchsorted(passed, tail)), len(order) - 1)
    return float(state.event.sign[0] * values[order[place]])
