"""Tables of numbers from a surrogate: what the plots draw, for the paper's problems and for any other."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from adaptive_misc import Surrogate
from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.errors.bars import ErrorBars
from adaptive_misc.surrogate.reliability.limit import Limit, columns_of
from adaptive_misc.surrogate.reliability.tables import finest_model_range as finest_model_range
from adaptive_misc.surrogate.reliability.tables import limit_plane as limit_plane
from adaptive_misc.surrogate.reliability.tables import probability_history as probability_history
from adaptive_misc.surrogate.reliability.tables import quiet_probability

JOIN = " & "  # between the names of inputs that act together
BAND = (0.05, 0.25, 0.5, 0.75, 0.95)
ERROR_VALUES = 34  # of an input, at which the error of its main effect is taken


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
    return pd.DataFrame(
        {"output": np.repeat(surrogate.outputs, len(work))}
        | {name: np.tile(values, len(surrogate.outputs)) for name, values in steps.items()}
        | {name: values.T.ravel() for name, values in columns.items()}
    )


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
    """A row for each output. The last two columns are the error bars of the mean and the standard deviation."""
    columns = {
        "mean": surrogate.mean,
        "variance": surrogate.variance,
        "standard_deviation": np.sqrt(surrogate.variance),
        "error_estimate": surrogate.error_estimate,
        "mean_error": surrogate.error_bars.mean,
        "standard_deviation_error": surrogate.error_bars.standard_deviation,
    }
    return pd.DataFrame({"output": surrogate.outputs} | {k: np.atleast_1d(v) for k, v in columns.items()})


def sobol(surrogate: Surrogate, share: float | None = None) -> pd.DataFrame:
    """A row for each output and group of inputs; `total` is given for single inputs. Error bars follow.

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
    named = pd.DataFrame([(JOIN.join(groups[row]), len(groups[row])) for row in rows], columns=["inputs", "order"])
    table = named.merge(pd.DataFrame({"output": surrogate.outputs}), how="cross")
    bars = ErrorBars.of(surrogate.error_bars.mean, np.sqrt(surrogate.variance), values[rows], totals[rows])
    table = table.assign(sobol_index=values[rows].ravel(), total=totals[rows].ravel())
    return table.assign(sobol_index_error=bars.main.ravel(), total_error=bars.total.ravel())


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


def _chosen(surrogate: Surrogate, outputs: Sequence[str] | None) -> tuple[list[str], list[int]]:
    """The names and the columns of some outputs, or of all."""
    columns = columns_of(surrogate.outputs, outputs).tolist()
    return [surrogate.outputs[column] for column in columns], columns


def quantiles(
    surrogate: Surrogate,
    levels: Sequence[float] = (0.01, 0.05, 0.5, 0.95, 0.99),
    n: int | None = None,
    seed: int = 0,
    outputs: Sequence[str] | None = None,
) -> pd.DataFrame:
    """A row for each output, with a column such as `quantile_0.05` for each level."""
    names, _ = _chosen(surrogate, outputs)
    values = surrogate.quantile(levels, n=n, seed=seed, outputs=names)
    return pd.DataFrame({"output": names} | {f"quantile_{p:g}": row for p, row in zip(levels, values, strict=True)})


def probabilities(
    surrogate: Surrogate, limits: Sequence[Limit | Mapping[str, str | float | None]], seed: int = 0
) -> pd.DataFrame:
    """A row for each limit: a `Limit`, or the keys `output`, and `above`, `below` or both.

    `limit` is its text. A joined one has no `output`, `above` or `below`.
    """
    rows = []
    for given in [limits] if isinstance(limits, Limit) else limits:
        limit = given if isinstance(given, Limit) else _limit_of(given)
        p = quiet_probability(surrogate, limit, seed)
        output = (limit.output or surrogate.outputs[0]) if len(limit.singles) == 1 else None
        rows.append((output, limit.above, limit.below, p.value, p.low, p.high, p.resolved, p.note, p.beta, str(limit)))
    columns = ["output", "above", "below", "probability", "low", "high", "resolved", "note", "beta", "limit"]
    return pd.DataFrame(rows, columns=columns)


def _limit_of(keys: Mapping[str, str | float | None]) -> Limit:
    if unknown := keys.keys() - {"output", "above", "below"}:
        raise ValueError(f"a limit takes output, above and below, not {sorted(unknown)}")
    above, below = (None if (given := keys.get(key)) is None else float(given) for key in ("above", "below"))
    return Limit(None if keys.get("output") is None else str(keys["output"]), above=above, below=below)


def _abscissa(given: ArrayLike | None, count: int) -> Array:
    abscissa = np.arange(1.0, count + 1) if given is None else np.asarray(given, dtype=float)
    if abscissa.shape != (count,):
        raise ValueError(f"the abscissa needs one number for each of the {count} outputs, not shape {abscissa.shape}")
    return abscissa


def curve(
    surrogate: Surrogate, outputs: Sequence[str] | None = None, abscissa: ArrayLike | None = None, seed: int = 0
) -> pd.DataFrame:
    """A row for each output of a curve: its place on the abscissa, its moments, and the quantiles of `BAND`."""
    names, columns = _chosen(surrogate, outputs)
    table = moments(surrogate).iloc[columns].drop(columns="variance").reset_index(drop=True)
    table.insert(1, "abscissa", _abscissa(abscissa, len(names)))
    bars = [table.pop(column) for column in ("mean_error", "standard_deviation_error")]
    return table.join([quantiles(surrogate, BAND, seed=seed, outputs=names).drop(columns="output"), *bars])


def sobol_along(
    surrogate: Surrogate, outputs: Sequence[str] | None = None, abscissa: ArrayLike | None = None
) -> pd.DataFrame:
    """A row for each input and output of a curve, with the `main` and `total` Sobol index."""
    names, columns = _chosen(surrogate, outputs)
    indices, count = surrogate.sobol(), len(surrogate.names)
    places = pd.DataFrame({"output": names, "abscissa": _abscissa(abscissa, len(names))})
    table = pd.DataFrame({"input": surrogate.names}).merge(places, how="cross")
    main, total = (each.reshape(count, -1)[:, columns].ravel() for each in (indices.main, indices.total))
    return table.assign(main=main, total=total)


def _even_scores(surrogate: Surrogate) -> tuple[Array, Array]:
    """Evenly spread normal scores (m, d) of the inputs, and their correlations (d, d)."""
    from scipy.stats import norm, qmc, rankdata

    # The error lies in the tails, which many points are needed to reach. With many inputs that would take too long.
    u = norm.ppf(qmc.Sobol(len(surrogate.names), seed=0).random(128 if len(surrogate.names) <= 10 else 32) + 2.0**-32)
    if not surrogate.sobol().dependent:
        return u, np.eye(len(surrogate.names))
    scores = norm.ppf((rankdata(surrogate.draw(4096), "ordinal", axis=0) - 0.5) / 4096)
    varies = surrogate.bounds[:, 0] < surrogate.bounds[:, 1]
    correlation = np.where(np.outer(varies, varies), np.corrcoef(scores.T), np.eye(len(varies)))
    return u @ np.linalg.cholesky(correlation + 1e-9 * np.eye(len(varies))).T, correlation


def _effect_errors(
    surrogate: Surrogate, held: int, levels: Array, columns: list[int], scores: Array, correlation: Array
) -> Array:
    """Shape (n, c), where one input is at the quantiles `levels` (n,). The others follow it as in a normal copula."""
    from scipy.special import ndtr, ndtri

    if not _knows_its_error(surrogate):
        return np.full((len(levels), len(columns)), np.nan)
    knots = levels[np.unique(np.linspace(0, len(levels) - 1, ERROR_VALUES).round().astype(int))]
    moved = scores + (ndtri(knots)[:, None] - scores[:, held])[..., None] * correlation[held]
    shares = ndtr(moved.reshape(-1, len(correlation))).clip(1e-12, 1 - 1e-12)
    z = np.column_stack(list(map(surrogate.input_quantile, surrogate.names, shares.T)))
    std = surrogate._predictor.predict(z, np.array(columns))[1].reshape(len(knots), len(scores), -1)
    return np.column_stack([np.interp(levels, knots, each) for each in std.mean(axis=1).T])


def _knows_its_error(surrogate: Surrogate) -> bool:
    """At each point. An old file and an earlier step do not."""
    return surrogate._record.findings.errors is not None


def main_effects(
    surrogate: Surrogate, outputs: Sequence[str] | None = None, inputs: Sequence[str] | None = None
) -> pd.DataFrame:
    """`effect` is an output's mean where an input has `value`, which is that input's quantile at `probability`.

    The values span the middle 99 % of each input. Without `inputs`, they are all that are not fixed. `error` is
    the mean pointwise error where the input has that value, which bounds the effect's. An old file has NaN.
    """
    names, columns = _chosen(surrogate, outputs)
    shares = surrogate.sobol().main.reshape(len(surrogate.names), -1)[:, columns]
    if inputs is None:
        inputs = [name for name, (low, high) in zip(surrogate.names, surrogate.bounds, strict=True) if low < high]
    levels = np.linspace(0.005, 0.995, 100)
    tables, spread = [], _even_scores(surrogate)
    for row in columns_of(surrogate.names, inputs, "input") if inputs else ():
        name = surrogate.names[row]
        values, group = np.unique(surrogate.input_quantile(name, levels), return_inverse=True)
        places = pd.DataFrame({"probability": np.bincount(group, levels) / np.bincount(group), "value": values})
        table = pd.DataFrame({"output": names, "input": name, "sobol_index": shares[row]}).merge(places, how="cross")
        effects = np.reshape(surrogate.main_effect(name, values), (len(values), -1))
        errors = _effect_errors(surrogate, row, places["probability"].to_numpy(), columns, *spread)
        tables.append(table.assign(effect=effects[:, columns].T.ravel(), error=errors.T.ravel()))
    empty = pd.DataFrame(columns=["output", "input", "sobol_index", "probability", "value", "effect", "error"])
    return pd.concat(tables, ignore_index=True) if tables else empty


def validation(
    surrogate: Surrogate, outputs: Sequence[str] | None = None, points: Array | None = None, truth: Array | None = None
) -> pd.DataFrame:
    """A row for each output and run, `actual`, `predicted`, and the standard deviation `error` expected between them.

    The runs are `truth` (n,) or (n, q) at the points (n, d), or else those that the build held out, if any.
    For those, and for an old file, `error` is the RMS estimate over all inputs.
    """
    names, columns = _chosen(surrogate, outputs)
    pair, error = (np.empty((0, len(surrogate.outputs))),) * 2, surrogate.error_estimate
    if (points is None) != (truth is None):
        raise ValueError("give both points and truth, or neither")
    if points is not None and truth is not None:
        if np.size(truth) != len(points) * len(surrogate.outputs) or len(truth) != len(points):
            raise ValueError(f"truth must have a row for each point and {len(surrogate.outputs)} columns")
        if len(points):
            pair = truth, surrogate(points)
        if len(points) and _knows_its_error(surrogate):
            error = np.hypot(surrogate.predict(points, return_std=True)[1], surrogate.noise)
    elif surrogate.validation is not None:
        pair = surrogate.validation.actual, surrogate.validation.predicted
    numbers = (*pair, np.broadcast_to(error, np.shape(pair[1])))
    actual, predicted, error = (
        np.reshape(each, (-1, len(surrogate.outputs)))[:, columns].T.ravel() for each in numbers
    )
    table = pd.DataFrame({"output": np.repeat(names, len(pair[0])), "actual": actual, "predicted": predicted})
    return table.assign(error=error).dropna(subset=["actual", "predicted"], ignore_index=True)
