"""How many runs a server is given at once. One that waited in its queue would count the wait as its own time."""

import logging
from collections import deque

from adaptive_misc.evaluation.calls import Run

logger = logging.getLogger(__name__)

_TOGETHER = 0.75  # the share of its time that a run must have in common with the first one to finish
_TOO_SHORT = 0.02  # seconds; the timing of such runs is mostly noise
_FRUITLESS_TRIALS = 3


class Pacing:
    """`slots` is given, or found by trials: like runs, sent together, end together only if they ran side by side."""

    def __init__(self, slots: int | None) -> None:
        self.slots = slots or 1
        self._trials_left = 0 if slots else _FRUITLESS_TRIALS
        self._most = 1  # that ran together in any trial; it is believed once a second trial agrees
        self._first: tuple[float, float] | None = None
        self._freed: deque[float] = deque()  # when each slot was last vacated in this trial
        self._has_queued = False

    def trial_size(self, alike: int) -> int:
        """How many of so many runs at one alpha to send together as a trial; 0 for none."""
        return min(alike, 2 * self._most) if self._trials_left and alike > self.slots else 0

    def observe(self, run: Run, end: float) -> Run:
        """Take a trial's runs in the order of their ends. Returns each without its time in the queue."""
        start = end - run.seconds
        self._first = self._first or (start, end)
        if min(end, self._first[1]) - max(start, self._first[0]) >= _TOGETHER * run.seconds or not self._freed:
            self._freed.append(end)
            return run
        began = max(start, self._freed.popleft())
        self._freed.append(end)
        self._has_queued |= began - start > _TOO_SHORT
        return Run(run.value, end - began)

    def conclude(self, timed_out: bool) -> None:
        """End a trial."""
        first, together = self._first, len(self._freed)
        self._first, self._freed = None, deque()
        if timed_out:
            self._trials_left, self._has_queued = 0, True
        elif first is not None and first[1] - first[0] > _TOO_SHORT:
            believed = max(self.slots, min(together, self._most))
            self._trials_left -= (believed, max(self._most, together)) == (self.slots, self._most)
            self.slots, self._most = believed, max(self._most, together)
        if not self._trials_left and self._has_queued:
            logger.warning(
                "The server seems to work on %d run(s) at a time, and is given no more. If it can, set concurrency",
                self.slots,
            )
