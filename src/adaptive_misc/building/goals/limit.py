"""The goal of a build that is to settle the probability of a limit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.building.goals.chain import chain_of, is_endless
from adaptive_misc.building.goals.narrowing import Fits, Survey, exploring, narrowing, survey
from adaptive_misc.building.protocols import Overall, Problem, Requests, Review
from adaptive_misc.surrogate.local.near_limit import Form, LimitFit, OutputFit, Sample, choose_form, fit_output
from adaptive_misc.surrogate.local.scales import input_scales
from adaptive_misc.surrogate.reliability.evidence import nearest_is
from adaptive_misc.surrogate.reliability.limit import Limit
from adaptive_misc.surrogate.reliability.region import PRECISION
from adaptive_misc.surrogate.reliability.sampling import RAREST
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.levels import Position

GROWTH = 1.15  # of a model's runs between estimates of the hyperparameters
STEP = 1 / 16  # of the runs so far are chosen at once: so few change the fit too little to repay a step each
EXPLORING = 3, 6  # one run in so many looks for other regions, before and after there are enough to trust
FEWEST_FINEST = 3  # runs: one shows the finest model's offset, and two more how much that varies
GIVEN_UP = 3  # failed runs of a coarse model that has never worked
CHEAPEST = 0.003  # of the finest model's cost. A run is never free, since the fit holds only so many


@dataclass(frozen=True)
class _Stand:
    """What follows from the runs: the `chain` of models, each run's `rung` (n,) in it or -1, and the fit if any."""

    runs: Runs
    chain: list[Position]
    rung: IntArray
    fits: Fits | None
    survey: Survey | None

    def successes(self, rung: int) -> int:
        return int(np.sum((self.rung == rung) & ~self.runs.failed))

    def is_open(self, z: Array, rung: int) -> BoolArray:
        """Whether a model is likely to work at the points z (n, d): the nearest run is not one of its failed ones."""
        rows = ~self.runs.failed | (self.rung == rung)
        if not self.runs.failed[rows].any():
            return np.ones(len(z), dtype=bool)
        return ~nearest_is(self.runs.failed[rows], self.runs.z[rows])(z)


class LimitGoal:
    """All that it does follows from the runs, so a build that is resumed goes on as an unbroken one would."""

    def __init__(self, limit: Limit, problem: Problem) -> None:
        self.description = f"the limit {limit}"
        self._event, self._problem = limit.event(problem.outputs), problem
        if not np.isfinite(self._event.value).all():
            raise ValueError(f"a goal's limit must be finite, not {limit}")
        self._scales = input_scales(problem.law.quantiles)
        varying = sum(marginal.lower < marginal.upper for marginal in problem.marginals.values())
        # A plane and its check in many inputs; in few, also a ring of runs that would have met another region.
        self._enough = min(4 * varying + 12, varying + 30)
        self._forms: dict[int, tuple[object, Form]] = {}
        self._last: _Stand | None = None

    def review(self, runs: Runs, overall: Overall, *, is_final: bool) -> Review:
        stand = self._stand(runs)
        notes = self._notes(stand)
        if stand.fits is None or stand.survey is None:
            return Review(None, math.inf, (0.0, 0.0, 1.0), notes)
        local = LimitFit(self._event.columns, tuple(stand.fits.fits))
        value, low, high = stand.survey.interval(1.0 * ~stand.is_open(stand.survey.z, len(stand.chain) - 1))
        error = max(high - value, value - low) / max(value, 10 * RAREST)
        error += min(error, 2.6 * PRECISION)  # the sampling error of `probability`, unless tol asks for less than it
        is_trusted = np.sum(~runs.failed) >= self._enough and stand.successes(len(stand.chain) - 1) >= FEWEST_FINEST
        estimate = (1 - value, 1 - high, 1 - low) if stand.survey.is_opposite else (value, low, high)
        return Review(local, error if is_trusted else math.inf, tuple(map(float, estimate)), notes)

    def propose(self, runs: Runs, pending: Runs, overall: Overall, count: int) -> Requests:
        stand, requests = self._stand(runs), list[tuple[Position, Array]]()
        known = {
            (each.models[m], z.tobytes()) for each in (runs, pending) for m, z in zip(each.model, each.z, strict=True)
        }
        wanted = max(count, int(STEP * len(runs))) if len(stand.chain) == 1 else count
        for rung, z in self._choices(stand, pending):
            if (key := (stand.chain[rung], z.tobytes())) not in known:
                known.add(key)
                requests.append((stand.chain[rung], z))
            # With levels, a step goes on through the cheapest runs and ends at a dear one, which may change much.
            if len(requests) >= wanted and (rung or len(requests) >= STEP * len(runs) or len(stand.chain) == 1):
                break
        return requests

    def _notes(self, stand: _Stand) -> tuple[str, ...]:
        notes, finest = [], self._problem.levels.alpha(stand.chain[-1])
        if is_endless(self._problem.levels):
            notes.append(f"The levels have no end, so the probability is that of the model {finest}.")
        if len(stand.chain) > 1 and (count := stand.successes(len(stand.chain) - 1)) < FEWEST_FINEST:
            notes.append(
                f"The finest model has {count} runs, too few to check the others at the limit. Give more work."
            )
        return tuple(notes)

    def _stand(self, runs: Runs) -> _Stand:
        last = self._last
        if last and np.array_equal(last.runs.z, runs.z) and np.array_equal(last.runs.y, runs.y, equal_nan=True):
            return last
        chain = chain_of(self._problem.levels, runs)
        rung = _rungs(runs, chain)
        good, event, fits = (rung >= 0) & ~runs.failed, self._event, []
        for number, column in enumerate(event.columns):
            sample = Sample(
                runs.z[good], rung[good], runs.y[good, column], len(chain), event.value[event.which == number]
            )
            fits.append(self._fit(number, sample))
        self._last = _Stand(runs, chain, rung, None, None)
        if any(np.ptp(runs.y[good, column]) for column in event.columns):
            found = survey(event, Fits(fits), self._problem.law, np.random.default_rng(len(runs)))
            self._last = replace(self._last, fits=Fits(fits), survey=found)
        return self._last

    def _fit(self, number: int, sample: Sample) -> OutputFit:
        """The form is chosen from the runs up to the last that took a model's count to a power of `GROWTH`."""
        marks = np.ceil(GROWTH ** np.arange(120))
        # Runs on a plateau say little, so the others are counted apart.
        groups = 2 * sample.rung + (sample.sides != 0)
        counts = np.cumsum(groups[:, None] == np.unique(groups), axis=0)[
            np.arange(len(groups)), np.unique(groups, return_inverse=True)[1]
        ]
        early = sample.first(np.flatnonzero(np.isin(counts, marks))[-1] + 1)
        key = early.y.tobytes(), early.rung.tobytes(), sample.models, sample.warps
        if number not in self._forms or self._forms[number][0] != key:
            self._forms[number] = key, choose_form(early, self._scales, sample.warps)
        return fit_output(sample, self._forms[number][1])

    def _costs(self, stand: _Stand, pending: IntArray) -> Array:
        """Of each model (m,), and infinite for one that is not to be run now."""
        costs = np.array([self._problem.costs(position) for position in stand.chain])
        costs += CHEAPEST * costs[-1]
        for rung in range(len(costs) - 1):
            if not stand.successes(rung) and np.sum(stand.rung == rung) >= GIVEN_UP:
                costs[rung] = math.inf
        finest = stand.successes(len(costs) - 1) + np.sum(pending == len(costs) - 1)
        if len(stand.runs) >= self._enough and finest < FEWEST_FINEST:
            costs[:-1] = math.inf
        return costs

    def _choices(self, stand: _Stand, pending: Runs) -> Iterator[tuple[int, Array]]:
        """Aimed runs and exploring ones in turn, and then what is left of either."""
        from scipy.special import ndtri

        runs, waiting = stand.runs, _rungs(pending, stand.chain)
        costs, aimed = self._costs(stand, waiting), iter(list[tuple[int, Array]]())
        # With nothing to go by, look ever farther out.
        index, state = math.log(len(runs)), None
        if stand.fits and stand.survey:
            z, rung = np.vstack([runs.z[runs.failed], pending.z]), np.concatenate([stand.rung[runs.failed], waiting])
            aimed = narrowing(stand.survey, stand.fits, costs, (z[rung >= 0], rung[rung >= 0]), stand.is_open)
            index, state = -ndtri(stand.survey.interval()[0]), stand.survey.state
        cheapest = int(np.argmin(costs))
        places = exploring(self._problem.law, state, index, np.random.default_rng([len(runs), len(pending)]))
        places = places[stand.is_open(places, cheapest)]
        x, seen = self._scales[-1](places), self._scales[-1](np.vstack([runs.z, pending.z]))
        gaps = np.min(np.sum(x**2, axis=1)[:, None] - 2 * x @ seen.T + np.sum(seen**2, axis=1), axis=1)
        number = len(runs) + len(pending)
        while True:
            is_due = (number := number + 1) % EXPLORING[number > self._enough] == 0 and np.isfinite(
                costs[:-1]
            ).any() == (len(costs) > 1)
            can_explore = gaps.max(initial=0) > 1e-9
            if not (is_due and can_explore) and (choice := next(aimed, None)):
                yield choice
            elif can_explore:
                best = int(gaps.argmax())
                gaps = np.minimum(gaps, np.sum((x - x[best]) ** 2, axis=1))
                yield cheapest, places[best]
            else:
                return


def _rungs(runs: Runs, chain: list[Position]) -> IntArray:
    """The place (n,) of each run's model in the chain, or -1."""
    return np.array([chain.index(each) if each in chain else -1 for each in runs.models], dtype=np.intp)[runs.model]
