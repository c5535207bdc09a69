"""Weighted points in a rare region of standard normal space, which may have several separate parts.

Subset simulation and wide normals find the parts. A mixture of normals is fitted to them, and importance sampling from
it gives the probability. So a part that the search finds too often or too seldom biases nothing.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from adaptive_misc.aliases import Array, BoolArray

type Field = Callable[[Array], Array]  # a number (n,) for each point u (n, d)

RAREST = 1e-13  # the search ends here: the inputs' tables of quantiles reach no further
KEPT = 0.125  # of the points at each level of a subset simulation; Zuev et al. (2012) find 0.1 to 0.3 equally good
ACCEPTED = 0.44  # of the moves of a chain, which Papaioannou et al. (2015) find best
WIDEST = 4.0  # standard deviation of the wide normals: one in fifteen then passes a plane that is six away
MOST_COMPONENTS = 24
DEFENSIVE = 0.05  # of a mixture is the standard normal, which bounds the weights (Hesterberg, 1995)


def even_normals(d: int, size: int, random: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """Endless blocks of scrambled Sobol points: standard normals (size, d), and one uniform number (size,) more."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    sobol = qmc.Sobol(d + 1, seed=random)
    while True:
        points = sobol.random(size) + 2.0**-31  # the middle of a cell, so never zero
        yield ndtri(points[:, 1:]), points[:, 0]


def wide_normals(n: int, d: int, random: np.random.Generator) -> Array:
    """Points (n, d) at all distances. They meet regions toward which the margin does not fall."""
    return random.standard_normal((n, d)) * np.linspace(1, WIDEST, n)[:, None]


def walk(
    margin: Field, u: Array, level: float, steps: int, random: np.random.Generator, stride: float = 0.6
) -> tuple[Array, Array, float]:
    """Markov chains from u (n, d) that keep the normal law where the margin is below `level`.

    This is the adaptive conditional sampling of Papaioannou et al. (2015). Gives the points (steps, n, d), their
    margins (steps, n), and the stride reached.
    """
    points, margins, g = np.empty((steps, *u.shape)), np.empty((steps, len(u))), margin(u)
    for step in range(steps):
        moved = math.sqrt(1 - stride**2) * u + stride * random.standard_normal(u.shape)
        accepted = (found := margin(moved)) < level
        u, g = np.where(accepted[:, None], moved, u), np.where(accepted, found, g)
        points[step], margins[step] = u, g
        stride = min(stride * math.exp(accepted.mean() - ACCEPTED), 1.0)
    return points, margins, stride


def subset_levels(margin: Field, u: Array, random: np.random.Generator) -> Iterator[tuple[Array, Array, float]]:
    """Au and Beck's (2001) nested regions of ever smaller margin, from standard normals u (n, d).

    Gives each region's points (n, d), their margins (n,) and its probability. It ends where the margin is flat.
    """
    g, mass, stride, chains = margin(u), 1.0, 0.6, int(KEPT * len(u))
    while True:
        yield u, g, mass
        ordered = np.sort(g)
        higher = ordered[chains:][ordered[chains:] > ordered[0]]  # so that ties, as of discrete inputs, stay together
        if not len(higher) or mass < RAREST:
            return
        kept = np.flatnonzero(g < higher[0])
        mass *= len(kept) / len(g)
        starts = u[np.resize(random.permutation(kept), chains)]
        points, margins, stride = walk(margin, starts, higher[0], len(u) // chains, random, stride)
        u, g = points.reshape(-1, u.shape[1]), margins.ravel()


def _squared_distances(u: Array, centres: Array) -> Array:
    return np.einsum("nd,nd->n", u, u)[:, None] - 2 * u @ centres.T + np.sum(centres**2, axis=1)


def far_apart(u: Array, count: int) -> list[int]:
    """Up to `count` of the points (n, d): the likeliest, then each time the farthest from those taken."""
    chosen, nearest = [int(np.argmin(np.sum(u**2, axis=1)))], np.full(len(u), np.inf)
    while len(chosen) < count:
        nearest = np.minimum(nearest, np.sum((u - u[chosen[-1]]) ** 2, axis=1))
        if not nearest.any():
            break
        chosen.append(int(nearest.argmax()))
    return chosen


@dataclass(frozen=True)
class Mixture:
    """Round normals with these `centres` (k, d), standard deviations `scales` (k,) and `shares` (k,)."""

    centres: Array
    scales: Array
    shares: Array

    @classmethod
    def standard(cls, d: int) -> Self:
        return cls(np.zeros((1, d)), np.ones(1), np.ones(1))

    @classmethod
    def around(cls, u: Array, extra: Array) -> "Mixture":
        """From points (n, d) in a region, by k-means, and with `extra` centres (e, d) that are known to be good."""
        count = int(np.clip(len(u) / (2 * u.shape[1]), 1, MOST_COMPONENTS))  # enough points to average noise out
        centres = u[far_apart(u, count)]
        for _ in range(3):
            members = np.eye(len(centres))[_squared_distances(u, centres).argmin(axis=1)]
            members = members[:, members.any(axis=0)]
            centres = members.T @ u / members.sum(axis=0)[:, None]
        spread = np.sum(members * _squared_distances(u, centres), axis=0) / members.sum(axis=0) / u.shape[1]
        # A region far smaller than the inputs' spread needs narrow normals too. The others keep the variance finite.
        is_small = (spread > 1e-14) & (spread * len(centres) ** (2 / u.shape[1]) < 0.1)
        scales = np.concatenate([np.sqrt(np.maximum(spread, 1.0)), 2 * np.sqrt(spread[is_small]), np.ones(len(extra))])
        shares = np.ones(len(scales))
        shares[len(scales) - len(extra) :] = max(len(centres) / max(len(extra), 1), 1)
        return cls(np.vstack([centres, centres[is_small], extra]), scales, shares / shares.sum())

    def defended(self) -> "Mixture":
        centres = np.vstack([self.centres, np.zeros(self.centres.shape[1])])
        return Mixture(centres, np.append(self.scales, 1.0), np.append((1 - DEFENSIVE) * self.shares, DEFENSIVE))

    def place(self, normals: Array, uniform: Array) -> Array:
        """Its points (n, d), for standard normals (n, d) and uniform numbers (n,)."""
        component = np.searchsorted(np.cumsum(self.shares)[:-1], uniform)
        return self.centres[component] + self.scales[component, None] * normals

    def _ratios(self, u: Array) -> Array:
        """Each component's share of the density (n, k), over the standard normal's density."""
        own = _squared_distances(u, self.centres) / self.scales**2 + 2 * u.shape[1] * np.log(self.scales)
        return self.shares * np.exp(np.clip((np.einsum("nd,nd->n", u, u)[:, None] - own) / 2, -300, 300))

    def weights(self, u: Array) -> Array:
        """The standard normal's density over its own (n,)."""
        return 1 / self._ratios(u).sum(axis=1)

    def adapted(self, u: Array, weights: Array) -> "Mixture":
        """One step of expectation and maximisation toward weighted points (Cappe et al., 2008)."""
        if not weights.any():
            return self
        u, weights = u[weights > 0], weights[weights > 0] / weights.sum()
        ratios = self._ratios(u)
        members = ratios * (weights / ratios.sum(axis=1))[:, None] + 1e-150
        totals = members.sum(axis=0)
        # A mean of few points in many inputs is mostly noise, so a centre moves only as far as they warrant.
        effective = totals**2 / np.sum(members**2, axis=0)
        trust = (effective / (effective + 2 * u.shape[1]) * (self.scales >= 1) * (totals > 1e-100))[:, None]
        centres = trust * (members.T @ u) / totals[:, None] + (1 - trust) * self.centres
        return Mixture(centres, self.scales, 0.8 * totals + 0.2 * self.shares)


def settle(margin: Field, u: Array, count: int, steps: int, random: np.random.Generator) -> Array:
    """Points (m, d) in the likely parts of the regions of negative margin in which the points u (n, d) lie."""
    starts = u[np.resize(np.argsort(np.sum(u**2, axis=1)), count)]
    return walk(margin, starts, 0.0, steps, random)[0][-2:].reshape(-1, u.shape[1])


def focus(share: Field, mixture: Mixture, size: int, rounds: int, random: np.random.Generator) -> Mixture:
    """The mixture, adapted to integrating `share`, a function from 0 to 1."""
    blocks = even_normals(mixture.centres.shape[1], size, random)
    for _ in range(rounds):
        points = (defended := mixture.defended()).place(*next(blocks))
        mixture = mixture.adapted(points, share(points) * defended.weights(points))
    return mixture.defended()


def resample(weights: Array, count: int) -> tuple[BoolArray, Array]:
    """At most `count` points (a mask) that stand for all, by systematic resampling, and their shares of the weight."""
    picks = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count * weights.sum())
    counts = np.bincount(np.minimum(picks, len(weights) - 1), minlength=len(weights))
    return counts > 0, counts[counts > 0] / count
