"""Hold the levels to what the finest model would achieve alone.

A few runs of the finest model at random points show the surrogate's true error, whatever is wrong with the coarse
levels. They also show how many runs of the finest model would have done as well. Where that is too few for the work
spent, most of the further work goes to a grid on the finest model alone, and the better of the two serves.
"""

import math

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.default.approximation import Approximation, Branch
from adaptive_misc.collocation.default.audit import Extra, Probe, rms
from adaptive_misc.collocation.default.lookahead import LookAhead
from adaptive_misc.collocation.default.options import SearchOptions
from adaptive_misc.variables.levels import Position

SEED = 1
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


class Race:
    def __init__(self, approximation: Approximation, finest: Position, options: SearchOptions) -> None:
        self._state = approximation
        self.finest = finest
        self._options = options
        self._unused = np.empty((0, 0))
        self._next_probe = FIRST_PROBE
        self._queue: LookAhead | None = None
        self._is_behind = False
        self.probes: list[Probe] = []
        self.is_outdated = False

    def select(self, work: float, spare_work: float, spare_runs: float) -> Extra | None:
        """Runs of the finest model that are due."""
        cost = self._state.costs(self.finest)
        if work >= self._next_probe * cost and len(self.probes) < MOST_PROBES:
            self._next_probe = max(PROBE_SPACING * self._next_probe, work / cost)
            return self._probe()
        if not self._is_behind:
            return None
        branch = self._state.finest or self._state.open_finest(self.finest)
        lacking = SHARE * work - branch.hierarchy.run_count * cost
        return (
            self._refine(branch, cost, min(spare_work, lacking / (1 - SHARE), 0.25 * work), spare_runs)
            if lacking > 0
            else None
        )

    def _probe(self) -> Extra:
        if not len(self._unused):
            marginals = self._state.inputs.marginals
            u = np.random.default_rng(SEED).uniform(-0.5, 0.5, (len(marginals), 64))
            # Near the centre of any input the grid has seen most, so the first two keep away from there.
            u[:, :2] = np.copysign(0.15 + 0.5 * np.abs(u[:, :2]), u[:, :2])
            self._unused = np.column_stack(
                [each.from_probability(0.5 + row) for each, row in zip(marginals, u, strict=True)]
            )
        z, self._unused = self._unused[:1], self._unused[1:]

        def accept(values: Array) -> None:
            if not np.isnan(values).any():
                self.probes.append((self.finest, z[0], values[0]))
                self.is_outdated = True

        return Extra(self.finest, z, accept, is_urgent=False)

    def _refine(self, branch: Branch, cost: float, spare_work: float, spare_runs: float) -> Extra | None:
        """The step that a build on the finest model alone would take."""
        state, hierarchy = self._state, branch.hierarchy
        table = hierarchy.nodes[: hierarchy.size]
        first = [
            node
            for node in ((table["depth"] < 2) & (table["run"] < 0)).nonzero()[0].tolist()
            if node not in branch.failed
        ]
        if branch.failed[:1] == [0]:
            return None
        if first:
            chosen = first[: max(self._options.batch, math.ceil(min(spare_work / cost, spare_runs)))]
        else:
            self._queue = self._queue or LookAhead(state, branch, self._options.explore)
            self._queue.rank()
            chosen = self._queue.select(self._options.batch, hierarchy.run_count * cost, spare_work, spare_runs) or []
        if not chosen:
            return None
        nodes = np.array(chosen)
        state.grid.number(hierarchy, nodes)
        counts = table["points"][nodes].astype(np.intp)

        def accept(values: Array) -> None:
            state.add(branch, nodes, values, np.cumsum(counts) - counts)
            self.is_outdated = True

        return Extra(self.finest, state.grid.new_points(hierarchy, nodes), accept, is_urgent=True)

    def review(self, work: float) -> bool:
        """Compare the two at the probes. Returns whether the finest model alone has won for good."""
        state, self.is_outdated = self._state, False
        if not self.probes:
            return False
        _, points, values = map(np.array, zip(*self.probes, strict=True))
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
