"""Tables of numbers for design values and calibrations, as `analysis` has them for one surrogate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from adaptive_misc import Limit, Measurements, Surrogate
from adaptive_misc.analysis import _abscissa
from adaptive_misc.surrogate.reliability.limit import columns_of

SAMPLES = 2**14
BINS = 48


def probability_against(
    surrogate: Surrogate, name: str, limit: Limit, between: tuple[float, float] | None = None, seed: int = 0
) -> pd.DataFrame:
    """A row for each of some fixed values across an input's range, with the limit's probability and its interval."""
    values = surrogate._scan(name, 25, between)[0].tolist()
    found = [surrogate._probability_at(name, value, limit, seed) for value in values]
    rows = [(name, str(limit), x, p.value, p.low, p.high, p.resolved) for x, p in zip(values, found, strict=True)]
    return pd.DataFrame(rows, columns=["input", "limit", "value", "probability", "low", "high", "resolved"])


def _varying(prior: Surrogate, posterior: Surrogate, inputs: Sequence[str] | None) -> list[int]:
    if prior.names != posterior.names:
        raise ValueError(f"the two surrogates have different inputs: {prior.names} and {posterior.names}")
    if inputs is not None:
        return columns_of(prior.names, inputs, "input").tolist()
    return np.flatnonzero(prior.bounds[:, 0] < prior.bounds[:, 1]).tolist()


def calibrated_inputs(prior: Surrogate, posterior: Surrogate, inputs: Sequence[str] | None = None) -> pd.DataFrame:
    """A row for each input that is not fixed: its moments before and after, and the middle 95 % after."""
    columns = _varying(prior, posterior, inputs)
    table = pd.DataFrame({"input": [prior.names[column] for column in columns]})
    for stage, surrogate in (("prior", prior), ("posterior", posterior)):
        z = surrogate.draw(4 * SAMPLES)[:, columns]
        table = table.assign(**{f"{stage}_mean": z.mean(axis=0), f"{stage}_standard_deviation": z.std(axis=0)})
    low, high = np.quantile(z, [0.025, 0.975], axis=0, method="inverted_cdf")
    return table.assign(low=low, high=high)


def input_densities(prior: Surrogate, posterior: Surrogate, inputs: Sequence[str] | None = None) -> pd.DataFrame:
    """A row for each input and bin from `left` to `right`, with the density of the `prior` and of the `posterior`.

    The bins are fine where the posterior lies. A discrete input has probabilities, in bins of no width.
    """
    z, tables = posterior.draw(4 * SAMPLES), []
    for column in _varying(prior, posterior, inputs):
        p, table = prior._law.quantiles[column]
        if np.array_equal(table[::2], table[1::2]):
            left = right = table[::2]
            before, after = (
                np.diff(p)[::2],
                np.bincount(np.searchsorted(left, z[:, column]), minlength=len(left)) / len(z),
            )
        else:
            low, high = np.quantile(z[:, column], [2e-4, 1 - 2e-4])
            # A posterior that is narrower than a line on the prior's axis is shown with its surroundings alone.
            first, last = np.interp([0.001, 0.999], p, table).clip(low - 3 * (high - low), high + 3 * (high - low))
            outer = np.linspace(min(first, low), max(last, high), BINS)
            edges = np.union1d(outer[(outer < low) | (outer > high)], np.linspace(low, high, BINS))
            left, right = edges[:-1], edges[1:]
            before = np.diff(np.interp(edges, table, p)) / np.diff(edges)
            after = np.histogram(z[:, column], edges)[0] / len(z) / np.diff(edges)
        rows = {"input": prior.names[column], "left": left, "right": right, "prior": before, "posterior": after}
        tables.append(pd.DataFrame(rows))
    return pd.concat(tables, ignore_index=True)


def measurement_fit(
    posterior: Surrogate, measurements: Measurements, abscissa: ArrayLike | None = None
) -> pd.DataFrame:
    """A row for each measurement, with the mean and the middle 95 % of its prediction.

    `residual` is the measured value less that mean, over the `noise`. `abscissa` is from the one given (q,), or else
    the x of an output "v[x]" if all are of one curve, or else NaN.
    """
    observed = measurements.of(posterior.outputs)
    outputs, places = observed.outputs
    values = posterior.sample(SAMPLES, outputs=[posterior.outputs[column] for column in outputs])
    mean, low, high = np.vstack([values.mean(axis=0), np.quantile(values, [0.025, 0.975], axis=0)])[:, places]
    names = pd.Series([posterior.outputs[column] for column in observed.columns])
    parts = names.str.extract(r"(.*)\[(.*)\]$")
    x = pd.to_numeric(parts[1], errors="coerce") * (1.0 if parts[0].nunique() == 1 else np.nan)
    if abscissa is not None:
        x = _abscissa(abscissa, len(posterior.outputs))[observed.columns]
    table = pd.DataFrame({"output": names, "abscissa": x, "measured": observed.values, "noise": observed.noise})
    return table.assign(mean=mean, low=low, high=high, residual=(observed.values - mean) / observed.noise)
