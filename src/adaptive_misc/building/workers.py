"""Keep workers busy: a build in which each run is taken in as it ends, and more are queued before any worker waits."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from time import perf_counter

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.building.loop import Loop
from adaptive_misc.building.runs.stored import results_of
from adaptive_misc.building.state import State
from adaptive_misc.evaluation.calls import Run
from adaptive_misc.evaluation.runner import Runner
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.levels import Position

MARGIN = 3.0  # times the longest recent pause: the next fit is of more runs, and may be a full search


def asynchronous_steps(
    state: State, loop: Loop, runner: Runner, note_shape: Callable[[tuple[int, ...]], None]
) -> Iterator[None]:
    """Run the build, and yield after each time that runs have ended."""
    pending: dict[tuple[Alpha, bytes], tuple[Position, Array]] = {}
    pauses, seconds = deque([0.0], maxlen=200), deque[float](maxlen=50)

    def under_way() -> Runs:
        return Runs.listed(list(pending.values()), state.space.inputs)

    def wanted() -> int:
        """A run for each worker, and enough in the queue to last through a fit."""
        workers = (os.cpu_count() or 1) if runner.workers is None else max(runner.workers, 1)
        turns = MARGIN * max(pauses) * len(seconds) / (sum(seconds) + 1e-9)
        return max(workers + (workers > 1) * math.ceil(workers * min(max(turns, 0.5), 8.0)), state.options.batch)

    while True:
        start = perf_counter()
        while len(pending) < wanted() and (runs := loop.next_runs(under_way(), wanted() - len(pending))):
            for number, point in zip(runs.model.tolist(), runs.z, strict=True):
                alpha = state.levels.alpha(runs.models[number])
                pending[alpha, point.tobytes()] = runs.models[number], point
                runner.submit(alpha, point)
        pauses.append(perf_counter() - start)
        # At a limit the queue holds runs that it allows. Any other end makes those needless.
        for alpha, point in runner.withdraw() if loop.stop_reason not in (None, "max_work", "max_evaluations") else ():
            del pending[alpha, point.tobytes()]
        if not pending:
            return
        ended = runner.collect(wait=True)
        for each in ended:
            del pending[each.alpha, each.point.tobytes()]
            if isinstance(each.result, Run):
                note_shape(each.result.value.shape)
                seconds.append(each.result.seconds)
        loop.record(results_of(state, ended), under_way(), is_partial=True)
        yield
