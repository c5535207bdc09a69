"""Run a model at given points, with the same care as a build takes."""

import os
from collections.abc import Mapping
from concurrent.futures import Executor

from adaptive_misc.aliases import Alpha, Array, Distribution, Model
from adaptive_misc.evaluation.runner import Runner


def run_model(
    model: Model,
    variables: Mapping[str, Distribution],
    alpha: Alpha,
    z: Array,
    *,
    store: str | os.PathLike[str] | None = None,
    model_id: str | None = None,
    executor: Executor | None = None,
    retries: int = 0,
    on_failure: str = "raise",
) -> Array:
    """The values, (n,) or (n, q), at the points z (n, d). The keywords are those of `build`.

    With on_failure="skip", the row of a run that failed is NaN.
    """
    with Runner(model, variables, store, executor, retries, on_failure, model_id) as runner:
        return runner.run({alpha: z}).values[alpha]
