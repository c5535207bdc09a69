"""The runs that most narrow a probability's interval for their cost, and those that look for other failure regions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.surrogate.local.near_limit import OutputFit
from adaptive_misc.surrogate.local.scales import InputScale
from adaptive_misc.surrogate.reliability import sampling
from adaptive_misc.surrogate.reliability.interval import doubt, doubtful_mixture, rarer_side
from adaptive_misc.surrogate.reliability.limit import Event
from adaptive_misc.surrogate.reliability.region import search, weighted_interval
from adaptive_misc.surrogate.reliability.state import LimitState
from adaptive_misc.variables.law import InputLaw

POPULATION = 256  # of the search before each step: enough to choose runs by
SURVEYED = 4096
CANDIDATES = 192  # points at which the doubt is summed, and from which runs are chosen
WRITTEN_OFF = 16  # so few that the one farthest from all runs is still a likely one
THINNEST = 0.1  # of the failure region. The error is scaled up until that much is in doubt, so that samples meet it
REACH = 2.0, 7.0  # the least and most distance from the origin of normal space of a run that explores
BLIND = 2.0  # times their spread, the inputs are at least varied while all runs have given one value
BEYOND = 1.0  # past the reliability index: a region that starts farther out adds a few per cent at most


@dataclass(frozen=True)
class Fits:
    """The processes alone, as a predictor of the event's outputs."""

    fits: Sequence[OutputFit]

    def mean(self, z: Array, columns: IntArray) -> Array:
        return np.column_stack([fit.mean(z) for fit in self.fits])

    def predict(self, z: Array, columns: IntArray) -> tuple[Array, Array]:
        mean, std = np.transpose([fit.predict(z) for fit in self.fits], (1, 2, 0))
        return mean, std


@dataclass(frozen=True)
class Survey:
    """Inputs z (n, d) in and around the region of `state`, their `weights` (n,), and their `scores` (n, t)."""

    state: LimitState
    is_opposite: bool
    z: Array
    weights: Array
    scores: Array
    is_unknown: BoolArray  # (n,): where the finest model is likely to fail

    @property
    def probability(self) -> float:
        """Of the region, which is that of the limit's opposite if `is_opposite`."""
        return min(float(self.weights @ (self.state.event.combine(self.scores) < 0)), 1.0)

    def interval(self, *, with_sampling: bool) -> tuple[float, float, float]:
        """The limit's probability and its two ends."""
        score, value = self.state.event.combine(self.scores), self.probability
        doubted = self.weights * np.maximum(doubt(score), self.is_unknown)
        low = high = value
        if with_sampling and value:
            low, high = weighted_interval(self.weights[score < 0], len(score))
        low, high = max(float(low - doubted @ (score < 0)), 0.0), min(float(high + doubted @ (score >= 0)), 1.0)
        return (1 - value, 1 - high, 1 - low) if self.is_opposite else (value, low, high)

    def written_off(self) -> Array:
        """Likely inputs (k, d) among those where runs are taken to fail, if these widen the interval most.

        Runs there show how far that region really reaches.
        """
        unknown = self.weights * self.is_unknown
        if unknown.sum() <= (self.weights - unknown) @ doubt(self.state.event.combine(self.scores)):
            return self.z[:0]
        return self.z[sampling.resample(unknown, WRITTEN_OFF)[0]]


def survey(
    event: Event, fits: Fits, law: InputLaw, works: Callable[[Array], BoolArray], random: np.random.Generator
) -> Survey:
    d = len(law.quantiles)
    u = next(sampling.even_normals(d, POPULATION, random))[0]
    state, is_opposite = rarer_side(event, fits, law, u)
    found = search(state, u, random)

    def doubted(points: Array) -> tuple[Array, Array]:
        score = state.score(z := law.from_normal(points))
        return score, np.maximum(doubt(score), ~works(z))

    mixture = doubtful_mixture(doubted, np.vstack([found.path, found.inside]), found.nearest, 2 * POPULATION, random)
    u = mixture.place(*next(sampling.even_normals(d, SURVEYED, random)))
    return Survey(state, is_opposite, z := law.from_normal(u), mixture.weights(u) / len(u), state.scores(z), ~works(z))


def _candidates(found: Survey, is_open: BoolArray) -> tuple[BoolArray, Array, Array]:
    """Points (a mask) that stand for the doubt, each one's share of it, and their scores with the error as scaled."""
    from scipy.special import ndtr

    score, weights = found.state.event.combine(found.scores), found.weights * is_open
    widening, inside = 1.0, weights @ (score < 0)
    while (mass := weights * ndtr(-np.abs(score) / widening)).sum() <= THINNEST / 4 * inside and widening < 1e12:
        widening *= 2
    chosen, shares = sampling.resample(mass + 1e-300, CANDIDATES)
    return chosen, shares, found.scores[chosen] / widening


def narrowing(
    found: Survey,
    fits: Fits,
    costs: Array,
    taken: tuple[Array, IntArray],
    is_open: Callable[[Array, int], BoolArray],
) -> Iterator[tuple[int, Array]]:
    """Models and points (d,), best first, each on the assumption that those before it return what is predicted.

    A run's gain is the share of the variance that it removes, summed over the points in doubt: the criterion of Picheny
    et al. (2010), over the cost as in Chaudhuri et al. (2021). `costs` (m,) are infinite for models not to run.
    `taken` has points (k, d) and models (k,) that have no values, and `is_open` says where a model may be run.
    """
    from scipy.special import log_ndtr

    event, models = found.state.event, len(costs)
    chosen, shares, scores = _candidates(found, is_open(found.z, models - 1))
    z, count = found.z[chosen], len(shares)
    points = np.vstack([np.tile(z, (models, 1)), taken[0]])
    rungs = np.concatenate([np.repeat(np.arange(models), count), taken[1]])
    finest, offered = slice((models - 1) * count, models * count), slice(models * count)
    covariances = [fit.process.covariance(fit.inputs(points), rungs) for fit in fits.fits]
    scatters = [fit.process.scatter(fit.inputs(points), rungs) for fit in fits.fits]

    def variances() -> Array:
        return np.column_stack(
            [np.maximum(np.diag(c), 0) + 1e-3 * s for c, s in zip(covariances, scatters, strict=True)]
        )

    def assume(row: int) -> None:
        for covariance, scatter in zip(covariances, scatters, strict=True):
            covariance -= np.outer(covariance[row], covariance[row] / (max(covariance[row, row], 0) + scatter[row]))

    before, first = variances()[finest], log_ndtr(-np.minimum(np.abs(event.combine(scores)), 30))
    for row in range(models * count, len(points)):
        assume(row)
    is_free = np.concatenate([is_open(z, rung) for rung in range(models)])
    while (is_allowed := is_free & np.isfinite(costs[rungs[offered]])).any():
        now = variances()
        own = scores * np.sqrt(before / now[finest])[:, event.which]
        score = event.combine(own)
        left = shares * (np.exp(np.minimum(log_ndtr(-np.abs(score)) - first, 0)) + 1e-9)
        deciding = event.which[np.argmax(own == score[:, None], axis=1)]
        gains = sum(
            (left * (deciding == output) / now[finest, output])
            @ covariance[finest, offered] ** 2
            / (now[offered, output] + scatter[offered])
            for output, (covariance, scatter) in enumerate(zip(covariances, scatters, strict=True))
        )
        best = int(np.argmax(np.where(is_allowed, gains / costs[rungs[offered]], -1.0)))
        is_free[best] = False
        assume(best)
        yield int(rungs[best]), points[best]


def exploring(law: InputLaw, found: Survey | None, runs: int, random: np.random.Generator) -> Array:
    """Inputs (n, d) that are taken to be safe, as far out as a failure region could start and still matter.

    The fit has no say in the directions, since it is what may be wrong. Without one, they lie ever farther out.
    """
    from scipy.special import ndtri

    d = len(law.quantiles)
    radius = np.clip((-ndtri(found.probability) if found else np.log(runs)) + BEYOND, *REACH)
    directions = np.vstack([random.standard_normal((2 * CANDIDATES, d)), np.eye(d), -np.eye(d)])
    u = (
        directions
        * (radius if found else max(radius, BLIND * np.sqrt(d)))
        / np.linalg.norm(directions, axis=1)[:, None]
    )
    u = np.clip(np.vstack([u, u[:CANDIDATES] * random.random((CANDIDATES, 1))]), -REACH[1], REACH[1])
    is_safe = found.state.margin(u) > 0 if found else np.ones(len(u), dtype=bool)
    return law.from_normal(u[is_safe] if is_safe.any() else u)


def spread_out(rung: int, places: Array, seen: Array, scale: InputScale) -> Iterator[tuple[int, Array]]:
    """Runs of one model at the `places` (k, d), each the farthest from those `seen` (n, d) and from those before it."""
    from scipy.spatial.distance import cdist

    x = scale(places)
    gaps = cdist(x, scale(seen)).min(axis=1)
    while gaps.any():
        best = int(gaps.argmax())
        gaps = np.minimum(gaps, np.linalg.norm(x - x[best], axis=1))
        yield rung, places[best]
