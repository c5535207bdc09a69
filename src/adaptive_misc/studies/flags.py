"""What a reader must know before trusting a study's numbers."""

import re
from collections.abc import Iterator

import numpy as np

from adaptive_misc.studies.results import Results

UNDERESTIMATE = 3.0  # of the error, by this factor
NEGLIGIBLE = 1e-6  # of an output's standard deviation


def flags(results: Results) -> list[str]:
    design = results.design
    found = [f"The value of {design.input}: {design.note}"] if design and not design.resolved else []
    found += [*_of_the_surrogate(results), *_of_the_validation(results)]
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
            f"The error estimate of {low.index[0]!r}{f' and {len(low) - 1} more' * (len(low) > 1)} is too low: "
            f"{low['expected'].iloc[0]:.2g} at the validation runs, which show {low['measured'].iloc[0]:.2g}. "
            "Error bars and intervals rest on the estimate, so they are too narrow."
        )
