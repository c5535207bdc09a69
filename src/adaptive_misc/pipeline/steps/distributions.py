"""The distribution of each output, by sampling a surrogate."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from adaptive_misc import Surrogate
from adaptive_misc.aliases import Array, Distribution
from adaptive_misc.pipeline.config.fields import Sampling
from adaptive_misc.pipeline.steps.runs import draw_points

BLOCK = 50_000  # points drawn at a time, to bound the memory
PROBABILITIES = (0.01, 0.05, 0.5, 0.95, 0.99)


def sample_outputs(surrogate: Surrogate, variables: Mapping[str, Distribution], sampling: Sampling) -> dict[str, Array]:
    """Each output's values (n,) at random inputs."""
    random, samples = np.random.default_rng(sampling.seed), sampling.samples
    sizes = np.diff([*range(0, samples, BLOCK), samples])
    values = np.concatenate([surrogate(draw_points(variables, size, random)) for size in sizes]).reshape(samples, -1)
    return dict(zip(surrogate.outputs, values.T, strict=True))


def quantiles(samples: Mapping[str, Array]) -> pd.DataFrame:
    """A row for each output."""
    rows = [(output, len(values), *np.quantile(values, PROBABILITIES)) for output, values in samples.items()]
    return pd.DataFrame(rows, columns=["output", "samples", *(f"quantile_{p:g}" for p in PROBABILITIES)])
