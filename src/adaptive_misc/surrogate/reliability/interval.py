"""A probability from a surrogate, with an interval for the model's.

At each point the posterior gives a chance p that the model is in the event. However the errors at different points
are correlated, the mean of the worst share `RISK` of the possible probabilities is at most the integral of
min(1, p / RISK), since expected shortfall is subadditive (Acerbi and Tasche, 2002). That is the upper end, and the
lower is its mirror. It is close to moving the prediction by two standard deviations each way.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.reliability import sampling
from adaptive_misc.surrogate.reliability.design_point import design_point
from adaptive_misc.surrogate.reliability.evidence import (
    Evidence,
    blindness,
    contradictions,
    is_reachable,
    nearest_is,
    passing,
)
from adaptive_misc.surrogate.reliability.limit import Event
from adaptive_misc.surrogate.reliability.region import Region, find_region, weighted_interval
from adaptive_misc.surrogate.reliability.state import LimitState, Predicts
from adaptive_misc.variables.law import InputLaw

RISK = 0.05
POPULATION = 1024  # points that search for a region. The error is asked for at about eight times as many
FAILING = 0.25, 0.5  # chances of a failed run between which a point comes to count as unknown; less is sporadic
_CAUSES = (
    "near this limit the surrogate's error is too large. Build it with more runs, which goal=limit places there",
    "some runs are on one side of this limit, and the surrogate has them on the other",
    "the model fails at inputs that may or may not pass this limit",
)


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
        value, low, high = map(_text, (self.value, self.low, self.high))
        return f"{value} ({low} to {high}){'. ' if self.note else ''}{self.note}"


def _text(p: float) -> str:
    """Four digits, and one more for each leading nine."""
    return f"{p:.{4 - int(np.log10(1 - p)) if p < 1 else 1}g}"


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
    doubted: Callable[[Array], tuple[Array, Array]],
    trials: Array,
    nearest: Array,
    size: int,
    random: np.random.Generator,
) -> sampling.Mixture:
    """A mixture over all that may be in the event. `doubted` gives the score and the doubt (n,) at points u (n, d).

    The search starts from `trials` (t, d), and from the prediction's own design points `nearest` (k, d).
    """

    def margin(u: Array) -> Array:
        score, share = doubted(u)
        return np.where(share > 0.5, -1.0, score)

    def possible(u: Array) -> Array:
        score, share = doubted(u)
        return np.where(score < 0, 1.0, share)

    trials = np.vstack([trials[:: 1 + len(trials) // size], sampling.wide_normals(size, trials.shape[1], random)])
    g = margin(trials)
    # If the margin is nowhere negative, what doubt there is lies where it is least.
    level = max(np.nextafter(np.partition(g, 8)[8], np.inf), 0.0)
    inside = trials[g < level]
    inside = inside[:: 1 + len(inside) // (size // 2)]
    starts = sampling.settle(lambda u: margin(u) - level, inside, size // 4, 8, random)
    return sampling.focus(
        possible, sampling.Mixture.around(starts, np.vstack([nearest, 0.7 * nearest])), size, 1, random
    )


class _Doubts(NamedTuple):
    """The probability (4,) that is in doubt `inside` the region and `outside`: for each of `_CAUSES`, then for any."""

    inside: Array
    outside: Array


def _doubts(state: LimitState, region: Region, evidence: Evidence, random: np.random.Generator) -> _Doubts:
    wrong = contradictions(state, evidence)
    is_near_wrong = nearest_is(wrong, evidence.z) if wrong.any() else None

    def doubted(u: Array) -> tuple[Array, Array]:
        z, found = state.law.from_normal(u), np.zeros((3, len(u)))
        found[0] = doubt(score := state.score(z))
        if is_near_wrong:
            found[1] = is_near_wrong(z)
        if evidence.failing:
            found[2] = np.interp(evidence.failing(z), FAILING, (0, 1))
        return score, np.vstack([found, found.max(axis=0)])

    def at_any(u: Array) -> tuple[Array, Array]:
        score, shares = doubted(u)
        return score, shares[-1]

    inside, trials = np.zeros(4), region.path
    if len(region.u):
        chosen, weights = sampling.resample(region.weights, POPULATION)
        inside = doubted(region.u[chosen])[1] @ weights * region.probability
        trials = np.vstack([trials, region.u[chosen][::4]])
    mixture = doubtful_mixture(at_any, trials, region.nearest, POPULATION, random)
    u = mixture.place(*next(sampling.even_normals(trials.shape[1], 2 * POPULATION, random)))
    score, shares = doubted(u)
    outside = shares * (score >= 0) * mixture.weights(u) * state.correction(u) / len(u)
    return _Doubts(
        inside, np.array([weighted_interval(row, len(u))[1] if row.sum() > 1e-100 else 0 for row in outside])
    )


def _ends(region: Region, inside: float, outside: float) -> tuple[float, float]:
    kept = max(1 - inside / region.probability, 0.0) if region.probability else 0.0
    return float(region.low * kept), float(min(region.high + outside, 1.0))


def _checked(state: LimitState, region: Region, doubts: _Doubts, evidence: Evidence) -> tuple[float, float, str]:
    """The interval, held against the runs, and what widens it most."""
    unplaced = np.array([0, 0, 1, 1]) * (evidence.unplaced or 0.0)
    inside, outside = doubts.inside + unplaced, doubts.outside + unplaced
    low, high = _ends(region, inside[-1], outside[-1])
    if not is_reachable(state, evidence):
        return 0.0, high, "the runs level off before this limit, and none has passed it"
    if blind := blindness(state, evidence):
        return (
            0.0,
            min(max(high, region.high + blind[1]), 1.0),
            f"{blind[0]}, so the bounds are those of the runs alone",
        )
    if low < region.probability / 2 and not passing(state, evidence).any():
        low = 0.0  # only a doubtful extrapolation says that the limit can be passed at all
    widths = (inside + outside)[:-1] * [1, 2, 2]  # where runs fail or are missed, the error is large because of that
    if widths.max() > region.high - region.low:
        return low, high, _CAUSES[widths.argmax()]
    if not len(region.nearest):
        return low, high, "the surrogate passes this limit nowhere, so only the bounds count"
    return low, high, f"too few of {region.samples:,} samples are beyond the limit, so only the bounds count"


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
    state = replace(state, noise=0.0 if evidence.is_aimed else evidence.noise[event.which])
    region = find_region(state, u, n, random)
    doubts = _doubts(state, region, evidence, random)
    low, high, cause = _checked(state, region, doubts, evidence)
    resolved = region.probability / 2 <= low and high <= 2 * region.probability

    def facing(*ends: float) -> list[float]:
        return [1 - end for end in reversed(ends)] if is_opposite else list(ends)

    notes = [] if resolved else [f"Not resolved: {cause}."]
    if evidence.unplaced is None:
        notes.append("The model fails for some of the inputs; there the surrogate is taken at its word.")
    elif share := evidence.unplaced + doubts.inside[2] + doubts.outside[2]:
        least, most = facing(*_ends(region, doubts.inside[:2].sum(), doubts.outside[:2].sum()))
        notes.append(
            f"The model fails for about {100 * share:.2g} % of the inputs, which the interval counts both ways. "
            f"If the surrogate is right there, it is {_text(least)} to {_text(most)}."
        )
    point, shares = design_point(state, region.nearest) if names and len(region.nearest) else (np.empty(0),) * 2
    by_name = (dict(zip(names, each.tolist(), strict=False)) for each in (point, shares))
    low, value, high = facing(low, region.probability, high)
    return Probability(value, low, high, region.samples, resolved, " ".join(notes), *by_name)
