"""A probability from a surrogate, with an interval for the model's.

At each point the posterior gives a chance p that the model is in the event. However the errors at different points
are correlated, the mean of the worst share `RISK` of the possible probabilities is at most the integral of
min(1, p / RISK), since expected shortfall is subadditive (Acerbi and Tasche, 2002). That is the upper end, and the
lower is its mirror. It is close to moving the prediction by two standard deviations each way.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.reliability import sampling
from adaptive_misc.surrogate.reliability.design_point import design_point
from adaptive_misc.surrogate.reliability.evidence import (
    Evidence,
    blindness,
    contradictions,
    counted,
    nearest_is,
    reachable,
)
from adaptive_misc.surrogate.reliability.limit import Event
from adaptive_misc.surrogate.reliability.region import Region, find_region, weighted_interval
from adaptive_misc.surrogate.reliability.state import LimitState, Predicts
from adaptive_misc.variables.law import InputLaw

RISK = 0.05
POPULATION = 1024  # points that search for a region. The error is asked for at about eight times as many
FAILING = 0.25, 0.5  # chances of a failed run between which a point comes to count as unknown; less is sporadic


@dataclass(frozen=True)
class Probability:
    """`value` is the surrogate's. From `low` to `high` covers sampling, the surrogate's error, and failed runs.

    `resolved` is false if that leaves more than a factor of two either way. `note` then says why. `design_point` has
    the likeliest inputs at the limit and `importance` each one's share, by name. Both are empty if none reach it.
    """

    value: float
    low: float
    high: float
    samples: int
    resolved: bool
    note: str
    design_point: dict[str, float] = field(default_factory=dict, hash=False)
    importance: dict[str, float] = field(default_factory=dict, hash=False)

    @property
    def beta(self) -> float:
        """The reliability index: the number of standard deviations beyond which a normal has this probability."""
        from scipy.special import ndtri

        return float(-ndtri(self.value))

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"{self.value:.4g} ({self.low:.4g} to {self.high:.4g}){'. ' if self.note else ''}{self.note}"


def rarer_side(event: Event, predictor: Predicts, law: InputLaw, u: Array) -> tuple[LimitState, bool]:
    """The event or its opposite, whichever is rarer at the standard normals u (n, d), and whether it is the latter."""
    state = LimitState.of(event, predictor, law, u)
    is_opposite = bool(np.mean(state.margin(u) < 0) > 0.5)
    return state.about(state.event.opposite()) if is_opposite else state, is_opposite


def doubt(score: Array) -> Array:
    """How far each point (n,) counts as being on the other side of the limit, from 0 to 1."""
    from scipy.special import ndtr

    return np.minimum(ndtr(-np.abs(score)) / RISK, 1.0)


def doubtful_mixture(
    margin: sampling.Field, share: sampling.Field, trials: Array, nearest: Array, size: int, random: np.random.Generator
) -> sampling.Mixture:
    """A mixture for integrating `share`, which is 1 where `margin` is negative.

    The search starts from `trials` (n, d), and from the prediction's own design points `nearest` (k, d).
    """
    trials = np.vstack([trials[:: 1 + len(trials) // size], sampling.wide_normals(size, trials.shape[1], random)])
    g = margin(trials)
    # If the margin is nowhere negative, what doubt there is lies where it is least.
    level = max(np.nextafter(np.partition(g, 8)[8], np.inf), 0.0)
    inside = trials[g < level]
    inside = inside[:: 1 + len(inside) // (size // 2)]
    starts = sampling.settle(lambda u: margin(u) - level, inside, size // 4, 8, random)
    return sampling.focus(share, sampling.Mixture.around(starts, np.vstack([nearest, 0.7 * nearest])), size, 1, random)


@dataclass(frozen=True)
class _Ends:
    """What each cause takes from a probability, as a share of it, and what it adds: each (3,)."""

    lost: Array
    added: Array


def _ends(state: LimitState, region: Region, evidence: Evidence, size: int, random: np.random.Generator) -> _Ends:
    """The causes are the surrogate's error, runs that contradict it, and runs that fail. No point counts twice."""
    wrong = contradictions(state, evidence)
    is_near_wrong = nearest_is(wrong, evidence.z) if wrong.any() else None

    def causes(u: Array) -> tuple[Array, Array]:
        z, found = state.law.from_normal(u), np.zeros((3, len(u)))
        found[0] = doubt(score := state.score(z))
        if is_near_wrong:
            found[1] = is_near_wrong(z)
        if evidence.failing:
            found[2] = np.interp(evidence.failing(z), FAILING, (0, 1))
        # A failed run explains the error around it, so it takes its share first.
        return score, np.diff(np.maximum.accumulate(found[::-1]), axis=0, prepend=0)[::-1]

    def margin(u: Array) -> Array:
        score, shares = causes(u)
        return np.where(shares.sum(axis=0) > 0.5, -1.0, score)

    def possible(u: Array) -> Array:
        score, shares = causes(u)
        return np.where(score < 0, 1.0, shares.sum(axis=0))

    lost, trials = np.zeros(3), region.path
    if len(region.u):
        chosen, weights = sampling.resample(region.weights, size)
        lost, trials = causes(region.u[chosen])[1] @ weights, np.vstack([trials, region.u[chosen][::4]])
    mixture = doubtful_mixture(margin, possible, trials, region.nearest, size, random)
    u = mixture.place(*next(sampling.even_normals(trials.shape[1], 2 * size, random)))
    score, shares = causes(u)
    added = shares * (score >= 0) * mixture.weights(u) / len(u)
    if not (total := added.sum()) > 1e-100:
        return _Ends(lost, np.zeros(3))
    return _Ends(lost, added.sum(axis=1) / total * weighted_interval(added.sum(axis=0), len(u))[1])


def estimate(
    event: Event,
    predictor: Predicts,
    law: InputLaw,
    evidence: Evidence,
    names: tuple[str, ...] = (),
    n: int | None = None,
    seed: int = 0,
) -> Probability:
    """With the inputs' `names`, also the design point."""
    random = np.random.default_rng(seed)
    u = next(sampling.even_normals(len(law.quantiles), POPULATION, random))[0]
    state, is_opposite = rarer_side(event, predictor, law, u)
    region = find_region(state, u, n, random)
    ends = _ends(state, region, evidence, POPULATION, random)
    value, unplaced = region.probability, evidence.unplaced or 0.0
    low = max(region.low * (1 - ends.lost.sum()) - unplaced, 0.0)
    high = min(region.high + ends.added.sum() + unplaced, 1.0)
    widths = ends.lost * value + ends.added + [0, 0, unplaced]
    causes = {
        "near this limit the surrogate's error is too large. Build it with more runs, or with goal=limit": widths[0],
        "some runs are on one side of this limit, and the surrogate has them on the other": widths[1],
        "the model fails at inputs that may or may not pass this limit": widths[2],
        f"too few of {region.samples:,} samples are beyond the limit, so only the bounds count"
        if value
        else "the surrogate passes this limit nowhere, so only the bounds count": region.high - region.low,
    }
    if state.event.combine(np.where(reachable(state, evidence), -1.0, 1.0)[None]) > 0:
        low, causes = 0.0, {"the runs level off before this limit, and none has passed it": 1.0}
    elif blind := blindness(state, evidence):
        low, high = 0.0, max(high, counted(state, evidence))
        causes = {f"{blind}, so the bounds are those of the runs alone. Build with goal=limit": 1.0}
    resolved = bool(value / 2 <= low and high <= 2 * value)
    notes = [] if resolved else [f"Not resolved: {max(causes, key=causes.__getitem__)}."]
    if evidence.unplaced is None:
        notes.append("The model fails for some of the inputs; there the surrogate is taken at its word.")
    elif evidence.failing or unplaced:
        notes.append(
            f"The model fails for about {100 * widths[2]:.2g} % of the inputs; the interval counts those both ways."
        )
    point, shares = design_point(state, region.nearest) if names and len(region.nearest) else (np.empty(0),) * 2
    if is_opposite:
        value, low, high = 1 - value, 1 - high, 1 - low
    by_name = (dict(zip(names, each.tolist(), strict=False)) for each in (point, shares))
    return Probability(value, float(low), float(high), region.samples, resolved, " ".join(notes), *by_name)


def relative_error(p: Probability) -> float:
    """How far the interval reaches from the value, over the value or its complement."""
    rarer = min(p.value, 1 - p.value)
    return max(p.high - p.value, p.value - p.low) / rarer if rarer else math.inf
