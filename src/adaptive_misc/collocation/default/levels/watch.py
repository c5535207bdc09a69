"""Watch over the levels: renew the extrapolation, have the runs made that test them, and drop what does not help.

Kent, Tamellini, Giacomini and Huerta (arXiv 2507.03691) watch for coefficients that stop decaying. That can also be
real detail, so here a stall is only a suspicion, which runs of the next level test.
"""

import math
import operator
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.default.approximation import Approximation
from adaptive_misc.collocation.default.levels.baseline import Baseline
from adaptive_misc.collocation.default.levels.comparison import Comparison, compare
from adaptive_misc.collocation.default.lookahead import LookAhead
from adaptive_misc.collocation.default.stall import has_stalled
from adaptive_misc.collocation.index_set import ROOT
from adaptive_misc.variables.levels import Position

WRONG = "its detail is mostly error"
BEATEN = "the finest level does better without it"

REVIEW = 1.3  # the growth of the work from one review to the next; it is 2 past `MANY` runs
MANY = 2000
FEW = 4  # each of a model's first runs is reviewed at once
STALL = 0.5  # the error has stalled if twice the work has not brought it down to this share
THIRD_SHARE = 0.1  # of the work, for a setting's third level at the centre
WITNESS_SHARE = 0.1  # of the work, for testing a stall; more once the votes reach `SUSPICION`
NEGLIGIBLE = 0.1  # times the surpluses that the search is now after
# A level that is run little further than its neighbour does little harm, and replacing it has a price. So
# `CONVICTION` is enough only if it has `AHEAD` times the neighbour's runs.
SUSPICION, CONVICTION, CERTAINTY = 1.5, 3.5, 12.0
AHEAD = 3


class Drop(NamedTuple):
    """The levels below `origin` are to be dropped. Their surpluses are wrong by about `error` (q,)."""

    origin: Position
    reason: str
    error: Array


@dataclass
class _Trial:
    """The coarsest model against its neighbour along one setting."""

    model: int
    witnesses: int = 0  # runs made for its sake
    comparison: Comparison | None = None
    is_outdated: bool = True


class LevelWatch:
    """It lasts until a level is dropped."""

    def __init__(self, approximation: Approximation, queue: LookAhead, baseline: Baseline | None) -> None:
        self._state = approximation
        self._queue = queue
        self._baseline = baseline
        hierarchy = self._hierarchy = approximation.hierarchy
        # The centres of each setting's second level until it is run, by axis; then those of its third.
        self._thirds: dict[int, Position] = {}
        self._second_levels = {axis: node for axis, node in hierarchy.forward(ROOT).items() if axis >= hierarchy.d}
        # Runs of a finest model show more surely whether the levels help, so only endless ones are tested here.
        tested = () if baseline else self._second_levels.values()
        self._trials = [_Trial(hierarchy.nodes["model"].item(node)) for node in tested]
        self._has_levels = bool(self._second_levels)
        self._counts: Counter[int] = Counter()  # of each model's runs
        self._counted = 0
        self._errors: list[tuple[float, float]] = []  # the work and the relative error at each review
        self._has_stalled = False

    def select(self, work: float) -> list[int]:
        """The nodes to run for the levels' sake."""
        nodes = self._third_levels(work) + (self._witnesses(work) if self._has_stalled else [])
        if nodes:
            self._queue.withdraw(nodes)
        return nodes

    def _third_levels(self, work: float) -> list[int]:
        """They show each setting's order, which is worth more than their surplus."""
        hierarchy, thirds = self._hierarchy, self._thirds
        for axis, second in list(self._second_levels.items()):
            if hierarchy.has_run(second) and (third := hierarchy.forward(self._second_levels.pop(axis)).get(axis)):
                thirds[third] = hierarchy.position(third)
        due = [node for node, position in thirds.items() if self._state.costs(position) <= THIRD_SHARE * work]
        for node in due:
            del thirds[node]
        return list(filter(self._queue.is_open, due))

    def _witnesses(self, work: float) -> list[int]:
        state, due = self._state, []
        for trial in self._trials:
            if not trial.comparison or (node := trial.comparison.witness) is None:
                continue
            affordable = work / state.costs(state.models.positions[trial.model])
            if SUSPICION < trial.comparison.votes < CONVICTION:
                allowed = affordable / 2
            else:
                allowed = min(WITNESS_SHARE * affordable, math.sqrt(affordable)) / len(self._trials)
            if trial.witnesses + 1 <= allowed:
                trial.is_outdated = True
                if self._queue.is_open(node):
                    trial.witnesses += self._hierarchy.nodes["points"].item(node)
                    due.append(node)
        return due

    def review(self, work: float) -> Drop | None:
        """Take in a finished step."""
        state, baseline = self._state, self._baseline
        if not self._has_levels:
            return None
        growth = REVIEW if self._hierarchy.run_count < MANY else 2.0
        if is_due := self._count_runs() or not self._errors or work >= growth * self._errors[-1][0]:
            if state.extrapolate():
                self._queue.rank()
            self._errors.append((work, float((state.forecast.error / state.scale).max())))
            past = np.array(self._errors)
            past[:-1, 1] = np.minimum.accumulate(past[:-1, 1])
            self._has_stalled = has_stalled(past[:, 0], past[:, 1:], 2.0, STALL)[0]
        for trial in self._trials if self._has_stalled else ():
            if (is_due or trial.is_outdated) and (drop := self._test(trial)):
                return drop
        if baseline and (is_due or baseline.is_outdated) and baseline.review(work):
            return Drop(baseline.finest, BEATEN, np.where(state.is_alone, np.inf, 0.0))
        return None

    def _count_runs(self) -> bool:
        """Returns whether a model that the extrapolation learns from has had one of its first runs."""
        hierarchy, positions = self._hierarchy, self._state.models.positions
        models = hierarchy.runs["model"][self._counted : hierarchy.run_count].tolist()
        young = [model for model in set(models) if self._counts[model] < FEW]
        self._counts.update(models)
        self._counted = hierarchy.run_count
        return any(sum(map(operator.ne, positions[model], hierarchy.origin)) == 1 for model in young)

    def _test(self, trial: _Trial) -> Drop | None:
        state, hierarchy = self._state, self._hierarchy
        sought = self._queue.best_gain * state.costs(hierarchy.origin) + 1e-300
        negligible = np.maximum(NEGLIGIBLE * sought * state.scale, 30 * state.forecast.round_off)
        trial.comparison, trial.is_outdated = compare(hierarchy, trial.model, state.scale, negligible), False
        is_ahead = self._counts[hierarchy.nodes["model"].item(ROOT)] >= AHEAD * self._counts[trial.model]
        if trial.comparison.votes < (CONVICTION if is_ahead else CERTAINTY):
            return None
        return Drop(state.models.positions[trial.model], WRONG, trial.comparison.error)
