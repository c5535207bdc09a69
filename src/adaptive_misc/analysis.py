"""Tables of numbers from a surrogate: what the plots draw, for the paper's problems and for any other."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from adaptive_misc import Surrogate
from adaptive_misc.aliases import Array

JOIN = " & "  # between the names of inputs that act together


def convergence(surrogate: Surrogate, points: Array | None = None, truth: Array | None = None) -> pd.DataFrame:
    """A row for each output and step.

    `estimate` is the estimated RMS error over the standard deviation. Given `truth` (n, q) at the points
    (n, d), `rms_error` is the measured one, and `error` is the paper's: the largest over the truth's range.
    """
    evaluations, work, estimates = (np.array(column) for column in zip(*surrogate.history, strict=True))
    deviation = _or_one(np.sqrt(np.atleast_1d(surrogate.variance)))
    columns = {"estimate": estimates.reshape(len(work), -1) / deviation}
    if points is not None and truth is not None:
        largest, rms = surrogate.errors_by_step(points, truth.reshape(len(points), *np.shape(surrogate.mean)))
        columns["rms_error"] = rms.reshape(len(work), -1) / deviation
        columns["error"] = largest.reshape(len(work), -1) / _or_one(np.ptp(truth, axis=0))
    steps = {"step": np.arange(len(work)) + 1, "evaluations": evaluations, "work": work}
    return pd.concat(
        pd.DataFrame({"output": output} | steps | {name: values[:, number] for name, values in columns.items()})
        for number, output in enumerate(surrogate.outputs)
    ).reset_index(drop=True)


def _or_one(scale: Array) -> Array:
    return np.where(scale > 0, scale, 1.0)


def thinned(curves: pd.DataFrame, per_decade: int = 60) -> pd.DataFrame:
    """All that a figure can resolve: the first step, and in each small span of work the last and any record low."""
    span = np.floor(per_decade * np.log10(curves["work"].clip(lower=1e-300))).where(curves["step"] > 1, -np.inf)
    spans = curves.assign(span=span).groupby(["build", "output", "span"])
    keep = spans.cumcount(ascending=False) == 0
    if "error" in curves:
        earlier = curves.groupby(["build", "output"])["error"].transform(lambda errors: errors.cummin().shift())
        # By a margin, so that round-off does not decide which rows there are.
        keep |= curves["error"] < 0.999 * np.minimum(earlier, spans["error"].transform("last")) - 1e-10
    return curves[keep]


def at_evaluations(surrogate: Surrogate, evaluations: int) -> Surrogate:
    """The surrogate after the first step that reaches that many evaluations."""
    for step, state in enumerate(surrogate.history, 1):
        if state.evaluations >= evaluations:
            return surrogate.after_step(step)
    raise ValueError(f"the build ended at {surrogate.evaluations} evaluations, before {evaluations}; give it more work")


def cost_profile(surrogate: Surrogate) -> pd.DataFrame:
    """A row for each model that was run."""
    runs, work = surrogate.runs, surrogate.work_by_model
    alphas = sorted(runs) if all(isinstance(level, int) for alpha in runs for level in alpha) else list(runs)
    return pd.DataFrame(
        {
            "model": [f"({','.join(map(str, alpha))})" for alpha in alphas],
            "runs": [runs[alpha] for alpha in alphas],
            "work": [work[alpha] for alpha in alphas],
            "work_share": [work[alpha] / surrogate.work for alpha in alphas],
        }
    )


def moments(surrogate: Surrogate) -> pd.DataFrame:
    """A row for each output."""
    columns = {
        "mean": surrogate.mean,
        "variance": surrogate.variance,
        "standard_deviation": np.sqrt(surrogate.variance),
        "error_estimate": surrogate.error_estimate,
    }
    return pd.DataFrame({"output": surrogate.outputs} | {k: np.atleast_1d(v) for k, v in columns.items()})


def sobol(surrogate: Surrogate, share: float | None = None) -> pd.DataFrame:
    """A row for each output and group of inputs; `total` is given for single inputs.

    With `share`, only the groups in that first share of some output's variance, largest first.
    """
    indices, count = surrogate.sobol(), len(surrogate.outputs)
    groups = [(name,) for name in indices.names] + list(indices.interactions)
    values = np.reshape([*indices.main, *indices.interactions.values()], (-1, count))
    totals = np.full(values.shape, np.nan)
    totals[: len(indices.names)] = indices.total.reshape(-1, count)
    rows = np.arange(len(groups))
    if share is not None:
        order = np.argsort(-values, axis=0, kind="stable")
        ranked = np.take_along_axis(values, order, axis=0)
        needed = np.unique(order[(np.cumsum(ranked, axis=0) - ranked < share) & (ranked > 0)])
        rows = needed[np.argsort(-values[needed].max(axis=1), kind="stable")]
    records = [
        (JOIN.join(groups[row]), len(groups[row]), output, values[row, column], totals[row, column])
        for row in rows
        for column, output in enumerate(surrogate.outputs)
    ]
    return pd.DataFrame(records, columns=["inputs", "order", "output", "sobol_index", "total"])


def densities(samples: Mapping[str, Array], resolution: int = 256) -> pd.DataFrame:
    """A Gaussian kernel estimate, with Scott's bandwidth, from each output's samples (n,).

    The samples are binned far finer than the kernel, so that a million cost no more than one pass.
    """
    from scipy.ndimage import gaussian_filter1d

    tables = []
    for output, values in samples.items():
        low, high = np.quantile(values, [1e-5, 1 - 1e-5])  # a few outliers should not flatten the picture
        if high - low <= 1e-11 * abs(high):
            tables.append(pd.DataFrame({"output": [output], "value": [np.median(values)], "density": np.nan}))
            continue
        bandwidth = np.clip(values, low, high).std() * len(values) ** -0.2
        counts, edges = np.histogram(values, 16 * resolution, (low - 4 * bandwidth, high + 4 * bandwidth))
        step = edges[1] - edges[0]
        density = gaussian_filter1d(counts / (len(values) * step), bandwidth / step, mode="constant", truncate=6)
        tables.append(pd.DataFrame({"output": output, "value": edges[8:-1:16] + step / 2, "density": density[8::16]}))
    return pd.concat(tables, ignore_index=True)
