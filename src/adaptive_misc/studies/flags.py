"""What a reader must know before trusting a study's numbers."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from adaptive_misc.studies.results import Results

UNDERESTIMATE = 3.0  # of the error, by this factor
NEGLIGIBLE = 1e-6  # of an output's standard deviation or range


def flags(results: Results) -> list[str]:
    design = results.design
    found = [f"The value of {design.input}: {design.note}"] if design and not design.resolved else []
    found += [*_of_the_surrogate(results), *_of_the_validation(results), *_beyond_the_runs(results)]
    return found + [f"{row.event}: {row.note}" for row in results.limits.itertuples() if row.note]


def _of_the_surrogate(results: Results) -> Iterator[str]:
    """A surrogate knows its settings by their number alone."""
    names, calibrated = (
        list(results.study.levels),
        results.calibration.posterior.warnings if results.calibration else (),
    )
    # Under `at`, what the calibration says is not passed on to the surrogate that is reported.
    remarks = [each for each in calibrated if results.calibration and each not in results.calibration.prior.warnings]
    for warning in dict.fromkeys([*results.surrogate.warnings, *remarks]):
        text = re.sub(
            r"(?<=^level )(\S+) of setting (\d+)", lambda match: f"{names[int(match[2]) - 1]} = {match[1]}", warning
        )
        yield text[0].upper() + text[1:] + "." * (not text.endswith("."))


def _named(outputs: Sequence[str]) -> str:
    return repr(outputs[0]) + (f" and {len(outputs) - 1} more" if len(outputs) > 1 else "")


def _of_the_validation(results: Results) -> Iterator[str]:
    if not results.validation:
        return
    if count := results.failed_validation_runs:
        yield f"{count} validation runs failed. The measured errors leave their points out."
    if count := results.earlier_validation_runs:
        yield (
            f"{count} validation runs were drawn under other distributions or correlations, and are used where their "
            "inputs can still occur. For runs under today's, raise validation.samples or delete the validation store."
        )
    table = results.predicted
    squares = table.assign(measured=(table["predicted"] - table["actual"]) ** 2, expected=table["error"] ** 2)
    rms = np.sqrt(squares.groupby("output", sort=False)[["measured", "expected"]].mean())
    actual = table.groupby("output", sort=False)["actual"]
    least = np.maximum(NEGLIGIBLE * actual.std(), 1e-10 * actual.mean().abs())  # below that lies round-off
    if len(low := rms[(rms["measured"] > UNDERESTIMATE * rms["expected"]) & (rms["measured"] > least)]):
        yield (
            f"The error estimate of {_named(list(low.index))} is too low: "
            f"{low['expected'].iloc[0]:.2g} at the validation runs, which show {low['measured'].iloc[0]:.2g}. "
            "Error bars and intervals rest on the estimate, so they are too narrow."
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
