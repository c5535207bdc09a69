"""The common problem in amisc."""

# Settings tried. 2 knots a level is the most accurate for its work. 1 knot is several times slower and no
# better up to work 200, where that trial ended. 4 knots is the fastest build, ahead of 3, at a loss of
# accuracy. 10, 30, 100 and 1,000 refinement samples give like errors, and the last is twice as slow. Leja is
# its only rule. Its regression and Gaussian-process surrogates were not tried.

import logging
from typing import Any

import numpy as np
from amisc import Component, System, Variable
from amisc.training import SparseGrid
from common_problem import FINEST, Array, CountedModel, cost
from peer_runs.measure import Predictor, Result, answer, measure_peer

UNREACHED_LEVEL = 30


class AmiscStudy:
    def __init__(self, d: int, knots_per_level: int, refinement_samples: int) -> None:
        np.random.seed(0)  # noqa: NPY002 - amisc draws its refinement samples from the global generator
        self.model = CountedModel()
        self._names = [f"z{number}" for number in range(d)]
        self._refinement_samples = refinement_samples

        def run_batch(inputs: dict[str, Array], model_fidelity: Any = None) -> dict[str, Array]:
            z = np.column_stack([inputs[name] for name in self._names])
            values, costs = np.empty((2, len(z)))
            for alpha in np.unique(model_fidelity, axis=0):
                rows = (model_fidelity == alpha).all(axis=1)
                values[rows], costs[rows] = self.model(alpha.tolist(), z[rows]), cost(alpha)
            return {"y": values, "model_cost": costs}

        self._component = Component(
            run_batch,
            name="common",
            inputs=[Variable(name, distribution="U(-1, 1)") for name in self._names],
            outputs=[Variable("y")],
            vectorized=True,
            model_fidelity=FINEST,
            data_fidelity=(UNREACHED_LEVEL,) * d,
            training_data=SparseGrid(knots_per_level=knots_per_level),
        )
        self._system = System(self._component)

    def step(self) -> None:
        self._system.refine(num_refine=self._refinement_samples, update_bounds=False)
        self._component.cache()  # off by default; it speeds up the later steps

    def predictors(self) -> list[Predictor]:
        return [self._predictor("train"), self._predictor("test")]

    def fastest_predictor(self) -> Predictor:
        return self._predictor("train")

    def _predictor(self, index_set: str) -> Predictor:
        def predict(z: Array) -> Array:
            return self._component.predict(dict(zip(self._names, z.T, strict=True)), index_set=index_set)["y"]

        return predict


def run(d: int, evaluations: int, budgets: list[int], settings: dict[str, Any]) -> Result:
    logging.disable(logging.INFO)
    return measure_peer(lambda: AmiscStudy(d, **settings), d, evaluations, budgets)


if __name__ == "__main__":
    answer(run)
