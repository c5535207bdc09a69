"""Watch over the levels: have the runs made that judge them, renew the extrapolation, and drop what does not help."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.default.approximation import Approximation
from adaptive_misc.collocation.default.comparison import Comparison, compare
from adaptive_misc.collocation.default.lookahead import LookAhead
from adaptive_misc.collocation.default.race import Race
from adaptive_misc.collocation.index_set import ROOT
from adaptive_misc.variables.levels import Position

WRONG = "its detail is mostly error"
BEATEN = "the finest level does better without it"

REVIEW = 1.3
CENTRE_SHARE = 0.15
NEIGHBOUR_SHARE = 0.1
ROOT_N = 1.0
SUSPICION = 1.5
CONVICTION = 3.5
NEGLIGIBLE = 0.1
AHEAD = 3


class Verdict(NamedTuple):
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
    def __init__(self, approximation: Approximation, queue: LookAhead, race: Race | None) -> None:
        self._state = approximation
        self._queue = queue
        self._race = race
        hierarchy = self._hierarchy = approximation.hierarchy
        # By setting, the centre of its first level that has not been run there.
        self._centres = {axis - hierarchy.d: node for axis, node in hierarchy.forward(ROOT).items() if axis >= hierarchy.d}
        self._trials = [_Trial(hierarchy.nodes["model"].item(node)) for node in self._centres.values()]
        self._next_review = 0.0  # in work

    def select(self, work: float) -> list[int]:
        """The nodes to run for the levels' sake."""
        state, nodes = self._state, self._next_centres(work)
        for trial in self._trials:
            if not trial.comparison or (node := trial.comparison.witness) is None:
                continue
            budget = work / state.costs(state.models.positions[trial.model])
            if SUSPICION < trial.comparison.votes < CONVICTION:
                allowed = 0.5 * budget
            else:
                allowed = min(NEIGHBOUR_SHARE * budget, ROOT_N * math.sqrt(budget)) / len(self._trials)
            if trial.witnesses + 1 <= allowed:
                trial.is_outdated = True
                if self._queue.is_open(node):
                    trial.witnesses += self._hierarchy.nodes["points"].item(node)
                    nodes.append(node)
        self._queue.withdraw(nodes)
        return nodes

    def _is_far_ahead(self, trial: _Trial) -> bool:
        """A level that is run little further than its neighbour does little harm, and replacing it has a price."""
        models = self._hierarchy.runs["model"][: self._hierarchy.run_count]
        return np.count_nonzero(models == models[ROOT]) >= AHEAD * np.count_nonzero(models == trial.model)

    def _next_centres(self, work: float) -> list[int]:
        """Each setting's next level at the centre, once that is cheap. Those runs show its order."""
        state, hierarchy, due = self._state, self._hierarchy, []
        for setting, node in self._centres.items():
            model = hierarchy.nodes["model"].item(node)
            if state.costs(state.models.positions[model]) > CENTRE_SHARE * work or not self._queue.is_open(node):
                continue
            last = hierarchy.below(node)[0]
            change = np.ptp(hierarchy.own_surpluses[hierarchy.nodes["run"][[last, *hierarchy.below(last)]]], axis=0)
            if last == ROOT or (change > 0.1 * state.forecast.error + state.forecast.round_off).any():
                due.append(node)
        return due

    def _advance_centres(self) -> bool:
        """Returns whether a further level has been run."""
        hierarchy, before = self._hierarchy, dict(self._centres)
        for setting in before:
            while hierarchy.has_run(self._centres.get(setting)):
                if above := hierarchy.forward(self._centres.pop(setting)).get(hierarchy.d + setting):
                    self._centres[setting] = above
        return self._centres != before

    def review(self, work: float) -> Verdict | None:
        state, race = self._state, self._race
        if not self._trials:
            return None
        is_due = self._advance_centres() or work >= self._next_review
        if is_due:
            self._next_review = work * (REVIEW if self._hierarchy.run_count < 2000 else 2)
            state.extrapolate()
            self._queue.rank()
        for trial in self._trials:
            if is_due or trial.is_outdated:
                frontier = self._queue.best_gain * state.costs(self._hierarchy.origin)
                negligible = np.maximum(NEGLIGIBLE * (frontier + 1e-300) * state.scale, 30 * state.forecast.round_off)
                trial.comparison = compare(self._hierarchy, self._hierarchy, trial.model, state.scale, negligible)
                trial.is_outdated = False
                if trial.comparison.votes >= CONVICTION and self._is_far_ahead(trial):
                    return Verdict(state.models.positions[trial.model], WRONG, trial.comparison.error)
        if race and (is_due or race.is_outdated) and race.review(work):
            return Verdict(race.finest, BEATEN, np.where(state.is_alone, np.inf, 0.0))
        return None
