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
from adaptive_misc.surrogate.storage.packing import storable

STRIPES = 200  # for each unit of a normal: so fine that moving a point within one changes no probability
MOST_PARTS = 16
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

    def widened_sample(self, count: int, widening: Array, seed: int) -> tuple[Array, Array]:
        """About `count` points for importance sampling, and the logarithm of their density. No part has few."""
        sizes = 2 ** np.round(np.log2(count * np.maximum(self.shares, 0.25 / len(self.parts)))).astype(int)
        d = len(self.parts[0].centre)
        draws = zip(self.parts, sizes, strict=True)
        x = np.concatenate([part.forward(widening * even_normals(size, d, seed)) for part, size in draws])
        normals, logs = self._by_part(x)
        logs += 0.5 * normals**2 @ (1 - widening**-2) - np.log(widening).sum()
        return x, np.logaddexp.reduce(logs + np.log(sizes / sizes.sum() / self.shares)[:, None])


def fit_mixture(x: Array, weights: Array, start: Mixture | None = None) -> Mixture:
    """A part for each separate mode of the samples (n, d), whose weights (n,) add up to 1, within those of `start`."""
    owned = weights[None] if start is None else start.memberships(x) * weights
    groups = [(row, row > 1e-9 * row.max()) for row in owned if row.any()]
    return _fitted(x, np.array([row * members for row, own in groups for members in _separate(x, row, own)]))


def refined(mixture: Mixture, x: Array, weights: Array, log_density: Array) -> Mixture:
    """With parts halved where that brings it closer to the samples' true `log_density` (n,), which is normalised."""
    matters = weights > 1e-6 * weights.max()
    x, weights, log_density = x[matters], weights[matters], log_density[matters]
    owned, excess = mixture.memberships(x) * weights, log_density - mixture.log_density(x)
    if weights @ excess < CLOSE:
        return mixture
    parts, shares = list(mixture.parts), mixture.shares.tolist()
    losses = owned @ (excess + np.expm1(-np.maximum(excess, -1.0)))
    for worst in np.argsort(-losses)[: MOST_PARTS - len(parts)]:
        if losses[worst] < losses.mean() / 2:
            break
        rows = np.flatnonzero(owned[worst] > 1e-4 * owned[worst].max())
        own, points = owned[worst, rows] / owned[worst, rows].sum(), x[rows]
        side = _halves(parts[worst].principal(points), own)
        halves = _fitted(points, np.array([side, ~side]) * own)
        halves = _fitted(points, halves.memberships(points) * own)  # one step of expectation-maximisation
        # More terms fit the samples' own scatter too, which Akaike's criterion takes off.
        terms = sum(np.count_nonzero(part.location) + x.shape[1] ** 2 / 2 for part in halves.parts) / 2
        gain = own @ (halves.log_density(points) - parts[worst].inverse(points)[1]) - terms / effective_size(own)
        if len(halves.parts) == 2 and gain > CLOSE:
            parts[worst], whole = halves.parts[0], shares[worst]
            parts.append(halves.parts[1])
            shares[worst] = whole * halves.shares[0]
            shares.append(whole * halves.shares[1])
    return Mixture(tuple(parts), np.array(shares))


def _fitted(x: Array, owned: Array) -> Mixture:
    """From each part's weights (m, n). One with too few samples for a covariance is dropped."""
    sizes = np.array([effective_size(row) if row.any() else 0.0 for row in owned])
    owned = owned[sizes >= min(_fewest(x), sizes.max())]
    rows = [np.flatnonzero(row >= min(1e-5 * row.max(), np.sort(row)[-min(_fewest(x), len(x))])) for row in owned]
    parts = [fit_transport(x[own], row[own] / row[own].sum()) for row, own in zip(owned, rows, strict=True)]
    return Mixture(tuple(parts), owned.sum(axis=1) / owned.sum())


def count_modes(x: Array) -> int:
    """How many groups of the samples (n, d) have wide gaps between them."""
    return len(_separate(x, np.ones(len(x)), np.ones(len(x), dtype=bool)))


def _fewest(x: Array) -> int:
    return 3 * x.shape[1] + 10


def _separate(x: Array, weights: Array, members: BoolArray) -> list[BoolArray]:
    """Cut the members wherever a principal axis or an input shows a gap far wider than the spread on one side of it."""
    own, fewest = weights[members] / weights[members].sum(), _fewest(x)
    is_typical = own > 0.01 * (own @ own)
    if is_typical.sum() <= 2 * fewest:
        return [members]
    for line in np.vstack([principal_axes(x[members], own).principal(x), x.T]):
        ordered = np.unique(line[members][is_typical])
        if len(ordered) <= 2 * fewest:
            continue
        cut = fewest + int(np.diff(ordered[fewest - 1 : 1 - fewest]).argmax())
        if ordered[cut] - ordered[cut - 1] > 3 * min(ordered[:cut].std(), ordered[cut:].std()):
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
