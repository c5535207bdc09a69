"""What the runs themselves say of a limit, whatever was fitted to them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.surrogate.reliability.region import binomial_interval
from adaptive_misc.surrogate.reliability.state import LimitState
from adaptive_misc.surrogate.runs import Runs

FEWEST_TIES = 3  # runs with one value that make a plateau; two may be a coincidence of symmetry
EXACT = 1e-5  # of an output's range: no polynomial fits a plateau that well
UNEXPLAINED = 0.8  # of the runs' mean distance from their median: such an error leaves the shape of a tail unknown
PLACING = 10  # inputs at most are taken to matter, in counting the runs off a plateau that a plane needs
COUNT_MISS = 0.025  # the chance that a probability is above what a count of runs allows: about 3.7 / n for none
SURE = 4.5  # standard deviations of error and noise that no run of a thousand is missed by, if the surrogate is right


@dataclass(frozen=True)
class Evidence:
    """The finest model's runs z (n, d) and y (n, c), if they are known, and `count` runs of any model.

    `error`, `noise` and `is_constant` (c,) are the surrogate's. `is_aimed` says that it has a local fit of the outputs.
    `failing` gives the chance (n,) that a run fails at points (n, d). If only their share is known, it is `unplaced`.
    """

    z: Array
    y: Array
    count: int
    error: Array
    noise: Array
    is_constant: BoolArray
    is_aimed: bool = False
    failing: Callable[[Array], Array] | None = None
    unplaced: float | None = 0.0


def finest_runs(runs: Runs) -> tuple[Array, Array]:
    """The distinct points (n, d) at which the finest model that was run has succeeded, and its values (n, q)."""
    z, y = runs.of_finest()
    first = np.sort(np.unique(z, axis=0, return_index=True)[1])
    return z[first], y[first]


def plateau(y: Array, side: float) -> BoolArray:
    """The runs (n,) that rest on a floor (`side` -1) or a ceiling (1) of the values y (n,).

    A symmetric design repeats many values. A plateau repeats one, far more often than any other.
    """
    counts = np.unique(-side * y, return_counts=True)[1]
    if len(y) < FEWEST_TIES or counts[0] < max(FEWEST_TIES, 2 * counts[1:].max(initial=0) + 1):
        return np.zeros(len(y), dtype=bool)
    return side * y == np.max(side * y)


def passing(state: LimitState, evidence: Evidence) -> BoolArray:
    """The runs (n,) that are in the event."""
    return state.margin_of(evidence.y) < 0


def is_reachable(state: LimitState, evidence: Evidence) -> bool:
    """False if the event needs a threshold past a plateau that no run has passed."""
    event, found = state.event, []
    for column, sign, margins in zip(event.which, event.sign, event.margins(evidence.y).T, strict=True):
        y = evidence.y[:, column]
        is_capped = plateau(y, -sign).any() and margins.min() >= 0 and evidence.error[column] > EXACT * np.ptp(y)
        found.append(1.0 if is_capped else -1.0)
    return bool(event.combine(np.array([found]))[0] < 0)


def blindness(state: LimitState, evidence: Evidence) -> tuple[str, float] | None:
    """If the surrogate knows no more of a threshold than a count of the runs does: why, and what that count allows.

    The count is taken as one of runs drawn at random. Ours lie farther out, so they pass a limit more often than that.
    """
    event, passed = state.event, np.sum(state.event.margins(evidence.y) < 0, axis=0)
    for threshold in np.flatnonzero(np.isfinite(event.value)):
        column = event.which[threshold]
        y, error, noise = evidence.y[:, column], evidence.error[column], evidence.noise[column]
        spread = max(np.abs(y - np.median(y)).mean() if len(y) else 0.0, state.scale[threshold])
        flat = plateau(y, event.sign[threshold])
        is_few = passed[threshold] < FEWEST_TIES or np.sum(~flat) < min(evidence.z.shape[1], PLACING) + 2
        if evidence.is_constant[column]:
            cause = "all runs gave the same value"
        elif flat.any() and is_few and error > EXACT * np.ptp(y):
            cause = f"{flat.sum()} of {len(y)} runs gave the same value, and the others are too few to place the limit"
        elif error > np.hypot(UNEXPLAINED * spread, noise) and not evidence.is_aimed:
            cause = "the surrogate explains too little of the output"
        else:
            continue
        count = int(min(passed[threshold], passing(state, evidence).sum()))
        return cause, binomial_interval(count, len(y) or evidence.count, COUNT_MISS)[1]
    return None


def contradictions(state: LimitState, evidence: Evidence) -> BoolArray:
    """The runs (n,) on one side of the limit that the surrogate is sure are on the other."""
    event, wrong = state.event, np.zeros(len(evidence.y), dtype=bool)
    if not len(wrong):
        return wrong
    mean = state.predictor.mean(evidence.z, event.columns)
    rows = np.flatnonzero(passing(state, evidence) != (state.margin_of(mean) < 0))
    if len(rows):
        allowed = SURE * np.hypot(state.predictor.predict(evidence.z[rows], event.columns)[1], evidence.noise)
        missed = np.abs(evidence.y - mean)[rows] - allowed
        wrong[rows] = (missed[:, event.which] > 1e-6 * state.scale).any(axis=1)
    return wrong


def nearest_is(marked: BoolArray, runs: Array) -> Callable[[Array], BoolArray]:
    """Whether the nearest of the runs (n, d) to each of some points is marked (n,)."""
    centre, spread = runs.mean(axis=0), np.where(np.ptp(runs, axis=0) > 0, runs.std(axis=0), np.inf)
    scaled = (runs - centre) / spread
    return lambda z: marked[np.argmin(np.sum(scaled**2, axis=1) - 2 * ((z - centre) / spread) @ scaled.T, axis=1)]
