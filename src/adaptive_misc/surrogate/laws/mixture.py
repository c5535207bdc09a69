"""A distribution with several modes, as a mixture of transport maps."""

from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.surrogate.laws.transport import (
    Transport,
    effective_size,
    even_normals,
    fit_transport,
    principal_axes,
)
from adaptive_misc.surrogate.packing import storable

STRIPES = 200  # for each unit of a normal: so fine that moving a point within one changes no probability
MOST_PARTS = 12
CLOSE = 0.02  # a Kullback-Leibler divergence at which means and standard deviations are right to about 1 %
BLOCK = 8192  # points mapped at a time, so that their monomials stay in the cache


@storable
@dataclass(frozen=True)
class Mixture:
    """`shares` (m,) add up to 1."""

    parts: tuple[Transport, ...]
    shares: Array

    @property
    def is_normal(self) -> bool:
        return len(self.parts) == 1 and self.parts[0].is_normal

    def forward(self, u: Array) -> Array:
        """Points (n, d) for standard normals (n, d).

        The last normal is cut into fine stripes, which the parts share. So the tails of every part lie in the tails
        of u, where a search for rare events looks, and no point falls between two modes.
        """
        if len(u) > BLOCK:
            return np.concatenate([self.forward(u[start : start + BLOCK]) for start in range(0, len(u), BLOCK)])
        if len(self.parts) == 1:
            return self.parts[0].forward(u)
        stripe, within = np.divmod(u[:, -1] * STRIPES, 1.0)
        starts = np.cumsum(self.shares) - self.shares
        chosen, x = np.searchsorted(starts, within, "right") - 1, u.copy()
        x[:, -1] = (stripe + (within - starts[chosen]) / self.shares[chosen]) / STRIPES
        for number, part in enumerate(self.parts):
            x[chosen == number] = part.forward(x[chosen == number])
        return x

    def inverse(self, x: Array) -> tuple[Array, Array]:
        """Standard normals (n, d) by the likeliest part, and the logarithm of the density (n,)."""
        normals, logs = self._by_part(x)
        return normals[logs.argmax(axis=0), np.arange(len(x))], np.logaddexp.reduce(logs)

    def _by_part(self, x: Array) -> tuple[Array, Array]:
        normals, logs = zip(*(part.inverse(x) for part in self.parts), strict=True)
        return np.array(normals), np.array(logs) + np.log(self.shares)[:, None]

    def log_density(self, x: Array) -> Array:
        return self.inverse(x)[1]

    def memberships(self, x: Array) -> Array:
        """The probability (m, n) that each point is of each part."""
        logs = self._by_part(x)[1]
        return np.exp(logs - np.logaddexp.reduce(logs))

    def widened_sample(self, count: int, widening: float, seed: int) -> tuple[Array, Array]:
        """About `count` points for importance sampling, and the logarithm of their density. No part has few."""
        sizes = 2 ** np.round(np.log2(count * np.maximum(self.shares, 0.25 / len(self.parts)))).astype(int)
        d = len(self.parts[0].centre)
        draws = zip(self.parts, sizes, strict=True)
        x = np.concatenate([part.forward(widening * even_normals(size, d, seed)) for part, size in draws])
        normals, logs = self._by_part(x)
        logs += 0.5 * (1 - widening**-2) * np.sum(normals**2, axis=2) - d * np.log(widening)
        return x, np.logaddexp.reduce(logs + np.log(sizes / sizes.sum() / self.shares)[:, None])


def fit_mixture(x: Array, weights: Array, log_density: Array | None = None) -> Mixture:
    """A part for each separate mode of the samples (n, d), whose weights (n,) add up to 1.

    With their true `log_density` (n,), normalised, parts are halved while that brings the mixture closer to it.
    """
    matters = weights > 1e-9 * weights.max()
    x, weights = x[matters], weights[matters] / weights[matters].sum()
    best = _fitted(x, np.array(_separate(x, weights, np.ones(len(x), dtype=bool))) * weights)
    if log_density is None:
        return best
    log_density = log_density[matters]
    while len(best.parts) < MOST_PARTS and (divergence := weights @ (log_density - best.log_density(x))) > CLOSE:
        owned, excess = best.memberships(x) * weights, log_density - best.log_density(x)
        worst = int(np.argmax(owned @ (excess + np.expm1(-np.maximum(excess, -1.0)))))
        side = _halves(best.parts[worst].principal(x), owned[worst] / owned[worst].sum())
        trial = _fitted(x, np.vstack([np.delete(owned, worst, axis=0), owned[worst] * side, owned[worst] * ~side]))
        trial = _fitted(x, trial.memberships(x) * weights)  # one step of expectation-maximisation
        if weights @ (log_density - trial.log_density(x)) > 0.9 * divergence - CLOSE / 4:
            break
        best = trial
    return best


def _fitted(x: Array, owned: Array) -> Mixture:
    """From each part's weights (m, n). One with too few samples for a covariance is dropped."""
    sizes = np.array([effective_size(row) if row.any() else 0.0 for row in owned])
    owned = owned[sizes >= min(_fewest(x), sizes.max())]
    rows = [np.flatnonzero(row >= min(1e-5 * row.max(), np.sort(row)[-min(_fewest(x), len(x))])) for row in owned]
    parts = [fit_transport(x[own], row[own] / row[own].sum()) for row, own in zip(owned, rows, strict=True)]
    return Mixture(tuple(parts), owned.sum(axis=1) / owned.sum())


def _fewest(x: Array) -> int:
    return 3 * x.shape[1] + 10


def _separate(x: Array, weights: Array, members: BoolArray) -> list[BoolArray]:
    """Cut the members wherever a principal axis or an input shows a gap wider than the spread on one side of it."""
    own, fewest = weights[members] / weights[members].sum(), _fewest(x)
    is_typical = own > 0.01 * (own @ own)
    if is_typical.sum() <= 2 * fewest:
        return [members]
    for line in np.vstack([principal_axes(x[members], own).principal(x), x.T]):
        ordered = np.sort(line[members][is_typical])
        cut = fewest + int(np.diff(ordered[fewest - 1 : 1 - fewest]).argmax())
        if ordered[cut] - ordered[cut - 1] > np.sqrt(ordered[:cut].std() * ordered[cut:].std()):
            below = line < (ordered[cut] + ordered[cut - 1]) / 2
            return _separate(x, weights, members & below) + _separate(x, weights, members & ~below)
    return [members]


def _halves(y: Array, weights: Array) -> BoolArray:
    """The two sides (n,) of the cut through principal coordinates y (d, n) that explains most of one's variance."""
    order = np.argsort(y, axis=1)
    below = np.cumsum(weights[order], axis=1)
    moment = np.cumsum(np.take_along_axis((y - (y @ weights)[:, None]) * weights, order, axis=1), axis=1)
    axis, place = np.unravel_index(np.argmax(moment**2 / (below * (1 - below) + 1e-3)), y.shape)
    return y[axis] <= y[axis, order[axis, place]]
