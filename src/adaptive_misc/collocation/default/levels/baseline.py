"""Hold the levels to what the finest model would achieve alone.

A few runs of the finest model at random points show the surrogate's true error, whatever is wrong with the coarse
levels. They also show how many runs of the finest model would have done as well. Where that is too few for the work
spent, most of the further work goes to a grid on the finest model alone, and the better of the two serves.
"""

import math

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.default.approximation import Approximation, Branch
from adaptive_misc.collocation.default.lookahead import LookAhead
from adaptive_misc.collocation.default.validation import Extra, Probe, Validation, rms
from adaptive_misc.variables.levels import Position

# Work is counted here in runs of the finest model.
FIRST_PROBE = 5.0
PROBE_SPACING = 2.2  # the growth of the work from one probe to the next
MOST_PROBES = 8
# The levels must be worth this many runs for each one that they cost; more if few of their points are any good.
PAR, PAR_IF_WASTEFUL = 0.8, 2.0
WASTEFUL = 0.25
BLIND = 30.0  # times its forecast: an error that the levels will not remove
SHARE = 0.8  # of all work, for the finest model alone, while they are not
SLACK = 2.5  # an error at so few probes is only this sure
DECIDED = 12  # runs of the finest model alone, before it can win


class Baseline:
    def __init__(self, approximation: Approximation, finest: Position, validation: Validation, explore: float) -> None:
        self._state, self._validation, self._explore = approximation, validation, explore
        self.finest = finest
        self._next_probe = FIRST_PROBE
        self._queue: LookAhead | None = None
        self._asked: set[int] = set()  # nodes
        self._is_behind = False
        self._reviewed = 0  # runs of the finest model

    @property
    def _probes(self) -> list[Probe]:
        return [probe for probe in self._validation.probes if probe[0] == self.finest]

    @property
    def _run_count(self) -> int:
        return len(self._probes) + (self._state.finest.hierarchy.run_count if self._state.finest else 0)

    @property
    def is_outdated(self) -> bool:
        return self._run_count > self._reviewed

    def select(self, count: int, work: float) -> tuple[Extra, ...]:
        """Runs of the finest model that are due."""
        cost = self._state.costs(self.finest)
        if work >= self._next_probe * cost and len(self._probes) < MOST_PROBES:
            self._next_probe = max(PROBE_SPACING * self._next_probe, work / cost)
            return (self._validation.next_runs(self.finest, 1),)
        if not self._is_behind:
            return ()
        branch = self._state.finest or self._state.open_finest(self.finest)
        lacking = SHARE * work - branch.hierarchy.run_count * cost
        return self._refine(branch, count, cost, min(lacking / (1 - SHARE), 0.25 * work)) if lacking > 0 else ()

    def _refine(self, branch: Branch, count: int, cost: float, work: float) -> tuple[Extra, ...]:
        """The step that a build on the finest model alone would take."""
        state, hierarchy = self._state, branch.hierarchy
        table = hierarchy.nodes[: hierarchy.size]
        first = np.setdiff1d(np.flatnonzero((table["depth"] < 2) & (table["run"] < 0)), branch.failed).tolist()
        if branch.failed[:1] == [0] or (self._asked and not hierarchy.run_count):
            return ()
        if first:
            chosen = [node for node in first if node not in self._asked][: max(count, math.ceil(work / cost))]
        else:
            self._queue = self._queue or LookAhead(state, branch, self._explore)
            self._queue.rank()
            chosen = self._queue.select(count, hierarchy.run_count * cost, work) or []
        self._asked.update(chosen)
        state.grid.number(hierarchy, np.array(chosen, dtype=np.intp))

        def extra(node: IntArray) -> Extra:
            def accept(values: Array) -> None:
                if not hierarchy.has_run(node.item()):  # the other hierarchy may have handed it over meanwhile
                    state.add(branch, node, values, np.zeros(1, dtype=np.intp))

            return Extra(self.finest, state.grid.new_points(hierarchy, node), accept, is_node=True)

        return tuple(extra(np.array([node])) for node in chosen)

    def review(self, work: float) -> bool:
        """Compare the two at the probes. Returns whether the finest model alone has won for good."""
        state, self._reviewed = self._state, self._run_count
        if not self._probes:
            return False
        _, points, values = map(np.array, zip(*self._probes, strict=True))
        products, totals = state.grid.products_at(points), state.best_totals()
        misses = values - products @ totals
        error = np.maximum(rms(misses), 100 * state.forecast.round_off)
        # Few probes can all be lucky, so the forecast has a say.
        likely = np.clip(state.forecast.error, error, 3 * error)
        has_won = np.zeros(len(error), dtype=bool)
        if state.finest and (alone := state.finest.hierarchy).run_count:
            own = rms(values - products[:, alone.runs["point"][: alone.run_count]] @ alone.own_surpluses)
            own = np.clip(state.finest.forecast.error, own, 3 * own)
            state.prefer_finest(own < likely)
            has_won = (SLACK * own < error) & (alone.run_count >= DECIDED)
        worst = int(np.argmax(likely / state.scale))
        if state.scale[worst] == np.inf or error[worst] <= 100 * state.forecast.round_off[worst]:
            self._is_behind = False
            return False
        needed = _points_needed(products * totals[:, worst], values[:, worst], SLACK * likely[worst])
        par = PAR_IF_WASTEFUL if needed < WASTEFUL * len(totals) else PAR
        is_blind = error[worst] > BLIND * state.forecast.error[worst]
        self._is_behind = bool(is_blind or state.is_alone[worst] or needed * state.costs(self.finest) < par * work)
        return bool(has_won[worst])


def _points_needed(terms: Array, values: Array, error: float) -> int:
    """How many of the first terms (n, points) predict the values (n,) within an RMS error, and not by chance."""
    is_worse = rms(values[:, None] - np.cumsum(terms, axis=1)) > error
    last_worse = np.maximum.accumulate(is_worse * np.arange(1, len(is_worse) + 1))
    # The error must stay as low for half as many terms again.
    has_held = np.arange(1, len(is_worse) + 1) >= 1.5 * last_worse + 3
    return int(last_worse[has_held.argmax() if has_held.any() else -1]) + 1
