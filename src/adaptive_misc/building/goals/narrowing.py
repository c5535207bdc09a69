"""The runs that most narrow a probability's interval for their cost, and those that look for other failure regions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.surrogate.local.near_limit import OutputFit
from adaptive_misc.surrogate.reliability import sampling
from adaptive_misc.surrogate.reliability.interval import doubt, doubtful_mixture, rarer_side
from adaptive_misc.surrogate.reliability.limit import Event
from adaptive_misc.surrogate.reliability.region import search
from adaptive_misc.surrogate.reliability.state import LimitState
from adaptive_misc.variables.law import InputLaw

POPULATION = 256  # of the search before each step: enough to choose runs by
SURVEYED = 4096
CANDIDATES = 192  # points at which the doubt is summed, and from which runs are chosen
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
    """Inputs z (n, d) in and around the region of `state`, their `weights` (n,), and each threshold's `scores` (n, t)."""

    state: LimitState
    is_opposite: bool
    z: Array
    weights: Array
    scores: Array

    def interval(self, unknown: Array | float = 0.0) -> tuple[float, float, float]:
        """The probability and its ends, without the sampling error. `unknown` (n,) is a doubt from another cause."""
        score = self.state.event.combine(self.scores)
        value, doubted = self.weights @ (score < 0), self.weights * np.maximum(doubt(score), unknown)
        return min(value, 1.0), np.clip(value - doubted @ (score < 0), 0, 1), min(value + doubted @ (score >= 0), 1.0)


def survey(event: Event, fits: Fits, law: InputLaw, random: np.random.Generator) -> Survey:
    d = len(law.quantiles)
    u = next(sampling.even_normals(d, POPULATION, random))[0]
    state, is_opposite = rarer_side(event, fits, law, u)
    found = search(state, u, random)

    def doubted(points: Array) -> tuple[Array, Array]:
        score = state.score(law.from_normal(points))
        return score, doubt(score)

    mixture = doubtful_mixture(doubted, np.vstack([found.path, found.inside]), found.nearest, 2 * POPULATION, random)
    u = mixture.place(*next(sampling.even_normals(d, SURVEYED, random)))
    return Survey(state, is_opposite, z := law.from_normal(u), mixture.weights(u) / len(u), state.scores(z))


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

    A run's gain is the share of the variance that it removes, summed over the points in doubt: the weighted criterion of
    Picheny et al. (2010), over the cost as in Chaudhuri et al. (2021). `costs` (m,) are infinite for models not to run.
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
    is_free = np.concatenate([is_open(z, rung) & np.isfinite(costs[rung]) for rung in range(models)])
    while is_free.any():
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
        best = int(np.argmax(np.where(is_free, gains / costs[rungs[offered]], -1.0)))
        is_free[best] = False
        assume(best)
        yield int(rungs[best]), points[best]


def exploring(law: InputLaw, state: LimitState | None, index: float, random: np.random.Generator) -> Array:
    """Inputs (n, d) that are taken to be safe, as far out as a failure region could start and still matter.

    `index` is the reliability index so far. The fit has no say in the directions, since it is what may be wrong.
    """
    d = len(law.quantiles)
    directions = np.vstack([random.standard_normal((2 * CANDIDATES, d)), np.eye(d), -np.eye(d)])
    radius = np.clip(index + BEYOND, *REACH) if state else max(min(index + BEYOND, REACH[1]), BLIND * np.sqrt(d))
    u = directions * radius / np.linalg.norm(directions, axis=1, keepdims=True)
    u = np.clip(np.vstack([u, u[:CANDIDATES] * random.random((CANDIDATES, 1))]), -REACH[1], REACH[1])
    is_safe = np.ones(len(u), dtype=bool) if state is None else state.margin(u) > 0
    return law.from_normal(u[is_safe] if is_safe.any() else u)
