"""The common problem in this library."""

from statistics import median
from typing import Any

from common_problem import LEVELS, CountedModel, cost, error, validation
from peer_runs.measure import Result, answer, cpu_seconds, prediction_points
from scipy.stats import uniform

from adaptive_misc import Surrogate, build

REPEATS = 101  # as long in all as a peer's one build, since a machine's speed drifts


def run(d: int, evaluations: int, budgets: list[float], settings: dict[str, Any]) -> Result:
    variables = [uniform(-1, 2) for _ in range(d)]
    z, truth = validation(d)

    def counted_build(**limit: Any) -> tuple[Surrogate, CountedModel]:
        model = CountedModel()
        surrogate = build(model, variables, LEVELS, cost, **limit, **settings)
        surrogate(z[:1])  # the first prediction finishes the coefficients, which is part of the build
        return surrogate, model

    def state(surrogate: Surrogate, model: CountedModel) -> Result:
        return {"evaluations": model.evaluations, "work": model.work, "error": error(surrogate(z), truth)}

    def within(budget: float) -> Result:
        surrogate, model = counted_build(max_work=budget)
        while model.work > budget:  # limits are checked between steps, so the last step may overshoot
            surrogate, model = counted_build(max_work=surrogate.history[-2].work)
        return state(surrogate, model)

    points = prediction_points(d)
    surrogate, model = counted_build(max_evaluations=evaluations)  # also the warm-up
    builds = [cpu_seconds(lambda: counted_build(max_evaluations=evaluations)) for _ in range(REPEATS)]
    predictions = [cpu_seconds(lambda: surrogate(points)) for _ in range(REPEATS)]
    timed = state(surrogate, model) | {"build": median(builds), "predict": median(predictions)}
    return {"timed": timed, "checkpoints": [within(budget) for budget in budgets]}


if __name__ == "__main__":
    answer(run)
