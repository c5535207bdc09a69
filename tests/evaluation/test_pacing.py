import heapq

import numpy as np
import pytest

from adaptive_misc.evaluation.calls import Run
from adaptive_misc.evaluation.pacing import Pacing


def serve(pacing, durations, capacity):
    """One trial against a server with a queue. Returns the times that count as the runs' costs."""
    free, ends = [0.0] * capacity, []
    for duration in durations:
        ends.append(heapq.heappop(free) + duration)
        heapq.heappush(free, ends[-1])
    seconds = [pacing.observe(Run(np.zeros(()), end), end).seconds for end in sorted(ends)]
    pacing.conclude(timed_out=False)
    return seconds


@pytest.mark.parametrize("capacity", [1, 2, 3, 7, 32])
def test_trials_find_a_servers_capacity_and_take_out_its_queue(capacity):
    pacing, random = Pacing(None), np.random.default_rng(capacity)
    while size := pacing.trial_size(1000):
        durations = random.uniform(0.9, 1.1, size)
        assert sum(serve(pacing, durations, capacity)) == pytest.approx(durations.sum())
    assert pacing.slots == capacity


def test_one_short_run_behind_a_long_one_is_not_believed():
    pacing = Pacing(None)
    serve(pacing, [1, 0.1], 1)
    while size := pacing.trial_size(1000):
        serve(pacing, [1] * size, 1)
    assert pacing.slots == 1
