"""The goal of a build that is to settle the probability of a limit."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.building.goals.chain import chain_of, is_endless
from adaptive_misc.building.goals.narrowing import Fits, Survey, exploring, narrowing, spread_out, survey
from adaptive_misc.building.protocols import Overall, Problem, Requests, Review
from adaptive_misc.surrogate.local.near_limit import Form, LimitFit, OutputFit, Sample, choose_form, fit_output
from adaptive_misc.surrogate.local.scales import input_scales
from adaptive_misc.surrogate.reliability.evidence import nearest_is
from adaptive_misc.surrogate.reliability.limit import GOAL, Limit
from adaptive_misc.surrogate.reliability.region import PRECISION
from adaptive_misc.surrogate.reliability.sampling import RAREST
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.levels import Position

MARKS = np.ceil(1.15 ** np.arange(120)).astype(int)  # counts of runs at which hyperparameters are estimated anew
SAMPLING = 2.7 * PRECISION  # how far the sampling error alone takes the ends of an interval
STEP = 1 / 16  # of the runs so far are chosen at once: so few change the fit too little to repay a step each
EXPLORING = 3, 6  # one run in so many looks for other regions, before and after there are enough to trust
FEWEST_FINEST = 3  # runs: one shows the finest model's offset, and two more how much that varies
DEARER = 1.5  # times the cheapest model's cost, below which there is nothing to save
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
        """Whether a model is likely to work at the points z (n, d): the nearest of its runs did not fail."""
        rows = (self.rung == rung) | (~self.runs.failed & (not self.successes(rung)))
        if not self.runs.failed[rows].any():
            return np.ones(len(z), dtype=bool)
        return ~nearest_is(self.runs.failed[rows], self.runs.z[rows])(z)


class LimitGoal:
    """All that it does follows from the runs, so a build that is resumed goes on as an unbroken one would."""

    def __init__(self, limit: Limit, problem: Problem) -> None:
        self.description = f"{GOAL} {limit}"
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
        if stand.fits is None or stand.survey is None:
            return Review(None, math.inf, (0.0, 0.0, 1.0), self._notes(stand))
        local = LimitFit(self._event.columns, tuple(stand.fits.fits))
        if is_final:  # the very interval that the user will get
            p = overall()._probability(self._event, local)
            estimate = p.value, p.low, p.high
            error = _relative(*estimate)
        else:
            estimate = stand.survey.interval(with_sampling=True)
            error = _relative(*stand.survey.interval(with_sampling=False))
            error += SAMPLING * (error > 0)
        # A tol below the sampling error is one for the surrogate's part, since `probability` takes n.
        error = error if error > 2 * SAMPLING else 2 * max(error - SAMPLING, 0.0)
        is_trusted = np.sum(~runs.failed) >= self._enough and stand.successes(len(stand.chain) - 1) >= FEWEST_FINEST
        return Review(local, error if is_trusted else math.inf, estimate, self._notes(stand))

    def propose(self, runs: Runs, pending: Runs, overall: Overall, count: int) -> Requests:
        stand, requests = self._stand(runs), list[tuple[Position, Array]]()
        known = {
            (position, z.tobytes()) for each in (runs, pending) for position in each.rows for z in each.of(position)[0]
        }
        for rung, z in self._choices(stand, pending):
            if (key := (stand.chain[rung], z.tobytes())) not in known:
                known.add(key)
                requests.append((stand.chain[rung], z))
                # A step ends early at a run of a finer model, which may change much.
                if len(requests) >= count and (rung or len(requests) + 1 > STEP * len(runs)):
                    break
        return requests

    def _notes(self, stand: _Stand) -> tuple[str, ...]:
        if not is_endless(levels := self._problem.levels):
            return ()
        return (f"the levels have no end, so the probability is that of the model {levels.alpha(stand.chain[-1])}",)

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
            works = partial(self._last.is_open, rung=len(chain) - 1)
            found = survey(event, Fits(fits), self._problem.law, works, np.random.default_rng(len(runs)))
            self._last = replace(self._last, fits=Fits(fits), survey=found)
        return self._last

    def _fit(self, number: int, sample: Sample) -> OutputFit:
        """The form is chosen from the runs up to the last that took a model's count to one of `MARKS`."""
        groups = 2 * sample.rung + (sample.sides != 0)  # runs on a plateau say little, so the others count apart
        rows = [np.flatnonzero(groups == group) for group in np.unique(groups)]
        early = sample.first(1 + max(own[MARKS[len(own) >= MARKS][-1] - 1] for own in rows))
        key = early.y.tobytes(), early.rung.tobytes(), sample.models, sample.warps
        if number not in self._forms or self._forms[number][0] != key:
            self._forms[number] = key, choose_form(early, self._scales, sample.warps)
        return fit_output(sample, self._forms[number][1])

    def _costs(self, stand: _Stand, planned: list[int]) -> Array:
        """Of each model (m,), and infinite for one that is not to be run after those `planned`."""
        costs = np.array([self._problem.costs(position) for position in stand.chain])
        costs += CHEAPEST * costs[-1]
        rungs = range(len(costs))
        counts = np.array([stand.successes(rung) + planned.count(rung) for rung in rungs])
        costs[[r for r in rungs[:-1] if not stand.successes(r) and np.sum(stand.rung == r) >= GIVEN_UP]] = math.inf
        if counts.sum() < self._enough:
            # No build ends before then, so dearer runs wait until the cheapest have shown where the limit is.
            allowed = FEWEST_FINEST if 2 * counts.sum() >= self._enough else 1
            costs[(counts >= allowed) & (costs > DEARER * costs.min())] = math.inf
        elif counts[-1] < FEWEST_FINEST:
            costs[:-1] = math.inf
        return costs

    def _choices(self, stand: _Stand, pending: Runs) -> Iterator[tuple[int, Array]]:
        """Runs of each kind in their turns, and then whatever is left."""
        runs, found, waiting = stand.runs, stand.survey, _rungs(pending, stand.chain)
        planned, seen = waiting.tolist(), np.vstack([runs.z, pending.z])
        costs = self._costs(stand, planned)
        cheapest, finest = int(np.argmin(costs)), len(costs) - 1
        places = exploring(self._problem.law, found, len(runs), np.random.default_rng([len(runs), len(pending)]))
        others = spread_out(cheapest, places[stand.is_open(places, cheapest)], seen, self._scales[-1])
        aimed = edges = iter(list[tuple[int, Array]]())
        if stand.fits and found:
            z, rung = np.vstack([runs.z[runs.failed], pending.z]), np.concatenate([stand.rung[runs.failed], waiting])
            aimed = narrowing(found, stand.fits, costs, (z[rung >= 0], rung[rung >= 0]), stand.is_open)
            edges = spread_out(finest, found.written_off(), seen, self._scales[-1])
        is_checking = cheapest == finest > 0 and stand.successes(finest) < FEWEST_FINEST
        for number in itertools.count(len(seen) + 1):
            turns = [edges, aimed, others] if number % 2 else [aimed, edges, others]
            if number % EXPLORING[number > self._enough] == 0 and not is_checking:
                turns.reverse()
            if not (choice := next(itertools.chain(*turns), None)):
                return
            yield choice
            planned.append(choice[0])
            costs[:] = self._costs(stand, planned)  # which `narrowing` reads anew for each run


def _relative(value: float, low: float, high: float) -> float:
    """How far an interval reaches, over the probability or its complement. Zero if all of it is too rare to resolve."""
    if min(high, 1 - low) <= 10 * RAREST:
        return 0.0
    return max(high - value, value - low) / rarer if (rarer := min(value, 1 - value)) else math.inf


def _rungs(runs: Runs, chain: list[Position]) -> IntArray:
    """The place (n,) of each run's model in the chain, or -1."""
    return np.array([chain.index(each) if each in chain else -1 for each in runs.models], dtype=np.intp)[runs.model]
