"""The numbers of Figure 14, and what the claims ask of the same samples."""

import numpy as np
from scipy import stats

from adaptive_misc import analysis, load
from adaptive_misc.aliases import Array
from adaptive_misc.files import read_variables
from adaptive_misc.pipeline.config.fields import Sampling
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.pipeline.steps.distributions import quantiles, sample_outputs


def _distance_to_uniform(values: Array) -> float:
    half_width = np.sqrt(3) * values.std()
    alike = stats.uniform(values.mean() - half_width, 2 * half_width)
    return stats.kstest(values, alike.cdf, method="asymp").statistic


def tabulate(sampling: Sampling, backend: str, variables: str, surrogate: str, densities: str, summary: str) -> None:
    samples = sample_outputs(load(surrogate), read_variables(variables), sampling)
    write_csv(analysis.densities(samples).assign(backend=backend), densities)
    table = quantiles(samples).assign(
        share_above_one=[np.mean(values > 1) for values in samples.values()],
        distance_to_uniform=list(map(_distance_to_uniform, samples.values())),
    )
    write_csv(table.assign(backend=backend), summary)
