"""The common problem in PyApprox."""

# Settings tried. Clenshaw-Curtis is the most accurate for its work, and Leja with 2 points a level ties
# with it. Leja with 1 point is several times slower and no better up to work 200, where that trial ended.
# Leja with 4 points is the fastest build, ahead of 3, at a loss of accuracy. The L2 surplus indicator beats
# the global surplus and the change in variance. Leja weighted by the density raises an error, and the
# hierarchical fitter never leaves the coarsest model. Conversion to polynomial chaos speeds up predictions.

from functools import cache
from typing import Any

import numpy as np
from common_problem import FINEST, CountedModel, cost
from peer_runs.measure import Predictor, Result, answer, measure_peer
from pyapprox.probability import UniformMarginal
from pyapprox.surrogates import sparsegrids
from pyapprox.surrogates.affine import indices
from pyapprox.surrogates.affine.univariate import create_bases_1d
from pyapprox.surrogates.sparsegrids.basis_factory import ClenshawCurtisLagrangeFactory
from pyapprox.util.backends.numpy import NumpyBkd

BACKEND = NumpyBkd()
UNIFORM = UniformMarginal(-1.0, 1.0, BACKEND)
UNREACHED_LEVEL = 30


@cache  # the search for Leja points is then made once, mostly in the warm-up
def rule_and_growth(leja_points_per_level: int | None) -> tuple[Any, Any]:
    if leja_points_per_level is None:
        return ClenshawCurtisLagrangeFactory(UNIFORM, BACKEND), indices.ClenshawCurtisGrowthRule()
    rule = sparsegrids.LejaLagrangeFactory(UNIFORM, BACKEND)
    return rule, indices.LinearGrowthRule(leja_points_per_level, 1)


class PyApproxStudy:
    def __init__(self, d: int, leja_points_per_level: int | None = None) -> None:
        rule, growth = rule_and_growth(leja_points_per_level)
        self.model = CountedModel()
        self._d = d
        self._fitter = sparsegrids.MultiFidelityAdaptiveSparseGridFitter(
            BACKEND,
            sparsegrids.TensorProductSubspaceFactory(BACKEND, [rule] * d, growth),
            indices.Max1DLevelsCriteria(np.array([UNREACHED_LEVEL] * d + list(FINEST)), BACKEND),
            nconfig_vars=len(FINEST),
            error_indicator=sparsegrids.L2SurplusIndicator(BACKEND),
            cost_model=cost,
        )

    def step(self) -> None:
        requests = self._fitter.step_samples()
        self._fitter.step_values({alpha: self.model(alpha, z.T)[None] for alpha, z in requests.items()})

    def predictors(self) -> list[Predictor]:
        fitter = self._fitter
        accepted = fitter.result().surrogate
        # `result()` drops the candidates, whose runs are paid for. Only a private method gives them back.
        every = np.hstack([fitter.get_selected_indices(), fitter.get_candidate_indices()])
        subspaces = fitter._get_subspaces_for_indices(every)
        weights = sparsegrids.compute_smolyak_coefficients(every, BACKEND)
        complete = sparsegrids.CombinationSurrogate(BACKEND, self._d, subspaces, weights, 1, indices=every)
        return [lambda z: accepted(z.T), lambda z: complete(z.T)]

    def fastest_predictor(self) -> Predictor:
        bases = create_bases_1d([UNIFORM] * self._d, BACKEND)
        converter = sparsegrids.SparseGridToPCEConverter(BACKEND, bases)
        expansion = converter.convert(self._fitter.result().surrogate)
        return lambda z: expansion(z.T)


def run(d: int, evaluations: int, budgets: list[int], settings: dict[str, Any]) -> Result:
    try:
        return measure_peer(lambda: PyApproxStudy(d, **settings), d, evaluations, budgets)
    except (ValueError, RuntimeError) as refusal:
        if "dimension" not in str(refusal):  # any other failure must not pass for a limit of the peer
            raise
        return {"refusal": f"{type(refusal).__name__}: {refusal}"}


if __name__ == "__main__":
    answer(run)
