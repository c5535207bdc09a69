"""Runs for a goal other than overall accuracy. The goal chooses them, once a few spread runs have succeeded."""

from collections.abc import Callable
from functools import cache

import numpy as np

from adaptive_misc.building.protocols import Conclusion, Goal, Overall, Problem, Proposal, Requests, Review
from adaptive_misc.building.result.assemble import assemble
from adaptive_misc.building.selection import Selection, select
from adaptive_misc.building.state import State
from adaptive_misc.surrogate.laws.measurements import Measurements
from adaptive_misc.surrogate.reliability.limit import Limit
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.law import joint_law

FIRST_RUNS = 12  # at most
FINEST_RUNS = 3  # after which one of them is likely to lie beside the limit


type Aim = Limit | Measurements


def _goal_of(aim: Aim, problem: Problem) -> Goal:
    if isinstance(aim, Limit):
        from adaptive_misc.building.goals.limit import LimitGoal

        return LimitGoal(aim, problem)
    from adaptive_misc.building.goals.measurements import MeasurementGoal

    return MeasurementGoal(aim, problem)


class GoalProposer:
    def __init__(self, state: State, aim: Aim) -> None:
        if not isinstance(aim, Limit | Measurements):
            raise TypeError(f"goal must be a Limit or Measurements, not {aim!r:.80}")
        self._state, self._aim = state, aim
        self._goal: Goal | None = None
        self._reviews: dict[bool, tuple[int, Callable[[], Selection], Overall, Review]] = {}
        self.stop_reason: str | None = None

    def update(self, *, is_partial: bool) -> None:
        state = self._state
        if self._goal is None and state.outputs:  # now, so that a goal that names no output is refused early
            law = state.law or joint_law(state.marginals, None)
            self._goal = _goal_of(self._aim, Problem(state.marginals, law, state.levels, state.costs, state.outputs))

    def propose(self, pending: Runs, count: int) -> Proposal | None:
        state, runs = self._state, self._state.table.runs
        if state.must_take:
            return None
        lacking = min(state.space.varying + 2, FIRST_RUNS) - np.count_nonzero(~runs.failed)
        if lacking > 0 or self._goal is None:
            origin, wanted = (0,) * len(state.levels.axes), count if len(pending) else max(int(lacking), count)
            return Proposal.of(state.regression.spread(runs, pending, origin, wanted))
        _, overall, review = self._reviewed(is_final=False)
        if check := self._level_check(pending):
            return Proposal.of(Runs.listed(check, state.space.inputs))
        # The review that is handed over has the last word, so that the same command again ends at once.
        tol, is_resumed = state.options.tol, bool(state.reserve) and len(state.goal_history) == 1
        if tol and (review.error <= tol or is_resumed) and self._reviewed(is_final=True)[2].error <= tol:
            self.stop_reason = "tol"
            return None
        return Proposal.of(Runs.listed(self._goal.propose(runs, pending, overall, count), state.space.inputs))

    def _level_check(self, pending: Runs) -> Requests:
        """The two levels below the finest at one of its points, which tell its own error near a limit.

        Aimed runs share no points otherwise. With several settings this would add more models than a goal can fit.
        """
        runs, finest = self._state.table.runs, self._state.levels.finest
        if not isinstance(self._aim, Limit) or not finest or len(finest) > 1 or finest[0] < 2:
            return []
        z, y = runs.of(finest)
        if np.count_nonzero(worked := ~np.isnan(y[:, 0])) < FINEST_RUNS:
            return []
        coarser = [(finest[0] - back,) for back in (2, 1)]
        tried = [{point.tobytes() for each in (runs, pending) for point in each.of(at)[0]} for at in coarser]
        if any(all(point.tobytes() in each for each in tried) for point in z[worked]):
            return []
        event = self._aim.event(self._state.outputs)
        margins = event.margins(y[worked][:, event.columns])
        spread = np.nanstd(runs.y[:, event.columns], axis=0)[event.which] + 1e-300
        point = z[worked][np.abs(event.combine(margins / spread)).argmin()]
        return [(at, point) for at, each in zip(coarser, tried, strict=True) if point.tobytes() not in each]

    def _reviewed(self, *, is_final: bool) -> tuple[Callable[[], Selection], Overall, Review]:
        state, runs = self._state, self._state.table.runs
        if self._reviews.get(is_final, (None,))[0] != len(runs):

            @cache
            def selection() -> Selection:
                fits = state.regression.fit(runs, np.arange(runs.y.shape[1]), is_final=is_final)
                return select(runs, None, None, fits, is_final=is_final)

            assert self._goal
            overall = cache(lambda: assemble(state, Conclusion(selection()), None))
            review = self._goal.review(runs, overall, is_final=is_final)
            self._reviews[is_final] = len(runs), selection, overall, review
            if not is_final:
                state.goal_history.append((len(runs), state.table.work, review.error, *review.estimate))
        return self._reviews[is_final][1:]

    def conclusion(self) -> Conclusion:
        assert self._goal
        selection, _, review = self._reviewed(is_final=True)
        return Conclusion(selection(), (self._goal.description, review))
