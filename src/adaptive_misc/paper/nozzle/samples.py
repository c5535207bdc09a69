"""The numbers of Figure 14, and what the claims ask of the same samples."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from adaptive_misc import Surrogate, analysis, load
from adaptive_misc.aliases import Array, Distribution
from adaptive_misc.files import read_variables
from adaptive_misc.models.nozzle.problem import DOMINANT_INPUTS
from adaptive_misc.pipeline.config.fields import Sampling
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.pipeline.steps.runs import draw_points

BLOCK = 50_000  # points drawn at a time, to bound the memory
PROBABILITIES = (0.01, 0.05, 0.5, 0.95, 0.99)


def _draw(inputs: Mapping[str, Distribution], count: int, random: np.random.Generator) -> Array:
    """Points (count, d). For the paper's uniform inputs NumPy draws the same ones in a third of the time."""
    if all(hasattr(each, "dist") and each.dist.name == "uniform" for each in inputs.values()):
        lower, upper = np.transpose([each.support() for each in inputs.values()])
        return random.uniform(lower, upper, (count, len(inputs)))
    return draw_points(inputs, count, random)


def _summary(values: Array) -> dict[str, float]:
    half_width = np.sqrt(3) * values.std()
    alike = stats.uniform(values.mean() - half_width, 2 * half_width)
    ascending = np.sort(values)  # spares each of the statistics below its own, slower sort
    quantiles = {f"quantile_{p:g}": np.quantile(ascending, p) for p in PROBABILITIES}
    distance = stats.kstest(ascending, alike.cdf, method="asymp").statistic
    return {
        "samples": len(values),
        **quantiles,
        "share_above_one": np.mean(values > 1),
        "distance_to_uniform": distance,
    }


def _shape(model: Surrogate, points: Array, values: Array) -> pd.DataFrame:
    """How each output depends on the inputs, from the surrogate and its values (n, q) at the points (n, d)."""
    x, y = (
        (each - each.mean(axis=0)) / np.where(np.ptp(each, axis=0) > 0, each.std(axis=0), 1)
        for each in (points, values)
    )
    correlations, indices = x.T @ y / len(x), model.sobol()
    slopes = np.linalg.lstsq(x.T @ x / len(x), correlations)[0]
    by_input = pd.DataFrame(correlations, model.names, model.outputs)
    high_orders = [share for group, share in indices.interactions.items() if len(group) > 2]
    return pd.DataFrame(
        {
            "linear_share": np.sum(slopes * correlations, axis=0),
            "correlation_with_dominant_input": [by_input[each].get(DOMINANT_INPUTS[each]) for each in model.outputs],
            "main_share": indices.main.sum(axis=0),
            "high_order_share": np.reshape(high_orders, (-1, len(model.outputs))).sum(axis=0),
        }
    )


def tabulate(sampling: Sampling, backend: str, variables: str, surrogate: str, densities: str, summary: str) -> None:
    model, inputs, random = load(surrogate), read_variables(variables), np.random.default_rng(sampling.seed)
    sizes = np.diff([*range(0, sampling.samples, BLOCK), sampling.samples])
    first = _draw(inputs, sizes[0], random)
    values = np.concatenate([model(first), *(model(_draw(inputs, size, random)) for size in sizes[1:])])
    samples = dict(zip(model.outputs, values.T, strict=True))
    write_csv(analysis.densities(samples).assign(backend=backend), densities)
    rows = [{"output": output, **_summary(column)} for output, column in samples.items()]
    write_csv(pd.DataFrame(rows).join(_shape(model, first, values[: len(first)])).assign(backend=backend), summary)
