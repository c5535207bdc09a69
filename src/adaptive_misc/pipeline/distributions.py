"""The step from a surrogate to the distribution of each output, by sampling it."""

import numpy as np
import pandas as pd
from scipy import stats

from adaptive_misc import analysis, load
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.pipeline.subjects import Spec, draw_points, load_variables

BLOCK = 50_000  # points drawn at a time, to bound the memory


def tabulate(
    variables: str | Spec,
    samples: int,
    seed: int,
    surrogate: str,
    densities: str,
    summary: str,
    backend: str | None = None,
) -> None:
    """Write each output's kernel density, and figures that sum up its samples."""
    model, inputs, random = load(surrogate), load_variables(variables), np.random.default_rng(seed)
    sizes = np.diff([*range(0, samples, BLOCK), samples])
    values = np.concatenate([model(draw_points(inputs, size, random)) for size in sizes]).reshape(samples, -1)
    columns = dict(zip(model.outputs, values.T, strict=True))
    rows = []
    for output, column in columns.items():
        half_width = np.sqrt(3) * column.std()
        alike = stats.uniform(column.mean() - half_width, 2 * half_width)
        rows.append(
            {"output": output, "samples": samples}
            | {f"quantile_{p:g}": np.quantile(column, p) for p in (0.01, 0.05, 0.5, 0.95, 0.99)}
            | {"share_above_one": np.mean(column > 1)}
            | {"distance_to_uniform": stats.kstest(column, alike.cdf, method="asymp").statistic}
        )
    label = {"backend": backend} if backend else {}
    write_csv(analysis.densities(columns).assign(**label), densities)
    write_csv(pd.DataFrame(rows).assign(**label), summary)
