"""What a reader must know before trusting a study's numbers."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from adaptive_misc.studies.results import Results

UNDERESTIMATE = 3.0  # of the error, by this factor
NEGLIGIBLE = 1e-6  # of an output's deviation or range
POOR = 0.5  # an error of this many deviations leaves a quarter of the variance unexplained


def flags(results: Results) -> list[str]:
    found = [*_of_the_surrogate(results), *_measured_errors(results), *_beyond_the_runs(results)]
    if count := results.failed_validation_runs:
        found.append(f"{count} validation runs failed. The measured errors leave their points out.")
    found += [f"{row.event}: {row.note}" for row in results.limits.itertuples() if row.note]
    return found


def _of_the_surrogate(results: Results) -> Iterator[str]:
    """A surrogate knows its settings by their number alone."""
    names = list(results.study.levels)
    for warning in results.surrogate.warnings:
        text = re.sub(
            r"(?<=^level )(\S+) of setting (\d+)", lambda match: f"{names[int(match[2]) - 1]} = {match[1]}", warning
        )
        yield text[0].upper() + text[1:] + "." * (not text.endswith("."))


def _named(outputs: Sequence[str]) -> str:
    return repr(outputs[0]) + (f" and {len(outputs) - 1} more" if len(outputs) > 1 else "")


def _measured_errors(results: Results) -> Iterator[str]:
    if not results.validation or results.predicted.empty:
        return
    table = results.predicted
    squares = (table["predicted"] - table["actual"]) ** 2
    error = np.sqrt(squares.groupby(table["output"], sort=False).mean())
    actual = table.groupby("output", sort=False)["actual"]
    varies = actual.std() > 1e-10 * actual.mean().abs()
    relative = (error / actual.std())[varies].sort_values(ascending=False)
    estimate = results.moments.set_index("output")["error_estimate"]
    if poor := [name for name, share in relative.items() if share > POOR]:
        yield (
            f"The surrogate of {_named(poor)} is poor: at the validation runs its RMS error is "
            f"{relative.iloc[0]:.2g} of the standard deviation. Raise the budget."
        )
    if low := [name for name in relative.index[relative > NEGLIGIBLE] if error[name] > UNDERESTIMATE * estimate[name]]:
        yield (
            f"The error estimate of {_named(low)} is too low: {estimate[low[0]]:.2g}, where the validation runs show "
            f"{error[low[0]]:.2g}. Intervals of probabilities rest on the estimate, so they are too narrow."
        )


def _beyond_the_runs(results: Results) -> Iterator[str]:
    """Quantiles that no run has reached are the polynomial's word alone, and may be impossible, as a negative mass."""
    if results.surrogate.value_range is None:
        return
    least, largest = np.reshape(results.surrogate.value_range, (2, -1))
    if len(seen := results.predicted.groupby("output")["actual"].agg(["min", "max"])):
        seen = seen.reindex(results.surrogate.outputs)
        least, largest = np.fmin(least, seen["min"].to_numpy()), np.fmax(largest, seen["max"].to_numpy())
    slack = NEGLIGIBLE * (largest - least) + 1e-10 * np.abs(largest)
    for level, edge, sign, side in ((0.01, least, -1, "below the least"), (0.99, largest, 1, "above the largest")):
        quantiles = results.quantiles[f"quantile_{level}"].to_numpy()
        excess = sign * (quantiles - edge) - slack
        beyond = [k for k in np.argsort(-excess / (largest - least + slack + 1e-300)) if excess[k] > 0]
        if beyond:
            k = beyond[0]
            changes_sign = sign * quantiles[k] > 0 > sign * edge[k]
            yield (
                f"The {level:.0%} quantile of {_named([results.surrogate.outputs[k] for k in beyond])} lies outside "
                f"all values seen: {quantiles[k]:.4g} is {side} that a run gave, {edge[k]:.4g}. "
                f"The surrogate extrapolates there{', to a sign that no run had' if changes_sign else ''}."
            )
