"""From the surrogate that a study built to the one that it reports: calibrated, and at its design value."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from adaptive_misc import Measurements, Surrogate
from adaptive_misc.plots.law_tables import probability_against
from adaptive_misc.studies.settings import Study
from adaptive_misc.studies.simulator import load_measurements, load_variables
from adaptive_misc.surrogate.laws.design import RAREST


@dataclass(frozen=True)
class Calibration:
    """Both surrogates are for the inputs as they were while the measurements were made."""

    measurements: Measurements
    prior: Surrogate
    posterior: Surrogate


@dataclass(frozen=True)
class Design:
    """`scan` has the probability across the range. Without an `interval`, `value` is only the nearest to a solution."""

    input: str
    value: float
    interval: tuple[float, float] | None
    resolved: bool
    note: str
    scan: pd.DataFrame


@dataclass(frozen=True)
class Revision:
    """`before` is as `reported`, but without the measurements."""

    reported: Surrogate
    before: Surrogate
    calibration: Calibration | None
    design: Design | None


def revise(study: Study, built: Surrogate) -> Revision:
    reported, before, calibration, design = built, built, None, None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the results keep them, and the page shows them
        if study.measurements:
            measurements, known = load_measurements(study.measurements, built.outputs), study.measurements.at
            prior = built.under(known) if known else built
            calibration = Calibration(measurements, prior, reported := prior.calibrate(measurements))
            if known:
                reported = reported.under({name: law for name, law in load_variables(study).items() if name in known})
        if study.solve_for:
            design = _solve(study, reported)
            reported, before = (each.under({design.input: design.value}) for each in (reported, before))
    return Revision(reported, before, calibration, design)


def _solve(study: Study, surrogate: Surrogate) -> Design:
    assert study.solve_for
    name, target, between = study.solve_for.input, study.solve_for.probability, study.solve_for.between
    limit, seed = study.limit(study.solve_for.limit).load(), study.limit_seed
    scan = probability_against(surrogate, name, limit, between, seed)
    try:
        found = surrogate.solve_for(name, limit, target, between=between, seed=seed)
    except ValueError as error:  # none, or several: the page's plot shows why
        value = scan["value"].iloc[np.abs(np.log((scan["probability"] + RAREST) / target)).argmin()]
        cause = str(error).replace("between=(low, high)", "between: [low, high]").rstrip(".")
        note = f"Not solved: {cause}. All results are for {name} = {value:.6g}, which comes closest in the plot."
        return Design(name, float(value), None, False, note, scan)
    return Design(name, found.value, (found.low, found.high), found.resolved, found.note, scan)
