"""What is measured, in the same way for every library. A job and its result travel as JSON."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from common_problem import Array, CountedModel, error, validation

type Predictor = Callable[[Array], Array]
type Result = dict[str, Any]

PREDICTIONS = 100_000


class Study(Protocol):
    """A peer's build in progress."""

    model: CountedModel

    def step(self) -> None: ...

    def predictors(self) -> list[Predictor]:
        """The surrogate of the accepted indices, and the one that adds the candidates already run."""

    def fastest_predictor(self) -> Predictor: ...


def cpu_seconds(action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return time.process_time() - start


def prediction_points(d: int) -> Array:
    return np.random.default_rng(1).uniform(-1, 1, (PREDICTIONS, d))


def measure_peer(start: Callable[[], Study], d: int, evaluations: int, budgets: list[int]) -> Result:
    """One build, timed up to `evaluations` and validated at the first step that reaches each budget."""
    z, truth = validation(d)
    warm_up = start()  # lazy imports and compilation happen here, off the clock
    for _ in range(2):
        warm_up.step()
    warm_up.fastest_predictor()(z)

    study, seconds = start(), 0.0

    def state() -> Result:
        least = min(error(predict(z), truth) for predict in study.predictors())
        return {"evaluations": study.model.evaluations, "work": study.model.work, "error": least}

    timed, checkpoints = None, []
    while timed is None or len(checkpoints) < len(budgets):
        seconds += cpu_seconds(study.step)
        if timed is None and study.model.evaluations >= evaluations:
            timed = state() | {"build": seconds, "predict": _prediction_seconds(study.fastest_predictor(), d)}
        checkpoints += [state() for budget in budgets[len(checkpoints) :] if study.model.work >= budget]
    return {"timed": timed, "checkpoints": checkpoints}


def _prediction_seconds(predict: Predictor, d: int) -> float:
    # Both peers are faster on blocks that fit the processor's cache than on all points at once.
    blocks = np.split(prediction_points(d), 20)
    times: list[float] = []
    while sum(times) < 1.0:  # one short timing may be off by a factor of two
        times.append(cpu_seconds(lambda: [predict(block) for block in blocks]))
    return float(np.median(times))


def answer(run: Callable[..., Result]) -> None:
    """Run the job given on the command line, and print its result as the last line."""
    print(json.dumps(run(**json.loads(sys.argv[1]))))
