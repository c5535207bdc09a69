"""The loop of a build: a proposer chooses runs, the budget cuts them short, and the table takes their results."""

import math

import numpy as np

from adaptive_misc.aliases import BoolArray
from adaptive_misc.building.protocols import Proposal, Proposer
from adaptive_misc.building.runs.table import Results
from adaptive_misc.building.state import State, Step
from adaptive_misc.collocation.default.stall import has_stalled
from adaptive_misc.errors import ModelError
from adaptive_misc.limits import MAX_EVALUATIONS
from adaptive_misc.surrogate.runs import Runs

FALSE_STARTS = 20  # failed runs without one success, after which a build gives up
STALL, LONG = 16, 1000  # with `tol` alone, a build ends if from so many runs on, 16 times more do not halve the error


class Loop:
    def __init__(self, state: State, proposer: Proposer) -> None:
        self._state, self._proposer = state, proposer
        self._errors: list[tuple[int, float]] = []  # runs, and the least relative error up to then
        self.nothing = state.table.runs  # no runs
        self.stop_reason: str | None = None

    def take_reserve(self) -> None:
        """Take the runs that the build takes unasked, in as many steps as the proposer needs."""
        state = self._state
        while reserve := state.must_take:
            proposal = self._proposer.propose(self.nothing, state.options.batch)
            rows = reserve.find(proposal.runs.keys) if proposal else np.flatnonzero(reserve.is_left)
            if len(rows := np.unique(rows[rows >= 0])):
                state.table.add(len(state.steps) + 1, reserve.take(rows))
            self.finish_step(is_partial=False)

    def next_runs(self, pending: Runs, count: int) -> Runs | None:
        """About `count` new runs or more, beside those under way. None if it has ended, or waits for those."""
        self.take_reserve()
        state = self._state
        while not self.stop_reason and not self._limit(pending):
            progress = len(state.table), state.grid and state.grid.step
            if proposal := self._proposer.propose(pending, count):
                if len(runs := self._affordable(proposal, pending)):
                    return runs
                self.finish_step(is_partial=bool(len(pending)))
            if progress == (len(state.table), state.grid and state.grid.step) and not self.stop_reason:
                self.stop_reason = self._proposer.stop_reason or (None if len(pending) else "no index left")
                break
        return None

    def _affordable(self, proposal: Proposal, pending: Runs) -> Runs:
        """Those of the runs that have to be made, within the limits. Those in the reserve are taken from there."""
        state, runs, keys = self._state, proposal.runs, proposal.runs.keys
        is_new = state.table.find(keys) < 0
        if len(set(keys).difference(pending.keys)) < len(keys):  # some are under way, or are wanted twice
            first = dict(zip(reversed(keys), reversed(range(len(keys))), strict=True))
            is_new &= np.isin(np.arange(len(keys)), [first[key] for key in first.keys() - pending.keys])
        is_new[self._end(proposal, is_new, pending) :] = False
        if state.reserve and state.reserve.left:
            rows = state.reserve.find(keys)
            if (is_taken := is_new & (rows >= 0)).any():
                state.table.add(len(state.steps) + 1, state.reserve.take(rows[is_taken]))
            is_new &= ~is_taken
        return runs if is_new.all() else runs.select(is_new)

    def _end(self, proposal: Proposal, is_new: BoolArray, pending: Runs) -> int:
        """How many of the runs to take: up to the first end at which a limit is reached."""
        runs, (spare_runs, spare_work) = proposal.runs, self._spare(pending)
        costs = np.array(list(map(self._state.costs, runs.models)))  # a bad cost is refused before the runs, not after
        is_reached = (np.cumsum(is_new) >= spare_runs) | (np.cumsum(is_new * costs[runs.model]) >= spare_work)
        return (
            int(proposal.ends[np.searchsorted(proposal.ends, is_reached.argmax() + 1)])
            if is_reached.any()
            else len(runs)
        )

    def _spare(self, pending: Runs) -> tuple[float, float]:
        state, options = self._state, self._state.options
        under_way = sum(len(rows) * state.costs(position) for position, rows in pending.rows.items())
        runs = min(options.max_evaluations or math.inf, MAX_EVALUATIONS) - len(state.table) - len(pending)
        return runs, (options.max_work or math.inf) - state.table.work - under_way

    def _limit(self, pending: Runs) -> str | None:
        """The limit that the runs so far and those under way reach."""
        state, (runs, work) = self._state, self._spare(pending)
        if not len(pending) and (not state.table.has_values or (state.options.is_grid_only and not state.steps)):
            return None
        if work <= 0:
            return "max_work"
        is_users = (state.options.max_evaluations or math.inf) <= MAX_EVALUATIONS
        return None if runs > 0 else "max_evaluations" if is_users else "limit of evaluations"

    def record(self, results: Results, pending: Runs, *, is_partial: bool = False) -> None:
        """Take in runs that have ended, while others are still under way."""
        self._state.table.add(len(self._state.steps) + 1, results)
        self.finish_step(is_partial=is_partial, is_waiting=bool(len(pending)))

    def finish_step(self, *, is_partial: bool, is_waiting: bool = False) -> None:
        state, table, proposer = self._state, self._state.table, self._proposer
        limit = None if state.must_take else self._limit(self.nothing)
        proposer.update(is_partial=is_partial or bool(limit))
        if not table.has_values:
            return None if is_waiting else self._give_up()
        if state.options.is_grid_only and not state.active_grid:
            return None
        last = state.steps[-1].selection if state.steps else None
        state.steps.append(Step(state.grid.step if state.grid else 0, last))
        limit = None if state.must_take else self._limit(self.nothing)
        self.stop_reason = self.stop_reason or proposer.stop_reason or limit or self._stalled()
        return None

    def _give_up(self) -> None:
        """Raise if so many runs have failed, and none has succeeded, that the fault is hardly the inputs'."""
        failures, options = self._state.table.failures, self._state.options
        if len(failures) >= min(FALSE_STARTS, options.max_evaluations or math.inf):
            error = failures[-1][1]
            cause = f"{error.cause}; all {len(failures)} runs so far have failed, so they cannot be skipped"
            raise ModelError(cause, error.alpha, error.point, error.log) from error

    def _stalled(self) -> str | None:
        state, options = self._state, self._state.options
        if not options.tol or options.max_work or options.max_evaluations or len(state.table) < LONG:
            return None
        self._errors.append(
            (len(state.table), min([self.relative_error(), *(error for _, error in self._errors[-1:])]))
        )
        past = np.array(self._errors)
        return "stalled" if has_stalled(past[:, 0], past[:, 1:], STALL, 0.5)[0] else None

    def relative_error(self) -> float:
        """What `tol` is compared with: the goal's error, or the worst output's over its standard deviation."""
        state = self._state
        if state.goal_history:
            return state.goal_history[-1][2]
        grid, selection = state.active_grid, state.steps[-1].selection if state.steps else None
        errors = grid.relative_error() if grid else np.full(1, math.inf)
        if selection:
            errors = np.where(selection.uses_fit, selection.relative_error, errors)
            errors = errors[selection.is_informative] if selection.is_informative.any() else errors
        return float(errors.max())
